"""`leasewise backtest`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.answers import BacktestResult
from app.cli.backtest_table import print_result
from app.cli.failure import about
from app.cli.inputs import (
    AS_FOUND,
    DemandsPath,
    PortfolioPath,
    progress_bar,
    read_inputs,
    takes_read_options,
)
from app.contract.definition import Definition
from app.files import ReadOptions
from app.hindsight.backtest import OPTIMUM_LIMIT_S, run_backtest

TimeLimit = Annotated[
    float, typer.Option(min=0, help="Seconds to search for each optimum, accrued and committed.")
]

_DEFAULT_SEED = 1


@takes_read_options
def backtest(
    portfolio: PortfolioPath,
    demands: DemandsPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    time_limit: TimeLimit = OPTIMUM_LIMIT_S,
    options: ReadOptions = AS_FOUND,
) -> None:
    """Run every policy on past demands, and compare each with the hindsight optimum."""
    definition, result = backtest_files(portfolio, demands, options, time_limit)
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        print_result(result, definition)


def backtest_files(
    portfolio: Path, demands: Path, options: ReadOptions, time_limit: float
) -> tuple[Definition, BacktestResult]:
    inputs = read_inputs(portfolio, demands, options, future=True)
    # A drawn seed would make two runs on the same files differ.
    seed = _DEFAULT_SEED if inputs.portfolio.get("seed") is None else inputs.definition.seed
    with progress_bar() as bar, about(demands), inputs.upload.naming_the_refused():
        task = bar.add_task("", total=1)
        result = run_backtest(
            inputs.definition.catalogue(),
            seed,
            inputs.demands,
            optimum_limit_s=time_limit,
            progress=lambda stage, share: bar.update(task, description=stage, completed=share),
        )
    for warning in result["warnings"]:
        print(f"warning: {demands}: {warning}", file=sys.stderr)
    return inputs.definition, {**result, "warnings": [*inputs.upload.warnings, *result["warnings"]]}
