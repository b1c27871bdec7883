"""Withdraws orders and releases while a supplier's `call_off` allows it.

An order goes once its units are not needed on its first step. A release goes where its units are needed again
and what is booked costs no more on them than on a new hire.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from app.engine.contracts.decision import Release, Withdrawal
from app.engine.models.hire.booked_need import BookedNeed, booked_runs, most_runs
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.stock import Stock
from app.engine.models.hire.tariff import Tariff
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER


class _Offer(NamedTuple):
    """Released units that could stay, and what each would then add to its bill."""

    cost: int
    hire: Hire
    release: Release


class CallOffs:
    """Makes the withdrawals, and keeps them in `made` until an answer takes them."""

    def __init__(self, account: Account, load: Load, fleet: Fleet, stock: Stock, policy: HirePolicy) -> None:
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock
        self._policy = policy
        self.made: list[Withdrawal] = []
        self.kept: set[tuple[int, int]] = set()
        """The hire and the end of each release that this call has withdrawn, and so must not make again."""

    def orders(self, *, can_withdraw: bool) -> Iterator[Hire]:
        """Our orders whose day has not passed, newest first: those that can be withdrawn, or the others."""
        now = self._account.clock.now
        for hire in reversed(self._fleet.hires()):
            is_order = hire.start >= now and hire.entry is None
            if is_order and self._fleet.tariff_of(hire).can_call_off(hire.start, now) == can_withdraw:
                yield hire

    def has_spare_order(self) -> bool:
        """Whether an order that can be withdrawn has units that are not needed on its first step."""
        orders = self.orders(can_withdraw=True) if self._fleet.has_call_off else ()
        return any(self._stock.idle(hire.start, hire.start + 1) > 0 for hire in orders)

    def withdraw_orders(self, *, will_order: bool, except_for: int | None = None) -> None:
        """Units that are needed on another step that is due go only if the caller `will_order` again."""
        if not self._fleet.has_call_off:
            return
        orders = (hire for hire in self.orders(can_withdraw=True) if hire.number != except_for)
        # Earliest first, so that no order goes in favour of an earlier one which then goes too.
        for hire in sorted(orders, key=lambda hire: hire.start):
            start = hire.start
            spare = self._spare(hire, start + 1 if will_order else max(start + 1, self._load.due_end))
            spare -= self._awaiting_bookings(hire)
            units = min(spare, self.unneeded(hire, self._stock.idle(start, start + 1)))
            if units < spare and self._bridging_pays(hire, spare):
                units = spare
            if will_order and self._account.clock.now < start <= self._load.due_end:
                units = max(units, self._needed_earlier(start))
            self._withdraw_order(hire, min(units, self._stock.dispensable(hire.resource, start)))

    def unneeded(self, order: Hire, spare: int) -> int:
        """How many of these spare units an order could do without, with no idle unit kept in their place."""
        start = order.start
        if spare <= 0 or start == self._account.clock.now:
            return max(0, spare)
        busy = max(self._account.own_leases.total.at(start - 1), self._load.promised.at(start - 1))
        staying = sum(hire.units_on(start) for hire in self._fleet.hires() if hire.start < start)
        idle = min(staying, self._account.holdings.total.at(start - 1) - busy)
        return max(0, spare - max(0, idle))

    def withdraw_releases(self, until: int, allowed: Collection[int] | None = None) -> None:
        """Keep released units of the `allowed` suppliers for what would be missing before this step."""
        if not (self._fleet.has_call_off and any(hire.pickups for hire in self._fleet.hires())):
            return
        step = self._account.clock.now
        ordered = 0  # For earlier steps. They will serve the later ones too.
        while shortfalls := self._load.shortfalls(step, until):
            start, end, missing = shortfalls[0]
            if missing > ordered and (offer := self._best_offer(start, ordered, missing - ordered, allowed)):
                lease = offer.hire.as_lease(offer.release.quantity)
                self.made.append(self._fleet.withdraw(lease, offer.release, is_correction=False))
                self.kept.add((offer.hire.number, offer.release.end))
            else:
                ordered = max(ordered, missing)
                step = end

    def _spare(self, order: Hire, until: int) -> int:
        """The units that an order could lose, with none missing before this step."""
        ordered = order.units_on(order.start)
        spans = self._stock.spare(order.start, until)
        return min(max(0, spare) + ordered - order.units_on(start) for start, _, spare in spans)

    def _awaiting_bookings(self, order: Hire) -> int:
        """The units that were just entered, if the order can still be called off once their day is over."""
        can_call_off = self._fleet.tariff_of(order).can_call_off
        return sum(
            hire.open
            for hire in self._fleet.just_entered()
            if hire.number > order.number and can_call_off(order.start, self._fleet.grace_end(hire))
        )

    def _needed_earlier(self, start: int) -> int:
        """The units that are about to be ordered for the step before, and will be spare on this one."""
        missing = -self._stock.idle(start - 1, start)
        return missing + min(0, self._stock.idle(start, start + 1))

    def _withdraw_order(self, hire: Hire, units: int) -> None:
        """Units that have their notice already go before any that a later booking needs."""
        units = min(units, hire.open + sum(pickup.units for pickup in hire.pickups))
        if units <= 0:
            return
        released = units - min(hire.open, max(0, self._stock.idle(hire.start, FOREVER)))
        for pickup in sorted(hire.pickups, key=lambda pickup: pickup.end):
            if (part := min(released, pickup.units)) > 0:
                release = self._fleet.released(hire, pickup).of(part)
                self.made.append(self._fleet.withdraw(hire.as_lease(part), release, is_correction=False))
                released -= part
        self.made.append(self._fleet.withdraw(hire.as_lease(units), is_correction=False))

    def _bridging_pays(self, order: Hire, spare: int) -> bool:
        """Whether any idle unit can wait for the order's first step, and serve for no more than it would."""
        if not self._policy.bridges_gaps:
            return False
        fleet = self._fleet
        spans = self._stock.spare_to_price(self._account.clock.now, order.start)
        runs = booked_runs([span for span in spans if span.end > order.start], spare, most_runs(1))
        if not runs:
            return True
        runs[0] = runs[0]._replace(start=max(order.start, runs[0].start))
        need = BookedNeed(runs, {order.resource: fleet.tariff_of(order)}, self._account.clock.now)
        hiring = need.hiring(order.resource).cost
        idle_from = max((span.end for span in spans if span.end < order.start and span.value <= 0), default=0)
        return all(
            need.keeping(fleet.tariff_of(hire), hire.start, max(idle_from, fleet.earliest_end(hire)))
            <= hiring
            for hire in fleet.hires()
            if hire.open and hire.start < order.start
        )

    def _best_offer(
        self, step: int, ordered: int, missing: int, allowed: Collection[int] | None
    ) -> _Offer | None:
        """The cheapest release to withdraw for units that are missing on a step, beyond those `ordered`."""
        stock = self._stock
        tariffs = {
            supplier: tariff
            for supplier, tariff in stock.tariffs.items()
            if (allowed is None or supplier in allowed) and stock.room(supplier, step)
        }
        releases = list(self._withdrawable(step, missing, tariffs))
        if not releases:
            return None
        runs = booked_runs(stock.spare_to_price(step, step), -ordered - 1, most_runs(len(tariffs)))
        need = BookedNeed(runs, tariffs, self._account.clock.now)
        hiring = min(need.hiring(supplier).cost for supplier in tariffs)
        offers = (
            _Offer(need.keeping(self._fleet.tariff_of(hire), hire.start, release.end), hire, release)
            for hire, release in releases
        )
        for offer in sorted(offers, key=lambda offer: (offer.cost, -offer.release.number)):
            # Units that would first stand idle stay only for a saving, as the supplier has to be told.
            pays = offer.cost < hiring or (offer.cost == hiring and offer.release.end == step)
            if pays and self._policy.takes_back(offer.hire, offer.release, step):
                return offer
        return None

    def _withdrawable(
        self, step: int, most: int, suppliers: dict[int, Tariff]
    ) -> Iterator[tuple[Hire, Release]]:
        """The releases that end by this step, each cut to the units that its supplier has in stock."""
        now = self._account.clock.now
        for hire in self._fleet.hires():
            for pickup in hire.pickups if hire.resource in suppliers else ():
                is_in_time = pickup.end <= step and self._fleet.tariff_of(hire).can_call_off(pickup.end, now)
                units = min(most, pickup.units, self._stock.room(hire.resource, pickup.end))
                if is_in_time and units and not pickup.is_final:
                    yield hire, self._fleet.released(hire, pickup).of(units)
