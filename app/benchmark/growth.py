"""What grows with demands and with portfolios, and what must not."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import msgspec
from sqlalchemy import event, func, select, text

from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.load import drive, post
from app.benchmark.rig import PATIENCE_S, Feed, Rig
from app.benchmark.speed import CONNECTIONS, in_turns
from app.contract.demands import DemandIn
from app.contract.validation import parse
from app.service import deciding
from app.service.access.credentials import Caller
from app.store import tables

_SAMPLES = 56
"""Days on which the state is sized, since it swells and shrinks as windows come and go."""


def age(rig: Rig, scale: Scale) -> Iterator[Figure]:
    counts = scale.many_demands // 10, scale.many_demands
    with rig.server():
        before = _database_bytes(rig)
        young, old = (rig.with_a_past("units", count // workload.DEMANDS_A_DAY) for count in counts)
        stored = (_database_bytes(rig) - before) / sum(counts)
        sizes = [_mean_state_bytes(rig, feed) for feed in (young, old)]
        rig.settle()
        # Briefly, or the young portfolio would age while it is measured.
        timings = in_turns(rig, {"young": [young.singly()], "old": [old.singly()]}, scale.seconds / 4)
    against = f"after {counts[1]:,} demands against {counts[0]:,}"
    latency = timings["old"].percentile_ms(50) / timings["young"].percentile_ms(50)
    yield Figure(f"median latency {against}", latency, "×", at_most=1.2)
    yield Figure(f"state size {against}", sizes[1] / sizes[0], "×", at_most=1.2)
    yield Figure("state of a portfolio", sizes[1], "bytes")
    yield Figure("stored for each demand, with leases and indexes", stored, "bytes")
    yield from _per_decision(rig, old)


def memory(rig: Rig, scale: Scale) -> Iterator[Figure]:
    """Each portfolio starts as a copy of the state of one with a past, then decides a demand."""
    with rig.server():
        feed = rig.with_a_past("units", scale.past_days)
        demand = next(feed.demands)
        numbers = rig.copy(feed, scale.many_portfolios)
        paths = (f"{feed.path}{number}/demands" for number in numbers)
        cold = drive(rig.port, [(post(path, feed.key, demand) for path in paths)] * CONNECTIONS, PATIENCE_S)
        peak_mb = rig.peak_memory_mb()
    yield Figure("rate with no portfolio in the cache", cold.per_second, "/s")
    if peak_mb:
        yield Figure(f"peak memory after {scale.many_portfolios:,} portfolios", peak_mb, "MB", at_most=400)


def _per_decision(rig: Rig, feed: Feed) -> Iterator[Figure]:
    """Counted in this process, where no commit is shared."""
    statements: list[list[Any]] = []
    decisions = 10 * workload.DEMANDS_A_DAY + 1
    caller = Caller.from_key(feed.key)

    def count(_: object, __: object, ___: str, parameters: Any, ____: object, many: bool) -> None:
        rows = parameters if many else [parameters]
        statements.append(
            [value for row in rows for value in (row.values() if isinstance(row, dict) else row)]
        )

    event.listen(rig.service.database.engine, "before_cursor_execute", count)
    event.listen(rig.service.database.engine, "commit", lambda _: statements.append([]))
    for number, demand in enumerate(islice(feed.demands, decisions)):
        body = parse(DemandIn, msgspec.to_builtins(demand))
        rig.service.run(caller, "p", partial(deciding.post_demand, body=body), body.id)
        if number == 0:  # It loaded the portfolio.
            statements.clear()
    event.remove(rig.service.database.engine, "before_cursor_execute", count)
    sent = sum(_size(value) for values in statements for value in values)
    yield Figure("statements for each decision, with its one read", len(statements) / (decisions - 1), "")
    yield Figure("sent to the database for each decision", sent / (decisions - 1), "bytes")


def _size(value: Any) -> int:
    value = getattr(value, "obj", value)  # Drivers wrap binary values.
    return len(value) if isinstance(value, bytes | str) else 8


def _mean_state_bytes(rig: Rig, feed: Feed) -> float:
    state = tables.state
    total = 0
    size = select(func.sum(func.length(state.c.record))).where(state.c.tenant == feed.tenant)
    for _ in range(_SAMPLES):
        rig.send(feed.in_batches(workload.DEMANDS_A_DAY))
        total += rig.service.database.rows(size)[0][0]
    return total / _SAMPLES


def _database_bytes(rig: Rig) -> int:
    sqlite = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    query = sqlite if rig.service.database.is_sqlite else "SELECT pg_database_size(current_database())"
    return int(rig.service.database.rows(text(query))[0][0])
