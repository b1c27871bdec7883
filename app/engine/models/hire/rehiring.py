"""Ends a hire and orders another in its place, where what is booked pays for that.

The review hands back only units that can wait for a new order. That leaves two cases, which are decided here
when the new order is due: a gap that is shorter than the lead time, and a busy unit that has become cheaper
from another supplier.

A unit's *depth* is the number of units that would go back before it. It is needed on the steps on which no
more than that many are spare.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.engine.models.hire.booked_need import BookedNeed, Plan, booked_runs, most_runs
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

_MAX_DISTANT_LAYERS = 8
"""Units that differ only in their later bookings are priced in at most so many groups."""


class Rehire(NamedTuple):
    """Some units of a hire that go back on `end`, although a booking may need them from `start` on."""

    hire: Hire
    depth: int
    """That of the first of the units."""
    units: int
    end: int
    start: int = FOREVER
    supplier: int | None = None
    """Who sends the new units. None where they are not to be ordered yet."""


Consent = Callable[[Sequence[Rehire]], bool]
"""Whether the policy agrees to the last of these rehires, beside the others."""


class Rehiring:
    """Plans rehires against the present fleet and bookings. It changes nothing."""

    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, *, bridges_gaps: bool
    ) -> None:
        """Without `bridges_gaps`, a new hire will serve only one run, and has to pay for itself in that."""
        self._bridges_gaps = bridges_gaps
        self._account = account
        self._load = load
        self._fleet = fleet
        self._stock = stock

    def when_due(self, consent: Consent) -> list[Rehire]:
        """The first plan for a step whose order, or whose notice, cannot wait for the next clock."""
        now = self._account.clock.now
        due_end = self._load.due_end
        noticed = {self._account.calendar.add(now, notice) for notice in self._fleet.notices}
        steps = {*range(self._first_coming_due(now), due_end), *(step for step in noticed if step >= due_end)}
        has_rival = any(map(self._has_rival, self._open_hires()))
        plans = (self._agreed(step, consent) for step in sorted(steps) if has_rival or self._ends_gap(step))
        return next(filter(None, plans), [])

    def before_booking(self, start: int, consent: Consent) -> list[Rehire]:
        """The plan for a gap that ends where a new booking starts, if that is due already."""
        if start < self._load.due_end and self._ends_gap(start):
            return self._agreed(start, consent)
        return []

    def first_due(self, first: int) -> int | None:
        """The earliest clock from `first` on at which `when_due` could find a plan."""
        calendar = self._account.calendar
        ahead = self._account.catalogue.buy_ahead or calendar.steps(0)
        coming_due = self._first_coming_due(first)
        hires = self._open_hires()
        clocks = []
        for hire in filter(self._has_rival, hires):
            tariff = self._fleet.tariff_of(hire)
            charged = tariff.paid_until(hire.start, max(coming_due, tariff.earliest_end(hire.start, first)))
            if self._load.promised.any(charged, FOREVER):
                clocks.append(min(calendar.first_reaching(charged, n, first) for n in (ahead, tariff.notice)))
                if clocks[-1] == first:
                    return first
        if hires and any(ahead):
            spare = pairwise(self._stock.spare(coming_due - 1, FOREVER))
            gap_ends = (span.start for before, span in spare if before.value > max(0, span.value))
            if (step := next(gap_ends, None)) is not None:
                clocks.append(calendar.first_reaching(step, ahead, first))
        return min(clocks, default=None)

    def _agreed(self, step: int, consent: Consent) -> list[Rehire]:
        """The policy may be slow to answer, so it is asked only if the bookings pay for some plan."""
        if not self._stock.endless and self._load.shortfalls(self._account.clock.now, step):
            return []  # The new order could take stock that an earlier booking needs.
        if self._awaits_bookings():
            return []
        hires = self._candidates(step)
        return self._plan(step, hires, lambda _: True) and self._plan(step, hires, consent)

    def _plan(self, step: int, hires: Sequence[Hire], consent: Consent) -> list[Rehire]:
        """Rehires for this step, taking the hires in order.

        Units that are spare even on this step go too: none is ordered while another stands idle.
        """
        spare = self._stock.spare_to_price(self._account.clock.now, step)
        surplus = self._stock.idle(step, step + 1)
        edges = _layer_edges(spare, max(step + 1, self._load.due_end))
        plan: list[Rehire] = []
        depth = 0
        for hire in hires:
            last = depth + hire.open
            while depth < last:
                units = next((edge for edge in edges if edge > depth), last) - depth
                rehire = self._price(hire, depth, min(units, last - depth), step, spare, plan)
                if rehire and consent([*plan, rehire]):
                    plan.append(rehire)
                    depth += rehire.units
                elif depth < surplus:
                    break
                else:
                    depth = min(last, depth + units)
        return plan if any(rehire.start == step for rehire in plan) else []

    def _candidates(self, step: int) -> list[Hire]:
        """Those that can be back by this step and are not paid beyond it, the dearest to keep first."""
        fleet = self._fleet

        def dearness(hire: Hire) -> tuple[float, int, int]:
            tariff = fleet.tariff_of(hire)
            staying = tariff.bill(hire.start, step + 1) - tariff.bill(hire.start, fleet.earliest_end(hire))
            return tariff.lowest_rate, staying, hire.number

        def is_candidate(hire: Hire) -> bool:
            # Before the step is due, a hire with shorter notice can wait.
            can_wait = step >= self._load.due_end and fleet.earliest_end(hire) < step
            return not can_wait and fleet.paid_until(hire) <= step

        return sorted(filter(is_candidate, self._open_hires()), key=dearness, reverse=True)

    def _price(
        self, hire: Hire, depth: int, units: int, step: int, spare: Sequence[Span], plan: Sequence[Rehire]
    ) -> Rehire | None:
        """The best rehire for some of these units, if it saves anything."""
        tariff = self._fleet.tariff_of(hire)
        last_needed = (min(span.end, step) for span in spare if span.start < step and span.value <= depth)
        end = tariff.paid_until(hire.start, max([self._fleet.earliest_end(hire), *last_needed]))
        if end > step:
            return None
        units = min(units, self._stock.dispensable(hire.resource, end) - sum(other.units for other in plan))
        if units <= 0:
            return None
        most = most_runs(len(self._stock.tariffs)) if self._bridges_gaps else 1
        runs = booked_runs([span for span in spare if span.end > step], depth, most)
        if not runs:
            return Rehire(hire, depth, units, end)
        start = max(step, runs[0].start)
        runs[0] = runs[0]._replace(start=start)
        rooms = {supplier: room for supplier, room in self._rooms(hire, start, plan) if room > 0}
        tariffs = {supplier: self._stock.tariffs[supplier] for supplier in rooms}
        # At the same rent, a new hire saves no more than the cost of bridging the gap, less its fees.
        bridging = tariff.bill(hire.start, start) - tariff.bill(hire.start, end)
        suppliers = [r for r, new in tariffs.items() if new.fees < bridging or not tariff.charges_like(new)]
        if not suppliers:
            return None
        need = BookedNeed(runs, tariffs, self._account.clock.now)
        best = min(map(need.hiring, suppliers))
        if need.keeping(tariff, hire.start, end) <= best.cost:
            return None
        if end == start and self._later_is_cheaper(hire, end, best, runs[0].end):
            return None
        if start > step and start >= self._load.due_end:
            return Rehire(hire, depth, units, end, start)
        return Rehire(hire, depth, min(units, rooms[best.supplier]), end, start, best.supplier)

    def _rooms(self, hire: Hire, start: int, plan: Sequence[Rehire]) -> Iterator[tuple[int, int]]:
        """How many units each supplier could send in place of this hire's."""
        stock = self._stock
        taken = Counter[int | None]()
        for rehire in plan:
            taken[rehire.supplier] += 0 if rehire.supplier == rehire.hire.resource else rehire.units
        for supplier in stock.tariffs:
            if supplier != hire.resource:
                yield supplier, stock.room(supplier, start) - taken[supplier]
            elif all(span.value <= stock.limits[supplier] for span in stock.hired(supplier, start, FOREVER)):
                yield supplier, hire.open

    def _later_is_cheaper(self, hire: Hire, step: int, best: Plan, run_end: int) -> bool:
        """Whether to wait, since a later change leaves less of the new hire's last term unused."""
        old = self._fleet.tariff_of(hire)
        new = self._stock.tariffs[best.supplier]

        def total(change: int) -> int:
            return old.bill(hire.start, change) + new.bill(change, best.end)

        at_once = total(step)
        return any(
            total(later) < at_once for later in range(step + 1, min(run_end, new.term_end(step, new.longest)))
        )

    def _ends_gap(self, step: int) -> bool:
        """Whether a unit is idle on the step before, and needed on this one."""
        if step <= self._account.clock.now:
            return False
        return self._stock.idle(step - 1, step) > max(0, self._stock.idle(step, step + 1))

    def _has_rival(self, hire: Hire) -> bool:
        tariff = self._fleet.tariff_of(hire)
        return not all(map(tariff.charges_like, self._stock.tariffs.values()))

    def _awaits_bookings(self) -> bool:
        """Whether a hire has just been entered, so that not all bookings may be known yet."""
        return bool(self._fleet.just_entered())

    def _open_hires(self) -> list[Hire]:
        return [hire for hire in self._fleet.hires() if hire.open]

    def _first_coming_due(self, clock: int) -> int:
        """The first step that is not yet due on the clock before this one."""
        calendar = self._account.calendar
        return calendar.add(clock - 1, self._account.catalogue.buy_ahead or calendar.steps(0)) + 1


def _layer_edges(spare: Sequence[Span], near_end: int) -> list[int]:
    """The depths at which the need of a unit changes: all before `near_end`, and some of the later ones."""
    near = {span.value for span in spare if span.start < near_end}
    distant = sorted({span.value for span in spare if span.value > 0} - near)
    return sorted({*near, *distant[:: len(distant) // _MAX_DISTANT_LAYERS + 1]})
