"""Weighs keeping each idle unit against handing it back, on the forecast."""

import numpy as np

from app.engine.account import Account
from app.engine.hire.fleet import Fleet
from app.engine.hire.outlook import expected_costs
from app.engine.hire.review import Review
from app.engine.hire.stock import Stock
from app.engine.learners.pool import LoadLearner
from app.engine.load import Load

H = 64


class Planner:
    def __init__(
        self, account: Account, load: Load, fleet: Fleet, stock: Stock, learner: LoadLearner
    ) -> None:
        self._account, self._load, self._fleet, self._stock, self._learner = (
            account,
            load,
            fleet,
            stock,
            learner,
        )

    def review(self, review: Review) -> None:
        now = self._account.clock.now
        paying = [hire for hire in review.hires if review.next_charge(hire)]
        if not paying or (spare := min(review.spare(paying[0]), sum(h.open for h in paying))) <= 0:
            return
        held = self._account.holdings.total.at(now)
        levels = list(range(held, held - spare, -1))
        needs = [self._learner.need(level, H) for level in levels]
        tariff = self._fleet.tariff_of(paying[0])
        candidates = np.array(
            [np.diff([tariff.bill(h.start, now + i) for i in range(H + 1)]) for h in paying], float
        ).T
        curve = np.diff([tariff.bill(0, i) for i in range(H + 1)]).astype(float)
        fresh = curve[np.maximum(0, np.subtract.outer(np.arange(H), np.arange(H)))]
        costs = expected_costs(
            np.array([n.chances for n in needs]), np.array([n.persistence for n in needs]), candidates, fresh
        )
        left = [h.open for h in paying]
        for row in range(len(levels)):
            gain = np.where(np.array(left) > 0, costs.keeping[row] - costs.without[row], -1)
            if gain.max() <= 0:
                break
            left[int(gain.argmax())] -= 1
        for hire, stay in zip(paying, left, strict=True):
            review.hand_back(hire, hire.open - stay)
