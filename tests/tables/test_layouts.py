"""The four layouts give the same p-values for the same data."""

import numpy as np
import pandas as pd
import pytest
from harness import call
from scipy import stats

RANDOM = np.random.default_rng(6)
WIDE = pd.DataFrame(
    RANDOM.normal(size=(5, 8)).round(2),
    pd.Index([f"g{i}" for i in range(5)], name="gene"),
    [f"{arm}{i}" for arm in "ab" for i in range(4)],
)
WIDE.iloc[1, 2] = np.nan
SHEET = pd.DataFrame({"sample": WIDE.columns, "arm": WIDE.columns.str[0], "mouse": WIDE.columns.str[1]})


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("layout", ["columns", "sheet", "long", "by sample"])
def test_every_layout(layout, paired, saved):
    sheet = SHEET.sample(frac=1, random_state=1)
    options = ["--group", "arm", "--levels", "a,b", *["--pair", "mouse"] * paired]
    if layout == "columns":
        data, options = WIDE.to_csv(), ["--x", "a*", "--y", "6-9", *["--paired"] * paired]
    elif layout == "sheet":
        data, options = WIDE.to_csv(), [*options, "--samples", saved(sheet.to_csv(index=False), "sheet")]
    elif layout == "long":
        long = sheet.merge(WIDE.reset_index().melt("gene", var_name="sample")).dropna()
        data, options = (
            long.sort_values("gene").to_csv(index=False),
            [*options, "--id", "gene", "--value", "value"],
        )
    else:
        data = sheet.assign(mouse="m" + sheet["mouse"]).join(WIDE.T, on="sample").to_csv()
    result = call("pvalues", saved(data), "--test", "t", *options)
    expected = (stats.ttest_rel if paired else stats.ttest_ind)(
        WIDE.iloc[:, :4], WIDE.iloc[:, 4:], axis=1, nan_policy="omit"
    )
    assert result.column("feature" if layout == "by sample" else "gene") == list(WIDE.index)
    assert result.numbers("pvalue") == pytest.approx(expected.pvalue)
    assert result.numbers("statistic") == pytest.approx(expected.statistic)


def test_the_summary_says_what_was_assumed(saved):
    sheet = saved("sample\tarm\nb0\tlow dose\nA1\tnone\na0\tnone\nb1\tlow dose\n", "sheet")
    messages = call("pvalues", saved(WIDE.to_csv()), "--samples", sheet, "--group", "arm").err
    assert "x = 'low dose', y = 'none' (in order of appearance" in messages
    assert "5 columns not in the sample sheet, passed on: 'gene', 'a2'" in messages


def test_sheets_with_no_header_or_a_stored_index(saved):
    expected = call("pvalues", saved(WIDE.to_csv()), "--x", "a*", "--y", "b*").column("pvalue")
    for sheet in (
        SHEET.to_csv(index=False, header=False),
        SHEET.set_index("sample")[["mouse", "arm"]].to_parquet(),
    ):
        options = "--samples", saved(sheet, "sheet"), "--group", "2"
        assert call("pvalues", saved(WIDE.to_csv()), *options).column("pvalue") == expected


def test_ids_of_very_different_sizes(saved):
    sizes = {"big": 3000, "one": 1, "few": 7}
    values = {name: RANDOM.exponential(size=size).round(4) for name, size in sizes.items()}
    data = "id,v\n" + "".join(f"{name},{v}\n" for name in sizes for v in values[name])
    result = call(
        "pvalues",
        saved(data),
        "--id",
        "id",
        "--value",
        "v",
        "--test",
        "exponential",
        "--mu",
        "pooled",
        "--alternative",
        "less",
    )
    mean = np.concatenate(list(values.values())).mean()
    assert result.numbers("pvalue") == pytest.approx(
        [stats.chi2.cdf(2 * v.sum() / mean, 2 * len(v)) for v in values.values()]
    )


def test_pools_show_their_first_row_and_their_sums(saved):
    data = saved("base,n,expected\n1,2,1.1\n2,0,1.1\n3,1,1.1\n4,5,0.5\n")
    result = call("pvalues", data, "--test", "poisson", "--x", "n", "--mu", "expected", "--pool", "3")
    assert [row[:4] for row in result.cells] == [
        ["base", "n", "expected", "rows"],
        ["1", "3", "3.3", "3"],
        ["4", "5", "0.5", "1"],
    ]
    assert result.column("null_dist") == ["poisson:3.3", "poisson:0.5"]


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("2", ["2"]),
        ("1", ["id"]),
        ("a*", ["a*"]),
        ("a?", ["a*", "ab"]),
        ("CASE 1", [" Case 1"]),
        ("4-5,id", ["ab", " Case 1", "id"]),
        ("x,y", ["x,y"]),
    ],
)
def test_choosing_columns(selection, expected, saved):
    result = call("qvalues", saved('id,a*,2,ab, Case 1,"x,y",p\ng,1,2,3,4,5,0.9\n'), "--keep", selection)
    assert result.cells[0][:-2] == expected


BY_SAMPLE = "arm,mouse,g1\na,m1,1\na,m1,2\nb,m1,3\nb,m2,4\n"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (WIDE.to_csv(), ["--x", "a*", "--y", "a3,b*"], "'a3' would be in both groups"),
        (WIDE.to_csv(), ["--x", "aa1", "--y", "b*"], "the nearest are 'a1'"),
        (WIDE.to_csv(), ["--x", "2-99"], "from 1 to 9"),
        (WIDE.to_csv(), ["--x", "2-3", "--y", "4-6", "--paired"], "as many columns"),
        (WIDE.to_csv(), ["--x", "1-3"], "line 2, column 'gene': 'g0' is not a number"),
        (WIDE.to_csv(), ["--samples", "SHEET", "--group", "arm"], "lacks: 'c9'"),
        (WIDE.to_csv(), [], "say where the samples are"),
        (WIDE.to_csv(), ["--x", "a*", "--group", "arm"], "another layout"),
        ("id,v\ng,1\n,2\n", ["--id", "id", "--value", "v"], "line 3 has no id"),
        (BY_SAMPLE, ["--group", "arm", "--paired"], "--pair"),
        (BY_SAMPLE, ["--group", "arm", "--pair", "mouse"], "'m1' has two samples"),
        (
            BY_SAMPLE,
            ["--group", "arm", "--pair", "mouse", "--id", "arm", "--value", "g1"],
            "named by two options",
        ),
        (BY_SAMPLE, ["--group", "arm", "--levels", "a,c"], "no group 'c'"),
        (BY_SAMPLE + "c,m3,5\n", ["--group", "arm"], "--levels"),
        (BY_SAMPLE + "b,m3,n.d.\n", ["--group", "arm"], "line 6, column 'g1': 'n.d.'"),
        ("a,b\n1,2\n3,-1\n", ["--x", "a,b", "--test", "binomial"], "line 3, column 'b': -1 is not a count"),
    ],
)
def test_what_is_refused(data, options, message, saved):
    sheet = saved("sample,arm\na0,a\nc9,b\n", "sheet")
    result = call("pvalues", saved(data), *(sheet if option == "SHEET" else option for option in options))
    assert result.status in (1, 2)
    assert message in result.err


@pytest.mark.parametrize(("label", "real"), [("#N/A", False), ("N/A", False), ("NaN", False), ("None", True)])
def test_a_missing_label_is_no_group(label, real, saved):
    result = call("pvalues", saved(f"arm,v\nt,1\nt,2\n{label},3\n{label},4\n"), "--group", "arm")
    assert (result.status == 0) == real
    assert real or "has 1 group" in result.err
