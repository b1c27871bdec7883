"""Stories of perfectly regular demand, and what they cost against the plan that anybody would make."""

from collections import Counter
from dataclasses import dataclass
from math import ceil, lcm
from random import Random
from zoneinfo import ZoneInfo

from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS, Currency
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import Calendar, Length

MONDAY = 739_257
MONDAY_MIDNIGHT = 473_352
"""A step of an hourly portfolio."""


@dataclass(frozen=True)
class Story:
    """Jobs of one length, which start every `length + gap` steps. The second half of the story is judged."""

    model: str
    card: dict[int, int]
    """The price of each term, by its steps."""
    length: int = 1
    gap: int = 0
    notice: int = 0
    jobs: int = 1
    """At a time."""
    capacity: int | None = None
    moves_on: int | None = None
    """From this step on, only the second resource can serve."""
    step: str = "day"
    steps: int = 392

    @property
    def units(self):
        """The leases that a busy step needs."""
        if self.model == "units":
            return self.jobs
        return ceil(self.jobs / self.capacity) if self.capacity else 1

    @property
    def first_step(self):
        return MONDAY_MIDNIGHT if self.step == "hour" else MONDAY

    def portfolio(self):
        terms = {str(steps): self._length(steps) for steps in self.card}
        prices = {str(steps): price * MICROS for steps, price in self.card.items()}
        resources = tuple(
            Resource(name, prices, frozenset(name if self.model == "cover" else ""), capacity=self.capacity)
            for name in ("ab" if self.moves_on else "a")
        )
        calendar = Calendar(self.step, ZoneInfo("UTC"))
        catalogue = Catalogue(self.model, calendar, Currency.from_code("USD"), terms, resources)
        return Portfolio(catalogue, "adaptive", seed=1)

    def demands(self):
        for start in range(0, self.steps, self.length + self.gap):
            place = int(self.moves_on is not None and start >= self.moves_on)
            where = {"cover": {"item": "ab"[place]}, "facility": {"connection_costs": {place: 0}}}
            first = self.first_step + start
            times = first - self.notice, first, first, self._length(self.length)
            for job in range(self.jobs):
                yield Demand(f"{start}-{job}", *times, **where.get(self.model, {}))

    def leases(self):
        """What `adaptive` buys when each job is posted by itself."""
        portfolio = self.portfolio()
        return [lease for demand in self.demands() for lease in portfolio.post([demand])[0].buy]

    def outcome(self):
        """The second half's cost over that of the best plan, and the terms that were bought for it."""
        begin, end = self.first_step + self.steps // 2, self.first_step + self.steps
        cost, terms = 0, Counter()
        for lease in self.leases():
            if (inside := min(lease.end, end) - max(lease.start, begin)) > 0:
                cost += lease.cost / MICROS * inside / (lease.end - lease.start)
                terms[lease.term] += lease.quantity
        return cost / (self.best_cost_per_step() * (end - begin)), dict(terms)

    def best_cost_per_step(self):
        """By dynamic programming, over a span so long that its edges do not matter."""
        period = self.length + self.gap
        span = lcm(period, max(self.card))
        span *= ceil(40 * max(self.card) / span)
        least = [0] * (span + 1)
        for end in range(1, span + 1):
            bought = min(price + least[max(0, end - steps)] for steps, price in self.card.items())
            is_busy = (end - 1) % period < self.length
            least[end] = bought if is_busy else min(bought, least[end - 1])
        return self.units * least[-1] / span

    def _length(self, steps):
        return Length.parse(f"PT{steps}H" if self.step == "hour" else f"P{steps}D")


def draw(seed):
    """A story with any model, rate card, job length, gap, notice and capacity."""
    random = Random(seed)
    model = random.choice(["permit", "units", "cover", "facility"])
    lengths = random.choice([(7, 28), (28,), (7,), (5, 30), (3, 14), (7, 14, 28)])
    card, rate = {1: 100}, 100
    for steps in lengths:
        rate *= random.uniform(0.35, 0.85)
        card[steps] = max(round(rate * steps), max(card.values()) + 10)
    is_assigned = model in ("cover", "facility")
    return Story(
        model,
        card,
        length=random.choice([1, 1, 2, 3, 4, 5, 7, 10, 14]),
        gap=random.choice([0, 0, 0, 1, 2, 5]),
        notice=random.choice([0, random.randint(1, 14), random.randint(15, 120)]),
        jobs=random.choice([1, 1, 2, 3, 5]),
        capacity=random.choice([None, 1, 2, 4]) if is_assigned else None,
        moves_on=random.randint(60, 170) if is_assigned and random.random() < 0.25 else None,
    )
