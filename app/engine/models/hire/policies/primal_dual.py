"""Keeps as many units as there are levels of load with a chosen window, and hands back the newest first.

Algorithm 1 chooses windows on each level, at the prices of `bound`. Each unit's time out then lies within a
run of overlapping chosen windows, whose prices pay its bill. With K terms, one supplier and whole days, that
is at most 6K times the optimum.

Markarian, Online Resource Leasing, Algorithm 1 (after Meyerson).
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

from app.engine.contracts.catalogue import Offer
from app.engine.contracts.decision import Release
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.policies.base import HirePolicy
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.levels import OPEN
from app.engine.policies.thesis.permit_primal_dual import PermitPrimalDual
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span, Timeline


class _Windows(PermitPrimalDual):
    """Only chooses. No window is ever bought."""

    def __init__(self, account: Account, load: Load, ceiling: BillCeiling) -> None:
        super().__init__(account, load)
        self._ceiling = ceiling

    @cached_property
    def grid(self) -> Sequence[tuple[Offer, Length]]:
        ceiling = self._ceiling
        length = self.calendar.steps
        return [
            (Offer(ceiling.suppliers[0], term, length(steps), steps, price), length(steps))
            for term, steps, price in ceiling.windows
        ]

    def chosen_levels(self) -> int:
        """How many levels have a chosen window that runs now, or begins within the ceiling's reach."""
        now = self.account.clock.now
        chosen = Timeline()
        for _, _, levels in self._store.live(now):
            if levels.start <= now + self._ceiling.reach:
                for low, high, mark in levels.marks.spans(0, FOREVER):
                    if mark != OPEN:
                        chosen.set(low, high, 1)
        return sum(high - low for low, high, mark in chosen.spans(0, FOREVER) if mark)


class HirePrimalDual(HirePolicy):
    """The policy `primal-dual` in `hire`: the break-even rule of ski rental, for several terms."""

    @cached_property
    def ceiling(self) -> BillCeiling:
        return BillCeiling(self.catalogue)

    @cached_property
    def _windows(self) -> _Windows:
        return _Windows(self.account, self.load, self.ceiling)

    @property
    def chosen_cost(self) -> int:
        return self._windows.chosen_cost

    def windows(self) -> Iterable[WindowState]:
        return self._windows.windows()

    def note(self, change: Span) -> None:
        start, end, units = change
        if units <= 0 or not self.ceiling.suppliers:
            return
        if end != FOREVER:
            with_ends = self.load.ending_after(self.account.clock.now, 0)
            self._windows.see_needs(with_ends.spans(start, end, units), units)
        if end == FOREVER or self.load.has_open_ended:
            self._see_within_reach(start, end, units)

    def takes_back(self, hire: Hire, release: Release, needed_on: int) -> bool:
        """Only where the units then stand exactly in the place of those that would be hired for that step."""
        is_newest = all(other.number <= hire.number for other in self.fleet.hires() if other.open)
        return needed_on == release.end and is_newest and hire.resource in self.ceiling.suppliers

    def rank(self, layer: Layer, suppliers: Sequence[int]) -> Sequence[int]:
        followed = [resource for resource in self.ceiling.suppliers if resource in suppliers]
        return [*followed, *super().rank(layer, [r for r in suppliers if r not in followed])]

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        """Only where the windows that would pay for the newest hire to run on also pay for two hires."""
        rehire = plan[-1]
        hire = rehire.hire
        newest = max(other.number for other in self.fleet.hires() if other.open)
        if hire.number != newest or rehire.start >= self.load.due_end:
            return False
        bill = self.fleet.tariff_of(hire).bill(hire.start, rehire.end)
        return rehire.supplier in self.ceiling.suppliers and bill <= self.ceiling.rise(
            rehire.start - hire.start
        )

    def review(self, review: FleetReview) -> None:
        self.catch_up()
        followed = self.ceiling.suppliers
        # No window was chosen for an entered hire that has yet to come, so it must not push another out.
        counted = [hire for hire in review.open if not (hire.entry and hire.start > self.account.clock.now)]
        out = sum(hire.open for hire in counted if hire.resource in followed)
        surplus = out - self._windows.chosen_levels()
        reviewed = {hire.number for hire in review.hires}
        for hire in sorted(counted, key=lambda hire: (hire.resource in followed, -hire.number)):
            if hire.number not in reviewed:
                # An entered hire waits its turn: if an older one went for it, one window would pay for two.
                surplus -= hire.open if hire.entry and hire.resource in followed else 0
            elif hire.resource in followed:
                surplus -= review.hand_back(hire, min(surplus, review.spare(hire)))
            else:
                review.hand_back(hire, review.spare(hire))
        # The windows explain nothing about other suppliers' units, nor about a surplus that has to stay.
        if all(hire.resource in followed for hire in review.open):
            review.why_back = "recent bookings do not add up to the cost of waiting for more"
            review.why_kept = "" if surplus > 0 else "recent bookings add up to the cost of waiting for more"

    def catch_up(self) -> None:
        """Show the algorithm this step's load. It is news only after a void, new prices or a new policy."""
        now = self.account.clock.now
        need = self.load.promised.at(now) - self.account.own_leases.total.at(now)
        if need > 0 and self.ceiling.suppliers:
            self._windows.see(self._windows.windows_at(now), 0, need)
        if self.load.has_open_ended and self.ceiling.suppliers:
            self._see_within_reach(now, FOREVER, 0)

    def _see_within_reach(self, start: int, end: int, more: int) -> None:
        """Show it all the load of the steps that orders and notice have to allow for by now.

        So an open-ended booking is seen as one that is extended by a step on each step.
        """
        end = min(end, self.account.clock.now + self.ceiling.reach + 1)
        if start < end:
            self._windows.see_needs(self.load.needs(start, end, more), FOREVER)
