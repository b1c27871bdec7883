"""How far ahead load is booked, more exactly than the bands of the booking history can say.

A band is wide: one holds all lead times from 28 to 44 steps. If a firm always books 30 days ahead, a step
that is 31 days away will still get all of that band's load, and one that is 29 days away none of it. So each
band's mean lead time is learnt, and a step counts on a band's load only while it lies further ahead than that
mean. Where lead times are scattered over the band, its middle serves as well and is steadier.
"""

from itertools import pairwise
from math import ceil, sqrt

from msgspec import Struct

from app.engine import tuning
from app.engine.state.memory import Memory

_KEY = "learner/leads"

_BOUNDS = tuning.LEAD_TIME_BOUNDS[:-1]
_RANGES = list(pairwise((*_BOUNDS, 2 * _BOUNDS[-1])))
_WIDTHS = [high - low for low, high in _RANGES]
_MIDDLES = [int(sqrt(low * high)) for low, high in _RANGES]

_FIRST_WIDE_BAND = 3
"""The bands before it hold one lead time each, which leaves nothing to learn."""


class _Mean(Struct, array_like=True):
    lead: float = 0
    deviation: float = 0
    """The mean distance of a sample from the mean before it."""
    samples: int = 0
    at: int | None = None
    """The arrival of the latest sample. Taking one for each step keeps most requests from writing here."""


class _Record(Struct):
    least: int | None = None
    means: dict[int, _Mean] = {}
    """By band."""


class LeadTimes:
    """The shortest notice of any booking or cancellation, and the mean lead time in each band."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    @property
    def least(self) -> int:
        """The shortest notice so far. The load of steps that are nearer than this should not change."""
        return self._memory.read(_KEY, _Record).least or 0

    @property
    def edges(self) -> list[int]:
        """For each band but the first, its usual lead time. A step further ahead has its load to come."""
        edges = _MIDDLES.copy()
        for band, mean in self._memory.read(_KEY, _Record).means.items():
            is_steady = mean.deviation < tuning.LEAD_TIME_SCATTER * _WIDTHS[band - 1]
            if is_steady and mean.samples >= tuning.LEAD_TIME_HABIT:
                edges[band - 1] = ceil(mean.lead - 0.5)
        return edges

    def note_notice(self, notice: int, *, first: bool) -> None:
        """Unless this is the `first` booking, those before it count as giving no notice if none is stored."""
        least = self._memory.read(_KEY, _Record).least
        if least is None:
            self._memory.edit(_KEY, _Record).least = notice if first else 0
        elif notice < least:
            self._memory.edit(_KEY, _Record).least = notice

    def note_lead(self, band: int, leads: range, at: int) -> None:
        """Load of these lead times was put into a band by a booking that arrived `at` some step."""
        known = self._memory.read(_KEY, _Record).means.get(band)
        if band >= _FIRST_WIDE_BAND and (known is None or known.at != at):
            mean = self._memory.edit(_KEY, _Record).means.setdefault(band, _Mean())
            mean.at = at
            mean.samples = min(tuning.LEAD_TIME_SAMPLES, mean.samples + 1)
            lead = (leads[0] + leads[-1]) / 2
            distance = max(abs(lead - mean.lead) if known else 0, (len(leads) - 1) / 4)
            mean.deviation = round(mean.deviation + (distance - mean.deviation) / mean.samples, 2)
            mean.lead = round(mean.lead + (lead - mean.lead) / mean.samples, 2)
