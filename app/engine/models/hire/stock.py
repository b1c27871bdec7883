"""What the suppliers can still send, and which units can go back without breaking a promise."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property

from app.engine.contracts.demand import Promise
from app.engine.limits import MAX_DURATION_STEPS
from app.engine.models.hire.tariff import Tariff, tariff_of
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span, Timeline

UNLIMITED = 2**60


class Stock:
    """Answers questions about the suppliers' limits on stock, given what is out and what is promised."""

    def __init__(self, account: Account, load: Load) -> None:
        self._account = account
        self._load = load
        resources = account.catalogue.resources
        self.limits = [
            0 if r.retired else UNLIMITED if r.hire is None or r.hire.stock is None else r.hire.stock
            for r in resources
        ]
        """The most units that may be out from each supplier, for a new hire to be possible."""
        self.endless = UNLIMITED in self.limits

    @cached_property
    def tariffs(self) -> dict[int, Tariff]:
        """Of the suppliers that take orders."""
        catalogue = self._account.catalogue
        return {resource: tariff_of(catalogue, resource) for resource, most in enumerate(self.limits) if most}

    def room(self, resource: int, start: int) -> int:
        """The units that a supplier can send from this step until further notice."""
        if self.limits[resource] in (0, UNLIMITED):
            return self.limits[resource]
        return max(
            0, self.limits[resource] - max(span.value for span in self.hired(resource, start, FOREVER))
        )

    def stopgap(self, resource: int, start: int) -> Span | None:
        """Units that are in stock now but ordered for later, where notice lets them go back in time."""
        limit = self.limits[resource]
        hired = self.hired(resource, start, FOREVER)
        end = next((span.start for span in hired if span.value >= limit), FOREVER)
        if end < self.tariffs[resource].earliest_end(start, self._account.clock.now):
            return None
        return Span(start, end, limit - max(span.value for span in hired if span.start < end))

    def spread(self, start: int, units: int, suppliers: Iterable[int]) -> dict[int, int]:
        """What each supplier sends, if each in turn sends all that it can."""
        sent = {}
        for resource in suppliers:
            if units and (room := self.room(resource, start)):
                sent[resource] = min(units, room)
                units -= sent[resource]
        return sent

    def hired(self, resource: int, start: int, end: int) -> list[Span]:
        """A supplier's units that are out or ordered. The tenant's own leases do not draw on its stock."""
        own = self._account.own_leases.of(resource)
        return [
            Span(first, last, held.value - owned)
            for held in self._account.holdings.of(resource).spans(start, end)
            for first, last, owned in own.spans(held.start, held.end)
        ]

    def capacity(self) -> Timeline:
        """The most units that could serve on each step from the clock on, where stock is not `endless`."""
        now = self._account.clock.now
        capacity = self._account.own_leases.total.copy()
        capacity.add(now, FOREVER, sum(self.limits))
        for resource, _ in self._account.holdings.leased():
            for first, last, units in self.hired(resource, now, FOREVER):
                capacity.add(first, last, max(0, units - self.limits[resource]))
        return capacity

    def obtainable(self) -> Timeline:
        """The `capacity`, less the units on due steps that their notice would keep from a later order."""
        now = self._account.clock.now
        obtainable = self.capacity()
        for resource, tariff in self.tariffs.items():
            most = 0
            for start, end, hired in reversed(self.hired(resource, now, tariff.earliest_end(now, now))):
                units = min(hired, self.limits[resource])
                most = max(most, units)
                obtainable.add(start, min(end, self._load.due_end), units - most)
        return obtainable

    def lacking(self, start: int, end: int) -> list[Span]:
        """What is promised beyond all that the suppliers could send."""
        return [] if self.endless else self.capacity().shortfalls(self._load.needs(start, end))

    def dispensable(self, resource: int, end: int) -> int:
        """How many of a supplier's units can go back on this step with every promise still possible.

        Those within its stock can be hired again. Others, as of a retired supplier, are gone for good.
        """
        if self.endless:
            return UNLIMITED
        capacity = self.capacity()
        most = UNLIMITED
        for span in self._account.holdings.total.spans(end, self._load.due_end):
            capacity.set(*span)  # What is due is not left to another supplier's stock.
        for first, last, units in self.hired(resource, end, FOREVER):
            for start, until, need in self._load.needs(first, last):
                spare = max(0, min(span.value for span in capacity.spans(start, until)) - need)
                if spare < units - self.limits[resource]:
                    most = min(most, spare)
        return most

    def spare(self, start: int, end: int) -> list[Span]:
        """The units held less those booked, over a period. It is negative where some are yet to be hired."""
        return self._above(self._load.promised, start, end)

    def spare_to_price(self, start: int, step: int) -> list[Span]:
        """Like `spare`, as far ahead as the choices for this step look. Open-ended bookings end within it."""
        return self._above(self._load.foreseen(step), start, step + MAX_DURATION_STEPS)

    def idle(self, start: int, end: int) -> int:
        """The units that are held and not booked on every step of a period."""
        return min(span.value for span in self.spare(start, end))

    def first_idle(self, first: int, notice: Length) -> int | None:
        """The earliest clock from `first` on whose notice runs out on a step with an idle hired unit."""
        calendar = self._account.calendar
        held = self._account.holdings.total
        own = self._account.own_leases.total
        promised = self._load.promised
        step = calendar.add(first, notice)
        while step < FOREVER:
            if held.at(step) > max(own.at(step), promised.at(step)):
                return first + bisect_left(range(first, step), step, key=lambda at: calendar.add(at, notice))
            step = min(timeline.run(step)[1] for timeline in (held, own, promised))
        return None

    def covers(self, promise: Promise) -> bool:
        """A unit that will stand idle before its step is due may yet go back, so it is no cover."""
        start = max(promise.start, self._account.clock.now)
        last_due = self._load.due_end - 1
        if self._load.shortfalls(start, promise.end):
            return False
        held = self._account.holdings.total
        own = self._account.own_leases.total
        unreleased = staying = held.at(FOREVER - 1) - own.at(FOREVER - 1)
        for first, last, load in self._load.promised.spans(last_due, promise.end):
            for _, end, units in held.spans(first, last):
                busy = max(0, unreleased - (units - load))
                if end > start and busy > staying:
                    return False
                staying = min(staying, busy)
        return True

    def _above(self, load: Timeline, start: int, end: int) -> list[Span]:
        held = self._account.holdings.total
        return [
            span for first, last, need in load.spans(start, end) for span in held.spans(first, last, -need)
        ]
