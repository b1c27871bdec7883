"""How long a permit with slack should wait, fitted by replaying the latest demands.

Waiting lets later demands share the lease. But a start is a promise: wait for six weeks, and more urgent
demands will have had leases of their own long before, any of which would have served this one too. So

    start = earliest start + min(slack, cap)

with the cap that would have served the latest demands on the fewest steps.
"""

from bisect import bisect_left

from msgspec import Struct

from app.engine import tuning
from app.engine.contracts.demand import Demand
from app.engine.learning.base import holes
from app.engine.state.memory import Memory

_KEY = "learner/patience"


class _Record(Struct):
    windows: list[tuple[int, int]] = []
    """The earliest start and the slack of the latest demands, in order of arrival."""
    fresh: int = 0
    cap: int | None = None
    holes: list[int] = []
    """Of the latest demand with slack."""


class WaitingLimit:
    """Keeps the latest demands' slack, and the cap that was fitted to them."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def start(self, earliest: int, slack: int) -> int:
        """The step to which a demand should be put off."""
        cap = self._memory.read(_KEY, _Record).cap
        return earliest + (slack if cap is None else min(slack, cap))

    @property
    def holes(self) -> list[int]:
        """The gaps between the allowed starts of the latest demand."""
        return self._memory.read(_KEY, _Record).holes

    def observe(self, demand: Demand) -> None:
        earliest = demand.start
        slack = demand.slack
        windows = self._memory.read(_KEY, _Record).windows
        if not windows and not slack:
            return  # A portfolio that never has slack keeps no record.
        if windows and windows[-1][0] == earliest and windows[-1][1] <= slack:
            return  # Whatever served the last demand serves this one.
        record = self._memory.edit(_KEY, _Record)
        record.holes = holes(demand)
        record.windows.append((earliest, slack))
        del record.windows[: -tuning.WAITING_SAMPLE]
        record.fresh = (record.fresh + 1) % tuning.WAITING_REFIT
        if not record.fresh:
            record.cap = _best_cap(record.windows)


def _best_cap(windows: list[tuple[int, int]]) -> int | None:
    """None if waiting to the end did as well as any cap."""
    slacks = sorted(slack for _, slack in windows)
    caps = {
        slacks[len(slacks) * decile // tuning.WAITING_CAPS_TRIED]
        for decile in range(tuning.WAITING_CAPS_TRIED)
    } | {slacks[-1]}
    best = min(caps, key=lambda cap: (_steps_used(windows, cap), -cap))
    return None if best == slacks[-1] else best


def _steps_used(windows: list[tuple[int, int]], cap: int) -> int:
    """The number of one-step leases that these demands would have taken under this cap."""
    used: list[int] = []
    for earliest, slack in windows:
        index = bisect_left(used, earliest)
        if index == len(used) or used[index] > earliest + slack:
            used.insert(index, earliest + min(slack, cap))
    return len(used)
