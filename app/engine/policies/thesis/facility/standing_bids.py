"""A short cut for the usual round, in which one client joins an open site and nothing opens.

What earlier clients bid for each site is kept as a running sum, so such a round does not read them all. The
sums are only a cache. Anywhere near a price the whole round is run, so they never change a decision.
"""

import numpy as np

from app.engine.planning.choice import Reach
from app.engine.policies.thesis.facility.round import TermWindow, bids

_MARGIN = 1e-5


class StandingBids:
    """How far the earlier clients' bids are from each site's price."""

    def __init__(self, windows: list[TermWindow]) -> None:
        self._open = list(dict.fromkeys(site for window in windows for site in window.open_sites))
        lacking = np.array([window.prices for window in windows]) * (1 - _MARGIN)
        for row, window in zip(lacking, windows, strict=True):
            sites = list(window.open_sites)
            if len(window.duals):
                stops = np.minimum(window.duals, window.distances[:, sites].min(axis=1, initial=np.inf))
                row -= bids(stops, window.distances)
            row[sites] = np.inf
        self._lacking: list[float] = lacking.min(axis=0).tolist()
        """For each site, the bids that would make it a contender in some term."""

    def join(self, reach: Reach) -> int | None:
        """The site of one new client, whose bids then count too.

        None if the round has to be run, and these sums are then of no more use.
        """
        site = min((s for s in self._open if s in reach), key=lambda s: float(reach[s]), default=None)
        if site is None:
            return None
        dual = float(reach[site])
        for other, cost in reach.items():
            if cost < dual:
                self._lacking[other] -= dual - cost
        return site if min(self._lacking) > 0 else None
