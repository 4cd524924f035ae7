from typing import Annotated

import typer

from qdisc.cli import options as o

EXAMPLES = o.examples(
    "qdisc support wilcoxon:4v4",
    "qdisc support signrank:6:greater",
    "qdisc support fisher:20v30:events=8",
    "qdisc support poisson:5.75:less",
)


def support(
    null: Annotated[
        str, typer.Argument(metavar="NULL", help="TEST:SIZES[:ALTERNATIVE][:DETAIL], as in null_dist.")
    ],
    output: o.Output = None,
    to: o.To = None,
    quiet: o.Quiet = False,
) -> None:
    """List the p-values that a test can give, to plan an experiment.

    Writes a row per attainable p-value: pvalue and probability.
    """
    files = o.files_for(None, None, output, to, quiet)
    from qdisc.jobs.support import run

    run(files, null)
