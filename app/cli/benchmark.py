"""`leasewise benchmark`."""

from typing import Annotated

import typer

from app.benchmark.figures import FULL, QUICK
from app.benchmark.report import PARTS, run_part
from app.cli.failure import CommandError


def benchmark(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            help="Of speed, isolation, age, memory, midnight, report, engine, largest and refusals."
        ),
    ] = None,
    postgres: Annotated[
        str | None, typer.Option(metavar="URL", help="Use a scratch database on this server, not SQLite.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A trial run, whose figures mean little.")] = False,
) -> None:
    """Measure the service beside a route that does nothing and one that inserts a row."""
    if unknown := set(parts or ()) - PARTS.keys():
        raise CommandError(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    if postgres is not None and not postgres.startswith("postgres"):
        raise CommandError("--postgres takes a URL that begins with postgresql://")
    for part in parts or PARTS:
        run_part(part, QUICK if quick else FULL, postgres)
