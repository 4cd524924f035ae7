"""Columns of labels: ids, groups and subjects."""

import numpy as np

from qdisc.errors import UsageError, counted, listed, warn
from qdisc.numeric import Ints
from qdisc.tables.batches import Batch, Columns
from qdisc.tables.columns import ColumnFinder
from qdisc.tables.layout_options import NO_LABEL, LayoutOptions


class Codes:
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


def optional_column(finder: ColumnFinder, option: str, text: str | None) -> list[int]:
    return [] if text is None else [finder.one(option, text)]


def group_rows(groups: Codes, options: LayoutOptions, rows: int, source: str) -> tuple[list[Ints], list[str]]:
    """The rows of x and of y."""
    if options.group is None or not rows:
        return [np.arange(rows)] * (1 + options.two_groups), []
    labels, codes = groups.labels, groups.codes
    levels, lines = options.choose_levels(labels, source)
    unlabelled = [code for code, label in enumerate(labels) if label in NO_LABEL and code not in levels]
    if count := int(np.isin(codes, unlabelled).sum()):
        warn(f"{source}: {counted(count, 'row')} left out for having no group")
    return [np.flatnonzero(codes == level) for level in levels], lines


def refuse_shared(columns: list[int], finder: ColumnFinder) -> None:
    if shared := [finder.names[column] for column in set(columns) if columns.count(column) > 1]:
        raise UsageError(f"{listed(shared)} is named by two options; give each its own column")
