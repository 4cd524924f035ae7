"""`qdisc simulate` and the scripts built on it, through real pipes."""

import runpy
import subprocess
import sys

import pytest
from harness import ROOT, run

import qdisc


def test_columns_and_missing_figures():
    result = run("simulate", "mixture", "--pi0", 1, "--threshold", 0.01, "--replicates", 2)
    assert ",".join(result.cells[0]) == (
        "design,m,pi0,effect,alpha,replicates,threshold,test,null,method,fdr,fdr_se,power,power_se,fnr,"
        "rejected,rejected_sd,pi0_bias,pi0_sd,pi0_mse,fnr_se,pi0_bias_se,estimate_bias,estimate_mse"
    )
    assert result.column("power") == result.column("alpha") == ["NA"]


def test_the_same_bytes_on_threads_and_on_a_cluster():
    pytest.importorskip("distributed")
    study = ["simulate", "location", "--independent", "--dependent", "--test", "wilcoxon", "--test", "t"]
    study += ["--null", "auto,monte-carlo", "--resamples", 50, "--m", 20, "--replicates", 10]
    serial = run(*study, "--jobs", 1)
    assert serial.column("dependent") == ["false"] * 4 + ["true"] * 4
    assert run(*study, "--jobs", 3).data == run(*study, "--jobs", 2, "--cluster", "local").data == serial.data


def test_a_pairing_left_out_is_noted_even_when_quiet():
    result = run("simulate", "location", "--test", "ks,t", "--method", "dbh", "--replicates", 2, "-q")
    assert result.column("test") == ["ks"]
    assert result.err.startswith("qdisc: warning: left out of the grid: --method dbh")


def test_a_refusal_is_bad_usage_and_writes_nothing():
    result = run("simulate", "location", "--m", "100,1000000000000")
    assert (result.status, result.data) == (2, b"")


@pytest.mark.parametrize(
    ("design", "header", "testing"),
    [
        (["location", "--n", 5], "x1,x2,x3,x4,x5,y1,y2,y3,y4,y5", ["--y", "y*"]),
        (
            ["counts", "--dependent"],
            "x1,x2,x3,x4,x5,mu",
            ["--test", "poisson", "--mu", "mu", "--alternative", "less"],
        ),
    ],
)
def test_data_are_the_first_replicate(design, header, testing):
    data = run("simulate", *design, "--seed", 5, "--data")
    assert ",".join(data.cells[0]) == f"feature,truth,{header}"
    decided = run("qvalues", stdin=run("pvalues", "--x", "x*", *testing, stdin=data.data).data)
    found = list(zip(decided.column("truth"), decided.column("significant"), strict=True))
    study = qdisc.simulate(design[0], dependent="--dependent" in design, seed=5, replicates=1)
    assert study.rejected[0] == decided.column("significant").count("true") > 0
    assert study.power[0] == found.count(("true", "true")) / decided.column("truth").count("true")


def test_sample_data_are_what_their_script_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/sample_data.py", tmp_path], check=True)
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_bytes() for path in (ROOT / "sample_data").glob("*.csv")}


def test_papers_sets_each_figure_beside_its_published_one(capsys):
    # No 3 v 3 test can go below p = 0.1, so nothing is rejected and the FNR is the share of false nulls.
    table = {
        "title": "A table",
        "commands": ["qdisc simulate location --n 3 --pi0 0.5,0.8 --method bh --replicates 2"],
        "keys": ["pi0"],
        "figures": ["fnr"],
        "rows": [["0.8", "0.21"]],
    }
    runpy.run_path(ROOT / "scripts/papers.py")["compare"](table)
    assert "| 0.8 | 0.2000 ± 0.0000 | 0.21  |" in capsys.readouterr().out
