"""Samples of a family, for the work that costs something for each distinct null."""

import numpy as np

from qdisc.family import Family

MOST_NULLS = 4_000
_SAMPLE_SEED = 1


def distinct_nulls(family: Family) -> int:
    """An upper bound, which needs no look at their names."""
    return 1 if family.codes is None else int(np.count_nonzero(family.rows_per_null))


def sample_of(family: Family, rows: int) -> Family:
    """Random rows, since evenly spaced ones could fall in step with a pattern in the table."""
    if family.m <= rows:
        return family
    return family.subset(np.sort(np.random.default_rng(_SAMPLE_SEED).choice(family.m, rows, replace=False)))


def with_few_nulls(family: Family) -> Family:
    return family if distinct_nulls(family) <= MOST_NULLS else sample_of(family, MOST_NULLS)
