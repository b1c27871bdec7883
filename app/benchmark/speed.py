"""Rates and latencies over HTTP, beside the yardsticks."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

from app.benchmark import workload, yardsticks
from app.benchmark.figures import Figure, Scale
from app.benchmark.load import Timings, drive, post
from app.benchmark.rig import BATCH, Rig

CONNECTIONS = 16
_MODELS = ("units", "cover", "facility", "hire")
_ROUNDS = 9
_SAME_DAY = "units, one day at no notice"
_TIMES = "× insert route"


def in_turns(
    rig: Rig,
    loads: Mapping[str, Sequence[Iterator[bytes]]],
    seconds: float,
    ports: Mapping[str, int] | None = None,
) -> dict[str, Timings]:
    """After a warm-up the loads take turns, so that a slow spell of the machine hits all alike."""
    timings = {name: Timings() for name in loads}
    for turn in range(_ROUNDS + 1):
        for name, connections in loads.items():
            port = ports[name] if ports else rig.port
            drive(port, connections, seconds / _ROUNDS, timings[name] if turn else None)
    return timings


def speed(rig: Rig, scale: Scale) -> Iterator[Figure]:
    booking = next(workload.demands("units", 0))
    loads: dict[str, list[Iterator[bytes]]] = {
        name: [repeat(post(path, "", booking))] * CONNECTIONS
        for name, path in (("empty route", yardsticks.EMPTY), ("insert route", yardsticks.INSERT))
    }
    with rig.server():
        feeds = {
            model: [rig.with_a_past(model, scale.past_days, seed) for seed in range(CONNECTIONS)]
            for model in _MODELS
        }
        rig.settle()
        loads |= {model: [feed.singly() for feed in its_feeds] for model, its_feeds in feeds.items()}
        busy = in_turns(rig, loads, scale.seconds)
        alone = in_turns(
            rig, {name: connections[:1] for name, connections in loads.items()}, scale.seconds / 2
        )
        same_day = workload.demands("units", 0, same_day=True)
        plain = rig.feed(workload.portfolio("p", "units"), same_day, scale.past_days * workload.DEMANDS_A_DAY)
        batched = {model: its_feeds[1] for model, its_feeds in feeds.items()} | {_SAME_DAY: plain}
        batches = in_turns(
            rig, {name: [feed.in_batches(10**9)] for name, feed in batched.items()}, scale.seconds / 2
        )
    for name in loads:
        yield Figure(f"{name}: rate, {CONNECTIONS} connections", busy[name].per_second, "/s")
        yield Figure(f"{name}: 99th percentile under that load", busy[name].percentile_ms(99), "ms")
        yield Figure(f"{name}: median, one connection", alone[name].percentile_ms(50), "ms")
    for name, timings in batches.items():
        yield Figure(f"{name}: demands in batches of {BATCH}", timings.per_second * BATCH, "/s")
    ours = busy["units"]
    insert = busy["insert route"]
    median = alone["units"].percentile_ms(50) / alone["insert route"].percentile_ms(50)
    for model in _MODELS:
        yield Figure(f"{model}: rate", busy[model].per_second / insert.per_second, _TIMES, at_least=1.2)
    yield Figure(
        "units: 99th percentile", ours.percentile_ms(99) / insert.percentile_ms(99), _TIMES, at_most=1
    )
    yield Figure("units: median", median, _TIMES, at_most=1.5)
    for model in _MODELS:
        rate = batches[model].per_second * BATCH
        yield Figure(f"{model}: batches", rate / insert.per_second, _TIMES, at_least=10)
    yield Figure("units: rate", ours.per_second / busy["empty route"].per_second, "× empty route")
    if not rig.service.database.is_sqlite:
        yield _second_worker(rig, loads["units"], 2 * scale.seconds)


def _second_worker(rig: Rig, connections: Sequence[Iterator[bytes]], seconds: float) -> Figure:
    with rig.server() as one, rig.server(workers=2) as two:
        ports = {"one": one, "two": two}
        timings = in_turns(rig, dict.fromkeys(ports, connections), seconds, ports)
    gain = timings["two"].per_second / timings["one"].per_second
    return Figure("units: rate with a second worker", gain, "× one worker")


def isolation(rig: Rig, scale: Scale) -> Iterator[Figure]:
    """One tenant's latency while another keeps the same worker busy with large batches and a backtest."""
    with rig.server():
        quiet = rig.with_a_past("units", scale.past_days)
        heavy = rig.with_a_past("facility", scale.past_days)
        rig.send(iter([post(f"{heavy.path}/backtests", heavy.key, {})]))
        with ThreadPoolExecutor(1) as background:
            noise = background.submit(drive, rig.port, [heavy.in_batches(10**9)], scale.seconds)
            disturbed = drive(rig.port, [quiet.singly()], scale.seconds)
        yield Figure("the heavy tenant's batches: median", noise.result().percentile_ms(50), "ms")
    yield Figure("another tenant meanwhile: median", disturbed.percentile_ms(50), "ms")
    yield Figure("another tenant meanwhile: 99th percentile", disturbed.percentile_ms(99), "ms")
