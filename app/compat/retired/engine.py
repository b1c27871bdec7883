"""Functions and methods that the engine once had."""

from collections.abc import Iterator, Sequence

from app.engine.planning import mix
from app.engine.policies.adaptive.guard import Guard
from app.engine.registry import MODELS, Model
from app.engine.state.account import Order
from app.engine.state.load import Load
from app.engine.time.calendar import Calendar, Length
from app.engine.time.timeline import Span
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


def booked_mix(load: Load, shortfalls: Sequence[Span], due_end: int, beyond: int) -> list[Order]:
    """`Load.booked_mix`."""
    return mix.booked_mix(load._account, load, shortfalls, due_end, beyond)
