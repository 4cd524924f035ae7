"""Data that must be held whole before any row can be tested."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qdisc.errors import DataError, UsageError, counted, listed, quoted, warn
from qdisc.hypotheses.inputs import Samples, pool_rows
from qdisc.hypotheses.plan import Plan
from qdisc.numeric import Floats, Ints, distinct_rows, members_by_code, place_in_group
from qdisc.tables import arrow
from qdisc.tables.batches import Batch, Columns, TypedBatch, concatenate
from qdisc.tables.columns import ColumnFinder
from qdisc.tables.layout_options import NO_LABEL, LayoutOptions
from qdisc.tables.numbers import classify
from qdisc.tables.table import Piece, Table
from qdisc.tables.wide import WideColumns, checked_numbers, match_pairs

_PADDED_CELLS = 2 * 10**8


@dataclass
class Gathered:
    """The output passes on `columns` of `pieces`. Each part has the samples of some of those rows."""

    names: Sequence[str]
    columns: Columns
    pieces: Sequence[Piece]
    parts: list[tuple[Ints, Samples]]
    lines: list[str] = field(default_factory=list)
    pool_sizes: Ints | None = None

    @property
    def rows(self) -> int:
        return sum(len(rows) for rows, _ in self.parts)


def gather_wide(table: Table, wide: WideColumns, keep: Columns, plan: Plan, mu: float | None) -> Gathered:
    pieces = list(table.pieces())
    read = [wide.read(piece.parse(), plan, mu) for piece in pieces]
    x = np.concatenate([np.empty((0, len(wide.x))), *(part.x for part in read)])
    y = None if wide.y is None else np.concatenate([np.empty((0, len(wide.y))), *(part.y for part in read)])
    null_values = mu if wide.mu is None else np.concatenate([np.empty(0), *(part.mu for part in read)])
    return Gathered(table.names, keep, pieces, [(np.arange(len(x)), Samples(x, y, null_values))], wide.lines)


def pooled(gathered: Gathered, wide: WideColumns, size: int) -> Gathered:
    """Each pool shows its first row, with the counts and any expected counts added up."""
    (rows, samples), width = gathered.parts[0], len(gathered.names)
    pools, sums = pool_rows(samples, size)
    columns = wide.x
    if wide.mu is not None:
        counts = (~np.isnan(pools.x)).sum(axis=1)
        expected = [
            float(f"{total:.15g}") for total in (np.asarray(pools.mu) * counts / len(wide.x)).tolist()
        ]
        columns, sums = [*columns, wide.mu], np.column_stack([sums, expected])
    firsts, done = [], 0
    for piece in gathered.pieces:
        batch = piece.parse()
        firsts.append(batch.select(range(width), np.arange(-done % size, batch.rows, size)))
        done += batch.rows
    sizes = np.diff(np.arange(0, len(rows), size), append=len(rows))
    shown = concatenate(firsts, width).with_numbers(columns, sums)
    return replace(gathered, pieces=[shown], parts=[(np.arange(len(sizes)), pools)], pool_sizes=sizes)


class _Codes:
    """Numbers the distinct labels of some columns across batches, in order of appearance."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self._known, self._parts = columns, dict[str, int](), list[Ints]()

    def add(self, batch: Batch) -> Ints:
        """Gives the rows where a new label first appears."""
        if not self.columns:
            return np.empty(0, np.intp)
        before = len(self._known)
        labels, local = batch.labels(self.columns)
        codes = np.array([self._known.setdefault(label, len(self._known)) for label in labels], np.intp)
        self._parts.append(codes[local])
        return np.unique(local, return_index=True)[1][codes >= before]

    @property
    def labels(self) -> list[str]:
        return list(self._known)

    @property
    def codes(self) -> Ints:
        return np.concatenate([np.empty(0, np.intp), *self._parts])


def _optional(finder: ColumnFinder, option: str, text: str | None) -> list[int]:
    return [] if text is None else [finder.one(option, text)]


def _sides(groups: _Codes, options: LayoutOptions, rows: int, source: str) -> tuple[list[Ints], list[str]]:
    """The rows of x and of y."""
    if options.group is None or not rows:
        return [np.arange(rows)] * (1 + options.two_groups), []
    labels, codes = groups.labels, groups.codes
    levels, lines = options.choose_levels(labels, source)
    unlabelled = [code for code, label in enumerate(labels) if label in NO_LABEL and code not in levels]
    if count := int(np.isin(codes, unlabelled).sum()):
        warn(f"{source}: {counted(count, 'row')} left out for having no group")
    return [np.flatnonzero(codes == level) for level in levels], lines


def gather_long(table: Table, finder: ColumnFinder, options: LayoutOptions, plan: Plan) -> Gathered:
    """A row per measurement."""
    ids = _Codes(finder.several("--id", str(options.id)))
    groups, subjects = (
        _Codes(_optional(finder, *named)) for named in (("--group", options.group), ("--pair", options.pair))
    )
    value, mu = [finder.one("--value", str(options.value))], _optional(finder, "--mu", options.mu_column)
    _refuse_shared([*ids.columns, *groups.columns, *subjects.columns, *value, *mu], finder)
    keep = ids.columns if options.keep is None else finder.several("--keep", options.keep)
    finder.warn_if_data(value)
    table.numeric = value + mu
    values: list[Floats] = [np.empty(0)]
    null_values, shown = list(values), []
    for piece in table.pieces():
        batch = piece.parse()
        batch.prepare_all()
        shown.append(batch.select(keep, ids.add(batch)))
        groups.add(batch)
        subjects.add(batch)
        values.append(checked_numbers(batch, value, plan, "x")[:, 0])
        null_values += [checked_numbers(batch, mu, plan, "mu")[:, 0]] if mu else []
    measured, owners, count = np.concatenate(values), ids.codes, len(ids.labels)
    sides, lines = _sides(groups, options, len(owners), table.name)
    if options.pair is not None:
        sides = _long_pairs(sides, ids, subjects, table.name)
    null_value: Floats | float | None = options.mu_number
    if mu:
        null_value = _mu_per_id(np.concatenate(null_values), measured, np.concatenate(sides), ids, plan)
    parts = _padded(measured, owners, sides, count, null_value, plan.keeps_gaps)
    return Gathered([table.names[column] for column in keep], range(len(keep)), shown, parts, lines)


def _refuse_shared(columns: list[int], finder: ColumnFinder) -> None:
    if shared := [finder.names[column] for column in set(columns) if columns.count(column) > 1]:
        raise UsageError(f"{listed(shared)} is named by two options; give each its own column")


def _long_pairs(sides: list[Ints], ids: _Codes, subjects: _Codes, source: str) -> list[Ints]:
    owners, people, names = ids.codes, subjects.codes, subjects.labels
    known = ~np.isin(people, [code for code, name in enumerate(names) if name in NO_LABEL])
    keys = owners * len(names) + people
    given = sum(map(len, sides))
    sides = [side[known[side]] for side in sides]
    for side in sides:
        distinct, times = np.unique(keys[side], return_counts=True)
        if (times > 1).any():
            owner, person = divmod(int(distinct[times > 1][0]), len(names))
            raise DataError(
                f"{source}: subject {quoted(names[person])} has two values in one group for "
                f"{quoted(ids.labels[owner].replace(chr(0), ', '))}; --pair needs one in each"
            )
    _, first, second = np.intersect1d(keys[sides[0]], keys[sides[1]], assume_unique=True, return_indices=True)
    if given and not len(first):
        raise DataError(f"{source}: no subject is in both groups; check --pair")
    if alone := given - 2 * len(first):
        warn(f"{source}: {counted(alone, 'measurement')} left out for having no partner")
    return [sides[0][first], sides[1][second]]


def _mu_per_id(mu: Floats, measured: Floats, rows: Ints, ids: _Codes, plan: Plan) -> Floats:
    rows, count = rows[~np.isnan(measured[rows])], len(ids.labels)
    owners = ids.codes[rows]
    if plan.test == "poisson":
        # Expected counts add up, so they may differ within an id.
        with np.errstate(invalid="ignore"):
            return np.bincount(owners, mu[rows], count) / np.bincount(owners, minlength=count)
    rows, owners = rows[~np.isnan(mu[rows])], owners[~np.isnan(mu[rows])]
    per_id = np.full(count, np.nan)
    per_id[owners] = mu[rows]
    if (differing := owners[per_id[owners] != mu[rows]]).size:
        label = ids.labels[differing[0]].replace("\0", ", ")
        raise DataError(f"--mu differs among the rows of {quoted(label)}; give each id one null value")
    return per_id


def _padded(
    values: Floats, owners: Ints, sides: list[Ints], count: int, mu: Floats | float | None, together: bool
) -> list[tuple[Ints, Samples]]:
    """Matrices padded with NaN. Ids of like size share one, so that one huge id costs no more than itself."""
    sizes = np.column_stack([np.bincount(owners[side], minlength=count) for side in sides])
    if together and count * sizes.max(initial=0) > _PADDED_CELLS:
        raise DataError("the ids differ too much in size to be resampled together; use --test welch")
    ordered = [values[side[np.argsort(owners[side], kind="stable")]] for side in sides]
    starts = np.cumsum(sizes, axis=0) - sizes
    classes = np.zeros(count, np.intp) if together else distinct_rows(np.frexp(sizes)[1])[1]
    parts = []
    for _, rows in members_by_code(classes):
        groups = []
        for flat, size, start in zip(ordered, sizes[rows].T, starts[rows].T, strict=True):
            matrix = np.full((len(rows), max(size.max(), 1)), np.nan)
            matrix[np.arange(matrix.shape[1]) < size[:, None]] = flat[
                np.repeat(start, size) + place_in_group(size)
            ]
            groups.append(matrix)
        y = groups[1] if len(groups) > 1 else None
        parts.append((rows, Samples(groups[0], y, mu[rows] if isinstance(mu, np.ndarray) else mu)))
    return parts


def gather_by_sample(table: Table, finder: ColumnFinder, options: LayoutOptions, plan: Plan) -> Gathered:
    """A row per sample, a column per feature."""
    if options.mu_column is not None:
        raise UsageError(
            f"with a row per sample --mu is a number or 'pooled', not {quoted(options.mu_column)}"
        )
    if options.keep is not None:
        raise UsageError("with a row per sample no input column reaches the output; drop --keep")
    groups, subjects = (
        _Codes(_optional(finder, *named)) for named in (("--group", options.group), ("--pair", options.pair))
    )
    labelling = [*groups.columns, *subjects.columns]
    _refuse_shared(labelling, finder)
    named = range(len(table.names)) if options.value is None else finder.several("--value", options.value)
    table.numeric = features = [column for column in named if column not in labelling]
    batches = [piece.parse() for piece in table.pieces()]
    lines = []
    if options.value is None:
        features = _numeric_columns(batches, features, table.names)
        if others := [table.names[column] for column in sorted(set(named) - {*features, *labelling})]:
            lines.append(f"not features, left out: {listed(others)}")
    if not features and any(batch.rows for batch in batches):
        raise DataError(
            f"{table.name} has no numeric column to test; check the table, or name some with --value"
        )
    finder.warn_if_data(features)
    for batch in batches:
        groups.add(batch)
        subjects.add(batch)
    values = np.concatenate(
        [np.empty((0, len(features))), *(checked_numbers(b, features, plan, "x") for b in batches)]
    )
    if not len(values):
        return Gathered(["feature"], [0], [], [])
    sides, chosen = _sides(groups, options, len(values), table.name)
    if options.pair is not None:
        people = np.array(subjects.labels, object)[subjects.codes]
        matched = match_pairs([people[side].tolist() for side in sides], table.name)
        sides = [side[rows] for side, rows in zip(sides, matched, strict=True)]
    samples = Samples(values[sides[0]].T, values[sides[1]].T if len(sides) > 1 else None, options.mu_number)
    shown = TypedBatch([arrow.strings([table.names[column] for column in features])], len(features))
    return Gathered(["feature"], [0], [shown], [(np.arange(len(features)), samples)], chosen + lines)


def _numeric_columns(batches: list[Batch], columns: list[int], names: Sequence[str]) -> list[int]:
    """Those with at least as many numbers as words, so that one stray word is reported, not hidden."""
    balance = np.zeros(len(columns))
    for batch in batches if columns else ():
        if batch.rows:
            cells = batch.cells(columns)
            numbers, missing = classify(cells, ".")
            numbers = numbers | classify(cells, ",")[0] if b"," in bytes(arrow.raw_bytes(cells)) else numbers
            balance += (numbers * 2.0 + missing - 1).reshape(-1, len(columns)).sum(axis=0)
    # Row names, as R and pandas write them, are no feature.
    index = [name == "" or name.startswith(("__index_level_", "Unnamed: 0")) for name in names]
    return [
        column
        for column, score in zip(columns, balance.tolist(), strict=True)
        if score >= 0 and not index[column]
    ]
