"""Options that cannot apply, supports of p-values from elsewhere, and what the summary says."""

import json

import pytest
from harness import ROOT, call, reference

DATA = "id,a1,a2,b1,b2,p\ng,1,2,3,4,0.9\n"
TWO = "pvalues --x a* --y b* "


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (TWO + "--test median", "choose from wilcoxon"),
        (TWO + "--test ecf --alternative less", "two-sided only"),
        (TWO + "--test ks --paired", "cannot be paired"),
        (TWO + "--test signrank", "is for one sample"),
        (TWO + "--test abs --null theoretical", "has no --null theoretical"),
        (TWO + "--mu 1", "--mu is the null value of one sample"),
        (TWO + "--pool 2", "--pool"),
        (TWO + "--null exact --resamples 99", "--resamples cannot apply"),
        (TWO + "--test abs --resamples 0", "from 1 up"),
        (TWO + "--test abs --resamples 99999999999", "past the limit"),
        (TWO + "--jobs 0", "--jobs"),
        ("pvalues --x a* --test welch", "compares two groups"),
        ("pvalues --x a* --test poisson", "needs --mu"),
        ("pvalues --x a* --test binomial --mu 1.5", "between 0 and 1"),
        ("pvalues --x a* --mu nan", "--mu must lie"),
        ("pvalues --x a1 --y b1 --test fisher", "two columns of counts"),
        ("qvalues --alpha 5", "--alpha"),
        ("qvalues --alpha nan", "--alpha"),
        ("qvalues --pi0 0", "--pi0"),
        ("qvalues --pi0 0.5 --procedure bh", "--pi0 applies to storey"),
        ("qvalues --threshold 0.1 --procedure by", "--threshold applies"),
        ("qvalues --pi0 rand --lambda 0.3", "--lambda"),
        ("qvalues --total-tests 9 --pi0 ss", "cannot be estimated"),
        ("qvalues --total-tests 9 --by id", "--by"),
        ("qvalues --support nosuchfile", "is no file"),
        ("qvalues --support 0.5,2", "from 0 to 1"),
        ("qvalues --to xlsx", "choose from csv"),
        ("qvalues --encoding klingon", "unknown"),
        ("qvalues --sep ab", "--sep"),
        ("pi0 --method rand,best", "choose from auto"),
        ("stepdown --x a* --y b* --test ks", "choose from shrinkage-t"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(arguments, message, saved):
    result = call(*arguments.split(), saved(DATA))
    assert result.status == 2
    assert message in result.err


COARSE = {1 / 35: 60, 8 / 35: 8, 27 / 35: 22, 1: 10}


@pytest.mark.parametrize("digits", [".17g", ".4f", ".2f", ".2g", ".3e"])
@pytest.mark.parametrize("support", ["ks:4v4", "1/35,8/35,27/35,1", "values", "fractions", "listing"])
def test_a_stated_support_is_matched_to_the_printed_precision(support, digits, saved):
    files = {"values": "\n".join(map(str, COARSE)), "fractions": "1/35\n8/35\n27/35\n1\n"}
    if support in (*files, "listing"):
        support = saved(files.get(support) or call("support", "ks:4v4").data, "support")
    data = saved("p\n" + "".join(f"{p:{digits}}\n" * count for p, count in COARSE.items()))
    assert call("pi0", data, "--support", support).numbers("pi0") == [pytest.approx(2 * (1 + 11 + 10) / 100)]


def test_a_p_value_outside_the_support_names_its_line(saved):
    result = call("qvalues", saved("id,p\na,NA\n\nb,0.0286\nc,0.2\n"), "--support", "ks:4v4")
    assert result.status == 1 and "line 5, column 'p': 0.2 is not in the support" in result.err


def test_the_nulls_serve_without_p_below_and_survive_filtering(saved):
    tests = call("pvalues", ROOT / "sample_data/expression.csv", "--x", "case*", "--y", "ctrl*").cells
    whole = saved("\n".join(",".join(row) for row in tests), "whole")
    cut = saved("\n".join(f"{row[-1]},{row[-3]}" for row in [tests[0], *tests[:0:-1]]), "cut")
    methods = ["--method", "rand,liang,chen"]
    assert call("pi0", cut, *methods).numbers("pi0") == pytest.approx(
        call("pi0", whole, *methods).numbers("pi0")
    )


def test_a_design_that_cannot_reach_alpha_says_what_could(saved):
    tests = call(
        "pvalues", saved("a,b,c,d,e,f\n" + "1,2,3,4,5,6\n1,4,5,2,3,6\n" * 20), "--x", "1-3", "--y", "4-6"
    )
    messages = call("qvalues", saved(tests.data), "--procedure", "bh").err
    assert "smallest attainable p-value is 0.1" in messages and "4 v 4 samples" in messages
    assert "4 v 4 samples" in call("qvalues", saved("p\n0.1\n0.2\n1\n1\n"), "--support", "wilcoxon:3v3").err


def test_differing_supports_point_to_adbh(saved):
    events = ["--test", "fisher", "--x", "events,others", "--y", "rest_*"]
    tests = saved(call("pvalues", ROOT / "sample_data/events.csv", *events).data)
    assert "--procedure adbh" in call("qvalues", tests).err
    assert "adbh" not in call("qvalues", tests, "--procedure", "bh").err
    few_ties = call("pvalues", ROOT / "sample_data/expression.csv", "--x", "case*", "--y", "ctrl*")
    assert "adbh" not in call("qvalues", saved(few_ties.data)).err


def test_the_main_job(saved, tmp_path):
    tests = call("pvalues", reference("hedenfalk.csv"), "--x", "BRCA1*", "--y", "BRCA2*")
    result = call("qvalues", saved(tests.data), "--summary", tmp_path / "s.json")
    assert result.err.splitlines() == [
        "3,170 tests, discrete (wilcoxon, 7 v 8, exact; 1,593 rows with ties)",
        "pi0 = 0.708 (rand); 70 discoveries at FDR 0.05 (Benjamini-Hochberg: 0)",
    ]
    summary = json.loads((tmp_path / "s.json").read_text())
    assert summary["pi0"] == pytest.approx(0.707901, abs=1e-6)
    assert summary["threshold"] == max(
        p for p, q in zip(result.numbers("pvalue"), result.numbers("qvalue"), strict=True) if q <= 0.05
    )


def test_large_counts_may_have_an_exponent(saved):
    assert call("qvalues", saved("p\n1e-9\n"), "--total-tests", "1e6").numbers("qvalue") == [1e6 * 1e-9]
    for text in ("1.5", "inf", "many"):
        result = call("qvalues", saved("p\n1e-9\n"), "--total-tests", text)
        assert result.status == 2 and "not a whole number" in result.err


@pytest.mark.parametrize("option", ["--alpha", "--threshold"])
def test_a_level_under_the_range_of_a_double_is_refused(option, saved):
    result = call("qvalues", saved("p\n1e-400\n0.9\n"), option, "1e-310")
    assert result.status == 2 and "under the limit" in result.err


def test_pvalues_that_underflow_are_not_one_repeated_value(saved):
    result = call("qvalues", saved("p\n0.9\n" + "".join(f"1e-{400 + i}\n" for i in range(20))))
    assert "continuous" in result.err
