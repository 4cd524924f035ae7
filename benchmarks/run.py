"""Runs qdisc beside its peers, checks that they agree, and prints a Markdown table."""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import datasets
import numpy as np
import pyarrow.csv as csv
from cases import CASES, DERIVED, INPUTS, Case, Peer
from measure import Cost, measure, run_once

from qdisc.parallel.workers import usable_cores


def prepare(command: str, folder: Path) -> None:
    for name in re.findall(r"\w+\.csv", command):
        if name in INPUTS:
            datasets.write(folder / name, *INPUTS[name])
        elif name in DERIVED and not (folder / name).exists():
            prepare(DERIVED[name], folder)
            run_once(f"{DERIVED[name]} -o {name}", folder)


def is_installed(peer: Peer) -> bool:
    loading = "; ".join(f"loadNamespace('{package}')" for package in peer.r_packages)
    return not loading or bool(
        shutil.which("Rscript")
        and subprocess.run(["Rscript", "-e", loading], capture_output=True).returncode == 0
    )


def agrees(peer: Peer, folder: Path) -> bool:
    if peer.column is None:
        return True
    only = csv.ConvertOptions(include_columns=[peer.column])
    ours, theirs = (
        csv.read_csv(folder / name, convert_options=only)[0].to_numpy() for name in ("out.csv", "peer.csv")
    )
    return bool(np.mean(np.abs(ours[: len(theirs)] - theirs) <= peer.tolerance) >= peer.agreeing)


def peer_seconds(peer: Peer, cost: Cost) -> float:
    return cost.seconds + (float(cost.printed) * (peer.rows / peer.sampled - 1) if peer.sampled else 0)


def run_case(case: Case, folder: Path) -> tuple[list[str], bool]:
    """The cells of the case's row, and whether the peer agrees."""
    prepare(case.command, folder)
    peer = case.peer if case.peer is not None and is_installed(case.peer) else None
    ours, *theirs = measure([case.command, *([peer.command] if peer else [])], folder)
    figures = {"seconds": ours.seconds, "megabytes": ours.megabytes}
    beside, ratio, agreed = "" if case.peer is None else f"{case.peer.name}: not installed", "", True
    if peer is not None:
        seconds = peer_seconds(peer, theirs[0])
        figures["ratio"], agreed = seconds / ours.seconds, agrees(peer, folder)
        beside = f"{peer.name}: {seconds:.3g} s, {theirs[0].megabytes:,.0f} MB"
        beside += f" (scaled from {peer.sampled:,} rows)" if peer.sampled else ""
        ratio = f"{figures['ratio']:.3g} x" + ("" if agreed else ", DISAGREES")
    targets = []
    for name, target in case.targets.items():
        if name in figures:
            met = figures[name] >= target if name == "ratio" else figures[name] <= target
            unit = {"ratio": "x", "seconds": "s", "megabytes": "MB"}[name]
            targets.append(f"{target:,g} {unit}" + ("" if met else " (missed)"))
    return [
        case.name,
        f"{ours.seconds:.3g} s",
        f"{ours.megabytes:,.0f} MB",
        beside,
        ratio,
        ", ".join(targets),
    ], agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the cases whose name matches this pattern")
    parser.add_argument(
        "--large", action="store_true", help="also 100 million rows, which needs 15 GB of disk"
    )
    parser.add_argument("--folder", type=Path, default=Path("build/bench"), help="where inputs are kept")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(f"{platform.machine()}, {usable_cores()} cores, Python {platform.python_version()}\n")
    print("| Work | Time | Peak memory | Peer | Ratio | Target |\n|---|---|---|---|---|---|")
    all_agree = True
    for case in CASES:
        if not re.search(options.only, case.name) or (case.large and not options.large):
            continue
        if "QDISC_REFERENCE_DATA" in case.command and not os.environ.get("QDISC_REFERENCE_DATA"):
            print(f"| {case.name} | skipped: QDISC_REFERENCE_DATA is not set | | | | |")
            continue
        cells, agreed = run_case(case, options.folder)
        print("| " + " | ".join(cells) + " |", flush=True)
        all_agree &= agreed
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
