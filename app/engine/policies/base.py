"""What every policy does. A policy keeps its records under `policy/` and buys on the account it is given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from app.engine.account import Account
from app.engine.choice import Choice, Plan, Reach
from app.engine.demand import Demand
from app.engine.load import Load
from app.engine.timeline import Span

if TYPE_CHECKING:
    from app.engine.policies.guard import GuardState

PREFIX = "policy/"


@dataclass(frozen=True, slots=True)
class WindowState:
    """One live window of a thesis algorithm. In `units` it holds for a range of levels."""

    resource: int
    term: str
    start: int
    end: int
    chosen: bool
    bought: bool
    levels: tuple[int, int] | None = None
    dual: int | None = None
    fraction: float | None = None
    threshold: float | None = None


class Request(NamedTuple):
    demand: Demand
    reach: Reach


class Policy:
    def __init__(self, account: Account) -> None:
        self.account, self.catalogue, self.calendar = account, account.catalogue, account.calendar

    @property
    def chosen_cost(self) -> int | None:
        """The price of all that its thesis algorithm has chosen; None if it runs none."""
        return None

    def windows(self) -> Iterable[WindowState]:
        return ()

    @property
    def guard_state(self) -> "GuardState | None":
        return None

    def count_held(self, resource: int, span: Span) -> None:
        """Units that this policy did not buy: an own lease, or what was running when it took effect."""


class PoolPolicy(Policy, ABC):
    """Decides for `permit` and `units`: first when a demand starts, then what covers the load."""

    def __init__(self, account: Account, load: Load) -> None:
        super().__init__(account)
        self.load = load

    def place(self, demand: Demand) -> int:
        """See a demand that is not yet in the load, and fix its start."""
        return self.load.best_start(demand)[0] if demand.slack else demand.start

    @abstractmethod
    def cover(self, needs: Sequence[Span]) -> Plan:
        """Buy until the holdings meet the needs, and return what was bought."""


class AssignedPolicy(Policy, ABC):
    """Decides for `cover` and `facility`."""

    @abstractmethod
    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        """Buy for one round of demands. Only in `facility` has a round more than one, all with one start."""
