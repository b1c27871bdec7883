"""The integer program for the models in which demands share a running lease: `permit`, `cover` and
`facility`.

It is a set multicover program over time, and with connection costs a facility location program.

    variables   x[l]        how many of the candidate lease l are bought
                y[d, r, s]  1 if the source r serves the demand d from the start s, and otherwise 0
    minimise    Σ cost[l] × x[l] + Σ connection[d, r] × y[d, r, s]
    subject to  Σ y[d, r, s] over r and s = redundancy[d]        for each d
                running[r, t] ≥ k[d, r] × Σ y[d, r, s]           for each d, r and step t

running[r, t] is the sum of x over the leases of r that run on t, and the last sum is over the starts from
which d runs on t. k[d, r] is 1, or with a capacity the number of leases that d's quantity fills.

Further constraints make all the sources of a demand serve it from the same start, let a source serve an item
only once under `distinct_repeats`, and keep to `capacities`.

A demand for any one step of a window, with no redundancy and no capacity in play, needs no choice of start:
some lease must overlap the window. If it also does not matter which source serves, that is one covering
constraint, with no y.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.engine.contracts.catalogue import Catalogue, Offer
from app.engine.contracts.demand import Demand
from app.engine.time.calendar import Calendar, Length
from app.hindsight.optimum.accrual import latest_end
from app.hindsight.optimum.capacities import Capacities
from app.hindsight.optimum.program import LinearTerm, Program
from app.hindsight.optimum.sources import POOL, offers_by_source, sources_for
from app.hindsight.optimum.supply import IntervalVariable, Supply, Timeframe, running_totals


@dataclass(frozen=True, slots=True)
class _Need:
    """The part of a demand that matters to the program. Equal needs are modelled once."""

    starts: Sequence[int]
    duration: Length
    end: int
    redundancy: int
    sources: tuple[tuple[int, int], ...]
    """Each source that may serve, with its connection cost."""
    repeat: tuple[str, int] | None = None
    """Under `distinct_repeats`, the item and which arrival this is."""
    weight: tuple[int, int] | None = None
    """Where a source has a capacity, the weight and which arrival this is."""

    @property
    def is_instant(self) -> bool:
        """Whether one lease that runs on any one step of the window will do, so no start is chosen."""
        unbroken = self.end - self.starts[0] == len(self.starts) and self.end == self.starts[-1] + 1
        return self.redundancy == 1 and self.weight is None and unbroken

    @property
    def is_plain(self) -> bool:
        """Whether it does not matter which source serves."""
        return self.repeat is None and not any(cost for _, cost in self.sources)

    def windows(self, calendar: Calendar) -> list[tuple[int, int]]:
        """The periods (first step, last step) in which it may need a lease to run."""
        if self.is_instant:
            return [(self.starts[0], self.starts[-1])]
        steps: list[int] = []
        for start in self.starts:
            steps += range(max(start, steps[-1] + 1) if steps else start, calendar.add(start, self.duration))
        return [(step, step) for step in steps]


def formulate_shared(
    program: Program, frame: Timeframe, catalogue: Catalogue, demands: Sequence[Demand]
) -> None:
    """Add the variables and constraints for these demands to the program."""
    offers = offers_by_source(catalogue)
    needs = _needs(program, catalogue, offers, demands)
    windows: defaultdict[int, set[tuple[int, int]]] = defaultdict(set)
    entries = 0
    for need in needs:
        asked = need.windows(frame.calendar)
        entries += len(asked) * len(need.sources)
        program.reserve(entries)
        for source, _ in need.sources:
            windows[source].update(asked)
    capacities = Capacities(catalogue, ((need.weight[0], need.sources) for need in needs if need.weight))
    supplies = {
        s: Supply(program, frame, offers[s], asked, capacities.most_leases(s)) for s, asked in windows.items()
    }

    uses: defaultdict[tuple[str, int], list[LinearTerm]] = defaultdict(list)
    for need, count in needs.items():
        if need.is_instant and need.is_plain:
            [window] = need.windows(frame.calendar)
            program.at_least([term for s, _ in need.sources for term in supplies[s].meeting(*window)], 1)
            continue
        asked = need.windows(frame.calendar)
        weight = need.weight[0] if need.weight else 1
        for source, choices in _assign(program, frame.calendar, need, count).items():
            _require_leases(program, supplies[source], asked, choices, capacities.leases_for(source, weight))
            capacities.load(source, choices, weight)
            if need.repeat:
                uses[need.repeat[0], source] += [(choice.variable, 1) for choice in choices]
    for terms in uses.values():
        program.at_most(terms, 1)
    capacities.require(program, supplies)


def _needs(
    program: Program, catalogue: Catalogue, offers: Mapping[int, Sequence[Offer]], demands: Iterable[Demand]
) -> Counter[_Need]:
    """The distinct needs, each with its number of demands."""
    calendar = catalogue.calendar
    needs: Counter[_Need] = Counter()
    fixed_permits = []
    entries = 0
    for number, demand in enumerate(demands):
        end = latest_end(calendar, demand)
        if catalogue.pooled and not demand.slack:
            fixed_permits.append((demand.start, end))
            continue
        sources = sources_for(catalogue, demand)
        repeat = (demand.item, number) if catalogue.distinct_repeats and demand.item is not None else None
        weighs = not catalogue.pooled and any(catalogue.resources[s].capacity for s in sources)
        if demand.redundancy == 1 and not repeat and not weighs and any(sources.values()):
            sources = _undominated(calendar, offers, sources, end - demand.start)
        weight = (demand.quantity, number) if weighs else None
        need = _Need(
            demand.starts, demand.duration, end, demand.redundancy, tuple(sources.items()), repeat, weight
        )
        needs[need] += 1
        entries += len(sources) if needs[need] == 1 else 0
        program.reserve(entries)
    # A permit may pass from one supplier to the next, so overlapping demands merge into single steps.
    reached = min(fixed_permits, default=(0, 0))[0]
    for start, end in sorted(fixed_permits):
        program.reserve(len(needs))
        for step in range(max(start, reached), end):
            needs[_Need(range(step, step + 1), calendar.steps(1), step + 1, 1, ((POOL, 0),))] = 1
        reached = max(reached, end)
    return needs


def _undominated(
    calendar: Calendar, offers: Mapping[int, Sequence[Offer]], sources: dict[int, int], steps: int
) -> dict[int, int]:
    """Drop the dominated sites: those that cost more to reach than the nearest does to reach and lease."""
    nearest = min(sources, key=sources.__getitem__)
    lease = min(
        o.price * (-(-steps // calendar.fewest_steps(o.length)) + (o.anchor is not None))
        for o in offers[nearest]
    )
    return {source: cost for source, cost in sources.items() if cost <= sources[nearest] + lease}


def _assign(
    program: Program, calendar: Calendar, need: _Need, count: int
) -> dict[int, list[IntervalVariable]]:
    """Add the variables y of one need, by source, and the constraints on their sum."""
    starts = need.starts[:1] if need.is_instant else need.starts
    choices = {
        source: [
            IntervalVariable(
                s, calendar.add(s, need.duration), program.variable(1, cost=count * cost, integral=True)
            )
            for s in starts
        ]
        for source, cost in need.sources
    }
    program.equal([(choice.variable, 1) for row in choices.values() for choice in row], need.redundancy)
    if need.redundancy > 1 and len(starts) > 1:
        # All its resources must serve from the same start.
        for at_one_start in zip(*choices.values(), strict=True):
            chosen = program.variable(1, integral=True)
            program.equal([*((choice.variable, 1) for choice in at_one_start), (chosen, -need.redundancy)], 0)
            for choice in at_one_start:
                program.at_most([(choice.variable, 1), (chosen, -1)], 0)
    return choices


def _require_leases(
    program: Program,
    supply: Supply,
    windows: list[tuple[int, int]],
    choices: list[IntervalVariable],
    leases: int,
) -> None:
    """Require so many leases of one source in each window in which that source serves the need."""
    if len(choices) == 1:
        serving = [choices[0].variable] * len(windows)
    else:
        serving = list(running_totals(program, [step for step, _ in windows], choices, most=1).values())
        # A valid inequality. Without it, a fraction of a long lease counts once for each start.
        chosen = [(choice.variable, -leases) for choice in choices]
        program.at_least([*supply.meeting(choices[0].start, choices[-1].start), *chosen], 0)
    for window, variable in zip(windows, serving, strict=True):
        program.at_least([*supply.meeting(*window), (variable, -leases)], 0)
