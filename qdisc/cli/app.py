"""The commands, under one program."""

from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from qdisc.cli import pi0, pvalues, qvalues, report, simulate, stepdown, support
from qdisc.cli.options import examples
from qdisc.version import __version__


class _Command(TyperCommand):
    """Help that names an argument without its Python type."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [parameter for parameter in self.params if isinstance(parameter, TyperArgument)]
        records = [
            parameter.get_help_record(ctx) for parameter in self.get_params(ctx) if parameter not in arguments
        ]
        with formatter.section("Arguments"):
            formatter.write_dl([(argument.metavar, argument.help) for argument in arguments])
        with formatter.section("Options"):
            formatter.write_dl([record for record in records if record is not None])


# Plain help: rich would treble the time that it takes to appear.
app = typer.Typer(
    name="qdisc",
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "qdisc pvalues expr.csv --x 'case*' --y 'ctrl*' | qdisc qvalues -o result.csv",
        "qdisc report result.csv -o result.html",
        "qdisc qvalues deseq2_results.tsv.gz --only-significant --sort | head",
    ),
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"qdisc {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _program(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option(
            "--version", "-V", help="Show the version and exit.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Exact p-values, the share of true nulls, and q-values for thousands of discrete tests."""
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
        raise typer.Exit(2)


for _module in (pvalues, qvalues, pi0, stepdown, support, simulate, report):
    _name = _module.__name__.rpartition(".")[2]
    app.command(_name, cls=_Command, epilog=_module.EXAMPLES)(getattr(_module, _name))
