"""The layouts with a row per feature: samples named by --x and --y, or by a sample sheet."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from qdisc.errors import CellError, DataError, UsageError, counted, listed, quoted, warn
from qdisc.hypotheses.inputs import Samples, check_values, check_widths
from qdisc.hypotheses.plan import Plan
from qdisc.numeric import Floats
from qdisc.tables.batches import Batch, Columns
from qdisc.tables.columns import ColumnFinder, loose
from qdisc.tables.layout_options import NO_LABEL, LayoutOptions
from qdisc.tables.sniffing import ReadOptions
from qdisc.tables.table import open_table


@dataclass(frozen=True)
class WideColumns:
    x: list[int]
    y: list[int] | None
    mu: int | None
    lines: list[str]

    @property
    def numeric(self) -> list[int]:
        return [*self.x, *(self.y or []), *([] if self.mu is None else [self.mu])]

    def read(self, batch: Batch, plan: Plan, mu: float | None) -> Samples:
        values = checked_numbers(batch, [*self.x, *(self.y or [])], plan, "x")
        null_values = mu if self.mu is None else checked_numbers(batch, [self.mu], plan, "mu")[:, 0]
        return Samples(
            values[:, : len(self.x)], None if self.y is None else values[:, len(self.x) :], null_values
        )


def checked_numbers(batch: Batch, columns: Columns, plan: Plan, part: str) -> Floats:
    values = batch.numbers(columns)
    try:
        check_values(plan, part, values)
    except CellError as error:
        raise DataError(f"{batch.origin.of(error.row, columns[error.column])}: {error.problem}") from None
    return values


def wide_columns(finder: ColumnFinder, options: LayoutOptions, plan: Plan) -> WideColumns:
    if options.x is not None:
        x, lines = finder.several("--x", options.x), list[str]()
        y = None if options.y is None else finder.several("--y", options.y)
    else:
        x, y, lines = _from_sheet(finder, options)
    mu = None if options.mu_column is None else finder.one("--mu", options.mu_column)
    if both := sorted(set(x) & set(y or [])):
        raise UsageError(
            f"{listed(finder.names[i] for i in both)} would be in both groups; narrow --x or --y"
        )
    if mu in x or mu in (y or []):
        raise UsageError(f"--mu {quoted(str(options.mu))} is also among the samples; narrow --x or --y")
    check_widths(plan, len(x), None if y is None else len(y))
    finder.warn_if_data([*x, *(y or [])])
    return WideColumns(x, y, mu, lines)


def _from_sheet(
    finder: ColumnFinder, options: LayoutOptions
) -> tuple[list[int], list[int] | None, list[str]]:
    source, (names, groups, subjects) = _read_sheet(options)
    columns = {name: finder.named(name) for name in names}
    if absent := [name for name in names if not columns[name]]:
        raise DataError(
            f"{source} names {counted(len(absent), 'sample')} that {finder.source} lacks: {listed(absent)}; "
            f"for {quoted(absent[0])} {finder.near(absent[0])}"
        )
    uses = Counter(place for name in names for place in columns[name])
    if repeated := [name for name in columns if len(columns[name]) > 1 or uses[columns[name][0]] > 1]:
        raise DataError(
            f"{listed(repeated)} stands twice in {source} or {finder.source}; give each sample one name"
        )
    places = [columns[name][0] for name in names]
    omitted = [name for place, name in enumerate(finder.names) if place not in uses]
    lines = [
        f"{counted(len(omitted), 'column')} not in the sample sheet, passed on: {listed(omitted)}"
    ] * bool(omitted)
    if options.group is None:
        return sorted(places), None, lines
    labels = list(dict.fromkeys(groups))
    levels, chosen = options.choose_levels(labels, source)
    sides = [[row for row, group in enumerate(groups) if group == labels[level]] for level in levels]
    if unlabelled := [
        name
        for name, group in zip(names, groups, strict=True)
        if group in NO_LABEL and labels.index(group) not in levels
    ]:
        warn(f"{source}: {listed(unlabelled)} left out for having no group")
    if options.pair is None:
        return (
            sorted(places[row] for row in sides[0]),
            sorted(places[row] for row in sides[1]),
            chosen + lines,
        )
    x, y = (
        np.array(side)[rows].tolist()
        for side, rows in zip(
            sides, match_pairs([[subjects[row] for row in side] for side in sides], source), strict=True
        )
    )
    return [places[row] for row in x], [places[row] for row in y], chosen + lines


def match_pairs(subjects: list[list[str]], source: str) -> list[list[int]]:
    """For x and for y, the places of the subjects that both have, in x's order."""
    for side in subjects:
        twice = [name for name, times in Counter(side).items() if times > 1 and name not in NO_LABEL]
        if twice:
            raise DataError(
                f"{source}: subject {listed(twice)} has two samples in one group; --pair needs one in each"
            )
    places = [{name: place for place, name in enumerate(side) if name not in NO_LABEL} for side in subjects]
    shared = [name for name in places[0] if name in places[1]]
    if not shared:
        raise DataError(f"{source}: no subject is in both groups; check --pair")
    if alone := [
        name for side in subjects for name in side if name not in places[0] or name not in places[1]
    ]:
        warn(f"{source}: {counted(len(alone), 'sample')} left out for having no partner: {listed(alone)}")
    return [[side[name] for name in shared] for side in places]


def _read_sheet(options: LayoutOptions) -> tuple[str, list[list[str]]]:
    """The sheet's name, and its samples, groups and subjects."""
    named = options.named_columns
    with open_table([str(options.samples)], ReadOptions(hint=lambda cell: loose(cell) in named)) as sheet:
        finder = ColumnFinder(sheet.names, sheet.name)
        group = 0 if options.group is None else finder.one("--group", options.group)
        pair = 0 if options.pair is None else finder.one("--pair", options.pair)
        cells = [
            cell.strip()
            for piece in sheet.pieces()
            for cell in piece.parse().cells([0, group, pair]).to_pylist()
        ]
        if not cells:
            raise DataError(f"{sheet.name} names no samples; give it a header, and a row per sample")
        return sheet.name, [cells[0::3], cells[1::3], cells[2::3]]
