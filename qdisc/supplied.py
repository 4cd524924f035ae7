"""A column of p-values as the user supplies it, and the families that it holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from qdisc.errors import CellError, DataError, UsageError, quoted
from qdisc.family import Family, Underflow, underflow_of
from qdisc.hypotheses.block import Outcome
from qdisc.nulls.spec import parse_null
from qdisc.nulls.supports import Continuous, Support, listed_from
from qdisc.numeric import TINY, Flags, Floats, Ints, members_by_code, spans

_MOST_NOTICED_VALUES = 1_000
# Single precision is the least that a p-value printed in full can have.
_FULL_PRINT_ERROR = 2e-7
_FRACTION = re.compile(r"\s*(\d{1,30}/\d{1,30}|(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?)\s*")


@dataclass(frozen=True)
class Supplied:
    """`present` and `groups` have an entry for every row, the other arrays for rows that have a p-value."""

    present: Flags
    p: Floats
    below: Floats | None = None
    nulls: Sequence[str] = ()
    codes: Ints | None = None
    statistic: Floats | None = None
    underflow: Underflow = field(default_factory=Underflow)
    groups: Ints | None = None
    group_labels: Sequence[tuple[str, ...]] = ()
    # The decimals of a column that has a fixed number of them.
    decimals: int | None = None
    from_logs: bool = False

    @classmethod
    def from_outcome(cls, outcome: Outcome) -> "Supplied":
        present = outcome.codes >= 0
        p, underflow = underflow_of(outcome.pvalue[present], outcome.log_p[present])
        below = np.where(outcome.p_below[present] == outcome.pvalue[present], p, outcome.p_below[present])
        return cls(
            present, p, below, outcome.nulls, outcome.codes[present], outcome.statistic[present], underflow
        )


@dataclass(frozen=True)
class StatedSupport:
    """The value of --support; `support` is None for `observed`. `rounded` lists had few digits."""

    label: str
    support: Support | None
    rounded: Floats | None = None


@dataclass(frozen=True)
class Group:
    """`rows` counts among the rows that have a p-value, and is None for all of them."""

    label: tuple[str, ...]
    family: Family
    rows: Ints | None
    missing: int


def stated_support(value: str | Sequence[float] | Floats) -> StatedSupport:
    if isinstance(value, str):
        if value in ("continuous", "observed"):
            return StatedSupport(value, Continuous() if value == "continuous" else None)
        items = value.split(",")
        if not all(map(_FRACTION.fullmatch, items)):
            return _named_support(value)
        try:
            value = [float(Fraction(item)) if "/" in item else float(item) for item in items]
        except ZeroDivisionError:
            value = [np.inf]
    points = np.asarray(value, np.float64).ravel()
    if not len(points) or not ((points >= 0) & (points <= 1 + 1e-9)).all():
        raise UsageError("--support must list p-values from 0 to 1, such as 1/35,8/35,27/35,1")
    return StatedSupport("stated support", listed_from(points), points)


def _named_support(text: str) -> StatedSupport:
    from qdisc.nulls.rebuild import support_of

    try:
        parse_null(text)
    except DataError as error:
        raise UsageError(
            f"--support {quoted(text)} is no file, no list of p-values, not 'continuous' or 'observed', "
            "and no possible null such as wilcoxon:4v4 or grid:10000"
        ) from error
    return StatedSupport(text, support_of(text))


def groups_of(supplied: Supplied, stated: StatedSupport | None = None) -> Iterator[Group]:
    """Each family, in order of appearance, with its support settled."""
    whole = _family(supplied, stated)
    notices = whole.support is None and whole.codes is None and supplied.below is None
    notices |= stated is not None and stated.support is None
    if supplied.groups is None:
        family = _noticed(whole, forced=stated is not None) if notices else whole
        yield Group((), family, None, len(supplied.present) - whole.m)
        return
    totals = np.bincount(supplied.groups, minlength=len(supplied.group_labels)).tolist()
    members = dict(members_by_code(supplied.groups[supplied.present]))
    for code, label in enumerate(supplied.group_labels):
        rows = members.get(code, np.empty(0, np.intp))
        family = whole.subset(rows)
        yield Group(
            label, _noticed(family, stated is not None) if notices else family, rows, totals[code] - len(rows)
        )


def _family(supplied: Supplied, stated: StatedSupport | None) -> Family:
    p = supplied.p
    if stated is not None and stated.support is not None:
        if not isinstance(stated.support, Continuous):
            p = _matched(supplied, stated.support, stated)
        origin = None if stated.label == "continuous" else stated.label
        return Family(
            p, _below(stated.support, p), stated.support, origin=origin, underflow=supplied.underflow
        )
    if stated is not None:
        return Family(p, p, underflow=supplied.underflow)
    family = Family(
        p,
        p if supplied.below is None else supplied.below,
        nulls=supplied.nulls,
        codes=supplied.codes,
        statistic=supplied.statistic,
        underflow=supplied.underflow,
    )
    if supplied.below is None and supplied.codes is not None:
        below, rows_of = np.empty(len(p)), dict(members_by_code(family.kinds[1]))
        for kind, support in family.supports():
            below[rows_of[kind]] = np.minimum(support.below(p[rows_of[kind]]), p[rows_of[kind]])
        return replace(family, below=below)
    return family


def _below(support: Support, p: Floats) -> Floats:
    if isinstance(support, Continuous):
        return p
    below = np.empty(len(p))
    for part in spans(len(p)):
        below[part] = np.minimum(support.below(p[part]), p[part])
    return below


def _noticed(family: Family, forced: bool) -> Family:
    """Few distinct values are taken for the support, which errs on the safe side."""
    most = np.inf if forced else min(_MOST_NOTICED_VALUES, family.m / 2)
    values = np.empty(0)
    for part in spans(family.m, family.m if forced else 2**14):
        values = np.union1d(values, family.p[part])
        if len(values) > most:
            return replace(family, support=Continuous())
    support = listed_from(values)
    origin = f"{len(values):,} distinct {'value' if len(values) == 1 else 'values'}, taken as the support"
    return replace(
        family, below=_below(support, family.p), support=support, origin=origin, guessed=not forced
    )


def _matched(supplied: Supplied, support: Support, stated: StatedSupport) -> Floats:
    """Each p-value as the support point that it is a print of. A zero stands."""
    matched = np.empty(len(supplied.p))
    printed = _Precision(supplied.p, supplied.decimals)
    listed = None if stated.rounded is None else _Precision(stated.rounded, None)
    for part in spans(len(matched)):
        p = supplied.p[part]
        nearest = support.nearest(p)
        allowed = printed.error(p) + _FULL_PRINT_ERROR * nearest
        if listed is not None and listed.digits >= 3:
            allowed += listed.error(nearest)
        off = np.flatnonzero((np.abs(p - nearest) > allowed) & (p > TINY))
        if len(off):
            row = int(np.flatnonzero(supplied.present)[part.start + off[0]])
            raise CellError(
                "p",
                row,
                0,
                f"{p[off[0]]:.15g} is not in the support ({stated.label}), whose nearest point is "
                f"{nearest[off[0]]:.6g}; check --support, or use --support observed",
            )
        matched[part] = np.where(p > TINY, nearest, p)
    return matched


class _Precision:
    """The most decimals and significant digits that any of the values was printed with."""

    def __init__(self, values: Floats, decimals: int | None) -> None:
        sample = np.unique(values[:: len(values) // 20_000 + 1])
        spellings = [Decimal(repr(value)).normalize().as_tuple() for value in sample[sample > 0].tolist()]
        self.digits = (
            max((len(spelling.digits) for spelling in spellings), default=17) if decimals is None else 17
        )
        self.decimals = decimals or max([1, *(-int(spelling.exponent) for spelling in spellings)])

    def error(self, values: Floats) -> Floats:
        leading = np.floor(np.log10(np.clip(values, 1e-300, 0.5)))
        return 0.5 * 10.0 ** np.maximum(-self.decimals, leading - self.digits + 1)
