"""A baseline's quick decisions as functions. They are methods of `Portfolio`."""

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Lease
from app.engine.contracts.demand import Demand, PromiseLookup
from app.engine.portfolio import Portfolio


def suits(catalogue: Catalogue) -> bool:
    return catalogue.is_plain


def post(portfolio: Portfolio, demand: Demand) -> Decision:
    return portfolio.post_to_baseline(demand)


def rent_on(portfolio: Portfolio, gone: Lease, promises: PromiseLookup) -> list[Lease]:
    return list(portfolio.void_in_baseline(gone, promises).buy)
