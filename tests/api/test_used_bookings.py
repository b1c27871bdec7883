"""What a booking has used stays on record, whatever changes and cancellations follow."""

import csv
import io
from decimal import Decimal

import pytest
from sqlalchemy import update

from app.store import tables
from tests.api.test_report_after_changes import backtest
from tests.support.api import ALONE, on, one_resource
from tests.web.visiting import ON_SQLITE, Visitor

COST = {"connection_costs": {"r": 30}}
FIRST = {"start": on(0), "duration": "P2D"}
LONGER = {"start": on(0), "duration": "P9D"}
MOVED = {"start": on(7), "duration": "P2D"}
CANCELLED = {"cancelled": True}

# Each follows a first version that books days 0 and 1: the day and fields of every later version, then
# the number of connections that are paid, and the day until which the booking was used if it is over.
STORIES = {
    "extended late": ([(3, LONGER)], 1, None),
    "extended late and cancelled": ([(3, LONGER), (3, CANCELLED)], 1, 2),
    "extended late, used and cancelled": ([(3, LONGER), (5, CANCELLED)], 1, 5),
    "extended late and shortened again": ([(3, LONGER), (3, FIRST)], 1, 2),
    "extended late twice and cancelled": ([(3, LONGER), (3, LONGER), (3, CANCELLED)], 1, 2),
    "extended late and moved": ([(3, LONGER), (3, MOVED)], 2, None),
    "extended late, cancelled and restored": ([(3, LONGER), (3, CANCELLED), (4, LONGER)], 1, None),
    "cancelled and restored at once": ([(1, CANCELLED), (1, LONGER)], 1, None),
    "cancelled, restored and cancelled": ([(1, CANCELLED), (3, LONGER), (3, CANCELLED)], 1, 1),
    "moved and cancelled": ([(1, MOVED), (3, CANCELLED)], 1, 1),
    "moved and moved back": ([(3, MOVED), (4, LONGER)], 1, None),
    "started anew today": ([(7, MOVED)], 2, None),
    "started anew today and cancelled": ([(7, MOVED), (7, CANCELLED)], 1, 2),
}


def play(tenant, versions, model="facility"):
    """The portfolio, and the answer to the last version."""
    portfolio = tenant.portfolio(model, **one_resource(model, {"day": "100"}))
    need = COST if model == "facility" else ALONE.get(model, {})
    for version, (day, fields) in enumerate([(0, FIRST), *versions], 1):
        answer = portfolio.put("job", version, on(day), **fields, **need)
    return portfolio, answer


@ON_SQLITE
@pytest.mark.parametrize("story", STORIES)
def test_a_job_that_was_served_pays_to_connect_once_under_every_policy(tenant, story):
    versions, connections, used_until = STORIES[story]
    portfolio, answer = play(tenant, versions)
    report = portfolio.get("/report")
    assert Decimal(report["connection_cost"]) == 30 * connections
    assert answer.get("used_until") == (used_until and on(used_until))
    # With one site and one term, the dispatcher can only do as we do, and `shortest` pays for whole days.
    assert (report["best_rate_committed"], report["best_rate_cost"]) == (
        report["committed"],
        report["accrued"],
    )
    assert Decimal(report["shortest_cost"]) % 100 == 30 * connections


@pytest.mark.parametrize("model", [*ALONE, "hire"])
def test_used_until_counts_earlier_versions_in_answers_and_exports(tenant, model):
    portfolio, _ = play(tenant, [(3, LONGER)], model)
    assert portfolio.post("/demands/job/cancel", status=200)["used_until"] == on(2)
    assert portfolio.get("/demands/job")["used_until"] == on(2)
    export = Visitor(tenant.http).sign_in(tenant.key).open("/portfolios/p/decisions.csv")
    assert [row["used_until"] for row in csv.DictReader(io.StringIO(export.text))] == [on(2)]


def test_the_wrong_refund_that_a_release_stored_is_corrected(tenant):
    portfolio, answer = play(tenant, [(3, LONGER), (3, CANCELLED)])
    stored = portfolio.send("PUT", "/demands/job", {"version": 3, **CANCELLED, **COST}).content
    never_used = stored.replace(f'"used_until":"{on(2)}"'.encode(), b'"used_until":null')
    assert never_used != stored
    changes = tables.changes
    demands = tables.demands
    number = int(tenant.key.split("_")[1], 16)
    with tenant.http.app.state.gateway.service.database.transaction() as transaction:
        refund = update(changes).where(changes.c.tenant == number, changes.c.version == 3)
        assert transaction.execute(refund.values(connection_change=-30_000_000)) == 1
        transaction.execute(
            update(demands).where(demands.c.tenant == number).values(latest_answer=never_used)
        )
    assert portfolio.get("/report")["connection_cost"] == "30.00"
    assert portfolio.items("/demands") == [answer]


@ON_SQLITE
def test_a_connection_accrues_where_its_booking_has_moved_to(tenant):
    portfolio = tenant.portfolio("facility", **one_resource("facility", {"day": "0"}))
    portfolio.put("job", 1, on(0), start=on(2), **COST)
    portfolio.put("job", 2, on(0), start=on(9), **COST)
    portfolio.put("job", 3, on(0), cancelled=True)
    portfolio.demand("other", on(4), connection_costs={"r": 1})
    assert portfolio.get("/report")["accrued"] == "1.00"


@ON_SQLITE
@pytest.mark.slow
def test_a_backtest_charges_a_resumed_job_one_connection(tenant):
    portfolio, _ = play(tenant, [(3, LONGER)])
    result = backtest(portfolio)
    costs = {policy["committed"] for policy in result["policies"].values()}
    assert costs == {result["optimum"]["committed"]} == {"830.00"}
