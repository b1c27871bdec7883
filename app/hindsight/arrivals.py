"""Turns past demands into the calls that a booking system would have made for them."""

from collections.abc import Iterator, Sequence

from app.engine.contracts.admission import check_size, from_clock
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.errors import RefusalError
from app.engine.portfolio import Portfolio
from app.hindsight.optimum import horizon


def as_arrived(catalogue: Catalogue, demands: Sequence[Demand]) -> list[Demand]:
    """Each demand without the steps that were already past when it arrived.

    Raises the refusal that a live portfolio would give for the demand alone, with the demand's `index`.
    """
    servable = []
    rules = Portfolio(catalogue, "shortest", seed=0).rules
    for index, demand in enumerate(demands):
        try:
            check_size(catalogue.calendar, demand, demand.at)
            rules.check(demand)
            servable.append(from_clock(catalogue.calendar, demand, demand.at))
        except RefusalError as error:
            error.index = index
            raise
    return servable


def calls(catalogue: Catalogue, demands: Sequence[Demand]) -> Iterator[tuple[int, int | None]]:
    """The calls in order of time, each as a step and the index of the demand that arrives on it.

    Under `buy_ahead`, every step up to the horizon also gets an `advance`, whose index is None.
    """
    order = sorted(range(len(demands)), key=lambda index: demands[index].at)
    if catalogue.buy_ahead is None or not demands:
        yield from ((demands[index].at, index) for index in order)
        return
    step = demands[order[0]].at
    for index in order:
        yield from ((due, None) for due in range(step, demands[index].at + 1))
        step = demands[index].at + 1
        yield demands[index].at, index
    yield from ((due, None) for due in range(step, horizon(catalogue, demands)))
