"""Takes note of bookings, and says what is still to come.

It gives the chance that a unit is needed on a step, or the load to expect in a period. Both hold if the
demand goes on at all, and `lasting` is the chance of that.
"""

from collections.abc import Callable, Iterable
from itertools import accumulate

import numpy as np

from app.engine.learning.forecast.booking_history import IMPORTED, Booking, Floats, Ints, LoadRecord
from app.engine.learning.forecast.predictor import PRIOR_PERSISTENCE, WEIGHTS, Lookback
from app.engine.learning.forecast.schedule_run import present_run
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER

LASTING_STEPS = 30
"""Demand has an even chance to last this many steps for each one watched. A few long bookings say less than
their steps would, so n bookings count as n² / 2 steps at most."""

MOST_AGES = 2
"""An expected load looks at most this many times as far ahead as demand has been watched, and a cycle."""

MOST_REACH = 512
"""Beyond this many steps, demand is taken to go on at an even rate."""


class Forecast:
    def __init__(self, account: Account) -> None:
        self._account, self._clock = account, account.clock
        self.record = LoadRecord(account)
        self._lookback: Lookback | None = None

    def study(self, history: Iterable[Booking], covered: Iterable[tuple[int, int]]) -> None:
        """The history is all that was booked in the `covered` periods."""
        for booking in history:
            self.record.add(booking, IMPORTED)
            self.record.count()
        self.record.note_import(covered)
        self._account.memory.drop(WEIGHTS)
        self._lookback = None

    def observe(self, booking: Booking) -> None:
        self.record.tidy()
        self.record.add(booking)
        self.record.count()

    def forget(self, booking: Booking) -> None:
        self.revise(booking, booking._replace(quantity=0))

    def revise(self, old: Booking, new: Booking) -> None:
        """What both have stays booked as it was. Only a booking that shrinks in all has lost something."""
        old, new = (b._replace(start=max(b.start, self._clock.now)) for b in (old, new))
        shrunk = (new.end - new.start) * new.quantity < (old.end - old.start) * old.quantity
        for part in _without(old, new):
            self.record.take_back(part, lost=shrunk)
        for part in _without(new, old):
            self.record.add(part)

    @property
    def lookback(self) -> Lookback:
        if self._lookback is None or self._lookback.now != self._clock.now:
            self.record.tidy()
            self._lookback = Lookback(self._account, self.record)
        return self._lookback

    @property
    def end(self) -> int:
        """No demand is expected from this step on."""
        until = self._account.catalogue.until
        return FOREVER if until is None else until

    @property
    def evidence(self) -> int:
        """The steps that have been watched, and those of a run."""
        run = present_run(self._account)
        return self.lookback.age + (run.last - run.first if run else 0)

    def lasting(self, ahead: Ints | Floats) -> Floats:
        half = LASTING_STEPS * (1 + min(self.evidence, self.record.bookings**2 / 2))
        return half / (half + ahead)

    def need(self, start: int, booked: Ints, units: Ints, key: int = 0) -> tuple[Floats, float]:
        """For each step from `start`, the chance that the load comes to `units`; and the correlation of
        that from one step to the next, as it is at index `key`."""
        if (lookback := self.lookback).informed:
            persistence = lookback.persistence(start + key - lookback.now, units.item(key) - booked.item(key))
            chances = lookback.chances(start, booked, units, persistence)
        else:
            chances, persistence = (booked >= units).astype(np.float64), PRIOR_PERSISTENCE
        if run := present_run(self._account):
            share = np.mean(self.record.loads(run.first, run.last) >= units[key])
            chances = np.maximum(chances, share * (units <= units[key]) * run.goes_on(start, len(booked)))
        if self.end < start + len(booked):
            over = slice(max(0, self.end - start), None)
            chances[over] *= booked[over] >= units[over]
        return chances, persistence

    def expected(self, start: int, end: int) -> Callable[[int], float]:
        """The load that is still to be booked from `start` up to any step. It is worked out step by step
        as far as `end`, and allows for an end of all demand."""
        lookback, steps = self.lookback, min(MOST_REACH, end - start + 1)
        loads = lookback.loads(start, steps)
        if run := present_run(self._account):
            coming = self.record.loads(run.first, run.last).mean() * run.goes_on(start, steps)
            loads = np.maximum(loads, coming - self.record.loads(start, start + steps))
        last = min(self.end, start + MOST_AGES * self.evidence + self.record.rhythm.cycle) - start
        lasting = self.lasting(
            np.arange(start - lookback.now, start - lookback.now + steps, dtype=np.float64)
        )
        before = [0.0, *accumulate((loads * lasting).tolist())]
        rate = (before[-1] - before[steps // 4 + 1]) / (steps - steps // 4)

        def up_to(step: int) -> float:
            count = max(0, min(step - start, last))
            return before[count] if count <= steps else before[-1] + rate * (count - steps)

        return up_to


def _without(booking: Booking, other: Booking) -> list[Booking]:
    start, end = (min(max(step, booking.start), booking.end) for step in (other.start, max(other[1:3])))
    parts = [
        booking._replace(end=start),
        booking._replace(start=start, end=end, quantity=booking.quantity - other.quantity),
        booking._replace(start=end),
    ]
    return [part for part in parts if max(part.start, booking.start) < part.end and part.quantity > 0]
