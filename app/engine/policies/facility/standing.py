"""A short cut for the usual round, in which one client joins an open site and nothing opens.

What earlier clients bid for each site is kept as a running sum, so such a round does not read them all. The
sums are only a cache. Anywhere near a price the whole round is run, so they never change a decision.
"""

import numpy as np

from app.engine.policies.facility.round import Floats, Outcome, TermWindow, bids

_MARGIN = 1e-5


class StandingBids:
    def __init__(self, windows: list[TermWindow]) -> None:
        self._is_open = np.zeros((len(windows), len(windows[0].prices)), dtype=bool)
        self._lacking = np.array([window.prices for window in windows]) * (1 - _MARGIN)
        """For each term (row) and site, the bids that would make it a contender."""
        for term, window in enumerate(windows):
            sites = list(window.open_sites)
            stops = np.minimum(window.duals, window.distances[:, sites].min(axis=1, initial=np.inf))
            self._lacking[term] -= bids(stops, window.distances)
            self._is_open[term, sites], self._lacking[term, sites] = True, np.inf

    def join(self, distances: Floats) -> Outcome | None:
        """The outcome for one new client, whose bids then count too. None if the round has to be run."""
        to_open = np.where(self._is_open, distances, np.inf)
        dual = to_open.min()
        if dual == np.inf:
            return None
        lacking = self._lacking - np.maximum(dual - distances, 0)
        if lacking.min() <= 0:
            return None
        self._lacking = lacking
        site = int(to_open.argmin()) % len(distances)
        return Outcome(np.array([dual]), [site], [[] for _ in lacking], [])
