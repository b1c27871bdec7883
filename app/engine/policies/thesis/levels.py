"""Runs a parking permit algorithm on each level of load, and buys lazily from what it chooses.

Level u, counted from 0, has a demand on every step that needs more than u units. Each window keeps its
state as a function of the level, so neighbouring levels share it and the quantity does not affect the
running time. A `permit` portfolio has level 0 only. Load that the tenant's own leases meet is not shown
to the algorithm, since the optimum need not pay for it either.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from msgspec import Struct, field

from app.engine.contracts.catalogue import Offer
from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Plan
from app.engine.policies.base import PREFIX, PoolPolicy
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.base import ThesisPolicy
from app.engine.state.account import Account, Order
from app.engine.state.load import Load
from app.engine.state.memory import ExpiringStore
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span, Timeline
from app.engine.time.windows import window_at

OPEN, CHOSEN, BOUGHT = 0, 1, 2


class Levels(Struct, array_like=True):
    """The state of one window on every level."""

    start: int
    price: int
    progress: Timeline = field(default_factory=Timeline)
    """The dual paid in, or the fraction, as the algorithm has it."""
    marks: Timeline = field(default_factory=Timeline)
    """OPEN, CHOSEN or BOUGHT."""


class Window(NamedTuple):
    """One aligned period of a term. It begins at `levels.start`."""

    offer: Offer
    end: int
    levels: Levels


class LevelPolicy(ThesisPolicy, PoolPolicy):
    """Walks through a demand's steps and levels. A subclass says in `see` which windows to choose."""

    def __init__(self, account: Account, load: Load) -> None:
        super().__init__(account, load)
        self._store = ExpiringStore(account.memory, f"{PREFIX}windows", Levels)

    @cached_property
    def grid(self) -> Sequence[tuple[Offer, Length]]:
        """The offers that the algorithm uses, shortest first, each with the length of its windows."""
        return [(offer, offer.length) for offer in self.catalogue.best_offers]

    @abstractmethod
    def see(self, windows: Sequence[Window], low: int, high: int) -> None:
        """Take a demand on the levels [low, high), on the step that lies in all these windows."""

    def settles(self, window: Window, low: int, high: int) -> bool:
        """Whether more demand on these levels within this window would change nothing."""
        return False

    @abstractmethod
    def explain(self, window: Window, step: int, level: int) -> str:
        """Why this window was chosen, as a clause."""

    @abstractmethod
    def with_progress(self, state: WindowState, progress: int) -> WindowState:
        """Add the algorithm's own figure to what a user sees of a window."""

    def place(self, demand: Demand) -> int:
        start = super().place(demand) if demand.slack else demand.start
        self.see_load(start, self.calendar.add(start, demand.duration), demand.quantity)
        return start

    def see_load(self, start: int, end: int, quantity: int) -> None:
        """Take a demand that is not yet in the load."""
        self.see_needs(self.load.needs(start, end, quantity), quantity)

    def see_needs(self, needs: Sequence[Span], quantity: int) -> None:
        """Take a demand on the topmost `quantity` levels of these needs."""
        own = self.account.own_leases.total
        longest: Window | None = None
        windows: list[Window] = []
        for step, last, high in own.shortfalls(needs) if own.points else needs:
            low = high - quantity if high > quantity else 0
            while step < last:
                if longest is None or longest.end <= step:
                    longest = self._window_at(self.grid[-1], step)
                if self.settles(longest, low, high):  # The usual case, which needs no other window.
                    step = longest.end
                    continue
                for window in windows[-2::-1]:
                    if window.end > step and self.settles(window, low, high):
                        step = window.end
                        break
                else:
                    windows = self.windows_at(step, windows, longest)
                    self.see(windows, low, high)
                    step += 1

    def cover(self, needs: Sequence[Span]) -> Plan:
        orders: list[Order] = []
        why = ""
        longest = 0.0
        for step, held, units in self.account.holdings.while_short(needs):
            for window, level, order in self._buy(step, units, units - held):
                orders.append(order)
                if order.offer.steps > longest and self.account.learning:
                    why = self.explain(window, step, level)
                    longest = order.offer.steps
        return Plan(orders, why)

    def windows_at(
        self, step: int, earlier: Sequence[Window] = (), longest: Window | None = None
    ) -> list[Window]:
        """One window of each term. Those of an `earlier` step are kept while they last."""
        windows = []
        for index, term in enumerate(self.grid if longest is None else self.grid[:-1]):
            lasts = earlier and earlier[index].end > step
            windows.append(earlier[index] if lasts else self._window_at(term, step))
        return [*windows, longest] if longest else windows

    def _window_at(self, term: tuple[Offer, Length], step: int) -> Window:
        offer, length = term
        start, end = window_at(self.calendar, self.account.clock.origin, length, step, offer.anchor)
        return self.window(offer, start, end)

    def window(self, offer: Offer, start: int, end: int) -> Window:
        entries = self._store.edit(end, self.account.clock.now)
        levels = entries.get(offer.term)
        if levels is None or levels.start != start:
            levels = entries[offer.term] = Levels(start, offer.price)
        elif levels.price != offer.price:
            # What was chosen at the old price has to earn its place again.
            levels.price = offer.price
            for low, high, mark in levels.marks.spans(0, FOREVER):
                if mark == CHOSEN:
                    levels.marks.set(low, high, OPEN)
        return Window(offer, end, levels)

    def choose_levels(self, window: Window, low: int, high: int) -> None:
        for first, last, mark in window.levels.marks.spans(low, high):
            if mark == OPEN:
                window.levels.marks.set(first, last, CHOSEN)
                self.count_chosen(window.offer.price * (last - first))

    def preference(self, window: Window) -> tuple[int, int]:
        """Of several chosen windows, buy the lease that ends latest, and of those the cheapest."""
        return -self.account.order(window.offer, window.levels.start).end, window.offer.price

    def windows(self) -> Iterator[WindowState]:
        suppliers = {offer.term: offer.resource for offer in self.catalogue.best_offers}
        for end, term, levels in self._store.live(self.account.clock.now):
            for first, last, progress in levels.progress.spans(0, FOREVER):
                for low, high, mark in levels.marks.spans(first, last):
                    if (progress or mark) and term in suppliers:
                        standing = mark != OPEN, mark == BOUGHT
                        state = WindowState(
                            suppliers[term], term, levels.start, end, *standing, (low + 1, high)
                        )
                        yield self.with_progress(state, progress)

    def _buy(self, step: int, units: int, missing: int) -> Iterator[tuple[Window, int, Order]]:
        """Buy some of the missing units from the chosen windows of any level up to the load."""
        windows = self.windows_at(step)
        top = units - self.account.own_leases.total.at(step)
        if not (chosen := _with_chosen_levels(windows, top)):
            # Only a void, a change of catalogue or a switch of policy leaves nothing chosen to buy.
            for window in windows:
                for low, high, mark in window.levels.marks.spans(top - missing, top):
                    if mark == BOUGHT:
                        window.levels.marks.set(low, high, OPEN)
                        window.levels.progress.set(low, high, 0)
            self.see(windows, top - missing, top)
            chosen = _with_chosen_levels(windows, top)
        for window in sorted(chosen, key=self.preference) if len(chosen) > 1 else chosen:
            for low, high, mark in window.levels.marks.spans(0, top):
                if mark == CHOSEN and missing:
                    quantity = min(missing, high - low)
                    missing -= quantity
                    window.levels.marks.set(low, low + quantity, BOUGHT)
                    order = self.account.order(window.offer, window.levels.start, quantity)
                    yield (
                        window,
                        low,
                        self.account.buy([order], _keep_chosen(window.levels, low, quantity))[0],
                    )


def _with_chosen_levels(windows: Sequence[Window], top: int) -> list[Window]:
    return [window for window in windows if window.levels.marks.takes(CHOSEN, 0, top)]


def _keep_chosen(levels: Levels, low: int, quantity: int) -> Callable[[Order], None]:
    """Units that are taken back leave their levels chosen, to be bought when they are needed."""

    def undo(part: Order) -> None:
        nonlocal quantity
        quantity -= part.quantity
        levels.marks.set(low + quantity, low + quantity + part.quantity, CHOSEN)

    return undo
