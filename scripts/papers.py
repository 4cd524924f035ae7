"""Reruns tables of the papers, and prints qdisc's figures beside the published ones, as Markdown.

The tables of real data need QDISC_REFERENCE_DATA, a folder with hedenfalk.csv and dna_reads.csv.
"""

import csv
import os
import shlex
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

Row = dict[str, str]
REFERENCE = os.environ.get("QDISC_REFERENCE_DATA", "")
_BOTH_FORMS = "--independent --dependent"
DISCRETE_STUDIES = [
    f"qdisc simulate {options} --method auto,true,bh"
    for options in (
        f"location --n 4,5 --test wilcoxon,abs,ks {_BOTH_FORMS}",
        "location --m 1000 --pi0 0.8,0.95",
        f"scale --test ansari {_BOTH_FORMS}",
        f"shape --test ansari {_BOTH_FORMS}",
        f"one-sample {_BOTH_FORMS}",
        "counts --scenario S0,A1,A2,A3,A4,B1,B2",
        "counts --scenario S0,A3 --dependent",
    )
]


def run(command: str) -> list[Row]:
    """The table that a pipe of qdisc commands writes."""
    table = ""
    for stage in command.split(" | "):
        arguments = [word.replace("$REF", REFERENCE) for word in shlex.split(stage)[1:]]
        done = subprocess.run(
            [sys.executable, "-m", "qdisc", *arguments], input=table, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{stage}\n{done.stderr}")
        table = done.stdout
    return list(csv.DictReader(table.splitlines()))


def show(title: str, commands: list[str], header: list[str], rows: Iterable[Sequence[str]]) -> None:
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"### {title}\n", "```console", *(f"$ {command}" for command in commands), "```\n", sep="\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print(flush=True)


def spelled(row: Row, figure: str) -> str:
    """With its Monte Carlo standard error, if it has one."""
    if figure == "discoveries" or row[figure] == "NA":
        return row[figure]
    error = row.get(f"{figure}_se")
    return f"{float(row[figure]):.{5 if figure.endswith('mse') else 4}f}" + (
        f" ± {float(error):.4f}" if error else ""
    )


def compare(table: dict[str, Any]) -> None:
    commands, keys, figures = table["commands"], table["keys"], table["figures"]
    if not REFERENCE and any("$REF" in command for command in commands):
        print(f"### {table['title']}\n\nSkipped: QDISC_REFERENCE_DATA is not set.\n", flush=True)
        return
    ours: dict[tuple[str, ...], Row] = {}
    for place, command in enumerate(commands):
        label = {keys[0]: table["labels"][place]} if "labels" in table else {}
        ours |= {tuple((row | label)[key] for key in keys): row for row in run(command)}
    rows = []
    for published in table["rows"]:
        cells = published[: len(keys)]
        found = ours[tuple(cells)]
        for figure, value in zip(figures, published[len(keys) :], strict=True):
            cells += [spelled(found, figure), value] if value else ["", ""]
        rows.append(cells)
    show(table["title"], commands, [*keys, *(name for figure in figures for name in (figure, "paper"))], rows)


def survey_default() -> None:
    """The default method's FDR, and its power as a share of what knowing π0 gives."""
    rows = []
    for command in DISCRETE_STUDIES:
        found = run(command)
        for default, true, bh in zip(found[::3], found[1::3], found[2::3], strict=True):
            names = ["scenario"] if "scenario" in default else ["m", "n", "pi0"]
            setting = " ".join(f"{name}={default[name]}" for name in names)
            rows.append(
                [
                    default["design"],
                    setting + (" dependent" if default["dependent"] == "true" else ""),
                    default["test"],
                    spelled(default, "fdr"),
                    spelled(default, "power"),
                    share_of(default["power"], true["power"]),
                    share_of(bh["power"], true["power"]),
                ]
            )
    header = ["design", "setting", "test", "fdr", "power", "share of true", "bh's share"]
    show("The default method on discrete p-values", DISCRETE_STUDIES, header, rows)


def share_of(power: str, yardstick: str) -> str:
    return "NA" if yardstick == "NA" or not float(yardstick) else f"{float(power) / float(yardstick):.2f}"


def main() -> None:
    for table in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["table"]:
        compare(table)
    survey_default()


if __name__ == "__main__":
    main()
