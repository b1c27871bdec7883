"""One portfolio of each model and one with job sites, with seeded demand.

Days count back from today, which is 0.
"""

import math
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from random import Random
from typing import Any, NamedTuple

Json = dict[str, Any]

_TERMS = {"day": "P1D", "week": "P7D", "month": "P28D"}
_TRADES = {"wiring": 5, "plumbing": 4, "roofing": 2, "glazing": 1, "paving": 1}
_CREWS = {
    "Crew Alder": (520, ["wiring", "plumbing"]),
    "Crew Birch": (430, ["roofing", "glazing"]),
    "Crew Cedar": (470, ["plumbing", "paving"]),
    "Crew Elm": (690, ["wiring", "roofing", "glazing", "paving"]),
}
_DEPOTS = {
    "Centre": (260, 52.00, 9.00),
    "North": (170, 52.17, 8.97),
    "East": (150, 52.03, 9.28),
    "Harbour": (190, 51.87, 8.76),
    "South": (140, 51.82, 9.14),
    "Airport": (210, 52.10, 8.72),
}
_JOB_SITES = ("Harbour", "School", "Ring road", "Hospital", "Station", "Old mill", "Stadium", "Waterworks")
_TOWNS = ((52.01, 9.02), (52.15, 8.93), (51.88, 8.79), (52.01, 9.25))


class Example(NamedTuple):
    portfolio: Json
    days: int
    arrivals: Callable[[Random, date, int], Iterator[Json]]
    """The demands that arrive on a date, which is also given as a day."""

    def demands(self, today: date) -> list[Json]:
        random = Random(self.portfolio["id"])
        demands = list[Json]()
        for day in range(1 - self.days, 1):
            at = today + timedelta(day)
            for fields in self.arrivals(random, at, day):
                demands.append({"id": f"generated-{len(demands) + 1}", "at": at.isoformat(), **fields})
        return demands


def _season(day: int, period: int = 365) -> float:
    """From 0 to 1, and high shortly before today."""
    return (1 + math.cos(2 * math.pi * (day + 30) / period)) / 2


def _how_many(random: Random, mean: float) -> int:
    return sum(random.random() < mean / 8 for _ in range(8))


def _cabin_bookings(random: Random, at: date, day: int) -> Iterator[Json]:
    # At least one a day, which moves the clock as a daily `advance` would.
    for _ in range(1 + _how_many(random, 0.9 * _season(day))):
        yield {
            "start": (at + timedelta(random.choice((0, 1, 2, 3, 5, 8, 12)))).isoformat(),
            "duration": f"P{random.choice((1, 2, 3, 3, 5, 7, 10))}D",
            "quantity": random.choice((1, 1, 1, 2, 2, 3)),
        }
    if day == 0:  # A large job, so that a purchase is still to come.
        yield {"start": (at + timedelta(4)).isoformat(), "duration": "P5D", "quantity": 9}


def _lift_bookings(random: Random, at: date, day: int) -> Iterator[Json]:
    for _ in range(1 + _how_many(random, 0.7 * _season(day))):
        yield {
            "start": (at + timedelta(random.choice((0, 1, 2, 4, 7, 10)))).isoformat(),
            "duration": f"P{random.choice((1, 1, 2, 3, 5, 9))}D",
            "quantity": random.choice((1, 1, 1, 2, 4)),
        }
    if day == -1:  # A large job, so that there is something to order today.
        yield {"start": (at + timedelta(2)).isoformat(), "duration": "P4D", "quantity": 12}


def _digger_bookings(random: Random, at: date, day: int) -> Iterator[Json]:
    # Three sites are open at a time, and every month the oldest gives way to a new one.
    open_sites = [_JOB_SITES[(day // 30 + n) % len(_JOB_SITES)] for n in range(3)]
    for _ in range(1 + _how_many(random, 0.3 * _season(day))):
        yield {
            "start": (at + timedelta(random.choice((1, 1, 2, 4, 7)))).isoformat(),
            "duration": f"P{random.choice((1, 2, 3, 5, 9))}D",
            "site": random.choice(open_sites),
        }


def _site_visits(random: Random, at: date, day: int) -> Iterator[Json]:
    if random.random() < 0.08 + 0.75 * _season(day, period=150) ** 2:
        yield {}


def _repair_jobs(random: Random, at: date, day: int) -> Iterator[Json]:
    for _ in range(_how_many(random, 0.8 + 1.6 * _season(day))):
        (item,) = random.choices(list(_TRADES), list(_TRADES.values()))
        yield {"item": item, "latest_start": (at + timedelta(random.choice((0, 0, 1, 2)))).isoformat()}


def _deliveries(random: Random, at: date, day: int) -> Iterator[Json]:
    for _ in range(_how_many(random, 3)):
        ((lat, lon),) = random.choices(_TOWNS, (4, 1 + 3 * _season(day), 3, 1))
        yield {
            "location": {"lat": round(random.gauss(lat, 0.035), 4), "lon": round(random.gauss(lon, 0.055), 4)}
        }


def _portfolio(name: str, model: str, resources: list[Json], **fields: str) -> Json:
    common = {"currency": "EUR", "terms": _TERMS, "seed": 1}
    return {"id": f"generated-{name}", "model": model, "resources": resources, **common, **fields}


def _resource(id: str, day_price: int, **fields: object) -> Json:
    return {"id": id, "prices": {"day": day_price, "week": 3 * day_price, "month": 8 * day_price}, **fields}


EXAMPLES = (
    Example(
        _portfolio(
            "scissor-lifts",
            "hire",
            [_resource("Lift hire", 100, delivery=125, collection=125)],
            buy_ahead="P1D",
        ),
        240,
        _lift_bookings,
    ),
    Example(
        _portfolio(
            "diggers",
            "hire",
            [_resource("Plant hire", 140, delivery=150, collection=150)],
            buy_ahead="P1D",
            transfer="95",
        ),
        180,
        _digger_bookings,
    ),
    Example(
        _portfolio("site-cabins", "units", [_resource("Cabin lets", 240)], buy_ahead="P1D"),
        400,
        _cabin_bookings,
    ),
    Example(_portfolio("parking-permits", "permit", [_resource("Car park", 18)]), 400, _site_visits),
    Example(
        _portfolio(
            "repair-crews", "cover", [_resource(id, p, serves=items) for id, (p, items) in _CREWS.items()]
        ),
        180,
        _repair_jobs,
    ),
    Example(
        _portfolio(
            "depots",
            "facility",
            [_resource(id, p, location={"lat": lat, "lon": lon}) for id, (p, lat, lon) in _DEPOTS.items()],
            cost_per_km="6",
        ),
        120,
        _deliveries,
    ),
)
