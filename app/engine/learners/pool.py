"""The learner for `permit` and `units`."""

from collections.abc import Sequence

from app.engine.account import Account
from app.engine.choice import Plan
from app.engine.demand import Demand, Promise
from app.engine.load import Load
from app.engine.mix import cheapest_mix
from app.engine.timeline import Span


class LoadLearner:
    def __init__(self, account: Account, load: Load) -> None:
        self._account, self._load = account, load

    def study(self, history: Sequence[Demand]) -> None: ...

    def forget(self, promise: Promise) -> None: ...

    def observe(self, promise: Promise) -> None: ...

    def place(self, demand: Demand) -> int:
        return demand.latest_start

    def plan(self, shortfalls: Sequence[Span]) -> Plan:
        orders = cheapest_mix(self._account.calendar, self._account.catalogue.best_offers, shortfalls)
        return Plan(orders, "that is the cheapest mix of terms")
