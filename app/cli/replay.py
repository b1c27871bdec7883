"""`leasewise replay`."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any, cast

import typer

from app.cli.failure import CommandError
from app.cli.inputs import (
    AS_FOUND,
    DemandsPath,
    Inputs,
    PortfolioPath,
    progress_bar,
    read_inputs,
    takes_read_options,
)
from app.client import Client, LeasewiseError, PortfolioClient
from app.files import ReadOptions
from app.hindsight.arrivals import calls


@takes_read_options
def replay(
    portfolio: PortfolioPath,
    demands: DemandsPath,
    url: Annotated[str, typer.Option(help="The server.")] = "http://127.0.0.1:8000",
    key: Annotated[
        str | None, typer.Option("--key", "--api-key", envvar="LEASEWISE_API_KEY", help="A tenant's API key.")
    ] = None,
    options: ReadOptions = AS_FOUND,
) -> None:
    """Post a portfolio and its demands to a live server. After an interruption, just run it again."""
    if not key or not key.isascii():
        raise CommandError("give a tenant's API key, in LEASEWISE_API_KEY or with --key")
    if not url.startswith(("http://", "https://")):
        raise CommandError("--url must begin with http:// or https://")
    inputs = read_inputs(portfolio, demands, options)
    with Client(url, key.strip()) as client:
        created = client.create_portfolio(inputs.portfolio)
        spent = _post_all(created, inputs)
        if inputs.definition.spec.billed_on_return:  # An answer shows only the least that a bill can be.
            spent = Decimal(created.report()["committed"])
    name = inputs.definition.id
    currency = inputs.definition.currency.code
    print(f"Posted {len(inputs.demands):,} demands to {name}: {spent:,} {currency} committed.")


def _post_all(portfolio: PortfolioClient, inputs: Inputs) -> Decimal:
    """Every call has an id that depends on the files alone, so a second run repeats none of them."""
    catalogue = inputs.definition.catalogue()
    spent = Decimal()
    today = catalogue.calendar.step_of(datetime.now(UTC))
    with progress_bar() as bar:
        task = bar.add_task("demands", total=len(inputs.demands))
        for step, index in calls(catalogue, inputs.demands):
            if index is not None:
                try:
                    decision = portfolio.post_demand(**cast(dict[str, Any], inputs.upload.bodies[index]))
                except LeasewiseError as error:
                    raise CommandError(f"demand {inputs.demands[index].id!r}: {error}") from error
                spent += Decimal(decision["lease_cost"]) + Decimal(decision["connection_cost"])
                bar.advance(task)
            elif step <= today:
                at = catalogue.calendar.label(step)
                spent += Decimal(portfolio.advance(f"replay-{at}", at)["lease_cost"])
    return spent
