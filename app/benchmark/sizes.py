"""Large catalogues in the engine alone, and the largest requests that the limits allow."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from statistics import median

import msgspec

from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.load import post
from app.benchmark.rig import Rig
from app.benchmark.workload import Json
from app.contract.demands import DemandIn
from app.contract.portfolios import PortfolioIn
from app.contract.validation import parse
from app.engine import limits
from app.engine.policies.thesis.facility.clients import Clients
from app.engine.portfolio import Portfolio

_TIMED = 300
_SECONDS = 10
_HOURS = {"step": "hour", "terms": {"day": "PT1H", "week": "PT8H", "month": "P7D"}}


def engine(_: Rig, scale: Scale) -> Iterator[Figure]:
    clients = scale.many_demands // 20
    cover = workload.portfolio("p", "cover", resources=1000, servers=20, items=2000)
    # Sites so dear that few open, so that nearly every client keeps bidding.
    facility = workload.portfolio("p", "facility", resources=100) | {"cost_per_km": "0.25"}
    for policy in ("thesis", "adaptive"):
        ms, _portfolio = _median_ms(
            cover, policy, workload.demands("cover", 1, a_day=100, items=2000), clients
        )
        yield Figure(f"cover, {policy}: median with 1,000 resources, 20 an item", ms, "ms", at_most=5)
        ms, portfolio = _median_ms(
            facility, policy, workload.demands("facility", 1, a_day=250), clients * 11 // 10
        )
        live = len(Clients(portfolio.catalogue, portfolio.memory).table().steps)
        yield Figure(
            f"facility, {policy}: median with 100 sites, {live:,} live clients", ms, "ms", at_most=10
        )


def largest(rig: Rig, scale: Scale) -> Iterator[Figure]:
    at = datetime(2020, 1, 1, tzinfo=UTC)
    steps = min(scale.many_demands, limits.MAX_SLACK_STEPS)
    long = {"at": at, "duration": f"PT{steps}H"}
    slack = {"at": at, "latest_start": at + timedelta(hours=steps)}
    batch = min(scale.many_portfolios, limits.MAX_BATCH)
    units = workload.portfolio("p", "units")
    sites = workload.portfolio("p", "facility", resources=limits.MAX_SITES)
    crews = workload.portfolio("p", "cover", resources=limits.MAX_RESOURCES, servers=100, items=batch)
    cases: dict[str, tuple[Json, list[Json]]] = {
        "hourly permit, longest slack": (units | _HOURS | {"model": "permit"}, [slack]),
        "hourly units, longest slack and duration": (units | _HOURS, [slack | long | {"quantity": 10**6}]),
        "hourly units, the most steps in a batch": (
            units | _HOURS,
            [long | {"quantity": n + 1} for n in range(13)],
        ),
        "hourly hire, longest slack and duration": (
            workload.portfolio("p", "hire") | _HOURS,
            [slack | long | {"quantity": 10**6}],
        ),
        "hourly cover, longest slack": (
            workload.portfolio("p", "cover", resources=39, servers=39) | _HOURS,
            [slack | {"item": "0"}],
        ),
        "cover, biggest catalogue and batch": (
            crews,
            list(islice(workload.demands("cover", 1, items=batch), batch)),
        ),
        "facility, biggest catalogue and batch": (
            sites,
            list(islice(workload.demands("facility", 1), batch // 10)),
        ),
    }
    with rig.server():
        for name, (portfolio, demands) in cases.items():
            feed = rig.feed(portfolio, iter(()))
            body = {"demands": [demand | {"id": str(n)} for n, demand in enumerate(demands)]}
            seconds = rig.send(iter([post(f"{feed.path}/demands/batch", feed.key, body)]))
            yield Figure(name, seconds, "s", at_most=_SECONDS)
        for model in ("units", "facility", "hire"):
            feed = rig.with_a_past(model, 0)
            body = {"demands": list(islice(feed.demands, min(limits.MAX_HISTORY, scale.many_demands)))}
            seconds = rig.send(iter([post(f"{feed.path}/history", feed.key, body)]))
            yield Figure(f"{model}, longest history", seconds, "s", at_most=_SECONDS)


def _median_ms(body: Json, policy: str, demands: Iterator[Json], before: int) -> tuple[float, Portfolio]:
    """Deciding and encoding what changed, after `before` earlier demands."""
    catalogue = parse(PortfolioIn, body).define().catalogue()
    now = datetime.now(UTC)
    seconds = []
    portfolio = Portfolio(catalogue, catalogue.spec.thesis_policy if policy == "thesis" else policy, 1)
    for given in islice(demands, before + _TIMED):
        demand = parse(DemandIn, msgspec.to_builtins(given)).to_demand(catalogue, now)
        began = time.perf_counter()
        portfolio.post([demand])
        portfolio.memory.mark_saved(portfolio.memory.changes())
        seconds.append(time.perf_counter() - began)
    return median(seconds[-_TIMED:]) * 1000, portfolio
