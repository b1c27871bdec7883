"""Sites and recent clients on a plain plot, with the same scale in both directions."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from app import answers
from app.engine.contracts.demand import Location
from app.engine.contracts.travel import EARTH_RADIUS_KM
from app.service.report.read_model import ReadModel
from app.web.charts.shapes import Scale

MAX_CLIENTS = 200
_MAX_LABELS = 8
_FILLED_PERCENT = 80
_LEAST_EXTENT_KM = 0.5
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)

Point = tuple[float, float]


class Site(NamedTuple):
    id: str
    at: Point
    leased: bool
    clients: int
    labelled: bool


class Client(NamedTuple):
    at: Point
    site: Point | None


class SitePlot(NamedTuple):
    sites: list[Site]
    clients: list[Client]
    ruler_km: float
    ruler_width: float


def site_plot(ledger: ReadModel, latest: Sequence[answers.Decision]) -> SitePlot | None:
    """None unless the portfolio's sites have locations."""
    resources = ledger.snapshot.catalogue.resources
    clock = ledger.snapshot.row.clock_step
    sites = {resource.id: resource.location for resource in resources if resource.location}
    if not sites:
        return None
    clients = [
        ((decision["location"]["lat"], decision["location"]["lon"]), "".join(decision["served_by"][:1]))
        for decision in latest
        if "location" in decision and decision["status"] != "cancelled"
    ]
    place, extent_km = _projection([*sites.values(), *(location for location, _ in clients)])
    points = {id: place(location) for id, location in sites.items()}
    served = Counter(id for _, id in clients)
    leased = {resources[row.lease.resource].id for row in ledger.running if row.status(clock) == "active"}
    foremost = sorted(sites, key=lambda id: (id not in leased, -served[id]))
    labelled: list[str] = []
    for id in foremost:
        if len(labelled) < _MAX_LABELS and all(_apart(points[id], points[other]) for other in labelled):
            labelled.append(id)
    ruler_km = Scale.reaching(extent_km * 0.7).step
    return SitePlot(
        [Site(id, points[id], id in leased, served[id], id in labelled) for id in reversed(foremost)],
        [Client(place(location), points.get(id)) for location, id in clients],
        ruler_km,
        round(_FILLED_PERCENT * ruler_km / extent_km, 2),
    )


def _apart(one: Point, other: Point) -> bool:
    """Whether labels at these points leave each other room."""
    return abs(one[0] - other[0]) > 28 or abs(one[1] - other[1]) > 6


def _projection(locations: Sequence[Location]) -> tuple[Callable[[Location], Point], float]:
    """Fits the locations into a square. Also returns the kilometres that they span."""
    lats = [lat for lat, _ in locations]
    squeeze = math.cos(math.radians((min(lats) + max(lats)) / 2))
    meridian = locations[0][1]

    def km(location: Location) -> Point:
        east = (location[1] - meridian + 180) % 360 - 180  # Neighbours across the date line stay so.
        return east * squeeze * _KM_PER_DEGREE, -location[0] * _KM_PER_DEGREE

    xs, ys = zip(*map(km, locations), strict=True)
    middle_x = (min(xs) + max(xs)) / 2
    middle_y = (min(ys) + max(ys)) / 2
    extent = max(max(xs) - min(xs), max(ys) - min(ys), _LEAST_EXTENT_KM)

    def place(location: Location) -> Point:
        x, y = km(location)
        zoom = _FILLED_PERCENT / extent
        return round(50 + (x - middle_x) * zoom, 1), round(50 + (y - middle_y) * zoom, 1)

    return place, extent
