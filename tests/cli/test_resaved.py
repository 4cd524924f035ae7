"""qdisc's own tables, after another program has saved them again."""

import pytest
from harness import ROOT, call, run

resaved = pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(header := text.partition("\n")[0], header.upper()),
        lambda text: text.replace(",", ", "),
    ],
    ids=["capitals", "padded"],
)


@pytest.fixture(scope="module")
def tested():
    return call("pvalues", ROOT / "sample_data/expression.csv", "--x", "case*", "--y", "ctrl*").out


@resaved
def test_rows_keep_their_supports(resave, tested, saved):
    clean, found = call("qvalues", saved(tested)), call("qvalues", saved(resave(tested)))
    assert "wilcoxon, 5 v 5" in found.err
    assert found.column("qvalue") == clean.column("qvalue")


@resaved
def test_a_report_shows_the_tables_own_qvalues(resave, tested, saved):
    result = call("qvalues", saved(tested), "--pi0", 0.5, "--keep", "pvalue,p_below,null_dist").out
    found = run("report", stdin=resave(result))
    assert found.out.splitlines()[:2] == run("report", stdin=result).out.splitlines()[:2]
    assert "= 0.5 (implied by the q-values)" in found.out


@resaved
def test_a_simulation_is_recognised(resave):
    result = call("simulate", "location", "--replicates", 3, "--method", "auto,bh").out
    assert run("report", stdin=resave(result)).out.startswith("A simulation of 2 methods")


def test_renaming_the_pvalues_does_not_lose_the_supports_in_silence(tested, saved):
    found = call("qvalues", saved(tested.replace(",pvalue,", ",P.Value,")))
    assert "warning" in found.err
    assert "null_dist is not used" in found.err


@pytest.mark.parametrize("ours", ["pvalue_1", "exact"])
def test_another_programs_pvalues_do_not_get_our_supports(ours, saved):
    table = f"PValue,{ours},p_below,null_dist\n0.3,0.1,0,wilcoxon:3v3\n0.95,0.7,0.4,wilcoxon:3v3\n"
    for text in (table, table.upper()):
        found = call("qvalues", saved(text), "--p-column", 1)
        assert "continuous" in found.err and "null_dist is not used" in found.err


def test_a_file_of_support_points_may_have_gaps(saved):
    points = saved("pvalue\n0.25\nn/a\n0.5\n1\n", "support.csv")
    found = call("qvalues", saved("p\n0.25\n1\n"), "--support", points, "--procedure", "bh")
    assert found.numbers("qvalue") == [0.5, 1]
