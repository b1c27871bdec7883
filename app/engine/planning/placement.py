"""Where a demand of an assigned model is served, while its round is still being decided."""

from collections.abc import Iterable
from dataclasses import dataclass

from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Choice, Reach
from app.engine.state.account import Account
from app.engine.time.timeline import Span, Timeline


@dataclass(slots=True, eq=False)
class Placement:
    """A demand with its period and its resources, which may still change before the answer leaves."""

    demand: Demand
    reach: Reach
    span: Span
    """Its period from the clock on, with its weight."""
    resources: tuple[int, ...]
    why: str = ""

    @classmethod
    def of(cls, account: Account, demand: Demand, reach: Reach, choice: Choice) -> "Placement":
        """The placement for a choice. It takes up its room in the holdings at once."""
        span = Span(choice.start, account.calendar.add(choice.start, demand.duration), demand.quantity)
        placement = cls(demand, reach, span, choice.resources, "" if choice.orders else choice.why)
        placement.occupy(account)
        return placement

    @property
    def connection_cost(self) -> int:
        return sum(map(self.reach.__getitem__, self.resources))

    def occupy(self, account: Account) -> None:
        account.holdings.occupy(self.resources, self.span, account.clock.now)

    def vacate(self, account: Account) -> None:
        if account.holdings.weighted:
            start, end, weight = self.span
            account.holdings.occupy(self.resources, Span(start, end, -weight), account.clock.now)

    def move(self, account: Account, old: int, new: int) -> None:
        self.vacate(account)
        self.resources = tuple(new if resource == old else resource for resource in self.resources)
        self.occupy(account)

    def is_served(self, account: Account) -> bool:
        return all(account.holdings.serves(r, self.span.start, self.span.end) for r in self.resources)

    def has_room_at(self, account: Account, resource: int) -> bool:
        start, end, weight = self.span
        return resource not in self.resources and account.holdings.of(resource).reaches(weight, start, end)


def by_resource(placements: Iterable[Placement]) -> dict[int, list[Placement]]:
    users: dict[int, list[Placement]] = {}
    for placement in placements:
        for resource in placement.resources:
            users.setdefault(resource, []).append(placement)
    return users


def weights(placements: Iterable[Placement]) -> list[Span]:
    """The total weight of some placements over time."""
    return Timeline.of(placement.span for placement in placements).parts()
