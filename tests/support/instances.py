"""Catalogues and demands for the engine, made by hand or at random."""

import dataclasses
from datetime import date
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS, Currency
from app.engine.time.calendar import Calendar, Length

DAYS = Calendar("day", ZoneInfo("UTC"))
DAY_0 = date(2024, 1, 1).toordinal()
USD = Currency.from_code("USD")
ITEMS = "abcd"


def term(days):
    return Length(forever=True) if days is None else Length(days=days)


def catalogue_of(model, *rate_cards, serves=(), **options):
    """A rate card maps a term's days (None: forever) to its price in whole currency units."""
    terms = {f"t{days}": term(days) for card in rate_cards for days in card}
    resources = tuple(
        Resource(
            f"r{index}",
            {f"t{days}": round(price * MICROS) for days, price in card.items()},
            frozenset(serves[index] if serves else ()),
        )
        for index, card in enumerate(rate_cards)
    )
    return Catalogue(model, DAYS, USD, terms, resources, **options)


def on_day(day, *, at=None, slack=0, days=1, costs=None, id=None, **fields):
    """A demand that starts `day` days after DAY_0."""
    start, arrival = DAY_0 + day, DAY_0 + (day if at is None else at)
    if costs is not None:
        fields["connection_costs"] = {site: round(cost * MICROS) for site, cost in enumerate(costs)}
    return Demand(id or f"d{day}", arrival, start, start + slack, Length(days=days), **fields)


def post_each(portfolio, demands):
    return [portfolio.post([demand])[0] for demand in demands]


def cost_of(decisions):
    return sum(d.promise.connection_cost + sum(lease.cost for lease in d.buy) for d in decisions)


def random_catalogue(random, model):
    """Any mix of steps, zones, terms and prices, free and dominated ones included."""
    calendar = Calendar(
        random.choice(["day", "day", "hour"]), ZoneInfo(random.choice(["UTC", "Europe/Berlin"]))
    )
    lengths = ["P1D", "P2D", "P3D", "P1W", "P10D", "P1M", "P1M3D", "forever"]
    if calendar.step == "hour":
        lengths = ["PT1H", "PT3H", "PT8H", "P1D", "P1DT2H", "P1W", "P1M", "forever"]
    terms = {text: Length.parse(text) for text in random.sample(lengths, random.randint(1, 4))}

    def resource(index):
        prices = {}
        for name in random.sample(list(terms), random.randint(1, len(terms))):
            fair = min(calendar.mean_steps(terms[name]), 200) ** 0.6 * random.uniform(5, 15)
            prices[name] = 0 if random.random() < 0.03 else round(fair * MICROS)
        serves = ITEMS if index < 2 else random.sample(ITEMS, 2)
        location = (50 + random.random(), 8 + random.random())
        return Resource(f"r{index}", prices, frozenset(serves if model == "cover" else ()), location)

    resources = tuple(map(resource, range(random.randint(2, 5))))
    return Catalogue(
        model, calendar, USD, terms, resources, cost_per_km=MICROS // 4 if model == "facility" else None
    )


def random_demands(random, catalogue, count):
    """With every field of the model, starts in any order, and across a change to summer time."""
    model, calendar = catalogue.model, catalogue.calendar
    at, demands = calendar.step_of(date(2024, 3, 29)), []
    for number in range(count):
        at += random.choice([0, 0, 1, 1, 2, 9])
        start = at + random.choice([0, 0, 0, 1, 3, 12])
        slack = 0 if model == "facility" else random.choice([0, 0, 0, 2, 7])
        fields = {}
        if model == "units":
            fields = {"quantity": random.choice([1, 1, 2, 5, 1000])}
        elif model == "cover":
            fields = {"item": random.choice(ITEMS), "redundancy": random.choice([1, 1, 2])}
        elif model == "facility" and random.random() < 0.7:
            fields = {"location": (50 + random.random(), 8 + random.random())}
        elif model == "facility":
            sites = random.sample(range(len(catalogue.resources)), 2)
            fields = {"connection_costs": {site: random.randrange(40) * MICROS for site in sites}}
        duration = calendar.steps(random.choice([1, 1, 1, 2, 5, 30]))
        demands.append(Demand(f"d{number}", at, start, start + slack, duration, **fields))
    return demands


def with_constraints(random, catalogue, count):
    """The catalogue with capacities and fixed periods, and demands with weights and chosen days."""
    demands = random_demands(random, catalogue, count)
    finite = [name for name, length in catalogue.terms.items() if not length.forever]
    anchors = {name: demands[0].at - random.randrange(9) for name in finite if random.random() < 0.4}
    resources = catalogue.resources
    if not catalogue.pooled:
        resources = tuple(dataclasses.replace(r, capacity=random.choice([1, 2, 6, None])) for r in resources)
    catalogue = dataclasses.replace(catalogue, term_starts=anchors, resources=resources)
    for index, demand in enumerate(demands):
        if catalogue.has_capacities:
            demand = replace(demand, quantity=random.choice([1, 1, 2, 5]))
        if random.random() < 0.3:
            days = demand.start, demand.start + 3, demand.start + 7
            demand = replace(demand, latest_start=days[-1], starts_on=days)
        demands[index] = demand
    return catalogue, demands
