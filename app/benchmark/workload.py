"""Generated portfolios and endless generated demand for them."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count
from random import Random
from typing import Any

Json = dict[str, Any]

DEMANDS_A_DAY = 10
_FIRST_DAY = date(1950, 1, 1)  # Far enough back that no run reaches the present.
_TERMS = {"day": "P1D", "week": "P7D", "month": "P28D"}
_PRICES = {"day": 375, "week": 896, "month": 1893}


def portfolio(id: str, model: str, *, resources: int = 12, servers: int = 3, items: int = 100) -> Json:
    """`units` and `hire` have one supplier. In `cover`, each of the items has as many `servers`."""
    random = Random(1)
    body = {"id": id, "model": model, "currency": "USD", "terms": _TERMS, "seed": 1}
    if model == "units":
        return {**body, "resources": [{"id": "supplier", "prices": _PRICES}]}
    if model == "hire":
        return {**body, "resources": [{"id": "yard", "prices": _PRICES, "delivery": 125, "collection": 125}]}
    catalogue: list[Json] = []
    for number in range(resources):
        factor = random.uniform(0.8, 1.25)
        prices = {term: round(price * factor) for term, price in _PRICES.items()}
        catalogue.append({"id": f"r{number}", "prices": prices})
        if model == "facility":
            catalogue[-1]["location"] = _place(random)
        else:
            catalogue[-1]["serves"] = []
    if model == "facility":
        return {**body, "resources": catalogue, "cost_per_km": 25}
    for item in range(items):
        for resource in random.sample(catalogue, servers):
            resource["serves"].append(str(item))
    return {**body, "resources": catalogue}


def demands(
    model: str,
    seed: int,
    *,
    a_day: int = DEMANDS_A_DAY,
    items: int = 100,
    same_day: bool = False,
    first_day: date = _FIRST_DAY,
) -> Iterator[Json]:
    """In `units` and `hire`: 1 to 3 units for 1 to 7 days, up to 14 days ahead. Else one day, today."""
    random = Random(seed)
    for number in count():
        at = first_day + timedelta(number // a_day)
        demand: Json = {"id": f"booking-{number}", "at": at}
        if model == "cover":
            demand["item"] = str(random.randrange(items))
        elif model == "facility":
            demand["location"] = _place(random)
        else:
            if not same_day:
                demand |= {
                    "start": at + timedelta(random.randint(0, 14)),
                    "duration": f"P{random.randint(1, 7)}D",
                }
            demand["quantity"] = random.randint(1, 3)
        yield demand


def _place(random: Random) -> Json:
    return {"lat": round(random.uniform(42.2, 42.4), 4), "lon": round(random.uniform(-71.2, -71.0), 4)}
