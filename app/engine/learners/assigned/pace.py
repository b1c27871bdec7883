"""How fast demand arrives: demands over steps watched, both fading with age.

Only steps that were watched count. The silence between two live demands is evidence; a hole between
imported history and whatever follows it is not.
"""

from collections.abc import Sequence

from msgspec import Struct, field

from app.engine.account import Account
from app.engine.demand import Demand

_RECENT_DAYS = 14
"""The half-life of the recent rate: a few weeks of evidence in all, yet quick to follow a season."""
_USUAL_DAYS = 180
"""The half-life of the usual rate, which spans the seasons."""
_PERSISTENCE_DAYS = 60
"""A forecast this long trusts the recent and the usual rate equally."""
_HOLE_DAYS = 7
"""A longer silence next to imported history is taken as missing data."""

_KEY = "learner/pace"


class _Rate(Struct, array_like=True):
    demands: float = 0.0
    steps: float = 0.0

    def add(self, steps: int, half_life: int) -> None:
        """Watch some more steps, on the last of which a demand arrives."""
        fade = 0.5 ** (1 / half_life)
        self.demands = self.demands * fade**steps + 1
        self.steps = self.steps * fade**steps + (1 - fade**steps) / (1 - fade)

    def put_before(self, later: "_Rate", half_life: int) -> None:
        faded = 1 - later.steps * (1 - 0.5 ** (1 / half_life))
        later.demands += self.demands * faded
        later.steps += self.steps * faded

    @property
    def per_step(self) -> float:
        """The demand that prompts the question is no evidence of another."""
        return max(0.0, self.demands - 1) / self.steps


class _Tally(Struct):
    demands: int = 0
    steps: int = 0
    last: int = 0
    live: bool = False
    """Whether the latest step was watched live."""
    recent: _Rate = field(default_factory=_Rate)
    usual: _Rate = field(default_factory=_Rate)
    by_phase: dict[int, int] = {}
    """Starts by weekday, or with hour steps by hour of the day."""


class Pace:
    def __init__(self, account: Account) -> None:
        self._memory, self._day = account.memory, account.calendar.steps_per_day
        self._cycle = 7 if account.calendar.step == "day" else 24

    @property
    def demands(self) -> int:
        return self._memory.read(_KEY, _Tally).demands

    @property
    def per_day(self) -> float:
        return self._memory.read(_KEY, _Tally).recent.per_step * self._day

    def add(self, demand: Demand, now: int) -> None:
        tally = self._memory.edit(_KEY, _Tally)
        self._count(tally, demand, now, unbroken=tally.live)
        tally.live = True

    def merge(self, history: Sequence[Demand]) -> None:
        """History that ends last continues the tally. Any other counts as older than all of it."""
        tally = self._memory.edit(_KEY, _Tally)
        is_latest = not tally.steps or history[-1].at > tally.last
        imported = tally if is_latest else _Tally()
        for index, demand in enumerate(history):
            self._count(imported, demand, demand.at, unbroken=index > 0)
        if is_latest:
            tally.live = False
            return
        imported.recent.put_before(tally.recent, _RECENT_DAYS * self._day)
        imported.usual.put_before(tally.usual, _USUAL_DAYS * self._day)
        tally.demands += imported.demands
        tally.steps += imported.steps
        for phase, demands in imported.by_phase.items():
            tally.by_phase[phase] = tally.by_phase.get(phase, 0) + demands

    def remove(self, demand: Demand) -> None:
        tally = self._memory.edit(_KEY, _Tally)
        days, phase = max(0, tally.last - demand.at) / self._day, demand.start % self._cycle
        tally.demands -= 1
        tally.by_phase[phase] = tally.by_phase.get(phase, 0) - 1
        for rate, half_life in (tally.recent, _RECENT_DAYS), (tally.usual, _USUAL_DAYS):
            rate.demands = max(0.0, rate.demands - 0.5 ** (days / half_life))

    def rate(self, begin: int, end: int) -> float:
        """The demands a step to expect in a period that is to come."""
        tally = self._memory.read(_KEY, _Tally)
        recent, usual = tally.recent.per_step, tally.usual.per_step
        rate = usual + (recent - usual) / (1 + (end - tally.last) / (_PERSISTENCE_DAYS * self._day))
        cycles, rest = divmod(end - begin, self._cycle)
        # One cycle of even demand is mixed in, so that a pattern must repeat before it is believed.
        even = 1 + tally.demands / tally.steps
        in_rest = sum(tally.by_phase.get((begin + step) % self._cycle, 0) + even for step in range(rest))
        busy_cycles = cycles + in_rest / (tally.demands + even * self._cycle)
        return rate * busy_cycles * self._cycle / (end - begin)

    def _count(self, tally: _Tally, demand: Demand, arrival: int, *, unbroken: bool) -> None:
        steps = arrival - tally.last
        if not (unbroken or (tally.steps and 0 <= steps <= _HOLE_DAYS * self._day)):
            steps = 1
        tally.recent.add(steps, _RECENT_DAYS * self._day)
        tally.usual.add(steps, _USUAL_DAYS * self._day)
        tally.demands, tally.steps, tally.last = tally.demands + 1, tally.steps + steps, arrival
        phase = demand.start % self._cycle
        tally.by_phase[phase] = tally.by_phase.get(phase, 0) + 1
