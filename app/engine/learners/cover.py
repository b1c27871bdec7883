"""The learner for `cover`."""

from collections.abc import Iterable, Sequence

from app.engine.account import Account
from app.engine.choice import Choice, Reach
from app.engine.demand import Demand, Promise


class CoverLearner:
    def __init__(self, account: Account) -> None:
        self._account = account

    def study(self, history: Sequence[Demand]) -> None: ...

    def forget(self, promise: Promise) -> None: ...

    def observe(self, demand: Demand) -> None: ...

    def choices(self, demand: Demand, reach: Reach) -> Iterable[Choice]:
        return ()
