"""The rows that keep the weights on each step of a resource within the capacity of its leases."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from app.engine.contracts.catalogue import Catalogue
from app.hindsight.optimum.program import Program
from app.hindsight.optimum.supply import IntervalVariable, Supply, running_totals


class Capacities:
    def __init__(self, catalogue: Catalogue, needs: Iterable[tuple[int, Iterable[tuple[int, int]]]]) -> None:
        """Each need is a weight, and the sources that may serve it with their connection costs."""
        self._sizes = {source: r.capacity for source, r in enumerate(catalogue.resources) if r.capacity}
        self._loads: defaultdict[int, list[IntervalVariable]] = defaultdict(list)
        self._all_weights: Counter[int] = Counter()
        for weight, sources in needs:
            self._all_weights.update({source: weight for source, _ in sources})

    def leases_for(self, source: int, weight: int) -> int:
        return -(-weight // self._sizes[source]) if source in self._sizes else 1

    def most_leases(self, source: int) -> int:
        return self.leases_for(source, self._all_weights[source])

    def load(self, source: int, choices: Iterable[IntervalVariable], weight: int) -> None:
        if source in self._sizes:
            self._loads[source] += [choice._replace(weight=weight) for choice in choices]

    def require(self, program: Program, supplies: Mapping[int, Supply]) -> None:
        for source, load in self._loads.items():
            supply = supplies[source]
            for step, weights in running_totals(
                program, supply.steps, load, self._all_weights[source]
            ).items():
                room = [(variable, self._sizes[source]) for variable, _ in supply.meeting(step, step)]
                program.at_least([*room, (weights, -1)], 0)
