"""The forecast's entry point: it takes note of bookings, and says what is still to come.

`need` gives the chance that a unit is needed on each step, provided that demand goes on at all. `lasting` is
the chance of that. `expected` gives the load to expect in a period, with both combined.
"""

from collections.abc import Callable, Iterable
from itertools import accumulate

import numpy as np

from app.engine import tuning
from app.engine.learning.forecast.booking_history import IMPORTED, Booking, BookingHistory, Floats, Ints
from app.engine.learning.forecast.predictor import WEIGHTS, PickupPredictor
from app.engine.learning.forecast.schedule_run import present_run
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER


class Forecast:
    """One portfolio's forecast. All that it learns is kept in the account's state."""

    def __init__(self, account: Account) -> None:
        self._account = account
        self._clock = account.clock
        self.booking_history = BookingHistory(account)
        self._predictor: PickupPredictor | None = None

    def study(self, history: Iterable[Booking], covered: Iterable[tuple[int, int]]) -> None:
        """Learn from imported history, which is all that was booked in the `covered` periods."""
        for booking in history:
            self.booking_history.add(booking, IMPORTED)
            self.booking_history.count()
        self.booking_history.note_import(covered)
        self._account.memory.drop(WEIGHTS)
        self._predictor = None

    def observe(self, booking: Booking) -> None:
        """Learn from a live booking."""
        self.booking_history.tidy()
        self.booking_history.add(booking)
        self.booking_history.count()
        self._follow_lead_times()

    def prolong(self, extension: Booking) -> None:
        """Learn from more steps of a booking that has been counted."""
        self.booking_history.tidy()
        self.booking_history.add(extension)
        self._follow_lead_times()

    def forget(self, booking: Booking) -> None:
        """A booking was cancelled, from the clock on."""
        self.revise(booking, booking._replace(quantity=0))

    def revise(self, old: Booking, new: Booking) -> None:
        """A booking has changed. What both versions share keeps its lead time.

        What it gives up counts as a cancellation only if the booking has shrunk in all, so a move does not.
        """
        old, new = (b._replace(start=max(b.start, self._clock.now)) for b in (old, new))
        shrunk = (new.end - new.start) * new.quantity < (old.end - old.start) * old.quantity
        for part in _without(old, new):
            self.booking_history.take_back(part, lost=shrunk)
        for part in _without(new, old):
            self.booking_history.add(part)
        self._follow_lead_times()

    def _follow_lead_times(self) -> None:
        """Drop the predictor if a booking has changed the lead times on which it rests."""
        predictor = self._predictor
        history = self.booking_history
        if predictor and (predictor.frontier, predictor.edges) != (
            history.frontier,
            history.lead_times.edges,
        ):
            self._predictor = None

    @property
    def predictor(self) -> PickupPredictor:
        """The predictor for the present clock."""
        if self._predictor is None or self._predictor.now != self._clock.now:
            self.booking_history.tidy()
            self._predictor = PickupPredictor(self._account, self.booking_history)
        return self._predictor

    @property
    def end(self) -> int:
        """No demand is expected from this step on."""
        until = self._account.catalogue.until
        return FOREVER if until is None else until

    @property
    def evidence(self) -> int:
        """The steps that have been watched, plus those of a schedule that is being posted."""
        run = present_run(self._account)
        return self.predictor.age + (run.last - run.first if run else 0)

    def lasting(self, ahead: Ints | Floats) -> Floats:
        """The chance that demand still goes on so many steps ahead: a survival function (Lomax, of shape 1).

            S(t) = m / (m + t),  with the median m = SURVIVAL_STEPS · (1 + min(steps watched, bookings² / 2))

        The second limit is there because a few long bookings say less than their steps would. The time t
        counts from the first step that is not complete, since demand is known to last until then.
        """
        half = tuning.SURVIVAL_STEPS * (1 + min(self.evidence, self.booking_history.bookings**2 / 2))
        return half / (half + np.maximum(0, ahead - self.booking_history.lead_times.least))

    def need(self, start: int, booked: Ints, units: Ints, key: int = 0) -> tuple[Floats, float]:
        """For each step from `start`, the chance that the load comes to `units`, given what is `booked`.

        Also returns the persistence of that need, as it is at the index `key`.
        """
        if (predictor := self.predictor).informed:
            persistence = predictor.persistence(
                start + key - predictor.now, units.item(key) - booked.item(key)
            )
            chances = predictor.chances(start, booked, units, persistence)
        else:
            chances = (booked >= units).astype(np.float64)
            persistence = tuning.PRIOR_PERSISTENCE
        if run := present_run(self._account):
            share = np.mean(self.booking_history.loads(run.first, run.last) >= units[key])
            chances = np.maximum(chances, share * (units <= units[key]) * run.goes_on(start, len(booked)))
        if self.end < start + len(booked):
            over = slice(max(0, self.end - start), None)
            chances[over] *= booked[over] >= units[over]
        return chances, persistence

    def expected(self, start: int, end: int) -> Callable[[int], float]:
        """A function that gives the load still to be booked from `start` up to any step.

        It sums pickup × `lasting` step by step as far as `end`, and goes on at an even rate from there.
        """
        predictor = self.predictor
        steps = min(tuning.MAX_FORECAST_STEPS, end - start + 1)
        loads = predictor.loads(start, steps)
        if run := present_run(self._account):
            coming = self.booking_history.loads(run.first, run.last).mean() * run.goes_on(start, steps)
            loads = np.maximum(loads, coming - self.booking_history.loads(start, start + steps))
        last = (
            min(self.end, start + tuning.MAX_AGES_AHEAD * self.evidence + self.booking_history.rhythm.cycle)
            - start
        )
        lasting = self.lasting(
            np.arange(start - predictor.now, start - predictor.now + steps, dtype=np.float64)
        )
        before = [0.0, *accumulate((loads * lasting).tolist())]
        rate = (before[-1] - before[steps // 4 + 1]) / (steps - steps // 4)

        def up_to(step: int) -> float:
            count = max(0, min(step - start, last))
            return before[count] if count <= steps else before[-1] + rate * (count - steps)

        return up_to


def _without(booking: Booking, other: Booking) -> list[Booking]:
    """The parts of a booking that the other does not have: before it, above it, and after it."""
    start, end = (min(max(step, booking.start), booking.end) for step in (other.start, max(other[1:3])))
    parts = [
        booking._replace(end=start),
        booking._replace(start=start, end=end, quantity=booking.quantity - other.quantity),
        booking._replace(start=end),
    ]
    return [part for part in parts if max(part.start, booking.start) < part.end and part.quantity > 0]
