"""The two files that `backtest` and `replay` read, and the options for reading them."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import wraps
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
from app.engine.contracts.demand import Demand
from app.files import ReadOptions, read_json
from app.files.options import DateOrder, DecimalMark, DurationUnit
from app.hindsight.arrivals import as_arrived

MAX_ROWS = 1_000_000
AS_FOUND = ReadOptions()

PortfolioPath = Annotated[
    Path, typer.Argument(metavar="PORTFOLIO.json", help="The body of POST /v1/portfolios.")
]
DemandsPath = Annotated[Path, typer.Argument(metavar="DEMANDS", help="A CSV file, a workbook or a calendar.")]
DateOrderOption = Annotated[DateOrder | None, typer.Option(help="For dates such as 01/02/2026.")]
DecimalOption = Annotated[DecimalMark | None, typer.Option(help="For numbers such as 1.234.")]
EncodingOption = Annotated[str | None, typer.Option(help="For a file that is not Unicode, such as cp1250.")]

_Repeated = list[str] | None
_READ_OPTIONS = {
    "date_order": DateOrderOption,
    "decimal": DecimalOption,
    "encoding": EncodingOption,
    "column": Annotated[
        _Repeated,
        typer.Option(metavar="FIELD=HEADER", help="This column holds that field. FIELD= says none does."),
    ],
    "where": Annotated[
        _Repeated,
        typer.Option(metavar="HEADER=VALUE", help="Read only these rows, or with != all the others."),
    ],
    "end_inclusive": Annotated[bool, typer.Option("--end-inclusive", help="An end date is the last day.")],
    "duration_unit": Annotated[DurationUnit | None, typer.Option(help="Of bare numbers. Default: steps.")],
    "sheet": Annotated[str | None, typer.Option(help="Of a workbook.")],
    "open_until": Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Rows with a blank end count up to this date, exclusive."),
    ],
}


def takes_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command all the options for reading a file, in place of its parameter `options`."""
    parameters = list(inspect.signature(command).parameters.values())
    place = [parameter.name for parameter in parameters].index("options")
    added = [
        parameters[place].replace(
            name=name, annotation=kind, default=False if name == "end_inclusive" else None
        )
        for name, kind in _READ_OPTIONS.items()
    ]
    signature = inspect.Signature([*parameters[:place], *added, *parameters[place + 1 :]])

    @wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> None:
        given = signature.bind(*args, **kwargs).arguments
        stated = {name: value for name in _READ_OPTIONS if (value := given.pop(name, None)) is not None}
        repeated: dict[str, Any] = {
            name: tuple(value) for name, value in stated.items() if isinstance(value, list)
        }
        command(**given, options=ReadOptions(**stated | repeated))

    with_options.__annotations__ = {name: value.annotation for name, value in signature.parameters.items()}
    cast(Any, with_options).__signature__ = signature
    return with_options


@dataclass(frozen=True)
class Inputs:
    portfolio: dict[str, Any]
    """As the file has it."""
    definition: Definition
    upload: Upload
    demands: list[Demand]


def read_inputs(
    portfolio_path: Path, demands_path: Path, options: ReadOptions, *, future: bool = False
) -> Inputs:
    """Checks both files whole, before anything is done with them. A backtest also takes `future` bookings."""
    with about(portfolio_path):
        portfolio = read_json(portfolio_path.read_bytes())
        definition = parse(PortfolioIn, portfolio).define()
    catalogue = definition.catalogue()
    with about(demands_path):
        upload = CsvFile(demands_path.read_bytes(), options).read(catalogue, MAX_ROWS)
        now = None if future else datetime.now(UTC)
        upload = upload if now is None else upload.begun(catalogue, now)
        with upload.naming_the_refused():
            demands = as_arrived(catalogue, [demand for _, demand in upload.demands(catalogue, now)])
    for warning in upload.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return Inputs(cast(dict[str, Any], portfolio), definition, upload, demands)


def progress_bar() -> Progress:
    """On standard error, and only on a terminal, so that output can be piped."""
    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_terminal)
