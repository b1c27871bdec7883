"""Set multicover leasing, with deadlines and with repetitions.

A demand raises the fractions of the windows that could serve it until they sum to 1. A window is chosen
once its fraction passes its own random threshold, and if none has, the cheapest is. For redundancy p this
runs p times, each time without the resources already used. The expected cost is
O(log(δ·(K + d_max/l_min)) · log(n·l_max)) times the optimum, however long the portfolio runs.

Markarian, Online Resource Leasing, Algorithms 3, 4 and 5; Corollaries 3.4, 3.5 and 5.8.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import ceil, expm1, log1p, log2
from typing import NamedTuple

from msgspec.structs import replace

from app.engine.contracts.catalogue import Catalogue, Offer
from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Choice, Reach, best_start, runs_on_a_start
from app.engine.policies.base import KEPT, PREFIX, AssignedPolicy, Request
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.base import ThesisPolicy, WindowRecord, uniform
from app.engine.policies.thesis.fractions import raise_fractions
from app.engine.policies.thesis.overflow import overflow
from app.engine.state.account import Account, Order
from app.engine.state.memory import ExpiringStore
from app.engine.time.calendar import Length
from app.engine.time.windows import windows_meeting

HORIZON_YEARS = 10
"""Stands in for l_max where `forever` is mixed with finite terms; the bound holds that long."""


class FractionalWindow(WindowRecord, omit_defaults=True):
    """A window with its fraction, and the random threshold past which it is chosen."""

    threshold: float = 0.0
    fraction: float = 0.0


class Candidate(NamedTuple):
    """A window that could serve the demand at hand."""

    offer: Offer
    share: FractionalWindow


def draws_per_threshold(catalogue: Catalogue) -> int:
    """q: enough draws that the fallback stays cheap even if every item returns on every step."""
    arrivals = float(len(catalogue.servers))
    if all(length.forever for length in catalogue.terms.values()):
        if catalogue.distinct_repeats:
            arrivals *= max(map(len, catalogue.servers.values()), default=1)
    else:
        horizon = Length(months=12 * HORIZON_YEARS)
        lengths = (horizon if length.forever else length for length in catalogue.terms.values())
        arrivals *= max(map(catalogue.calendar.mean_steps, lengths))
    return 2 * max(1, ceil(log2(arrivals + 1)))


class SetMulticover(ThesisPolicy, AssignedPolicy):
    """The policy `randomized` in `cover`: a fractional solution, with randomised rounding.

    Two crews cost 4 a week each. Only north serves item a, and its lease then serves b too. A demand for b
    that needs two different crews brings in south, which then serves c.

    >>> from app.engine.examples import Example
    >>> prices = {"north": {7: 4}, "south": {7: 4}}
    >>> example = Example("cover", "randomized", prices, serves={"north": "ab", "south": "bc"})
    >>> example.post(0, item="a")
    day 0 at north: buy a 7-day lease for 4
    >>> example.post(1, item="b")
    day 1 at north: buy nothing
    >>> example.post(2, item="b", redundancy=2)
    day 2 at north and south: buy a 7-day lease for 4
    >>> example.post(3, item="c")
    day 3 at south: buy nothing
    """

    def __init__(self, account: Account, seed: int) -> None:
        super().__init__(account)
        self._seed = seed
        self._store = ExpiringStore(account.memory, f"{PREFIX}windows", FractionalWindow)
        self._latest_periods: tuple[Sequence[int], dict[str, list[tuple[int, int]]]] | None = None

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        return [self._serve(*request) for request in requests]

    def windows(self) -> Iterator[WindowState]:
        for end, name, share in self._store.live(self.account.clock.now):
            resource, _, term = name.partition("/")
            place = int(resource), term, share.start, end, share.chosen, share.bought
            yield WindowState(*place, fraction=share.fraction, threshold=share.threshold)

    def _serve(self, demand: Demand, reach: Reach) -> Choice:
        start, held = best_start(self.account, demand, reach)
        one_step = self.calendar.add(start, demand.duration) == start + 1
        # Algorithm 5 has no rule for slack together with several steps or redundancy: fix the start first.
        flexible = one_step and demand.redundancy == 1
        wanted = demand if flexible or not demand.slack else demand.fixed_at(start)
        own = {
            r
            for r, units in self.account.own_leases.leased()
            if r in reach and runs_on_a_start(units, wanted)
        }
        candidates = self._candidates([r for r in reach if r not in own], wanted.starts)
        self._multicover(candidates, demand.redundancy - len(own))

        resources = held[: demand.redundancy]
        orders = list[Order]()
        why = ""
        if len(resources) < demand.redundancy:
            end = self.calendar.add(start, demand.duration)
            begun = [r for r in reach if r not in held and self.account.holdings.covers(r, start, start + 1)]
            resources += [r for r in begun if self.account.can_serve(r, start, end)]
            del resources[demand.redundancy :]
            why = KEPT
        while len(resources) < demand.redundancy:
            left = {r: cost for r, cost in reach.items() if r not in resources}
            offer, share = self._best_buy(list(left), candidates, wanted.starts)
            start = wanted.first_start(share.start)
            if share.bought and self.catalogue.has_capacities:
                choice = overflow(self, replace(demand.fixed_at(start), redundancy=1), left, offer.resource)
            else:
                choice = Choice(
                    start, (offer.resource,), self.buy_window(share, offer), _explain(offer, share)
                )
            resources += choice.resources
            orders += choice.orders
            why = choice.why
        for resource in resources:
            orders += self.extend(resource, start, self.calendar.add(start, demand.duration))
        return Choice(start, tuple(resources), orders, why)

    def _multicover(self, candidates: Sequence[Candidate], layers: int) -> None:
        """Algorithm 4: one i-Cover for each layer, each without the resource that the last one used."""
        for layer in range(layers):
            if not candidates:
                return
            chosen = self._cover_once(candidates)
            if layer < layers - 1:
                used = min(chosen, key=_cost_per_step).offer.resource
                candidates = [candidate for candidate in candidates if candidate.offer.resource != used]

    def _cover_once(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Algorithm 3. Returns the chosen candidates, of which there is at least one."""
        fractions = raise_fractions(
            [share.fraction for _, share in candidates],
            [offer.price / self._price_unit for offer, _ in candidates],
        )
        for (offer, share), fraction in zip(candidates, fractions, strict=True):
            share.fraction = fraction
            if fraction > share.threshold and not share.chosen:
                self.choose(share, offer)
        if not (chosen := [candidate for candidate in candidates if candidate.share.chosen]):
            chosen = [min(candidates, key=lambda candidate: candidate.offer.price)]
            self.choose(chosen[0].share, chosen[0].offer)
        return chosen

    def _best_buy(
        self, resources: Sequence[int], candidates: Sequence[Candidate], steps: Sequence[int]
    ) -> Candidate:
        allowed = set(resources)
        chosen = [c for c in candidates if c.share.chosen and c.offer.resource in allowed]
        # None is left only where an own lease of a retired resource ends within the demand.
        return min(chosen or self._cover_once(self._candidates(resources, steps)), key=_cost_per_step)

    def _candidates(self, resources: Sequence[int], steps: Sequence[int]) -> list[Candidate]:
        now = self.account.clock.now
        periods = self._periods(steps)
        candidates = []
        for resource in resources:
            for offer in self.catalogue.offers[resource]:
                name = f"{resource}/{offer.term}"
                for start, end in periods[offer.term]:
                    entries = self._store.edit(end, now, resource)
                    if (share := entries.get(name)) is None:
                        share = entries[name] = FractionalWindow(start, threshold=self._draw(name, start))
                    candidates.append(Candidate(offer, share))
        return candidates

    def _periods(self, steps: Sequence[int]) -> dict[str, list[tuple[int, int]]]:
        """Each term's windows. The demands of one step mostly ask for the same."""
        if self._latest_periods is None or self._latest_periods[0] != steps:
            origin = self.account.clock.origin
            anchors = self.catalogue.term_starts
            self._latest_periods = (
                steps,
                {
                    term: list(windows_meeting(self.calendar, origin, length, steps, anchors.get(term)))
                    for term, length in self.catalogue.terms.items()
                },
            )
        return self._latest_periods[1]

    def _draw(self, name: str, start: int) -> float:
        """The least of q uniform numbers, from a single one."""
        return -expm1(log1p(-uniform(self._seed, name, start - self.account.clock.origin)) / self._draws)

    @cached_property
    def _draws(self) -> int:
        return draws_per_threshold(self.catalogue)

    @cached_property
    def _price_unit(self) -> int:
        return min((o.price for offers in self.catalogue.offers for o in offers if o.price), default=1)


def _cost_per_step(candidate: Candidate) -> tuple[float, int]:
    return candidate.offer.price / candidate.offer.steps, -candidate.share.start


def _explain(offer: Offer, share: FractionalWindow) -> str:
    if share.fraction > share.threshold:
        return (
            f"jobs so far speak {min(1, share.fraction):.1%} for this {offer.term} lease, where "
            f"{share.threshold:.1%} is enough, and of such leases it has the lowest rate"
        )
    return "jobs so far justify no lease in particular, and this is the cheapest"
