"""Many `auto_advance` portfolios that come due at once."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import func, insert, select

from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.load import Timings, drive
from app.benchmark.rig import PATIENCE_S, Rig
from app.store import tables
from app.store.unattended import alarms
from app.store.unattended import tables as unattended


def midnight(rig: Rig, scale: Scale) -> Iterator[Figure]:
    """Copies of a portfolio whose past ends yesterday, beside a tenant who posts demands all the while."""
    database = rig.service.database
    today = datetime.now(UTC).date()
    demands = workload.demands("units", 0, first_day=today - timedelta(scale.past_days))
    with rig.server():
        body = workload.portfolio("p", "units") | {"buy_ahead": "P1D"}
        feed = rig.feed(body, demands, scale.past_days * workload.DEMANDS_A_DAY)
        booking = {
            "id": "due-today",
            "at": today - timedelta(1),
            "start": today + timedelta(1),
            "quantity": 200,
        }
        rig.call("POST", feed, "/demands", booking)
        numbers = rig.copy(feed, scale.many_portfolios)
        other = rig.with_a_past("units", scale.past_days)
    with rig.server():
        rig.settle()
        due_us = rig.service.now_us()
        began = time.perf_counter()
        meanwhile = Timings()
        alarm = {"tenant": feed.tenant, "due_us": due_us, "held_until_us": 0, "failures": 0}
        with database.transaction() as transaction:
            transaction.execute(insert(unattended.alarms), [alarm | {"portfolio": n} for n in numbers])
        while alarms.earliest_us(database) == due_us and time.perf_counter() - began < PATIENCE_S:
            drive(rig.port, [other.singly()], 0.5, meanwhile)
        seconds = time.perf_counter() - began
        peak_mb = rig.peak_memory_mb()
    leases = tables.leases.c
    buyers = select(func.count(leases.portfolio.distinct())).where(leases.tenant == feed.tenant)
    if database.rows(buyers.where(leases.portfolio >= numbers[0]))[0][0] != len(numbers):
        raise RuntimeError("not every portfolio bought what had come due")
    yield Figure(f"advancing {len(numbers):,} portfolios, each with a purchase", seconds, "s", at_most=120)
    yield Figure("another tenant meanwhile: median", meanwhile.percentile_ms(50), "ms")
    yield Figure("another tenant meanwhile: 99th percentile", meanwhile.percentile_ms(99), "ms")
    if peak_mb:
        yield Figure("peak memory", peak_mb, "MB", at_most=400)
