"""The sources of leases in a program: each resource, or in a pooled model all suppliers as one."""

from collections.abc import Sequence

from app.engine.contracts.catalogue import Catalogue, Offer
from app.engine.contracts.demand import Demand
from app.engine.errors import UnservableError

POOL = 0
"""The number of a pooled model's only source."""


def offers_by_source(catalogue: Catalogue) -> dict[int, Sequence[Offer]]:
    """What each source offers. A pool offers the best of its suppliers' offers."""
    return {POOL: catalogue.best_offers} if catalogue.pooled else dict(enumerate(catalogue.offers))


def sources_for(catalogue: Catalogue, demand: Demand) -> dict[int, int]:
    """The sources that can be leased for a demand, each with its connection cost."""
    if catalogue.pooled:
        sources = {POOL: 0} if catalogue.best_offers else {}
    else:
        sources = {
            source: cost for source, cost in catalogue.reach(demand).items() if catalogue.offers[source]
        }
    if len(sources) < demand.redundancy:
        raise UnservableError(f"too few resources can be leased to serve demand {demand.id!r}")
    return sources
