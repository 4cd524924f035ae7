from typing import Annotated

import typer

from qdisc import catalog
from qdisc.cli import options as o
from qdisc.simulation.catalog import DEFAULT_REPLICATES, DESIGNS, METHODS, SCENARIOS, SPREADS, TESTS

_DESIGN_LIST = "\n".join(f"  {name:<12}{design.summary}" for name, design in DESIGNS.items())
EXAMPLES = f"\b\nDesigns:\n{_DESIGN_LIST}\n\n" + o.examples(
    "qdisc simulate location --n 4,5,6 --pi0 0.8 --method rand,bh,true",
    "qdisc simulate counts --scenario A3,B1 --method chen,liang,rand,ss,st --compat r",
    "qdisc simulate blocks --rho 0,0.9 --test welch,shrinkage-t --method bh,by -o study.csv",
    "qdisc simulate location --m 2000 --data | qdisc pvalues --x 'x*' --y 'y*' | qdisc pi0",
)

# An option that spans a grid takes a comma list, and may be repeated.
Grid = list[str] | None


def simulate(
    design: Annotated[
        str,
        typer.Argument(
            metavar="DESIGN",
            help="One of the designs below.",
            autocompletion=lambda incomplete: [name for name in DESIGNS if name.startswith(incomplete)],
        ),
    ],
    m: Annotated[Grid, o.option("--m", "LIST", "Features, each with a test of its own.")] = None,
    n: Annotated[Grid, o.option("--n", "LIST", "Samples per group.")] = None,
    pi0: Annotated[Grid, o.option("--pi0", "LIST", "The share of true nulls.")] = None,
    effect: Annotated[
        Grid,
        o.option("--effect", "LIST", "location, one-sample, mixture: the shift of the mean. Default: 2."),
    ] = None,
    dependent: Annotated[bool, o.flag("--dependent", "Let the features depend on each other.")] = False,
    independent: Annotated[bool, o.flag("--independent", "The default; with --dependent, run both.")] = False,
    rho: Annotated[
        Grid, o.option("--rho", "LIST", "blocks: the correlation of neighbouring features. Default: 0.")
    ] = None,
    scenario: Annotated[
        Grid, o.option("--scenario", "LIST", "counts: the lowered rates. Default: A3.", choices=SCENARIOS)
    ] = None,
    spread: Annotated[
        Grid,
        o.option(
            "--spread", "LIST", "lifetimes: the law of the changed means. Default: uniform.", choices=SPREADS
        ),
    ] = None,
    share_better: Annotated[
        Grid,
        o.option("--share-better", "LIST", "lifetimes: the share of changed means above 1. Default: 0.5."),
    ] = None,
    test: Annotated[Grid, o.option("--test", "LIST", "Default: by the design.", choices=TESTS)] = None,
    null: Annotated[Grid, o.option("--null", "LIST", "Default: auto.", choices=catalog.NULLS)] = None,
    method: Annotated[
        Grid,
        o.option(
            "--method",
            "LIST",
            "Estimators of pi0 and procedures; 'true' knows the real pi0. Default: auto.",
            choices=METHODS,
        ),
    ] = None,
    alpha: Annotated[
        Grid,
        o.option("--alpha", "LIST", f"The false discovery rate to hold. Default: {catalog.DEFAULT_ALPHA}."),
    ] = None,
    threshold: Annotated[
        Grid, o.option("--threshold", "LIST", "Reject p-values up to this, and measure the FDR's estimate.")
    ] = None,
    pfdr: o.Pfdr = False,
    replicates: Annotated[
        int | None, o.count("--replicates", "N", f"Data sets per setting. Default: {DEFAULT_REPLICATES:,}.")
    ] = None,
    resamples: o.Resamples = None,
    seed: o.Seed = None,
    compat: o.Compat = None,
    data: Annotated[bool, o.flag("--data", "Write one generated data set, with its truth, instead.")] = False,
    output: o.Output = None,
    to: o.To = None,
    quiet: o.Quiet = False,
    jobs: o.Jobs = None,
    cluster: o.Cluster = None,
) -> None:
    """Measure FDR and power on generated data, to plan a study.

    Writes a row per setting, test and method. A LIST is one value or a comma list, and lists span a grid.
    The defaults of --m, --n and --pi0 are the design's own, so that a paper's study can be rerun.
    """
    files = o.files_for(None, None, output, to, quiet)
    from qdisc.jobs.simulate import run, write_data
    from qdisc.simulation.options import Options

    options = Options(
        design,
        m=o.joined(m),
        n=o.joined(n),
        pi0=o.joined(pi0),
        effect=o.joined(effect),
        dependent=[form for form, asked in ((False, independent), (True, dependent)) if asked] or None,
        rho=o.joined(rho),
        scenario=o.joined(scenario),
        spread=o.joined(spread),
        share_better=o.joined(share_better),
        test=o.joined(test),
        null=o.joined(null),
        method=o.joined(method),
        alpha=o.joined(alpha),
        threshold=o.joined(threshold),
        replicates=replicates,
        seed=seed,
        resamples=resamples,
        pfdr=pfdr,
        compat=compat,
    )
    (write_data if data else run)(files, options, jobs, cluster)
