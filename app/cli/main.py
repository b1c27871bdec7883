"""Lists the commands, and turns expected failures into one clear line."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from app.cli.lazy_commands import LazyGroup, add_lazy_command

# For each command: where it is, and its line in `leasewise --help`, which repeats its docstring.
_COMMANDS = {
    "serve": ("app.cli.serve:serve", "Migrate the database, then serve."),
    "demo": ("app.cli.demo:demo", "Start a throwaway server with generated demand."),
    "inspect": (
        "app.cli.inspect:inspect",
        "Show how a file of bookings is understood: its columns, first rows, period and the rows left out.",
    ),
    "backtest": (
        "app.cli.backtest:backtest",
        "Run every policy on past demands, and compare each with the hindsight optimum.",
    ),
    "compare": (
        "app.cli.compare:compare",
        "Backtest many scenarios, and print each policy's ratio to the optimum as a Markdown table.",
    ),
    "replay": (
        "app.cli.replay:replay",
        "Post a portfolio and its demands to a live server. After an interruption, just run it again.",
    ),
    "benchmark": (
        "app.cli.benchmark:benchmark",
        "Measure the service beside a route that does nothing and one that inserts a row.",
    ),
    "backup": (
        "app.cli.admin:backup",
        "Copy the SQLite database to a new file, safely while the server runs.",
    ),
    "tenant": ("app.cli.admin:tenant_commands", "Create and list tenants."),
    "key": ("app.cli.admin:key_commands", "Add, list and revoke a tenant's keys."),
}

cli = typer.Typer(cls=LazyGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name, (_target, _summary) in _COMMANDS.items():
    add_lazy_command(cli, _name, _target, _summary)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"leasewise {version('leasewise')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Post a demand, get the leases to buy."""


def main() -> None:
    try:
        cli()
    except Exception as error:
        # Imported only after a failure, since it loads the packages that define the errors.
        from app.cli.exit_messages import exit_message

        if (message := exit_message(error)) is None:
            raise
        sys.exit(message)
