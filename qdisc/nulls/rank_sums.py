"""Exact tails of two-sample rank sums, conditional on the ties: picks the cheaper of two algorithms."""

import math
from collections.abc import Iterator

import numpy as np

from qdisc import limits
from qdisc.nulls.rank_scores import direction, whole_scores
from qdisc.nulls.rank_table import SumTable, accumulate, subset_sums
from qdisc.nulls.spec import Null
from qdisc.nulls.tie_groups import TiedSum, best_split, remembered_tied_sum, tied_sum
from qdisc.numeric import Floats, Ints, as_fraction_of, members_by_code

# Table steps below which the batched recurrence beats any work done null by null.
_BATCH_STEPS = 3e6
_BATCH_CELLS = 2**18
# Listing one state costs about as much as this many table steps.
_STEPS_PER_STATE = 1000


def exact_tails(null: Null, patterns: Ints, kinds: Ints, taken: Ints) -> tuple[Floats, Floats]:
    """The p-value and the next support point under it; NaN for rows past the limits.

    Row i has the runs of ties `patterns[kinds[i]]`, and its smaller group holds `taken[i]` of each.
    """
    n, drawn = sum(null.counts), min(null.counts)
    scores, fits = whole_scores(null.test, patterns, direction(null.test, null.counts, null.alternative))
    observed = (scores[kinds] * taken).sum(axis=1)
    centres = drawn * (scores * patterns).sum(axis=1)
    low, high = _cutoffs(observed, centres[kinds], n, null.alternative)
    tails = np.full((2, len(kinds)), np.nan)

    steps = np.where(fits, _table_steps(scores, n, drawn), np.inf)
    batches = list(_batches(steps, n))
    # Patterns that are in no batch get a code of their own.
    code_of, place = len(batches) + np.arange(len(patterns)), np.zeros(len(patterns), np.intp)
    for code, batch in enumerate(batches):
        code_of[batch], place[batch] = code, np.arange(len(batch))
    for code, rows in members_by_code(code_of[kinds]):
        kind = kinds[rows[0]]
        if code < len(batches):
            found: SumTable | TiedSum | None = _table(scores[batches[code]], patterns[batches[code]], drawn)
        else:
            found = _single(scores[kind], patterns[kind], drawn, steps[kind]) if fits[kind] else None
        if isinstance(found, SumTable):
            tails[:, rows] = found.outside(place[kinds[rows]], low[:, rows], high[:, rows])
        elif found is not None:
            tails[:, rows] = found.outside(low[:, rows].ravel(), high[:, rows].ravel()).reshape(2, -1)
    return _capped(tails[0], low[0], high[0]), np.minimum(tails[1], 1)


def attainable(null: Null, most: int) -> Floats | None:
    """Every p-value of this null, or None if listing them is past the limits."""
    n, drawn = sum(null.counts), min(null.counts)
    pattern = np.array([null.tie_sizes()])
    scores, fits = whole_scores(null.test, pattern, direction(null.test, null.counts, null.alternative))
    steps = _table_steps(scores, n, drawn)[0]
    found = _single(scores[0], pattern[0], drawn, steps, most / limits.SUPPORT_POINTS) if fits[0] else None
    centre = drawn * (scores * pattern).sum()
    if isinstance(found, SumTable):
        low, high = _cutoffs(np.flatnonzero(found.counts[0]), centre, n, null.alternative)
        return _capped(found.outside(np.zeros_like(low[0]), low[0], high[0]), low[0], high[0])
    if found is None or (distribution := found.distribution(most)) is None:
        return None
    sums, chances = distribution
    low, high = _cutoffs(sums, centre, n, null.alternative)
    places = sums.searchsorted(low[0], "right") - 1, sums.searchsorted(high[0])
    p = accumulate(chances[None]).outside(np.zeros_like(sums), *places)
    return _capped(as_fraction_of(p, found.arrangements), low[0], high[0])


def _cutoffs(observed: Ints, centre: Ints, n: int, alternative: str) -> tuple[Ints, Ints]:
    """The sums that bound the tails: at least as extreme in row 0, more extreme in row 1.

    `centre` is n times the mean, so that everything stays whole.
    """
    strict = np.array([[0], [1]])
    if alternative != "two-sided":
        return np.full((2, len(observed)), -1), observed + strict
    distance = np.abs(n * observed - centre) + strict
    return (centre - distance) // n, -(-(centre + distance) // n)


def _capped(p: Floats, low: Ints, high: Ints) -> Floats:
    """Tails that meet hold everything, exactly."""
    return np.where((high - low <= 1) & ~np.isnan(p), 1.0, np.minimum(p, 1))


def _table_steps(scores: Ints, n: int, drawn: int) -> Floats:
    if drawn == 1:
        return scores.max(axis=1) + float(n)
    overflows = math.lgamma(n + 1) - math.lgamma(drawn + 1) - math.lgamma(n - drawn + 1) > 690
    return (0.75 * drawn * scores.max(axis=1) + 1) * (math.inf if overflows else n * drawn)


def _batches(steps: Floats, n: int) -> Iterator[Ints]:
    """Cheap patterns of like cost, few enough at a time to stay in the cache."""
    cheap = np.flatnonzero(steps <= _BATCH_STEPS)
    cheap = cheap[np.argsort(-steps[cheap], kind="stable")]
    while len(cheap):
        count = int(np.clip(_BATCH_CELLS * n / steps[cheap[0]], 1, _BATCH_CELLS // n + 1))
        yield cheap[:count]
        cheap = cheap[count:]


def _table(scores: Ints, patterns: Ints, drawn: int) -> SumTable:
    spread = np.repeat(scores.ravel(), patterns.ravel()).reshape(len(scores), -1)
    return subset_sums(np.sort(spread, axis=1), drawn)


def _single(
    scores: Ints, pattern: Ints, drawn: int, steps: float, effort: float = 1
) -> SumTable | TiedSum | None:
    """One null by the cheaper algorithm, or None past the share `effort` of the limits."""
    if steps > _BATCH_STEPS / 10:
        runs = [run for run in zip(scores.tolist(), pattern.tolist(), strict=True) if run[1]]
        order, cut, states = best_split(runs, drawn)
        table_fits = steps <= effort * limits.RANK_TABLE_STEPS
        cost = states * _STEPS_PER_STATE * max(1, len(runs) / 16)
        if states <= effort * limits.TIE_STATES and (cost < steps or not table_fits):
            return (remembered_tied_sum if states <= 2000 else tied_sum)(order, cut, drawn)
        if not table_fits:
            return None
    return _table(scores[None], pattern[None], drawn)
