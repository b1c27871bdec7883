"""`leasewise inspect`."""

import json
import sys
from io import TextIOWrapper
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from app.cli.failure import CommandError, about
from app.cli.inputs import AS_FOUND, MAX_ROWS, DemandsPath, takes_read_options
from app.engine.time.calendar import Step
from app.files import DemandFile, ReadOptions, read_demands
from app.files.errors import quoted
from app.files.overview import Overview, overview
from app.files.periods import StepCalendar


@takes_read_options
def inspect(
    file: DemandsPath,
    step: Annotated[Step, typer.Option(help="The portfolio's unit of time.")] = "day",
    timezone: Annotated[str, typer.Option(help="The portfolio's zone, such as Europe/Berlin.")] = "UTC",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every demand.")] = False,
    options: ReadOptions = AS_FOUND,
    *,
    sites: Annotated[bool, typer.Option("--sites", help="Read each row's site, as with `transfer`.")] = False,
) -> None:
    """Show how a file of bookings is understood: its columns, first rows, period and the rows left out."""
    if timezone not in available_timezones():
        raise CommandError("--timezone is an IANA time zone, such as America/New_York")
    calendar = StepCalendar(step, ZoneInfo(timezone))
    with about(file):
        read = read_demands(
            file.read_bytes(),
            step=step,
            zone=calendar.zone,
            options=options,
            max_rows=MAX_ROWS,
            reads_sites=sites,
        )
    summary = overview(read, calendar)
    if as_json:
        totals = {"first": summary.first, "last": summary.last, "unit_steps": summary.unit_steps}
        understood = {"columns": read.columns, "left_out": read.left_out, "warnings": read.warnings}
        print(json.dumps({**totals, **understood, "demands": [row.body for row in read.rows]}, indent=2))
    else:
        _show(read, summary, step)


def _show(file: DemandFile, summary: Overview, step: Step) -> None:
    if isinstance(sys.stdout, TextIOWrapper):  # The terminal may lack a letter that the file has.
        sys.stdout.reconfigure(errors="backslashreplace")
    demands = f"{summary.demands:,} demand{'s' * (summary.demands != 1)}"
    print(f"{demands} from {summary.first} to {summary.last}: {summary.unit_steps:,} unit-{step}s.\n")
    for caution in file.cautions:
        print(f"{caution}\n")
    for name, header in file.columns.items():
        print(f"  {name:<13} {quoted(header)}")
    last = "Last day" if step == "day" else "Until"
    table = Table("Row", "Id", "Booked", "Start", last, f"{step.title()}s", "Quantity", box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.overflow = "fold"
    for row in summary.first_rows:
        table.add_row(*map(str, row))
    Console(markup=False, emoji=False).print(table)
    for warning in file.notes:
        print(warning)
