"""`leasewise compare`."""

from pathlib import Path
from statistics import geometric_mean
from typing import Annotated

import typer

from app.cli.backtest import TimeLimit, backtest_files
from app.cli.failure import CommandError
from app.cli.inputs import AS_FOUND, takes_read_options
from app.files import ReadOptions
from app.hindsight.backtest import OPTIMUM_LIMIT_S

_COLUMNS = ("adaptive", "thesis", "randomized", "shortest", "longest", "lookback", "best_rate")


@takes_read_options
def compare(
    folder: Annotated[Path, typer.Argument(help="Each folder in it has a portfolio.json and a demands.csv.")],
    time_limit: TimeLimit = OPTIMUM_LIMIT_S,
    committed: Annotated[
        bool, typer.Option("--committed", help="Compare committed cost, not accrued.")
    ] = False,
    options: ReadOptions = AS_FOUND,
) -> None:
    """Backtest many scenarios, and print each policy's ratio to the optimum as a Markdown table."""
    scenarios = sorted(file.parent for file in folder.glob("*/portfolio.json"))
    if not scenarios:
        raise CommandError(f"{folder}: no folder in it has a portfolio.json")
    _print_row("Scenario", *_COLUMNS)
    _print_row("---", *["---:"] * len(_COLUMNS))
    columns: list[list[float | None]] = [[] for _ in _COLUMNS]
    for scenario in scenarios:
        files = scenario / "portfolio.json", scenario / "demands.csv"
        definition, result = backtest_files(*files, options, time_limit)
        ratios = {
            name: p["committed_ratio" if committed else "ratio"] for name, p in result["policies"].items()
        }
        ratios["thesis"] = ratios[definition.spec.thesis_policy]
        for name, column in zip(_COLUMNS, columns, strict=True):
            column.append(ratios.get(name))
        exact = result["optimum"]["committed_exact" if committed else "exact"]
        _print_row(scenario.name + ("" if exact else " †"), *(column[-1] for column in columns))
    _print_row(
        "Geometric mean",
        *(geometric_mean(filter(None, column)) if all(column) else None for column in columns),
    )
    print("\n† Against a lower bound, since there are job sites or the optimum was not proved in time.")


def _print_row(*cells: str | float | None) -> None:
    texts = (cell if isinstance(cell, str) else "" if cell is None else f"{cell:.3f}" for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
