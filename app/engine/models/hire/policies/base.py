"""What every policy of `hire` does. All hire a unit only for a step that would otherwise lack it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from app.engine.contracts.decision import Release
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.ordering import Layer
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import FleetReview, review_again
from app.engine.models.hire.stock import Stock
from app.engine.policies.base import Policy
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.timeline import Span


class HirePolicy(Policy, ABC):
    """Ranks the suppliers for a new hire, and reviews the fleet once for each clock."""

    bridges_gaps = True
    """Whether it ever keeps an idle unit for a later booking."""

    def __init__(self, account: Account, load: Load, fleet: Fleet, stock: Stock) -> None:
        super().__init__(account)
        self.load = load
        self.fleet = fleet
        self.stock = stock

    def count_held(self, resource: int, span: Span) -> None:
        review_again(self.account)

    def note(self, change: Span) -> None:
        """The load is about to change by this much."""

    def rank(self, layer: Layer, suppliers: Sequence[int]) -> Sequence[int]:
        """The order in which to use suppliers. By default, the cheapest for what is booked comes first."""
        return sorted(suppliers, key=lambda resource: self.booked_bill(resource, layer.start, layer.end))

    def accepts(self, plan: Sequence[Rehire]) -> bool:
        """Whether to add the last of these rehires to the others. What is booked pays for each."""
        return True

    def takes_back(self, hire: Hire, release: Release, needed_on: int) -> bool:
        """Whether to withdraw a release, for units that are needed on a step. What is booked pays for it."""
        return self.bridges_gaps or needed_on == release.end

    def before_entry(self) -> None:
        """The tenant is about to enter a running hire."""
        review_again(self.account)

    @abstractmethod
    def review(self, review: FleetReview) -> None:
        """Hand back what should go at this clock, and say why the rest stays."""

    def booked_bill(self, resource: int, start: int, end: int) -> int:
        """What one unit from this supplier would cost for a booked period, with its notice."""
        tariff = self.stock.tariffs[resource]
        return tariff.bill(start, max(end, tariff.earliest_end(start, self.account.clock.now)))
