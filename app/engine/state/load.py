"""What has been promised in a pooled model, step by step from the clock on."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.engine import tuning
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline

_OPEN_ENDED = "open_load"


class Load:
    """The promised quantities, and what the holdings lack of them."""

    def __init__(self, account: Account, fixed: Timeline | None = None) -> None:
        """With `fixed`, that timeline stands in for what the account has promised."""
        self._account = account
        self._fixed = fixed
        self._one_serves_all = account.catalogue.spec.one_lease_serves_all

    @property
    def promised(self) -> Timeline:
        """The promised quantities, summed. Do not change it."""
        return self._account.memory.read("load", Timeline) if self._fixed is None else self._fixed

    def add(self, start: int, end: int, quantity: int) -> None:
        now = self._account.clock.now
        for key in ("load", _OPEN_ENDED) if end == FOREVER else ("load",):
            load = self._account.memory.edit(key, Timeline)
            load.add(start if start > now else now, end, quantity)
            load.forget_before(now)

    @property
    def open_ended(self) -> Timeline:
        """The part of `promised` that has no end yet. Do not change it."""
        return self._account.memory.read(_OPEN_ENDED, Timeline)

    @property
    def has_open_ended(self) -> bool:
        return self.open_ended.at(FOREVER - 1) > 0

    @property
    def foreseen_steps(self) -> int:
        """How far ahead a booking with no end counts in prices and forecasts."""
        return tuning.OPEN_ENDED_DAYS * self._account.calendar.steps_per_day

    def foreseen(self, since: int) -> Timeline:
        """What is promised, with each open-ended booking cut `foreseen_steps` after this step or its start.

        Prices and forecasts go by this. Whether a promise is kept goes by `promised`. Do not change it.
        """
        return self.ending_after(since, self.foreseen_steps)

    def ending_after(self, since: int, steps: int) -> Timeline:
        """What is promised, if each open-ended booking lasts so many steps from this one or its start."""
        if not self.has_open_ended:
            return self.promised
        return cut_open_ends(self.promised, self.open_ended, since, steps)

    def promise(self, demand: Demand, start: int) -> Promise:
        """Fix a demand's start, and add it to the load."""
        promise = Promise(demand, start, self._account.calendar.add(start, demand.duration))
        self.add(start, promise.end, demand.quantity)
        return promise

    def due(self, promises: Sequence[Promise]) -> list[Span]:
        """The needs to buy for, now that these promises are made."""
        if self._account.catalogue.buy_ahead is not None:
            return self.needs(self._account.clock.now, self.due_end)
        if len(promises) == 1:
            return self.needs(promises[0].start, promises[0].end)
        needs = list[Span]()
        first = -FOREVER
        last = -FOREVER
        for start, end in (*sorted([(p.start, p.end) for p in promises]), (FOREVER, FOREVER)):
            if start > last:
                needs += self.needs(first, last) if first < last else ()
                first = start
            last = end if end > last else last
        return needs

    def due_shortfalls(self, promise: Promise) -> list[Span]:
        """What the holdings lack of the needs that are `due` once this promise is made."""
        if self._account.catalogue.buy_ahead is None:
            return self.shortfalls(promise.start, promise.end)
        return self.shortfalls(self._account.clock.now, self.due_end)

    def needs(self, start: int, end: int, extra: int = 0) -> list[Span]:
        """The units that must be leased, were `extra` more promised. One permit serves everybody."""
        spans = self.promised.spans(start, end, extra)
        if self._one_serves_all:
            return [Span(first, last, 1) for first, last, units in spans if units]
        return spans if extra > 0 else [span for span in spans if span.value]

    def shortfalls(self, start: int, end: int) -> list[Span]:
        """Where in [start, end) fewer units are held than are needed, and by how many."""
        held = self._account.holdings.total
        return (
            held.shortfalls(self.needs(start, end))
            if self._one_serves_all
            else self.promised.excess(held, start, end)
        )

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        """The promises that the shortfalls hit. Units go to promises in the order in which they were made."""
        shortfalls = self.shortfalls(start, end)
        if not shortfalls:
            return []
        start, end = shortfalls[0].start, shortfalls[-1].end
        held = self._account.holdings.total
        return gaps_in(held, promises(start, end), start, end, is_shared=self._one_serves_all)

    def first_shortfall(self, step: int) -> int | None:
        promised = self.promised
        held = self._account.holdings.total
        while step < FOREVER:
            need, need_until = promised.run(step)
            units, held_until = held.run(step)
            if units < (min(need, 1) if self._one_serves_all else need):
                return step
            step = min(need_until, held_until)
        return None

    def first_due(self) -> int | None:
        """Under `buy_ahead`, the earliest clock at which something that is promised has to be bought."""
        now = self._account.clock.now
        ahead = self._account.catalogue.buy_ahead
        if ahead is None or (first := self.first_shortfall(now)) is None:
            return None
        return self._account.calendar.first_reaching(first, ahead, now)

    @property
    def due_end(self) -> int:
        """Leases are bought now for the steps before this one."""
        account = self._account
        ahead = self._account.catalogue.buy_ahead
        return FOREVER if ahead is None else account.calendar.add(account.clock.now, ahead) + 1

    def best_start(self, demand: Demand, *, unbought: bool = False) -> tuple[int, bool]:
        """The start that leaves the fewest units to buy, and whether that number is zero.

        Among equals a permit waits, as later demands may then share it, and units take the
        quietest period. `unbought` says that what is promised may still be waiting for its leases.
        """
        calendar = self._account.calendar
        first = demand.start
        starts = np.array(demand.starts_on) - first if demand.starts_on else np.arange(demand.slack + 1)
        ends = np.array([calendar.add(first + offset, demand.duration) - first for offset in starts.tolist()])
        last = first + int(ends.max())
        promised = self.promised.array(first, last)
        held = self._account.holdings.total.array(first, last)
        if self._one_serves_all:
            # A scheduled step will be bought anyway. Otherwise only holdings count: a shadow's own
            # starts may differ from those that were promised.
            scheduled = (promised > 0) & (unbought or self._account.catalogue.buy_ahead is not None)
            missing = ((held == 0) & ~scheduled).astype(np.int64)
        else:
            missing = np.clip(promised + demand.quantity - held, 0, demand.quantity)
        missing_sum, promised_sum = (np.concatenate(([0], np.cumsum(row))) for row in (missing, promised))
        to_buy = missing_sum[ends] - missing_sum[starts]
        if to_buy.min() == 0:
            return first + int(starts[to_buy.argmin()]), True
        tie = -starts if self._one_serves_all else promised_sum[ends] - promised_sum[starts]
        return first + int(starts[np.lexsort((tie, to_buy))[0]]), False


def cut_open_ends(load: Timeline, open_ended: Timeline, since: int, steps: int) -> Timeline:
    """A copy of the load, whose `open_ended` part lasts so many steps from this one or from its start."""
    load = load.copy()
    for start, end, units in open_ended.parts(since, FOREVER):
        load.add(start + steps, min(FOREVER, end + steps), -units)
    return load


def gaps_in(
    held: Timeline, promises: Iterable[Promise], start: int, end: int, *, is_shared: bool = False
) -> list[Gap]:
    """What each promise lacks in a period, if they take the `held` units in turn or else share them."""
    spare = held.copy()
    gaps = []
    for promise in promises:
        need = Span(max(start, promise.start), min(end, promise.end), promise.demand.quantity)
        lacking = Timeline()
        for first, last, units in spare.shortfalls([need]):
            lacking.set(first, last, min(units, need.value))
        gaps += [Gap(promise.demand.id, *span) for span in lacking.spans(start, end) if span.value]
        if not is_shared:
            spare.add(need.start, need.end, -need.value)
    return gaps
