"""The built-in clock."""

from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import pytest
from sqlalchemy import func, select

from app.service import deciding
from app.service.access.credentials import Caller
from app.service.errors import ForbiddenError
from app.service.unattended import clock, todo
from app.store.database import Database
from app.store.tables import calls
from app.store.unattended import alarms
from tests.support.servers import wait_until

AUTOMATIC = {"auto_advance": True, "buy_ahead": "P0D", "policy": "shortest"}


def starts(portfolio):
    return [lease["start"] for lease in portfolio.items("/leases")]


def advances(manual):
    return manual.service.database.rows(select(func.count()).select_from(calls))[0][0]


def test_a_running_service_starts_the_clock_by_itself(tenant):
    portfolio = tenant.portfolio(auto_advance=True)
    assert wait_until(lambda: portfolio.get()["clock"]) <= str(datetime.now(UTC).date())
    portfolio.expect(204, "DELETE")


@pytest.mark.parametrize(
    ("zone", "step", "begins"),
    [
        ("Pacific/Auckland", "day", "2024-03-05T00:00:00+13:00"),
        ("America/Santiago", "day", "2024-09-08T01:00:00-03:00"),  # That day has no midnight.
        ("Asia/Kolkata", "hour", "2024-03-05T09:00:00+05:30"),
        ("Europe/Berlin", "hour", "2024-10-27T02:00:00+01:00"),  # The second of that name.
    ],
)
def test_each_step_is_advanced_once_at_its_local_start(manual, zone, step, begins):
    manual.set(begins)
    manual.wait(minutes=-30)
    portfolio = manual.tenant.portfolio(**AUTOMATIC, timezone=zone, step=step)
    portfolio.post("/demands", {"id": "a", "start": begins})
    for seconds, bought, made in ((0, 0, 1), (1799, 0, 1), (1, 1, 2), (60, 1, 2)):
        manual.wait(seconds=seconds)
        manual.tick()
        assert (len(starts(portfolio)), advances(manual)) == (bought, made)


def test_it_is_switched_on_and_off_by_patch(manual):
    manual.set("2024-03-01T12:00Z")
    portfolio = manual.tenant.portfolio(buy_ahead="P0D", policy="shortest")
    for auto_advance, clock_after in (
        (None, None),
        (True, "2024-03-03"),
        (False, "2024-03-03"),
        (True, "2024-03-05"),
    ):
        manual.wait(days=1)
        portfolio.expect(200, "PATCH", "", {"auto_advance": auto_advance})
        manual.tick()
        assert portfolio.get()["clock"] == clock_after


def test_after_downtime_it_catches_up_and_reports_what_was_missed(manual):
    manual.set("2024-03-01T12:00Z")
    portfolio = manual.tenant.portfolio(**AUTOMATIC)
    portfolio.post("/demands", {"id": "a", "start": "2024-03-02", "duration": "P5D"})
    manual.tick()
    manual.set("2024-03-04T06:00Z")
    assert manual.metric("clock_lag_seconds") == 54 * 3600
    manual.tick()
    events = {event["type"]: event["data"] for event in portfolio.items("/events")}
    assert events["demand.missed"] == {
        "demand_id": "a",
        "start": "2024-03-02",
        "end": "2024-03-04",
        "quantity": 1,
    }
    assert (starts(portfolio), manual.metric("clock_lag_seconds")) == (["2024-03-04"], 0)


def test_one_failing_portfolio_holds_up_no_other_and_is_tried_again(manual, monkeypatch):
    advance = deciding.advance
    broken, sound = (manual.tenant.portfolio(id=id, **AUTOMATIC) for id in ("broken", "sound"))
    with monkeypatch.context() as patch:
        patch.setattr(
            deciding, "advance", lambda work, body: advance(work, body if work.row.id == "sound" else None)
        )
        manual.tick()
    assert (broken.get()["clock"], bool(sound.get()["clock"])) == (None, True)
    manual.wait(seconds=clock.HOLD_S)
    assert manual.metric("clock_lag_seconds") == clock.HOLD_S
    manual.tick()
    assert broken.get()["clock"] is not None


def test_what_a_stalled_worker_held_is_taken_over_and_not_advanced_again(manual):
    manual.set("2024-03-01T12:00Z")
    manual.tenant.portfolio(**AUTOMATIC)
    service = manual.service
    (held,) = alarms.take(service.database, service.now_us(), service.now_us() + 10**6, 10)
    manual.tick()
    assert advances(manual) == 0
    manual.wait(seconds=1)
    manual.tick()
    service.run_unattended(held.address, clock._advance)
    assert advances(manual) == 1


def test_a_hire_is_ordered_and_handed_back_with_nobody_calling(manual):
    manual.set("2024-03-01T12:00Z")
    portfolio = manual.tenant.portfolio("hire", **AUTOMATIC)
    portfolio.post("/demands", {"id": "a", "start": "2024-03-02", "duration": "P2D"})
    for _ in range(3):
        manual.wait(days=1)
        manual.tick()
    run = partial(manual.service.run, Caller.from_key(manual.tenant.key), "p", todo.open_items)
    bought, released = portfolio.items("/events")
    assert (released["type"], released["data"]["end"]) == ("lease.released", "2024-03-04")
    assert run()[:2] == ([bought["data"]], [released["data"]])
    portfolio.post("/releases/rl_1/void", {"id": "stayed"})
    assert released["data"] not in run().to_hand_back


def test_what_the_clock_bought_is_to_do_until_it_is_ticked_off_voided_or_over(manual):
    manual.set("2024-03-01T12:00Z")
    portfolio = manual.tenant.portfolio(**AUTOMATIC | {"buy_ahead": "P2D"})
    portfolio.post("/demands", {"id": "a", "start": "2024-03-03", "duration": "P9D"})
    service, caller = manual.service, Caller.from_key(manual.tenant.key)

    def after_days(count):
        for _ in range(count):
            manual.wait(days=1)
            manual.tick()
        items = service.run(caller, "p", todo.open_items)
        assert todo.waiting_portfolios(service, caller) == (["p"] if items.through else [])
        return [lease["id"] for lease in items.to_order], items.through

    assert after_days(0) == ([], None)  # The first lease was in the demand's own answer.
    assert after_days(2)[0] == ["ls_2", "ls_3"]
    assert after_days(2)[0] == ["ls_3", "ls_4", "ls_5"]
    portfolio.post("/leases/ls_4/void", {"id": "no"})
    listed, seen = after_days(0)
    assert listed == ["ls_3", "ls_5"]
    after_days(1)
    watcher = Caller.from_key(manual.tenant.post("/v1/keys", {"scope": "read"})["api_key"])
    with pytest.raises(ForbiddenError):
        service.run(watcher, "p", lambda work: todo.tick_off(work, seen))
    service.run(caller, "p", lambda work: todo.tick_off(work, seen))
    assert after_days(0)[0] == ["ls_7"]


def test_no_more_alarms_are_taken_than_were_asked_for(manual):
    for number in range(6):
        manual.tenant.portfolio(id=f"p{number}", buy_ahead="P1D", auto_advance=True)
    url = manual.service.database.url
    if not manual.service.database.is_sqlite:  # Leave the planner only the plan that repeats a subquery.
        plans = ("hashagg", "hashjoin", "mergejoin", "material", "sort")
        url = url.update_query_dict({"options": " ".join(f"-c enable_{plan}=off" for plan in plans)})
    now_us = manual.service.now_us()
    with closing(Database(url.render_as_string(hide_password=False))) as database:
        assert [len(alarms.take(database, now_us, now_us + 1, 4)) for _ in range(3)] == [4, 2, 0]
