"""What customers ask for, and what we promise them."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from app.engine.time.calendar import Length

Location = tuple[float, float]
"""Latitude and longitude in degrees."""

Status = Literal["covered", "scheduled", "unserved", "missed", "cancelled", "ended"]


class Demand(Struct, frozen=True, omit_defaults=True):
    """A need for `duration`, to begin on some step from `start` to `latest_start`."""

    id: str
    at: int
    start: int
    latest_start: int
    duration: Length
    quantity: int = 1
    item: str | None = None
    redundancy: int = 1
    location: Location | None = None
    connection_costs: dict[int, int] | None = None
    """Micros by resource."""
    starts_on: tuple[int, ...] | None = None
    """If given, it may begin only on these steps, sorted, from `start` to `latest_start`."""
    site: str | None = None
    """Where it is needed, as the booking spells it."""

    @property
    def starts(self) -> Sequence[int]:
        """The steps on which it may begin."""
        return self.starts_on or range(self.start, self.latest_start + 1)

    @property
    def is_open_ended(self) -> bool:
        """Whether it is needed until further notice. Its promise then ends on the step FOREVER."""
        return self.duration.forever

    @property
    def slack(self) -> int:
        return self.latest_start - self.start

    def first_start(self, step: int) -> int:
        """The first allowed start from this step on. There must be one."""
        starts = self.starts
        return starts[bisect_left(starts, step)]

    def fixed_at(self, start: int) -> "Demand":
        return replace(self, start=start, latest_start=start, starts_on=None)


class Promise(Struct, frozen=True):
    """A demand with its period fixed, and the resources that serve it.

    After a change to a running job `start` stays, and the demand is the new version from that clock on.
    """

    demand: Demand
    start: int
    end: int
    served_by: tuple[int, ...] = ()
    connection_cost: int = 0

    def has_begun(self, clock: int) -> bool:
        """Whether one of its steps lies before the clock."""
        return self.start < min(self.end, clock)

    def until(self, step: int) -> "Promise":
        """What is left of it if nothing is needed from this step on."""
        return replace(self, start=min(self.start, step), end=min(self.end, step))


class Gap(Struct, frozen=True):
    """Part of a promise that no lease covers."""

    demand_id: str
    start: int
    end: int
    quantity: int


PromiseLookup = Callable[[int, int], Sequence[Promise]]
"""The uncancelled promises that meet [start, end), oldest first.

Promises grow with traffic, so the caller keeps them. The engine asks only when one may be at risk.
"""


def no_promises(start: int, end: int) -> Sequence[Promise]:
    """For callers that never void, and under `buy_ahead` advance on every step."""
    return ()


def replacing(promises: PromiseLookup, old: Promise | None, new: Promise | None) -> PromiseLookup:
    """The lookup as it will be once the caller has stored a change."""

    def lookup(start: int, end: int) -> list[Promise]:
        others = [p for p in promises(start, end) if old is None or p.demand.id != old.demand.id]
        return [*others, new] if new and max(start, new.start) < min(end, new.end) else others

    return lookup
