"""What happens to demands before a policy sees them: limits, the clock, and grouping into rounds."""

from collections.abc import Iterable

from msgspec.structs import replace

from app.engine import limits
from app.engine.calendar import Calendar, Length
from app.engine.catalogue import Model
from app.engine.demand import Demand
from app.engine.errors import LimitError, TooLateError

_AHEAD = Length(months=12 * limits.MAX_AHEAD_YEARS)


def check_size(calendar: Calendar, demand: Demand, now: int) -> None:
    steps = f"{calendar.step}s"
    if calendar.mean_steps(demand.duration) > limits.MAX_DURATION_STEPS:
        raise LimitError(f"a demand may last at most {limits.MAX_DURATION_STEPS:,} {steps}", "duration")
    if demand.slack > limits.MAX_SLACK_STEPS:
        raise LimitError(f"may lie at most {limits.MAX_SLACK_STEPS:,} {steps} after start", "latest_start")
    if demand.latest_start > calendar.add(now, _AHEAD):
        field = "start" if demand.start > calendar.add(now, _AHEAD) else "latest_start"
        raise LimitError(f"may lie at most {limits.MAX_AHEAD_YEARS} years after {calendar.label(now)}", field)


def from_clock(calendar: Calendar, demand: Demand, now: int) -> Demand:
    """The part of a demand that can still be served."""
    if demand.start >= now:
        return demand
    if demand.latest_start >= now:
        return replace(demand, start=now)
    end = calendar.add(demand.latest_start, demand.duration)
    if end <= now:
        raise TooLateError(
            f"the demand ends on {calendar.label(end)}, and the clock is already at {calendar.label(now)}"
        )
    return replace(demand, start=now, latest_start=now, duration=calendar.steps(end - now))


def rounds(model: Model, admitted: Iterable[tuple[int, Demand]]) -> list[tuple[int, dict[int, Demand]]]:
    """The demands to decide together, by index, with their clock. In `facility` those of one step are."""
    groups: dict[tuple[int, int], dict[int, Demand]] = {}
    for index, (now, demand) in enumerate(admitted):
        groups.setdefault((now, demand.start if model == "facility" else index), {})[index] = demand
    return [(now, group) for (now, _), group in groups.items()]
