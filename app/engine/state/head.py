"""The first record of a portfolio's state, which every request reads."""

from msgspec import Struct, field

from app.engine.state.account import Clock
from app.engine.state.memory import Memory


class Head(Struct):
    """The clock and the counters that belong to no model or policy."""

    clock: Clock = field(default_factory=Clock)
    leases: int = 0
    """The number of the latest lease."""
    exposed: bool = False
    """A promise may lack cover that is due, because a lease was voided and nothing could replace it."""


def new_lease_number(memory: Memory) -> int:
    head = memory.edit("head", Head)
    head.leases += 1
    return head.leases
