"""One round of the facility leasing algorithm, as a pure function.

First phase: every client of a term's window has a potential for that term, and all rise together. A
client bids what its potential exceeds its distance by. A site is opened temporarily when the bids reach
its price (INV1). A potential stops when it reaches an open site of its term, or the client's dual (INV2);
the first stop of a new client fixes its dual. Second phase: for each term, sites that share a bidder are
in conflict, and a maximal independent set of them is opened for good.

Markarian, Online Resource Leasing, section 4.3 (after Jain and Vazirani).
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_TOLERANCE = 1e-9
_BLOCK_CELLS = 16_000


@dataclass(frozen=True)
class TermWindow:
    """One term's window at the round's step. Distances have a row a client and a column a site."""

    prices: Floats
    """Infinite where a site does not offer the term."""
    open_sites: Sequence[int]
    distances: Floats
    """Of the earlier clients within this window."""
    duals: Floats


@dataclass(frozen=True)
class RoundOutcome:
    """What one round has decided."""

    duals: Floats
    """Of the new clients."""
    sites: list[int | None]
    """Where each new client is connected; None if it stopped at its ceiling."""
    opened: list[list[int]]
    """For each term, the sites opened for good in this round."""
    potentials: list[Floats]
    """For each term, where the earlier clients' potentials stopped."""


def run_round(windows: Sequence[TermWindow], distances: Floats, ceilings: Floats) -> RoundOutcome:
    """Connect new clients. A ceiling is what a client would pay to reach a site that costs nothing."""
    phase = _FirstPhase(windows, distances, ceilings)
    phase.run()
    opened = [phase.independent_set(term) for term in range(len(windows))]
    open_sites = sorted({s for w, new in zip(windows, opened, strict=True) for s in (*w.open_sites, *new)})
    sites: list[int | None] = []
    for client, link in enumerate(phase.links):
        if link is None or link[1] in open_sites:
            sites.append(None if link is None else link[1])
            continue
        nearest = open_sites[int(distances[client, open_sites].argmin())]
        if distances[client, nearest] > 3 * phase.duals[client] * (1 + _TOLERANCE):
            # Proposition 4.2 rules this out in a metric. Without one, the client keeps its own site.
            term, nearest = link
            opened[term].append(nearest)
            open_sites.append(nearest)
        sites.append(nearest)
    return RoundOutcome(phase.duals, sites, opened, phase.stops)


class _FirstPhase:
    """Jumps from one opening to the next, keeping for every potential the level at which it will stop."""

    def __init__(self, windows: Sequence[TermWindow], distances: Floats, ceilings: Floats) -> None:
        self.windows = windows
        self.distances = distances
        self.duals = ceilings.astype(np.float64)
        self.links: list[tuple[int, int] | None] = [None] * len(distances)
        """The term and site that each new client reaches first."""
        self.stops = [window.duals.copy() for window in windows]
        self.temporary: list[list[int]] = [[] for _ in windows]
        for term, window in enumerate(windows):
            for site in window.open_sites:
                self._open(term, site, 0.0)

    def run(self) -> None:
        # An opening only lowers bids, so a site's time in the queue is never later than its true one.
        queue = [
            (time, -term, site) for term in range(len(self.windows)) for time, site in self._contenders(term)
        ]
        heapq.heapify(queue)
        now = 0.0
        while queue:
            _, rank, site = heapq.heappop(queue)
            time = max(now, self._tight_time(-rank, site))
            if time == np.inf:
                continue
            if queue and (time, rank, site) > queue[0]:
                heapq.heappush(queue, (time, rank, site))
                continue
            now = time
            self._open_temporarily(-rank, site, now)
        # A tiny price vanishes beside a huge distance in floating point, and then no bid ever reaches it.
        for client in np.flatnonzero(self.duals == np.inf).tolist():
            if self.links[client] is None:
                alone = self.distances[client] + np.array([window.prices for window in self.windows])
                term, site = divmod(int(alone.argmin()), alone.shape[1])
                self._open_temporarily(term, site, alone[term, site])

    def independent_set(self, term: int) -> list[int]:
        """Greedy, in order of opening. No client bids past a site that was open already, so those stay."""
        old = self.windows[term].distances
        levels = np.concatenate((self.stops[term], self.duals))
        taken = np.zeros(len(levels), dtype=bool)
        members = []
        for site in self.temporary[term]:
            bidders = levels > np.concatenate((old[:, site], self.distances[:, site]))
            if not (bidders & taken).any():
                taken |= bidders
                members.append(site)
        return members

    def _open_temporarily(self, term: int, site: int, time: float) -> None:
        self.temporary[term].append(site)
        self._open(term, site, time)

    def _open(self, term: int, site: int, time: float) -> None:
        window = self.windows[term]
        np.minimum(self.stops[term], np.maximum(time, window.distances[:, site]), out=self.stops[term])
        reached = np.maximum(time, self.distances[:, site])
        for client in np.flatnonzero(reached < self.duals).tolist():
            self.duals[client] = reached[client]
            self.links[client] = (term, site)

    def _contenders(self, term: int) -> list[tuple[float, int]]:
        """The sites whose price the bids could still reach, each with a time before which they cannot."""
        window = self.windows[term]
        alone = np.min([(self.distances + other.prices).min(axis=1) for other in self.windows], axis=0)
        highest = np.minimum(self.duals, alone)
        total = bids(self.stops[term], window.distances) + bids(highest, self.distances)
        possible = total >= window.prices * (1 - 1e3 * _TOLERANCE)
        possible[list(window.open_sites)] = False
        clients = len(window.duals) + len(self.duals)
        return [(window.prices[site] / clients, site) for site in np.flatnonzero(possible).tolist()]

    def _tight_time(self, term: int, site: int) -> float:
        """When the bids for a site reach its price, if nothing else opens first."""
        window = self.windows[term]
        price = self.windows[term].prices[site]
        if price == 0:
            return 0.0
        begins = np.concatenate((window.distances[:, site], self.distances[:, site]))
        stops = np.concatenate((self.stops[term], self.duals))
        bidding = begins < stops
        begins, stops = begins[bidding], stops[bidding]
        if (stops - begins).sum() < price * (1 - _TOLERANCE):
            return np.inf
        # The sum of bids is piecewise linear: its slope rises as a bid begins and falls as one stops.
        times = np.concatenate((begins, np.minimum(stops, begins + 2 * price)))
        order = np.argsort(times, kind="stable")
        times, slopes = times[order], np.cumsum(np.where(order < len(begins), 1, -1))
        totals = np.concatenate(([0.0], np.cumsum(slopes[:-1] * np.diff(times))))
        last = int(np.searchsorted(totals, min(price * (1 - _TOLERANCE), totals[-1]))) - 1
        return float(min(times[last] + (price - totals[last]) / slopes[last], times[last + 1]))


def bids(potentials: Floats, distances: Floats) -> Floats:
    """The sum for each site, worked out in blocks that fit the processor's cache."""
    total = np.zeros(distances.shape[1])
    rows = max(1, _BLOCK_CELLS // len(total))
    for first in range(0, len(potentials), rows):
        block = potentials[first : first + rows, None] - distances[first : first + rows]
        total += np.maximum(block, 0, out=block).sum(axis=0)
    return total
