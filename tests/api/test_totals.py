"""The stored totals say the same however often they were asked for, and however the past is paged."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from sqlalchemy import delete, select

from app.service.access.credentials import Caller
from app.service.report import bookkeeping, books, keeper, ledger, tally
from app.service.transactions.unit_of_work import Snapshot
from app.store.totals import totals
from tests.support.api import NEEDED_FIELDS, new_tenant, portfolio_body, running_api
from tests.support.servers import wait_until

FIRST = date(2024, 1, 1)


def day(number):
    return (FIRST + timedelta(number)).isoformat()


def service_of(portfolio):
    return portfolio.http.app.state.gateway.service


def ledger_of(portfolio):
    service = service_of(portfolio)
    snapshot = service.run(Caller.from_key(portfolio.key), "p", Snapshot.of)
    return ledger.Ledgers(service.database).of(snapshot)


def forget_totals(portfolio):
    address = ledger_of(portfolio).snapshot.row.address
    with service_of(portfolio).database.transaction() as transaction:
        transaction.execute(delete(totals).where(address.owns(totals)))


def random_calls(random, portfolio, model, count):
    """Makes a call at a time, and yields after each."""
    resources, today = [resource["id"] for resource in portfolio.get()["resources"]], 0
    first = portfolio_body(model)["resources"][0]

    def booking():
        start = today + random.choice([0, 0, 1, 4])
        fields = {"at": day(today), "start": day(start), "duration": f"P{random.choice([1, 2, 5, 20])}D"}
        if model == "units":
            fields["quantity"] = random.randint(1, 3)
        if model != "facility" and random.random() < 0.2:
            fields["latest_start"] = day(start + 3)
        return fields | NEEDED_FIELDS[model]

    for number in range(count):
        today += random.choice([0, 0, 0, 1, 2, 9])
        kind = random.choice(["book"] * 5 + ["own", "void", "advance", "reprice"]) if number else "book"
        if kind == "book":
            portfolio.post("/demands", {"id": f"d{number}", **booking()})
        elif kind == "own":
            start = today - random.choice([0, 3, 30])
            period = {"start": day(start), "end": day(start + random.choice([5, 40]))}
            portfolio.post("/leases", {"id": f"own{number}", "resource": random.choice(resources), **period})
        elif kind == "void" and model != "facility":
            if leases := [lease for lease in portfolio.items("/leases") if lease["status"] != "void"]:
                portfolio.post(f"/leases/{random.choice(leases)['id']}/void", {"id": f"v{number}"})
        elif kind == "advance":
            portfolio.post("/advance", {"id": f"a{number}", "at": day(today)})
        else:
            prices = {"day": str(random.randint(300, 400)), "week": "901"}
            portfolio.expect(200, "PATCH", "", {"resources": [{**first, "prices": prices}]})
        yield


def picture(portfolio):
    """The report, and what the charts are drawn from."""
    seen, steps = ledger_of(portfolio), range(FIRST.toordinal(), FIRST.toordinal() + 200, 3)
    curves = [*seen.unit_steps_by(steps), *seen.accrued_by(steps).values()]
    return portfolio.get("/report"), set(seen.lots(steps[5], steps[-1])), seen.missed_steps, np.array(curves)


@pytest.mark.parametrize(
    ("model", "settings"), [*((model, {}) for model in NEEDED_FIELDS), ("units", {"buy_ahead": "P1D"})]
)
def test_totals_that_were_kept_up_equal_those_made_afresh(tenant, model, settings, monkeypatch):
    portfolio, random = tenant.portfolio(model, policy="longest", **settings), Random(model)
    with monkeypatch.context() as patch:
        patch.setattr(books, "PAGE_STEPS", 6)
        patch.setattr(books, "OPEN_STEPS", 2)
        patch.setattr(bookkeeping, "_WORTH_SAVING", 2)
        patch.setattr(ledger, "_MAX_PAGES_DRAWN", 1000)
        for _ in random_calls(random, portfolio, model, 70):
            if random.random() < 0.5:
                portfolio.get("/report")
        *kept, kept_curves = picture(portfolio)
        forget_totals(portfolio)
    *afresh, curves = picture(portfolio)
    for one, other in zip(kept, afresh, strict=True):
        assert one == other
    assert kept_curves == pytest.approx(curves, abs=1)

    report, leases = afresh[0], [lease for lease in portfolio.items("/leases") if lease["status"] != "void"]
    assert Decimal(report["lease_cost"]) == sum(Decimal(lease["cost"] or 0) for lease in leases)


def test_a_long_past_is_drawn_from_its_sums_and_ends_at_the_reported_cost(tenant):
    portfolio = tenant.portfolio(policy="longest")
    demands = [{"id": f"d{n}", "at": day(-10 * n), "duration": "P6D"} for n in range(200, 0, -1)]
    portfolio.post("/demands/batch", {"demands": demands})
    report, seen = portfolio.get("/report"), ledger_of(portfolio)
    curves = seen.accrued_by([seen.first_step, seen.horizon])
    assert [curves[party][0] for party in curves] == [0, 0, 0]
    assert [curves[party][1] / 1e6 for party in curves] == pytest.approx(
        [float(report[name]) for name in ("accrued", "best_rate_cost", "shortest_cost")]
    )
    assert (report["best_rate_cost"], report["shortest_cost"]) == ("179072.00", "450000.00")
    assert sum(lease.cost for lease in seen.shortest_leases) == 450_000 * 10**6


def test_busy_and_upgraded_portfolios_are_added_up_before_anybody_asks(empty_database_url, monkeypatch):
    def counted(http):
        return http.app.state.gateway.service.database.rows(select(totals.c.entry))

    monkeypatch.setattr(keeper, "_FIRST_ENTRIES", 100)
    with running_api(empty_database_url) as http:
        portfolio = new_tenant(http).portfolio(policy="shortest")
        portfolio.post("/demands/batch", {"demands": [{"id": f"d{n}", "at": day(n)} for n in range(120)]})
        wait_until(lambda: counted(http) == [(120,)])
        forget_totals(portfolio)
    with running_api(empty_database_url) as http:
        wait_until(lambda: counted(http) == [(120,)])
        portfolio, read, add = portfolio.through(http), Counter(), tally.Tally.add_booking
        monkeypatch.setattr(
            tally.Tally, "add_booking", lambda self, row: (read.update([row.number]), add(self, row))
        )
        portfolio.demand("late", day(120))
        assert (portfolio.get("/report")["shortest_cost"], read) == (f"{121 * 375}.00", {121: 1})
