"""Functions and methods that the engine once had."""

from collections.abc import Iterator

from app.engine.policies.adaptive.guard import Guard
from app.engine.registry import MODELS, Model
from app.engine.time.calendar import Calendar, Length
from app.engine.time.windows import windows_meeting


def windows_over(
    calendar: Calendar, origin: int, length: Length, start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Every window that meets [start, end), in order."""
    return windows_meeting(calendar, origin, length, range(start, end))


def afford(guard: Guard, cost: int) -> bool:
    """`Guard.afford`: charge a choice if it fits."""
    if fits := guard.can_afford(cost):
        guard.charge(cost)
    return fits


POLICIES = {name: spec.policies for name, spec in MODELS.items() if not spec.billed_on_return}


def policies_of(model: Model) -> tuple[str, ...]:
    return MODELS[model].policies


def thesis_policy(model: Model) -> str:
    return MODELS[model].thesis_policy
