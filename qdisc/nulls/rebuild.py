"""From a null's name to its support."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qdisc import limits
from qdisc.nulls import count_supports, ks_paths, rank_sums, signed_ranks
from qdisc.nulls.spec import RANK_SUMS, Null, parse_null
from qdisc.nulls.supports import Continuous, Grid, Listed, Support, listed_from
from qdisc.numeric import TINY

# Up to this many nulls are built one at a time and remembered, which serves repeated small calls.
_FEW = 64


def supports_of(
    names: Sequence[str], low: float = TINY, most: int = limits.SUPPORT_POINTS
) -> Iterator[tuple[int, Support]]:
    """Each name's index and support, in no set order.

    Points under `low` may be left out. A support that would take more than about `most` points to
    list counts as continuous: F(t) = t errs on the safe side, and such a support is very fine.
    """
    if len(names) <= _FEW:
        yield from ((index, support_of(name, low, most)) for index, name in enumerate(names))
        return
    batches: dict[tuple[str, str], list[tuple[int, Null]]] = defaultdict(list)
    for index, name in enumerate(names):
        null = parse_null(name)
        batches[null.test, null.alternative].append((index, null))
    for batch in batches.values():
        for position, support in _supports([null for _, null in batch], low, most):
            yield batch[position][0], support


@lru_cache(maxsize=2 * _FEW)
def support_of(name: str, low: float = TINY, most: int = limits.SUPPORT_POINTS) -> Support:
    return next(_supports([parse_null(name)], low, most))[1]


def _supports(nulls: list[Null], low: float, most: int) -> Iterator[tuple[int, Support]]:
    """The nulls share their test and alternative."""
    if nulls[0].test in count_supports.TESTS:
        for index, points in count_supports.points_of(nulls, low, most):
            yield index, Continuous() if points is None else Listed(points)
    else:
        yield from ((index, _support(null, most)) for index, null in enumerate(nulls))


def _support(null: Null, most: int) -> Support:
    if null.continuous or (null.test != "grid" and sum(null.sizes) > limits.SUPPORT_POINTS):
        return Continuous()
    if null.test in RANK_SUMS:
        pvalues = rank_sums.attainable(null, most)
    elif null.test == "ks":
        pvalues = ks_paths.attainable(null, most)
    elif null.test == "signrank":
        pvalues = signed_ranks.attainable(null)
    else:
        return _grid(null)
    return Continuous() if pvalues is None else listed_from(np.asarray(pvalues))


def _grid(null: Null) -> Support:
    if null.test == "grid":
        return Grid(null.sizes[0])
    n1, n2 = null.counts[0], null.counts[-1]
    if min(n1, n2) > 500:
        return Continuous()
    total = 2**n1 if len(null.sizes) == 1 else math.comb(n1 + n2, n1)
    if null.alternative == "two-sided" and n1 == n2:
        total = max(total // 2, 1)
    return Grid(float(total)) if total < 1e300 else Continuous()
