"""What it costs to reach each site from a place: the great-circle distance at a rate, in whole micros."""

from collections.abc import Sequence
from math import asin, cos, inf, radians, sin, sqrt

import numpy as np
from numpy.typing import NDArray

from app.engine.contracts.demand import Location

EARTH_RADIUS_KM = 6371.0088

_FEW_SITES = 32
"""Up to here, one place is worked out sooner without numpy."""


class Travel:
    """Connection costs from any place to a fixed list of sites, by the haversine formula."""

    def __init__(self, sites: Sequence[Location | None], cost_per_km: int) -> None:
        self._rate = float(cost_per_km)
        self._radians = np.radians(np.array([site or (np.nan, np.nan) for site in sites]).T.copy())
        self._cosines = np.cos(self._radians[0])
        rows = zip(*self._radians.tolist(), self._cosines.tolist(), strict=True)
        self._located = [(site, *row) for site, row in enumerate(rows) if sites[site]]

    def table(self, places: Sequence[Location]) -> NDArray[np.float64]:
        """A row for each place, infinite where a site has no location."""
        here = np.radians(places).reshape(-1, 2, 1)
        squares = np.sin((self._radians - here) / 2.0) ** 2
        haversine = squares[:, 0] + np.cos(here[:, 0]) * self._cosines * squares[:, 1]
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
        costs: NDArray[np.float64] = np.fmin(np.rint(km * self._rate), inf)  # NaN loses.
        return costs

    def reach(self, place: Location) -> dict[int, int]:
        """By site, for those with a location."""
        if len(self._located) > _FEW_SITES:
            return {
                site: int(cost) for site, cost in enumerate(self.table([place])[0].tolist()) if cost != inf
            }
        lat = radians(place[0])
        lon = radians(place[1])
        reach = {}
        for site, its_lat, its_lon, cosine in self._located:
            north, east = sin((its_lat - lat) / 2), sin((its_lon - lon) / 2)
            haversine = north * north + cos(lat) * cosine * (east * east)
            reach[site] = round(
                2 * EARTH_RADIUS_KM * asin(sqrt(haversine) if haversine < 1 else 1) * self._rate
            )
        return reach
