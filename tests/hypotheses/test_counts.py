import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qdisc
from qdisc.catalog import ALTERNATIVES


def pvalues_of(chances, alternative):
    """Each outcome's p-value, by the definition."""
    if alternative == "two-sided":
        slack = type(chances[0])(1) / 10**7
        return [sum(other for other in chances if other <= own * (1 + slack)) for own in chances]
    return [sum(chances[k:] if alternative == "greater" else chances[: k + 1]) for k in range(len(chances))]


def check(found, row, observed, chances, alternative):
    every = pvalues_of(chances, alternative)
    below = max((p for p in every if p < every[observed]), default=0)
    assert_allclose(
        [found.pvalue[row], found.p_below[row]], [float(every[observed]), float(below)], rtol=1e-12
    )
    listed = qdisc.support(found.null_dist[row]).pvalue
    expected = np.array(sorted({float(p) for p in every if p}))
    assert_allclose(listed[listed < 1 - 1e-9], expected[expected < 1 - 1e-9], rtol=1e-12)
    assert listed[-1] == 1


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_fisher_in_fractions(alternative):
    random = np.random.default_rng(1)
    tables = random.integers(0, random.choice([2, 6, 40], (120, 1)), (120, 4))
    found = qdisc.pvalues(tables[:, :2], tables[:, 2:], "fisher", alternative=alternative)
    for row, (a, b, c, d) in enumerate(tables.tolist()):
        ways = [math.comb(a + b, k) * math.comb(c + d, a + c - k) for k in range(a + c + 1)]
        check(found, row, a, [Fraction(count, sum(ways)) for count in ways], alternative)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_binomial_in_fractions(alternative):
    random = np.random.default_rng(2)
    counts, chances = random.integers(0, 25, (60, 2)), random.choice([50, 30, 25, 1, 99], 60)
    found = qdisc.pvalues(counts, test="binomial", mu=chances / 100, alternative=alternative)
    for row, ((yes, no), percent) in enumerate(zip(counts.tolist(), chances.tolist(), strict=True)):
        n, p = yes + no, Fraction(percent, 100)
        check(
            found, row, yes, [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)], alternative
        )


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_poisson_against_scipy(alternative):
    counts, means = (grid.ravel() for grid in np.meshgrid([0, 1, 2, 3, 9, 40], [1e-4, 0.5, 1, 3, 5.75, 30]))
    found = qdisc.pvalues(counts, test="poisson", mu=means, alternative=alternative)
    for count, mean, p in zip(counts, means, found.pvalue, strict=True):
        assert p == pytest.approx(
            pvalues_of(stats.poisson.pmf(range(200), mean).tolist(), alternative)[count], rel=1e-11, abs=0
        )


def tail_by_mpmath(log_chance, start, way):
    """log10 of the tail from `start`, summing each term from its own log-gammas."""
    with mpmath.workdps(40):
        first, total, k = log_chance(start), 0, start
        while (term := mpmath.exp(log_chance(k) - first)) > 1e-17:
            total, k = total + term, k + way
        return float((first + mpmath.log(total)) / mpmath.log(10))


def log_choose(n, k):
    return mpmath.loggamma(n + 1) - mpmath.loggamma(k + 1) - mpmath.loggamma(n - k + 1)


def test_counts_of_a_billion_below_the_range_of_a_double():
    billion = 10**9
    found = qdisc.pvalues([[6 * 10**8, 4 * 10**8]], [[5 * 10**8, 5 * 10**8]], "fisher", alternative="greater")
    events = 11 * 10**8
    expected = tail_by_mpmath(
        lambda k: log_choose(billion, k) + log_choose(billion, events - k) - log_choose(2 * billion, events),
        6 * 10**8,
        1,
    )
    assert found.neg_log10_pvalue[0] == pytest.approx(-expected, rel=1e-13)
    found = qdisc.pvalues([billion // 2], test="poisson", mu=billion, alternative="less")
    expected = tail_by_mpmath(
        lambda k: k * mpmath.log(billion) - billion - mpmath.loggamma(k + 1), billion // 2, -1
    )
    assert found.neg_log10_pvalue[0] == pytest.approx(-expected, rel=1e-13)


@pytest.mark.parametrize("excess", [0, 1, 20_000, 100_000, 400_000])
def test_a_billion_trials_near_the_mean(excess):
    half = 5 * 10**8
    found = qdisc.pvalues([half + excess, half - excess], test="binomial", alternative="greater")
    # At this size the corrected normal formula is right to about z⁴/n.
    assert found.pvalue[0] == pytest.approx(
        stats.norm.sf((excess - 0.5) / math.sqrt(half / 2)), rel=1e-4, abs=0
    )
    # Older scipy is off in the eighth digit here, so the tail is summed: ten SDs, from a 40-digit start.
    counts = np.arange(half + excess, half + excess + 160_000, dtype=np.longdouble)
    with mpmath.workdps(40):
        first = float(mpmath.binomial(2 * half, half + excess) / mpmath.mpf(2) ** (2 * half))
    tail = first * float(1 + np.cumprod((2 * half - counts) / (counts + 1)).sum())
    assert found.pvalue[0] == pytest.approx(tail, rel=1e-10, abs=0)


def test_pools_add_counts_and_means():
    found = qdisc.pvalues(
        [1, 0, 2, None, 5], test="poisson", mu=[1, 1.1, 1.2, 9, 2], pool=2, alternative="less"
    )
    assert found.null_dist.tolist() == ["poisson:2.1:less", "poisson:1.2:less", "poisson:2:less"]
    assert found.rows.tolist() == [2, 2, 1]
    assert_allclose(found.pvalue, stats.poisson.cdf([1, 2, 5], [2.1, 1.2, 2]))


@pytest.mark.parametrize("bad", [-1, 1.5, np.inf, 1e13])
def test_a_bad_count_is_named(bad):
    with pytest.raises(qdisc.DataError, match="y, row 2, column 1"):
        qdisc.pvalues([[1, 2], [3, 4]], [[1, 2], [bad, 4]], "fisher")
