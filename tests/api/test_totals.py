"""The stored totals say the same however often they were asked for, and however the past is paged."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from sqlalchemy import delete, select

from app.service.access.credentials import Caller
from app.service.report import paged_series, projection, projector, read_model, refresher
from app.service.report.series import total
from app.service.transactions.unit_of_work import Snapshot
from app.store.totals import totals
from tests.support import api
from tests.support.api import NEEDED_FIELDS, PRICES, new_tenant, portfolio_body, running_api
from tests.support.servers import wait_until
from tests.web.visiting import ON_SQLITE

FIRST = date(2024, 1, 1)
FIELDS = {**NEEDED_FIELDS, "hire": {}}
_SITES = [{**site, "capacity": 3} for site in portfolio_body("facility")["resources"]]
_YARD = {"id": "yard", "prices": PRICES, "delivery": "125", "collection": "125", "notice": "P1D"}
BODIES = {
    **{model: portfolio_body(model, policy="longest") for model in NEEDED_FIELDS},
    "ahead": portfolio_body(policy="longest", buy_ahead="P1D"),
    "capacity": portfolio_body("facility", policy="longest", resources=_SITES),
    "hire": portfolio_body(policy="shortest", resources=[_YARD]) | {"model": "hire"},
}


def day(number):
    return (FIRST + timedelta(number)).isoformat()


def service_of(portfolio):
    return portfolio.http.app.state.gateway.service


def read_model_of(portfolio):
    service = service_of(portfolio)
    snapshot = service.run(Caller.from_key(portfolio.key), "p", Snapshot.of)
    return read_model.ReadModelLoader(service.database).of(snapshot)


def forget_totals(portfolio):
    address = read_model_of(portfolio).snapshot.row.address
    with service_of(portfolio).database.transaction() as transaction:
        transaction.execute(delete(totals).where(address.owns(totals)))


def put_version(random, portfolio, body, used, today, id, version):
    model, first = body["model"], body["resources"][0]
    start = today + random.choice([-2, 0, 0, 1, 4])
    fields = {"start": day(start), "duration": f"P{random.choice([1, 2, 5, 20])}D", **FIELDS[model]}
    if model in ("units", "hire") or "capacity" in first:
        fields["quantity"] = random.randint(1, 3)
    if random.random() < 0.2:
        fields["latest_start"] = day(start + 3)
    if id in used and random.random() < 0.3:
        fields = {"cancelled": True}
    answer = portfolio.expect(201, "PUT", f"/demands/{id}", {"version": version, "at": day(today), **fields})
    used[id] = {step: units for step, units in used[id].items() if step < day(today)}
    if answer["status"] not in ("cancelled", "ended"):
        steps = (
            step for step in map(day, range(today, today + 30)) if answer["start"] <= step < answer["end"]
        )
        used[id] |= dict.fromkeys(steps, answer.get("quantity", 1))


def random_calls(random, portfolio, body, count):
    """Makes a call at a time. Yields after each the units that every booking has used or will, by day."""
    model, first, today, used = body["model"], body["resources"][0], 0, defaultdict(dict)

    def book(id, version):
        put_version(random, portfolio, body, used, today, id, version)

    def void(kind, id):
        if found := [item for item in portfolio.items(kind) if item["status"] != "void"]:
            portfolio.post(f"{kind}/{random.choice(found)['id']}/void", {"id": id})

    def hold(id):
        start = today - random.choice([0, 3, 30])
        period = {"start": day(start), "end": day(start + random.choice([5, 40]))}
        portfolio.post("/leases", {"id": id, "resource": random.choice(body["resources"])["id"], **period})

    def reprice(_):
        changed = {**first, "prices": {"day": str(random.randint(300, 400)), "week": "901"}}
        changed |= {"capacity": random.randint(2, 5)} if "capacity" in first else {}
        portfolio.expect(200, "PATCH", "", {"resources": [changed]})

    calls = [
        *[lambda n: book(f"d{n}", 1)] * 4,
        *[lambda n: book(random.choice(list(used)[-4:]), n + 1)] * 3,
        lambda n: hold(f"own{n}"),
        lambda n: void(random.choice(["/leases", "/releases"]) if model == "hire" else "/leases", f"v{n}"),
        lambda n: portfolio.post("/advance", {"id": f"a{n}", "at": day(today)}),
        reprice,
    ]
    for number in range(count):
        today += random.choice([0, 0, 0, 1, 2, 9])
        (random.choice(calls) if number else calls[0])(number)
        yield used


def picture(portfolio):
    """The report, and what the charts are drawn from."""
    seen, steps = read_model_of(portfolio), range(FIRST.toordinal(), FIRST.toordinal() + 200, 3)
    curves = [*seen.unit_steps_by(steps), *seen.accrued_by(steps).values()]
    return portfolio.get("/report"), set(seen.lots(steps[5], steps[-1])), seen.missed_steps, np.array(curves)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database_kind", "kind"),
    [(("sqlite", "postgresql")[number % 2], kind) for number, kind in enumerate([*BODIES, "hire"])],
    indirect=["database_kind"],
    scope="session",
)
def test_totals_that_were_kept_up_equal_those_made_afresh(tenant, kind, monkeypatch):
    body, random = BODIES[kind], Random(kind)
    tenant.post("/v1/portfolios", body)
    portfolio = api.Caller(tenant.http, tenant.key, "/v1/portfolios/p")
    with monkeypatch.context() as patch:
        patch.setattr(paged_series, "PAGE_STEPS", 6)
        patch.setattr(paged_series, "OPEN_STEPS", 2)
        patch.setattr(projection, "_WORTH_SAVING", 2)
        patch.setattr(read_model, "_MAX_PAGES_DRAWN", 1000)
        for used in random_calls(random, portfolio, body, 60):
            if random.random() < 0.5:
                assert portfolio.get("/report")["demands"] == sum(map(bool, used.values()))
        *kept, kept_curves = picture(portfolio)
        forget_totals(portfolio)
    *afresh, curves = picture(portfolio)
    for one, other in zip(kept, afresh, strict=True):
        assert one == other
    assert kept_curves == pytest.approx(curves, abs=1)

    report, leases = afresh[0], [lease for lease in portfolio.items("/leases") if lease["status"] != "void"]
    assert Decimal(report["lease_cost"]) == sum(Decimal(x.get("bill") or x["cost"] or 0) for x in leases)
    counted = sum(total(line) for line in read_model_of(portfolio).whole.of("used").values())
    assert counted == sum(sum(steps.values()) for steps in used.values())


@ON_SQLITE
def test_a_long_past_is_drawn_from_its_sums_and_ends_at_the_reported_cost(tenant):
    portfolio = tenant.portfolio(policy="longest")
    demands = [{"id": f"d{n}", "at": day(-10 * n), "duration": "P6D"} for n in range(200, 0, -1)]
    portfolio.post("/demands/batch", {"demands": demands})
    report, seen = portfolio.get("/report"), read_model_of(portfolio)
    curves = seen.accrued_by([seen.first_step, seen.horizon])
    assert [curves[party][0] for party in curves] == [0, 0, 0]
    assert [curves[party][1] / 1e6 for party in curves] == pytest.approx(
        [float(report[name]) for name in ("accrued", "best_rate_cost", "shortest_cost")]
    )
    assert (report["best_rate_cost"], report["shortest_cost"]) == ("179072.00", "450000.00")
    assert sum(lease.cost for lease in seen.shortest_leases) == 450_000 * 10**6


@pytest.mark.slow
def test_busy_and_upgraded_portfolios_are_added_up_before_anybody_asks(empty_database_url, monkeypatch):
    def counted(http):
        return http.app.state.gateway.service.database.rows(select(totals.c.entry))

    monkeypatch.setattr(refresher, "_FIRST_ENTRIES", 100)
    monkeypatch.setattr(refresher, "_ENTRIES_PER_UPDATE", 100)
    with running_api(empty_database_url) as http:
        portfolio = new_tenant(http).portfolio(policy="shortest")
        portfolio.post("/demands/batch", {"demands": [{"id": f"d{n}", "at": day(n)} for n in range(120)]})
        wait_until(lambda: counted(http) == [(120,)])
        forget_totals(portfolio)
    with running_api(empty_database_url) as http:
        wait_until(lambda: counted(http) == [(120,)])
        portfolio, read, add = portfolio.through(http), Counter(), projector.Projector.add_booking
        monkeypatch.setattr(
            projector.Projector, "add_booking", lambda self, row: (read.update([row.number]), add(self, row))
        )
        portfolio.demand("late", day(120))
        assert (portfolio.get("/report")["shortest_cost"], read) == (f"{121 * 375}.00", {121: 1})
