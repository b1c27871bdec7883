"""The auditor's checks of withdrawals: each is allowed, stands, and leaves no needless order."""

from math import inf
from typing import Any, NamedTuple

from app.engine.time.calendar import Length


class CalledOff(NamedTuple):
    """A withdrawal, with the step of the delivery or the collection that no longer happens."""

    answer: dict
    held: Any
    step: int


class CallOffAudit:
    def __init__(self, books):
        self.books = books
        self.made = []

    def can_call_off(self, held, step):
        call_off = held.supplier.get("call_off")
        return call_off is not None and step >= self.books.calendar.add(
            self.books.now, Length.parse(call_off)
        )

    def check_no_needless_order(self, just_released):
        """None can be called off that only adds idle units. Where stock is short, one may be a reserve."""
        for id, held in self.books.hires.items() if self.books.capacity(self.books.now) == inf else ():
            if id != just_released and held.entered is None and self.can_call_off(held, held.start):
                steps = range(held.start, max(held.start + 1, self.books.due.stop))
                spare = min(self.books.held(step) - self.books.load(step) for step in steps if held.at(step))
                assert spare <= self._idle_before(held.start) + self._can_wait_for(held), "a needless order"

    def _can_wait_for(self, order):
        """The entered units whose bookings may come while this order can still be called off."""
        call_off = Length.parse(order.supplier["call_off"])
        return sum(
            held.open
            for held in filter(self.books.awaits_bookings, self.books.hires.values())
            if self.books.calendar.add(self.books.calendar.add(held.entered, Length(days=1)), call_off)
            <= order.start
        )

    def _idle_before(self, step):
        """The hired units that would have to wait for this step, if they were to serve on it."""
        if step == self.books.now:
            return 0
        staying = sum(min(held.at(step - 1), held.at(step)) for held in self.books.hires.values())
        own = sum(held.at(step - 1) for held in self.books.leases.values() if not held.supplier)
        return max(0, min(staying, self.books.held(step - 1) - max(own, self.books.load(step - 1))))

    def enter(self, withdrawal):
        """This comes before the answer's orders and releases are entered, so it cannot name one of them."""
        held = self.books.hires[withdrawal["lease"]]
        units = withdrawal["quantity"]
        self.books.once(withdrawal["id"])
        self.made.append(withdrawal)
        assert withdrawal.get("lease_reference") == held.reference
        if id := withdrawal["release"]:
            step = held.releases[id][0]
            held.take_from_release(id, units)
        else:
            step = held.start
            assert held.entered is None, "a hire that the user entered is withdrawn"
            assert 1 <= units <= held.open
            held.quantity -= units
            if not held.quantity:
                del self.books.leases[withdrawal["lease"]]
        assert self.can_call_off(held, step)
        return CalledOff(withdrawal, held, step)

    def check_answer(self, called_off, bought, by_policy):
        shrunk = [each.held for each in called_off if not each.answer["release"]]
        for withdrawal in called_off:
            if not withdrawal.answer["release"]:
                self._check_not_ordered_again(withdrawal, bought, by_policy)
            elif withdrawal.held not in shrunk:  # Otherwise the release has only gone with its order.
                self._check_units_stay(withdrawal, by_policy)

    def _check_not_ordered_again(self, withdrawal, bought, releases):
        """Except that, once the order is gone, it may prove cheaper to exchange a unit on that very step."""
        _, held, step = withdrawal
        is_exchange = any(self.books.step(release["end"]) <= step for release in releases)
        again = [other for other in bought if (other.supplier, other.start) == (held.supplier, step)]
        assert is_exchange or not again, "an order is withdrawn and placed again"

    def _check_units_stay(self, withdrawal, releases):
        answer, held, step = withdrawal
        again = [r for r in releases if (r["lease"], self.books.step(r["end"])) == (answer["lease"], step)]
        assert not again, "a release is withdrawn and made again"
        stock = self.books.suppliers[held.resource].get("stock", inf)
        assert all(
            self.books.hired(held.resource, later) <= stock for later in range(step, self.books.settled + 1)
        )
