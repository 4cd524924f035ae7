"""Sums of series whose terms shrink by a known ratio."""

from collections.abc import Callable

import numpy as np

from qdisc.numeric import Floats, Ints, spans

_NEGLIGIBLE = 1e-18


def sum_series(ratio: Callable[[Ints, Floats], Floats], count: int) -> Floats:
    """1 + r(0) + r(0) r(1) + … for each of `count` series, as far as the terms matter.

    `ratio(rows, steps)` gives a matrix with a row per series in `rows` and a column per step.
    """
    totals, terms = np.ones(count), np.ones(count)
    active: Ints = np.arange(count)
    done, width = 0, 16
    while len(active):
        steps = np.arange(done, done + width, dtype=np.float64)
        for part in spans(len(active), 2**16 // width):
            rows = active[part]
            products = np.cumprod(ratio(rows, steps), axis=1)
            totals[rows] += terms[rows] * products.sum(axis=1)
            terms[rows] *= products[:, -1]
        done += width
        width = min(done, 2**15)
        active = active[terms[active] > _NEGLIGIBLE]
    return totals
