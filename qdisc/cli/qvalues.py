from typing import Annotated

import typer

from qdisc import catalog
from qdisc.cli import options as o

EXAMPLES = o.examples(
    "qdisc pvalues expr.csv --x 'case*' --y 'ctrl*' | qdisc qvalues -o result.csv",
    "qdisc qvalues deseq2_results.tsv.gz --only-significant --sort | head",
    "qdisc qvalues fisher.csv --procedure adbh --summary summary.json",
    "qdisc qvalues from_r.csv --p-column p --support wilcoxon:5v5",
)


def qvalues(
    context: typer.Context,
    inputs: o.Inputs = None,
    p_column: o.PColumn = None,
    neg_log10: o.NegLog10 = False,
    support: o.Support = None,
    pi0: o.Pi0 = "auto",
    procedure: o.Procedure = "storey",
    alpha: o.Alpha = catalog.DEFAULT_ALPHA,
    lambda_: o.Lambda = None,
    compat: o.Compat = None,
    by: o.By = None,
    pfdr: o.Pfdr = False,
    threshold: o.Threshold = None,
    total_tests: o.TotalTests = None,
    lfdr: Annotated[bool, o.flag("--lfdr", "Add the local false discovery rate.")] = False,
    only_significant: Annotated[bool, o.flag("--only-significant", "Write only the discoveries.")] = False,
    sort: Annotated[bool, o.flag("--sort", "Write the smallest q-values first.")] = False,
    keep: o.Keep = None,
    summary: o.Summary = None,
    output: o.Output = None,
    to: o.To = None,
    quiet: o.Quiet = False,
    jobs: o.Jobs = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    skip: o.Skip = None,
    header: o.Header = None,
) -> None:
    """Write q-values into a table of p-values.

    Adds the columns qvalue and significant.
    """
    files = o.files_for(context, inputs, output, to, quiet, sep, decimal, encoding, skip, header)
    from qdisc.jobs.qvalues import RowOptions, run
    from qdisc.jobs.supplied import PValueOptions
    from qdisc.procedures.rule import make_rule

    rule = make_rule(
        procedure,
        pi0,
        alpha=alpha,
        lambda_=lambda_,
        compat=compat,
        pfdr=pfdr,
        threshold=threshold,
        total_tests=total_tests,
        lfdr=lfdr,
    )
    options = PValueOptions(p_column, neg_log10, support, o.joined(by))
    run(files, options, rule, RowOptions(only_significant, sort, o.joined(keep)), summary, jobs)
