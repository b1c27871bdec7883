"""The learner for `cover`: net prices, with an allowance for items that have not been asked for yet.

The share of the sample whose item occurs only once estimates how much of the demand to come is for other
items (Good, Biometrika 40, 1953). It is spread evenly over those in the catalogue, which favours broad
resources while little is known, and where no item ever comes twice.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from math import ceil

import numpy as np

from app.engine import wording
from app.engine.learners.assigned.learner import Evidence, NetPriceLearner
from app.engine.learners.assigned.sample import SIZE, Seen
from app.engine.learners.assigned.table import Floats, Rows


class CoverLearner(NetPriceLearner):
    @cached_property
    def _imagined(self) -> Sequence[Seen]:
        """One plain demand for each item, or for an even selection as large as the sample."""
        items = sorted(self._account.catalogue.servers)
        return [Seen(item=item) for item in items[:: ceil(len(items) / SIZE)]]

    def _shares(self, rows: Rows, sample: Sequence[Seen]) -> Floats:
        counts = Counter(seen.item for seen in sample)
        known = rows.shares[:SIZE] / len(sample)
        unseen = rows.shares[SIZE:] * np.array([seen.item not in counts for seen in self._imagined])
        novelty = list(counts.values()).count(1) / len(sample) if unseen.any() else 0.0
        # An imagined demand lasts one step, so it takes several to stand for a real one that lasts longer.
        scale = known @ rows.sizes[:SIZE] / rows.sizes[-1]
        # A resource that has served an item is of no use when that item comes again.
        repeats = 0.0 if self._account.catalogue.distinct_repeats else 1 - novelty
        return np.concatenate([known * repeats, unseen * (novelty * scale / max(1, unseen.sum()))])

    def _explain(self, evidence: Evidence) -> str:
        unserved = evidence.running == np.inf
        helped = np.count_nonzero(unserved & (evidence.bought < np.inf))
        return (
            f"{'it' if evidence.resources_bought == 1 else 'they'} could have served {helped} of the last "
            f"{wording.count(int(unserved.sum()), 'demand')} that running leases would not, and at "
            f"{evidence.demands_per_day:,.2f} demands a day this is expected to cost least for each use"
        )
