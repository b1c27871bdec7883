"""Posts the examples through the use cases that the API calls."""

from functools import partial

from app.contract.demands import AdvanceIn, BatchIn
from app.contract.portfolios import PortfolioIn, PortfolioPatch
from app.contract.validation import parse
from app.demo.examples import EXAMPLES
from app.engine.registry import MODELS
from app.service import deciding, portfolios
from app.service.access import tenants
from app.service.access.credentials import Caller
from app.service.transactions.service import Service


def fill(service: Service) -> str:
    """Makes a tenant with every example, and returns its key."""
    key = tenants.create_tenant(service, "demo")["api_key"]
    caller = Caller.from_key(key)
    today = service.now().date()
    for example in EXAMPLES:
        portfolio = parse(PortfolioIn, example.portfolio)
        portfolios.create(service, caller, portfolio)
        run = partial(service.run, caller, portfolio.id)
        demands = example.demands(today)
        uses_built_in_clock = MODELS[portfolio.model].billed_on_return
        if uses_built_in_clock:
            # Today is left to the built-in clock, so that the dashboard has something to order.
            demands = [demand for demand in demands if demand["at"] < today.isoformat()]
        run(partial(deciding.post_batch, batch=parse(BatchIn, {"demands": demands})))
        if uses_built_in_clock:
            run(partial(portfolios.update, patch=PortfolioPatch(auto_advance=True)))
        else:
            run(partial(deciding.advance, body=AdvanceIn(id="generated-today")))
    return key
