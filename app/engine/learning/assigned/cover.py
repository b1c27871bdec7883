"""The learner for `cover`: net prices, with an allowance for items that have not been asked for yet.

The share of the sample whose item occurs only once estimates how much of the demand to come is for other
items (the Good–Turing estimate). It is spread evenly over those in the catalogue, which favours broad
resources while little is known, and where no item ever comes twice.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from app.engine import tuning
from app.engine.contracts.catalogue import Catalogue
from app.engine.learning.assigned.cost_matrix import DemandRows
from app.engine.learning.assigned.learner import NetPriceLearner, SampleEvidence
from app.engine.learning.assigned.sample import SampledDemand
from app.engine.learning.forecast import Ints
from app.engine.planning import wording
from app.engine.planning.choice import Reach


class CoverLearner(NetPriceLearner):
    """Weights the sample by recency, 1 + RECENCY_WEIGHT · exp(−age / RECENCY_DAYS), and adds unseen items."""

    _matrix_rows = 2 * tuning.SAMPLE_SIZE

    def _to_come(self, slots: Sequence[SampledDemand | None], reach: Reach) -> DemandRows:
        counts = Counter(seen.item for seen in slots if seen)
        novelty = list(counts.values()).count(1) / counts.total() if len(counts) < len(self._items) else 0
        others, part = self._items.besides(counts, reach)
        padded = [*slots, *[None] * (tuning.SAMPLE_SIZE - len(slots))]
        now = self._account.clock.now
        rows = self._matrix.rows([*padded, *others])
        ages = np.array([seen.at - now if seen else 0 for seen in padded])
        recency = np.exp(
            -np.abs(ages) / (tuning.RECENCY_DAYS * self._account.calendar.steps_per_day), dtype=np.float32
        )
        known = rows.take(slice(tuning.SAMPLE_SIZE)).scaled(1 + tuning.RECENCY_WEIGHT * recency)
        known = self._after_move(known, reach)
        imagined = rows.take(slice(tuning.SAMPLE_SIZE, None)).scaled()
        # An imagined demand lasts one step, so it takes several to stand for a real one that lasts longer.
        scale = float(known.shares @ known.sizes) / self._matrix.size(1)
        # A resource that has served an item is of no use when that item comes again.
        repeats = 0 if self._account.catalogue.distinct_repeats else 1 - novelty
        return rows._replace(
            shares=np.append(known.shares * repeats, imagined.shares * (novelty * part * scale))
        )

    @cached_property
    def _items(self) -> "_Items":
        return _Items(self._account.catalogue)

    def _explain(self, evidence: SampleEvidence) -> str:
        subject = "it" if evidence.resources_bought == 1 else "they"
        if self._account.catalogue.has_capacities:  # Then one lease could not have done them all.
            served = np.count_nonzero(evidence.bought < np.inf)
            jobs = wording.count(len(evidence.bought), "job")
            return f"{served} of the last {jobs} had an item that {subject} can serve"
        unserved = evidence.running == np.inf
        which = " that your running leases do not cover"
        if not unserved.any():  # With `distinct_repeats`, a running lease may be unable to serve again.
            unserved = ~unserved
            which = ""
        helped = np.count_nonzero(unserved & (evidence.bought < np.inf))
        jobs = wording.count(int(unserved.sum()), "job")
        return f"{subject} could have done {helped} of the last {jobs}{which}"


class _Items:
    """The catalogue's items, each as a plain demand."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._resources = catalogue.resources
        self._demands = [SampledDemand(item=item) for item in sorted(catalogue.servers)]
        self._numbers = {seen.item: number for number, seen in enumerate(self._demands)}
        self._served: dict[int, Ints] = {}

    def __len__(self) -> int:
        return len(self._demands)

    def besides(
        self, known: Collection[str | None], reach: Reach
    ) -> tuple[list[SampledDemand | None], float]:
        """At most a sample's worth of the items not `known`, and the part of all such that they stand for."""
        if len(self) <= tuning.SAMPLE_SIZE:
            return [None if seen.item in known else seen for seen in self._demands], 1
        # A fixed selection would mislead: leases would be bought to suit it, and all would seem served.
        wanted = np.zeros(len(self), dtype=bool)
        for resource in reach:
            wanted[self._served_by(resource)] = True
        listed = [self._numbers[item] for item in known if item in self._numbers]
        wanted[listed] = False
        numbers = np.flatnonzero(wanted)
        chosen = numbers[:: 1 + len(numbers) // tuning.SAMPLE_SIZE]
        return [self._demands[number] for number in chosen], len(numbers) / (len(self) - len(listed))

    def _served_by(self, resource: int) -> Ints:
        if resource not in self._served:
            numbers = [self._numbers[item] for item in self._resources[resource].serves]
            self._served[resource] = np.array(numbers, dtype=np.int64)
        return self._served[resource]
