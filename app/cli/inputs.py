"""The two files that `backtest` and `replay` read, and the options for reading them."""

import sys
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from rich.console import Console
from rich.progress import Progress

from app.cli.failure import about
from app.contract.definition import Definition
from app.contract.portfolios import PortfolioIn
from app.contract.uploads import CsvFile, Upload
from app.contract.validation import parse
from app.engine.demand import Demand
from app.files import ReadOptions, read_json
from app.files.options import DateOrder, DecimalMark
from app.hindsight.playback import as_arrived

MAX_ROWS = 1_000_000

PortfolioPath = Annotated[
    Path, typer.Argument(metavar="PORTFOLIO.json", help="The body of POST /v1/portfolios.")
]
DemandsPath = Annotated[Path, typer.Argument(metavar="DEMANDS.csv", help="A demand a row.")]
DateOrderOption = Annotated[DateOrder | None, typer.Option(help="For dates such as 01/02/2026.")]
DecimalOption = Annotated[DecimalMark | None, typer.Option(help="For numbers such as 1.234.")]
EncodingOption = Annotated[str | None, typer.Option(help="For a file that is not Unicode, such as cp1250.")]


@dataclass(frozen=True)
class Inputs:
    portfolio: dict[str, Any]
    """As the file has it."""
    definition: Definition
    upload: Upload
    demands: list[Demand]


def read_inputs(portfolio_path: Path, demands_path: Path, options: ReadOptions) -> Inputs:
    """Checks both files whole, before anything is done with them."""
    with about(portfolio_path):
        portfolio = read_json(portfolio_path.read_bytes())
        definition = parse(PortfolioIn, portfolio).define()
    catalogue = definition.catalogue()
    with about(demands_path):
        upload = CsvFile(demands_path.read_bytes(), options).read(catalogue, MAX_ROWS)
        with upload.naming_the_refused():
            demands = as_arrived(
                catalogue, [demand for _, demand in upload.demands(catalogue, datetime.now(UTC))]
            )
    for warning in upload.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return Inputs(cast(dict[str, Any], portfolio), definition, upload, demands)


def progress_bar() -> Progress:
    """On standard error, and only on a terminal, so that output can be piped."""
    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_terminal)
