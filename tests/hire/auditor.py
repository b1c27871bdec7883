"""Keeps its own books of a hire portfolio from the answers alone, and checks each against the contract."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from math import inf
from zoneinfo import ZoneInfo

from app.engine.time.calendar import Calendar, Length
from tests.hire.call_off_audit import CallOffAudit
from tests.hire.contracts import billed_days, slow_bill
from tests.hire.correction_claims import CorrectionClaims


@dataclass(eq=False)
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
    entered: int | None = None
    """The clock at which the user entered it as a running hire."""
    reference: str | None = None

    @property
    def open(self):
        return self.quantity - sum(quantity for _, quantity, _ in self.releases.values())

    def at(self, step):
        if not self.start <= step < self.end:
            return 0
        return self.quantity - sum([quantity for end, quantity, _ in self.releases.values() if end <= step])

    def take_from_release(self, id, units):
        end, quantity, cost = self.releases[id]
        assert 1 <= units <= quantity
        self.releases[id] = end, quantity - units, cost / quantity * (quantity - units)
        if units == quantity:
            del self.releases[id]

    def take_from_releases(self, ids, units):
        """Up to so many, in this order. Returns the id, the end and the units of each part."""
        taken = []
        for id in ids:
            end, quantity, _ = self.releases[id]
            if (part := min(units, quantity)) > 0:
                self.take_from_release(id, part)
                taken.append((id, end, part))
                units -= part
        return taken

    def void(self, units):
        """Those that have not been released go first, and then those that were to go back last."""
        self.take_from_releases(
            sorted(self.releases, key=lambda id: -self.releases[id][0]), units - self.open
        )
        self.quantity -= units


class Auditor:
    def __init__(self, body):
        self.calendar = Calendar(body["step"], ZoneInfo(body["timezone"]))
        self.terms, self.ahead = body["terms"], Length.parse(body["buy_ahead"])
        self.suppliers = {supplier["id"]: supplier for supplier in body["resources"]}
        self.leases, self.promises, self.ids = {}, {}, set()
        self.call_offs = CallOffAudit(self)
        self.replaced = []
        """The parts of releases that a late one has replaced, until the reason has named them."""
        self.stayed = None
        """The hire and the units of the release that was last voided."""
        self.now = None

    def step(self, label):
        return self.calendar.step_of((datetime if "T" in label else date).fromisoformat(label))

    def bill(self, held, end):
        return slow_bill(self.calendar, self.terms, held.supplier, held.start, end)

    def earliest_end(self, held):
        return max(
            held.start + 1, self.calendar.add(self.now, Length.parse(held.supplier.get("notice", "P0D")))
        )

    def term_from(self, held, term, step):
        """The end of the hire's next such term if one begins on this step, and otherwise None."""
        if term not in held.supplier["prices"]:
            return None
        months, days, hours, _ = Length.parse(self.terms[term])
        if held.supplier.get("charged_days"):
            if billed_days(held.supplier, held.start, step) % days:
                return None
            return next(end for end in count(step) if billed_days(held.supplier, step, end) == days)
        edges = (self.calendar.add(held.start, Length(n * months, n * days, n * hours)) for n in count())
        return next(edges) if next(edge for edge in edges if edge >= step) == step else None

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
        """Up to the end of the last booking. If some have none, up to a step after which nothing changes."""
        ends = [end for _, end, _ in self.promises.values()]
        return range(self.now, self.settled + 1 if inf in ends else max([self.now, *ends]))

    @property
    def settled(self):
        """The step from which neither the load nor the units held change."""
        steps = [step for start, end, _ in self.promises.values() for step in (start, end)]
        for held in self.leases.values():
            steps += [held.start, held.end, *(end for end, _, _ in held.releases.values())]
        return max(step for step in (self.now, *steps) if step < inf)

    def awaits_bookings(self, held):
        return held.entered is not None and self.now < self.calendar.add(held.entered, Length(days=1))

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

    def settle(self, *decisions, by_user=False):
        """Enter all that an answer asks for. Its promises must have been entered. A batch has several.

        With `by_user`, the first release is the user's own.
        """
        kinds = "buy", "release", "withdraw"
        answer = {name: [item for d in decisions for item in d[name]] for name in kinds}
        by_policy = answer["release"][by_user:]
        if by_user:
            self._release_by_user(answer["release"][0])
        limited = (by_policy or answer["withdraw"]) and self.capacity(self.now) < inf
        impossible = {step: max(0, self.load(step) - self.capacity(step)) for step in self.future if limited}
        lacked = {step: self.missing(step) for step in self.due if answer["withdraw"]}
        called_off = [self.call_offs.enter(withdrawal) for withdrawal in answer["withdraw"]]
        bought = [self._hire(lease) for lease in answer["buy"]]
        for release in by_policy:
            self._release_by_policy(release)
        for decision in decisions:
            assert Decimal(decision["lease_cost"]) == sum(Decimal(lease["cost"]) for lease in decision["buy"])
            assert decision["reason"].endswith(".")
        assert all(self.missing(step) <= lack for step, lack in lacked.items()), "a withdrawal left a gap"
        self.call_offs.check_answer(called_off, bought, by_policy)
        assert all(self.load(step) - self.capacity(step) <= lack for step, lack in impossible.items())
        for held in bought:
            # A unit in place of one that needs longer notice is ordered together with that notice.
            assert held.start in self.due or held.start in (self.step(r["end"]) for r in answer["release"])
            assert self.held(held.start) <= self.load(held.start), "a needless hire"
            stock = held.supplier.get("stock", inf)
            later = range(held.start, max(held.start, self.due.stop) + 1)
            assert all(self.hired(held.resource, step) <= stock for step in later if held.at(step))
        CorrectionClaims(self, decisions, called_off).check()

    def _hire(self, lease):
        supplier = self.suppliers[lease["resource"]]
        held = self.leases[lease["id"]] = Held(
            lease["resource"], self.step(lease["start"]), lease["quantity"], supplier
        )
        held.ordered = self.now
        self.once(lease["id"])
        assert (lease["term"], lease["end"]) == (None, None)
        assert held.quantity >= 1
        assert not supplier.get("retired")
        assert Decimal(lease["cost"]) == held.quantity * self.bill(held, self.earliest_end(held))
        return held

    def _release_by_user(self, release):
        """One that is entered late takes the place of the releases that follow it soonest."""
        held = self.hires[release["lease"]]
        end = self.step(release["end"])
        if end < self.now:
            later = [id for id, (other, _, _) in held.releases.items() if other > end]
            later.sort(key=lambda id: held.releases[id][0])
            self.replaced = held.take_from_releases(later, release["quantity"])
        self._release(release)

    def _release_by_policy(self, release):
        held = self.hires[release["lease"]]
        assert self.step(release["end"]) >= self.earliest_end(held)
        assert not self.awaits_bookings(held), "a hire is released on the day of its entry"
        self._release(release)

    def _release(self, release):
        held, end, quantity = self.hires[release["lease"]], self.step(release["end"]), release["quantity"]
        self.once(release["id"])
        assert release.get("lease_reference") == held.reference
        assert 1 <= quantity <= held.open
        assert Decimal(release["cost"]) == quantity * self.bill(held, end)
        held.releases[release["id"]] = end, quantity, Decimal(release["cost"])

    def once(self, id):
        assert id not in self.ids
        self.ids.add(id)
