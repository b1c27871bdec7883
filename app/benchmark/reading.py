"""The report and the overview page of an old portfolio, each as the first request to a new worker."""

import time
from collections.abc import Iterator

from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.rig import Feed, Rig
from app.service.access import sessions
from app.service.access.credentials import Caller

_VIEWS = {"report": "/v1/portfolios/p/report", "overview": "/portfolios/p"}


def reading(rig: Rig, scale: Scale) -> Iterator[Figure]:
    counts = scale.many_demands // 10, scale.many_demands
    young, old = (dict(_seconds(rig, count)) for count in counts)
    for name, seconds in old.items():
        yield Figure(f"{name}, {counts[1]:,} demands", seconds, "s", at_most=1)
    growth = max(old[name] / young[name] for name in old)
    yield Figure(f"the most that one of these grew since {counts[0]:,} demands", growth, "×", at_most=3)


def _seconds(rig: Rig, count: int) -> Iterator[tuple[str, float]]:
    with rig.server():
        feed = rig.with_a_past("units", count // workload.DEMANDS_A_DAY)
    yield "report straight after the last batch", _cold(rig, feed, _VIEWS["report"])
    for number, (view, path) in enumerate(_VIEWS.items()):
        yield view, _cold(rig, feed, path)
        with rig.server():
            for booking in (number, count - 1 - number):  # One long past, and one still to come.
                rig.call("POST", feed, f"/demands/booking-{booking}/cancel")
        yield f"{view} after a cancellation", _cold(rig, feed, path)
        with rig.server():
            longer = {name: value for name, value in next(feed.demands).items() if name != "id"}
            rig.call("PUT", feed, f"/demands/booking-{count - 5 - number}", longer | {"version": 1})
        yield f"{view} after a change", _cold(rig, feed, path)


def _cold(rig: Rig, feed: Feed, path: str) -> float:
    session = sessions.sign_in(rig.service, Caller.from_key(feed.key))
    with rig.server(), rig.http(feed) as http:
        began = time.perf_counter()
        http.get(path, headers={"Cookie": f"leasewise_session={session}"}).raise_for_status()
        return time.perf_counter() - began
