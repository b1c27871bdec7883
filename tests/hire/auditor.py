"""Keeps its own books of a hire portfolio from the answers alone, and checks each against the contract."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from math import inf
from zoneinfo import ZoneInfo

from app.engine.time.calendar import Calendar, Length
from tests.hire.contracts import slow_bill


@dataclass
class Held:
    resource: str
    start: int
    quantity: int
    supplier: dict | None
    """As it stood on the day of the order; None for an own lease."""
    end: float = inf
    ordered: int | None = None
    releases: dict = field(default_factory=dict)
    """By id: the end, the quantity and the cost."""

    @property
    def open(self):
        return self.quantity - sum(quantity for _, quantity, _ in self.releases.values())

    def at(self, step):
        if not self.start <= step < self.end:
            return 0
        return self.quantity - sum([quantity for end, quantity, _ in self.releases.values() if end <= step])


class Auditor:
    def __init__(self, body):
        self.calendar = Calendar(body["step"], ZoneInfo(body["timezone"]))
        self.terms, self.ahead = body["terms"], Length.parse(body["buy_ahead"])
        self.suppliers = {supplier["id"]: supplier for supplier in body["resources"]}
        self.leases, self.promises, self.ids = {}, {}, set()
        self.now = None

    def step(self, label):
        return self.calendar.step_of((datetime if "T" in label else date).fromisoformat(label))

    def bill(self, held, end):
        return slow_bill(self.calendar, self.terms, held.supplier, held.start, end)

    def earliest_end(self, held):
        return max(
            held.start + 1, self.calendar.add(self.now, Length.parse(held.supplier.get("notice", "P0D")))
        )

    def bill_so_far(self, held):
        released = sum(cost for _, _, cost in held.releases.values())
        return released + (held.open * self.bill(held, self.earliest_end(held)) if held.open else 0)

    @property
    def hires(self):
        return {id: held for id, held in self.leases.items() if held.supplier}

    @property
    def due(self):
        return range(self.now, self.calendar.add(self.now, self.ahead) + 1)

    @property
    def future(self):
        return range(self.now, max([self.now, *(end for _, end, _ in self.promises.values())]))

    def move(self, steps):
        self.now += steps
        self.promises = {id: promise for id, promise in self.promises.items() if promise[1] > self.now}

    def load(self, step, without=None):
        return sum(
            n for id, (start, end, n) in self.promises.items() if start <= step < end and id != without
        )

    def held(self, step):
        return sum(held.at(step) for held in self.leases.values())

    def hired(self, resource, step):
        return sum(held.at(step) for held in self.hires.values() if held.resource == resource)

    def missing(self, step):
        return max(0, self.load(step) - self.held(step))

    def capacity(self, step):
        """The most that could serve."""
        own = sum(held.at(step) for held in self.leases.values() if not held.supplier)
        return own + sum(
            max(self.hired(id, step), 0 if supplier.get("retired") else supplier.get("stock", inf))
            for id, supplier in self.suppliers.items()
        )

    def settle(self, answer):
        """Enter an answer's hires and releases. Its promises must have been entered."""
        limited = answer["release"] and self.capacity(self.now) < inf
        impossible = {step: max(0, self.load(step) - self.capacity(step)) for step in self.future if limited}
        bought = [self._hire(lease) for lease in answer["buy"]]
        for release in answer["release"]:
            self._release(release)
        assert Decimal(answer["lease_cost"]) == sum(Decimal(lease["cost"]) for lease in answer["buy"])
        assert all(self.load(step) - self.capacity(step) <= lack for step, lack in impossible.items())
        for held in bought:
            assert held.start in self.due
            assert self.held(held.start) <= self.load(held.start), "a needless hire"
            stock = held.supplier.get("stock", inf)
            later = range(held.start, self.due.stop + 1)
            assert all(self.hired(held.resource, step) <= stock for step in later if held.at(step))
        assert answer["reason"].endswith(".")

    def _hire(self, lease):
        supplier = self.suppliers[lease["resource"]]
        held = self.leases[lease["id"]] = Held(
            lease["resource"], self.step(lease["start"]), lease["quantity"], supplier
        )
        held.ordered = self.now
        self._once(lease["id"])
        assert (lease["term"], lease["end"]) == (None, None)
        assert held.quantity >= 1
        assert not supplier.get("retired")
        assert Decimal(lease["cost"]) == held.quantity * self.bill(held, self.earliest_end(held))
        return held

    def _release(self, release):
        held, end, quantity = self.hires[release["lease"]], self.step(release["end"]), release["quantity"]
        self._once(release["id"])
        assert end >= self.earliest_end(held)
        assert 1 <= quantity <= held.open
        assert Decimal(release["cost"]) == quantity * self.bill(held, end)
        held.releases[release["id"]] = end, quantity, Decimal(release["cost"])

    def _once(self, id):
        assert id not in self.ids
        self.ids.add(id)
