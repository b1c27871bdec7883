"""The cloud recommenders' rule, for backtests: take the term that is cheapest if the last 30 days repeat."""

from collections.abc import Sequence

import numpy as np

from app.engine.planning.choice import Plan
from app.engine.policies.base import PREFIX, PoolPolicy
from app.engine.state.account import Order
from app.engine.time.timeline import Span, Timeline

LOOKBACK_DAYS = 30
_KEY = f"{PREFIX}needs"


class Lookback(PoolPolicy):
    """For a unit that was needed on the share p of those days, minimises price / (1 + p · (steps − 1))."""

    def cover(self, needs: Sequence[Span]) -> Plan:
        now = self.account.clock.now
        memory = LOOKBACK_DAYS * self.calendar.steps_per_day
        seen = self.account.memory.edit(_KEY, Timeline)
        seen.forget_before(now - memory)
        for span in needs:
            seen.set(*span)
        recent = np.sort(seen.array(now + 1 - memory, now + 1))
        orders: list[Order] = []
        for step, held, units in self.account.holdings.while_short(needs):
            # The units from `held` up to the next recent load were all needed equally often.
            unused = int(np.searchsorted(recent, held, side="right"))
            top = min(units, int(recent[unused])) if unused < memory else units
            share = 1 - unused / memory
            offer = min(self.catalogue.best_offers, key=lambda o: o.price / (1 + share * (o.steps - 1)))
            orders += self.account.buy([self.account.order(offer, step, top - held)])
        return Plan(orders, f"that is cheapest if the last {LOOKBACK_DAYS} days repeat")
