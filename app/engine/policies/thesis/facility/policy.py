"""Facility leasing: feeds each round to the two-phase algorithm, and buys lazily from what it opens.

With metric costs, leases and connections together cost at most 4·(3 + K)·H times the optimum, where H is
the harmonic number of the most clients in one window.

Markarian, Online Resource Leasing, sections 4.3 and 4.4.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from app.engine.contracts.demand import Demand, Promise
from app.engine.planning.choice import Choice, Reach, best_start, reconnect, running
from app.engine.policies.base import KEPT, PREFIX, AssignedPolicy, Request
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.base import ThesisPolicy, WindowRecord
from app.engine.policies.thesis.facility.clients import Client, Clients
from app.engine.policies.thesis.facility.round import Floats, TermWindow, bids, run_round
from app.engine.policies.thesis.facility.standing_bids import StandingBids
from app.engine.policies.thesis.overflow import overflow
from app.engine.state.account import Account
from app.engine.state.memory import ExpiringStore
from app.engine.time.windows import window_at

_Periods = dict[str, tuple[int, int]]
"""Each term's window at the round's step."""


class FacilityPrimalDual(ThesisPolicy, AssignedPolicy):
    """The policy `primal-dual` in `facility`.

    Two sites cost 10 a week each, and the first client opens west. Each later client pays 5 to get there and
    would pay 1 to reach east, so it bids 4 for east. The third such bid reaches the price.

    >>> from app.engine.examples import Example
    >>> example = Example("facility", "primal-dual", {"west": {7: 10}, "east": {7: 10}})
    >>> example.post(0, distances={"west": 1, "east": 5})
    day 0 at west: buy a 7-day lease for 10
    >>> for day in (1, 2, 3):
    ...     example.post(day, distances={"west": 5, "east": 1})
    day 1 at west: buy nothing
    day 2 at west: buy nothing
    day 3 at east: buy a 7-day lease for 10
    """

    def __init__(self, account: Account) -> None:
        super().__init__(account)
        self.clients = Clients(account.catalogue, account.memory)
        self._store = ExpiringStore(account.memory, f"{PREFIX}windows", WindowRecord)
        self._standing: tuple[object, StandingBids] | None = None
        """With the windows and the clients' losses for which it holds."""
        self._terms = sorted(
            self.catalogue.terms, key=lambda t: (self.calendar.mean_steps(self.catalogue.terms[t]), t)
        )

    def serve(self, requests: Sequence[Request]) -> list[Choice]:
        if requests[0].demand.slack:
            # Section 4.3 has no deadlines, so the start is fixed first.
            ((demand, reach),) = requests
            requests = [Request(demand.fixed_at(best_start(self.account, demand, reach)[0]), reach)]
        step = requests[0].demand.start
        periods = {term: self._period(term, step) for term in self._terms}
        own = [self._own_site(*request) for request in requests]
        if own == [None] and (site := self._joined(periods, requests[0].reach)) is not None:
            duals = [float(requests[0].reach[site])]
            sites = list[int | None]([site])
        else:
            duals, sites = self._round(periods, requests, own)
        choices = []
        until = max([end for _, end in periods.values()])
        for (demand, reach), dual, assigned, own_site in zip(requests, duals, sites, own, strict=True):
            if dual > float(min(reach.values())):  # Otherwise it never bids.
                self.clients.add(Client(step, dual, demand.location, demand.connection_costs), until)
            choices.append(self._connect(demand, reach, own_site if assigned is None else assigned, periods))
        if len(choices) == 1 and not choices[0].orders:
            return choices
        return [reconnect(self.account, *request, c) for request, c in zip(requests, choices, strict=True)]

    def withdraw(self, promise: Promise) -> None:
        self.clients.remove(promise.start, promise.demand.location, promise.demand.connection_costs)

    def windows(self) -> Iterator[WindowState]:
        """Open sites at their price, and the others with the most that clients could bid for them."""
        table = self.clients.table()
        now = self.account.clock.now
        picks = {(name, end): pick for end, name, pick in self._store.live(now)}
        steps = {*table.steps.tolist(), *(pick.start for pick in picks.values())}
        for term, prices in self._prices.items():
            for start, end in sorted(
                period for period in {self._period(term, s) for s in steps} if period[1] > now
            ):
                opened = {
                    site: pick for site in range(len(prices)) if (pick := picks.get((f"{site}/{term}", end)))
                }
                inside = (table.steps >= start) & (table.steps < end)
                distances = table.distances[inside]
                stops = np.minimum(
                    table.duals[inside], distances[:, list(opened)].min(axis=1, initial=np.inf)
                )
                paid = np.minimum(bids(stops, distances), prices)
                for site in np.flatnonzero(prices != np.inf).tolist():
                    if pick := opened.get(site):
                        yield WindowState(site, term, start, end, True, pick.bought, dual=round(prices[site]))
                    elif paid[site] >= 1:
                        yield WindowState(site, term, start, end, False, False, dual=round(paid[site]))

    def _joined(self, periods: _Periods, reach: Reach) -> int | None:
        """The open site that a lone client joins, if nothing comes near to opening."""
        basis = periods, self.clients.losses
        if self._standing is None or self._standing[0] != basis:
            self._standing = basis, StandingBids(self._term_windows(periods))
        return self._standing[1].join(reach)

    def _round(
        self, periods: _Periods, requests: Sequence[Request], own: Sequence[int | None]
    ) -> tuple[list[float], list[int | None]]:
        """Run the algorithm and choose what it opens. Returns each client's dual and site."""
        self._standing = None
        distances = np.full((len(requests), len(self.catalogue.resources)), np.inf)
        for row, (_, reach) in zip(distances, requests, strict=True):
            row.put(list(reach), list(map(float, reach.values())))
        ceilings = np.array([np.inf if s is None else row[s] for row, s in zip(distances, own, strict=True)])
        outcome = run_round(self._term_windows(periods), distances, ceilings)
        for term, sites in zip(self._terms, outcome.opened, strict=True):
            for site in sites:
                if offer := self.catalogue.offer(site, term):
                    start, end = periods[term]
                    self.choose(self._picks(end).setdefault(f"{site}/{term}", WindowRecord(start)), offer)
        return outcome.duals.tolist(), outcome.sites

    def _period(self, term: str, step: int) -> tuple[int, int]:
        return window_at(
            self.calendar,
            self.account.clock.origin,
            self.catalogue.terms[term],
            step,
            self.catalogue.term_starts.get(term),
        )

    def _connect(self, demand: Demand, reach: Reach, site: int | None, periods: _Periods) -> Choice:
        """Serve a client from its assigned site, or from a held one that is no farther."""
        start, end = demand.start, self.calendar.add(demand.start, demand.duration)
        assert site is not None, "a client stops at its ceiling only if it has an own site"
        if held := running(self.account, demand, {r: c for r, c in reach.items() if c <= reach[site]}, start):
            return Choice(start, (held[0],))
        orders = []
        why = KEPT
        if not self.account.holdings.covers(site, start, start + 1):
            opened = [
                (offer, pick)
                for offer in self.catalogue.offers[site]
                if (pick := self._picks(periods[offer.term][1]).get(f"{site}/{offer.term}"))
            ]
            if self.catalogue.has_capacities and not (opened := [o for o in opened if not o[1].bought]):
                return overflow(self, demand, reach, site)
            offer, pick = max(opened, key=lambda o: (self.account.order(o[0], o[1].start).end, -o[0].price))
            orders = self.buy_window(pick, offer)
            why = (
                f"what this site saves the jobs from {self.calendar.label(pick.start)} on "
                f"has reached its {offer.term} price of {self.catalogue.currency.say(offer.price)}"
            )
        return Choice(start, (site,), orders + self.extend(site, start, end), why)

    def _own_site(self, demand: Demand, reach: Reach) -> int | None:
        own = self.account.own_leases
        if not (sites := [site for site, _ in own.leased() if site in reach]):
            return None
        sites = own.covering(sites, demand.start, self.calendar.add(demand.start, demand.duration))
        return min(sites, key=lambda site: (reach[site], site), default=None)

    def _term_windows(self, periods: _Periods) -> list[TermWindow]:
        table = self.clients.table()
        windows = []
        for term, (start, end) in periods.items():
            prices = self._prices[term]
            inside = (table.steps >= start) & (table.steps < end)
            names = (name.partition("/") for name in self._picks(end))
            sites = sorted(int(site) for site, _, of_term in names if of_term == term)
            rows = slice(None) if inside.all() else inside
            on_offer = [site for site in sites if prices[site] != np.inf]
            windows.append(TermWindow(prices, on_offer, table.distances[rows], table.duals[rows]))
        return windows

    def _picks(self, end: int) -> dict[str, WindowRecord]:
        return self._store.edit(end, self.account.clock.now)

    @cached_property
    def _prices(self) -> dict[str, Floats]:
        prices = {term: np.full(len(self.catalogue.resources), np.inf) for term in self._terms}
        for offers in self.catalogue.offers:
            for offer in offers:
                prices[offer.term][offer.resource] = offer.price
        return prices
