"""What happens to demands before a policy sees them: limits, the clock, and grouping into rounds."""

from collections.abc import Callable, Iterable
from itertools import groupby
from operator import itemgetter

from msgspec.structs import replace

from app.engine import limits
from app.engine.contracts.demand import Demand, Promise
from app.engine.errors import LimitError, RefusalError, TooLateError
from app.engine.registry import MODELS, Model
from app.engine.time.calendar import Calendar, Length

_AHEAD = Length(months=12 * limits.MAX_AHEAD_YEARS)
_SURELY_NEAR = 365 * limits.MAX_AHEAD_YEARS


def admit(
    calendar: Calendar, demands: Iterable[Demand], now: int, check: Callable[[Demand], int], max_work: int
) -> tuple[list[tuple[int, Demand]], RefusalError | None]:
    """Each demand with the clock it meets, up to the first that is refused on sight.

    `check` refuses a demand that the catalogue does not fit, or returns its work.
    """
    admitted: list[tuple[int, Demand]] = []
    work = 0
    for index, demand in enumerate(demands):
        now = max(now, demand.at)
        try:
            check_size(calendar, demand, now)
            servable = from_clock(calendar, demand, now)
            work += check(servable)
            if work > max_work:
                raise LimitError(
                    f"the request's work passes {max_work:,}, as counted from the steps of duration and "
                    "slack, the terms and the resources; split the batch or the demand"
                )
        except RefusalError as error:
            error.index = index
            return ([] if isinstance(error, LimitError) else admitted), error
        admitted.append((now, servable))
    return admitted, None


def check_size(calendar: Calendar, demand: Demand, now: int) -> None:
    step = calendar.step
    last = "starts_on" if demand.starts_on else "latest_start"
    check_duration(calendar, demand)
    if demand.slack > limits.MAX_SLACK_STEPS:
        raise LimitError(f"may lie at most {limits.MAX_SLACK_STEPS:,} {step}s after the first start", last)
    if demand.latest_start > now + _SURELY_NEAR and demand.latest_start > calendar.add(now, _AHEAD):
        field = "start" if demand.start > calendar.add(now, _AHEAD) and not demand.starts_on else last
        raise LimitError(f"may lie at most {limits.MAX_AHEAD_YEARS} years after {calendar.label(now)}", field)


def check_duration(calendar: Calendar, demand: Demand) -> None:
    """Call this before a duration is added to a step: the calendar ends with the year 9999."""
    if not demand.is_open_ended and calendar.mean_steps(demand.duration) > limits.MAX_DURATION_STEPS:
        raise LimitError(
            f"a demand may last at most {limits.MAX_DURATION_STEPS:,} {calendar.step}s", "duration"
        )


def from_clock(calendar: Calendar, demand: Demand, now: int) -> Demand:
    """The part of a demand that can still be served."""
    if demand.start >= now:
        return demand
    if demand.latest_start >= now:
        left = demand.starts_on and tuple(step for step in demand.starts_on if step >= now)
        return replace(demand, start=demand.first_start(now), starts_on=left)
    end = calendar.add(demand.latest_start, demand.duration)
    if end <= now:
        raise TooLateError(
            f"the demand ends on {calendar.label(end)}, and the clock is already at {calendar.label(now)}"
        )
    return replace(demand.fixed_at(now), duration=calendar.between(now, end))


def new_version(calendar: Calendar, old: Promise | None, new: Demand, now: int) -> Demand | None:
    """The version to serve, or None if it is over. A start that was promised stays if it is allowed."""
    if old is not None and old.start < old.end and new.slack and old.start in new.starts:
        new = new.fixed_at(old.start)
    return new if calendar.add(new.latest_start, new.duration) > now else None


def continues(old: Promise, new: Demand, now: int) -> bool:
    """Whether a version, as it was given, goes on with a job that began before the clock."""
    return old.has_begun(now) and (new.latest_start < now or old.start in new.starts)


def by_clock(admitted: Iterable[tuple[int, Demand]]) -> list[tuple[int, list[Demand]]]:
    """The demands to decide together: those that meet the same clock."""
    return [(now, [demand for _, demand in group]) for now, group in groupby(admitted, key=itemgetter(0))]


def rounds(model: Model, admitted: Iterable[tuple[int, Demand]]) -> list[tuple[int, dict[int, Demand]]]:
    """What an algorithm takes at once, by index, with its clock. In `facility` that is one step's clients."""
    groups: dict[tuple[int, int, int], dict[int, Demand]] = {}
    for index, (now, demand) in enumerate(admitted):
        alone = not MODELS[model].has_connection_costs or demand.slack
        groups.setdefault((now, demand.start, index if alone else -1), {})[index] = demand
    return [(now, group) for (now, *_), group in groups.items()]


def closed(calendar: Calendar, demands: Iterable[Demand], end: int) -> list[Demand]:
    """The demands, with each open-ended one lasting until this step, and for one step at least."""
    return [
        replace(demand, duration=calendar.steps(max(1, end - demand.latest_start)))
        if demand.is_open_ended
        else demand
        for demand in demands
    ]
