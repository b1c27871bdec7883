"""Capacity constraints: the demands that a resource serves on a step must fit into its running leases.

For each resource r with a capacity, and each step t:

    capacity[r] × (leases of r that run on t) ≥ Σ quantity[d] × y[d, r, s]

where y[d, r, s] is 1 if r serves the demand d from the start s, and the sum is over those that run on t.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from app.engine.contracts.catalogue import Catalogue
from app.hindsight.optimum.program import Program
from app.hindsight.optimum.supply import IntervalVariable, Supply, running_totals


class Capacities:
    """Collects the load that may be put on each resource with a capacity, and adds the constraints."""

    def __init__(self, catalogue: Catalogue, needs: Iterable[tuple[int, Iterable[tuple[int, int]]]]) -> None:
        """Each need is a quantity (its weight), and the sources that may serve it with their costs."""
        self._sizes = {source: r.capacity for source, r in enumerate(catalogue.resources) if r.capacity}
        self._loads: defaultdict[int, list[IntervalVariable]] = defaultdict(list)
        self._all_weights: Counter[int] = Counter()
        for weight, sources in needs:
            self._all_weights.update({source: weight for source, _ in sources})

    def leases_for(self, source: int, weight: int) -> int:
        """How many leases of a source must run at once to carry this weight."""
        return -(-weight // self._sizes[source]) if source in self._sizes else 1

    def most_leases(self, source: int) -> int:
        """How many it would take if the source served every demand that it can, all at once."""
        return self.leases_for(source, self._all_weights[source])

    def load(self, source: int, choices: Iterable[IntervalVariable], weight: int) -> None:
        """Note that each of these choices, if taken, puts the weight on the source."""
        if source in self._sizes:
            self._loads[source] += [choice._replace(weight=weight) for choice in choices]

    def require(self, program: Program, supplies: Mapping[int, Supply]) -> None:
        """Add the constraints. Call this after the last `load`."""
        for source, load in self._loads.items():
            supply = supplies[source]
            for step, weights in running_totals(
                program, supply.steps, load, self._all_weights[source]
            ).items():
                room = [(variable, self._sizes[source]) for variable, _ in supply.meeting(step, step)]
                program.at_least([*room, (weights, -1)], 0)
