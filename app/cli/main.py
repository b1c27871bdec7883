"""Lists the commands, and turns expected failures into one clear line."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer
from pydantic import ValidationError

from app.cli import admin, backtest, benchmark, compare, demo, inspect, replay, serve
from app.cli.failure import CommandError
from app.client import LeasewiseError
from app.store.database import DatabaseSetupError, UnavailableError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(serve.serve)
cli.command()(demo.demo)
cli.command()(inspect.inspect)
cli.command()(backtest.backtest)
cli.command()(compare.compare)
cli.command()(replay.replay)
cli.command()(benchmark.benchmark)
cli.command()(admin.backup)
cli.add_typer(admin.tenant_commands, name="tenant")
cli.add_typer(admin.key_commands, name="key")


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
    except (CommandError, DatabaseSetupError, LeasewiseError) as error:
        sys.exit(f"leasewise: {error}")
    except UnavailableError as error:
        sys.exit(f"leasewise: the database cannot be used: {error}")
    except ValidationError as error:
        if error.title != "Settings":
            raise
        fault = error.errors()[0]
        sys.exit(f"leasewise: LEASEWISE_{str(fault['loc'][0]).upper()}: {fault['msg']}")
