"""From an empty tenant to a portfolio with history, and changing it afterwards."""

import json
import shlex
from datetime import UTC, datetime, timedelta

import pytest

from app.service import uploads
from tests.support.api import new_tenant, running_api
from tests.support.servers import wait_until
from tests.web.visiting import MARKUP, ON_SQLITE, Visitor, faults, link, shown_form, text

BASICS = {
    "id": "Lifts",
    "currency": "usd",
    "timezone": "Europe/London",
    "s0-id": "Yard",
    "s0-price-day": "100",
}
EXPORT = b"Kind,Out,Back\nvan,2024-03-04,2024-03-06\ncar,2024-03-04,2024-03-09\nvan,2090-03-04,2090-03-05\n"


def create(visitor, tenant, **fields):
    response = visitor.submit("/new", **BASICS | fields)
    assert response.headers.get("location") == "/portfolios/Lifts/files", faults(response)
    return tenant.get("/v1/portfolios/Lifts")


def upload(visitor, content=EXPORT):
    return visitor.submit("/portfolios/p/files", files={"file": ("export.csv", content)}).headers["location"]


@ON_SQLITE
def test_a_working_week_is_a_term_of_its_own(tenant, visitor):
    working_days = {
        "s0-price-week": "1,200",
        "s0-free-sat": "on",
        "s0-free-sun": "on",
        "s0-delivery": "£12,50",
    }
    every_day = {"s1-id": "Other", "s1-price-week": "1400", "s1-notice": "2", "s1-serves": "not for hire"}
    made = create(visitor, tenant, model="hire", suppliers="3", **working_days, **every_day)
    assert (made["model"], made["currency"], made["auto_advance"]) == ("hire", "USD", True)
    assert made["terms"] == {"day": "P1D", "5-day week": "P5D", "week": "P7D"}
    yard, other = made["resources"]
    assert (yard["prices"]["5-day week"], yard["delivery"]) == ("1200.00", "12.50")
    assert (len(yard["charged_days"]), other["notice"]) == (5, "P2D")


@ON_SQLITE
@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"model": "units", "s0-price-hour": "0.085"}, {"step": "hour", "auto_advance": False}),
        ({"model": "units", "buy_ahead": "0"}, {"buy_ahead": "P0D", "auto_advance": True}),
        (
            {"model": "permit", "s0-price-month": "9", "term_starts": "on"},
            {"term_starts": {"month": "2000-01-01"}},
        ),
        ({"model": "cover", "s0-serves": "roofs\r\n\r\nwalls", "s0-capacity": "3"}, {"model": "cover"}),
        (
            {"model": "facility", "cost_per_km": "2", "s0-lat": "52,5", "s0-lon": "13.4"},
            {"cost_per_km": "2.00"},
        ),
    ],
)
def test_the_call_that_is_shown_works_for_each_contract(http, tenant, visitor, fields, expected):
    assert expected.items() <= create(visitor, tenant, **fields).items()
    call = text(visitor.open("/portfolios/Lifts/connect")).partition("curl -X ")[2].partition("}' ")[0] + "}'"
    method, address, *_, body = shlex.split(call.replace("\\", ""))
    assert tenant.expect(201, method, address, json.loads(body))["status"] in ("covered", "scheduled")


@ON_SQLITE
@pytest.mark.parametrize(
    ("fields", "marked"),
    [
        ({"model": "", "id": "", "s0-price-day": "cheap"}, {"model", "id", "s0-price-day"}),
        ({"currency": "XYZ"}, {"currency"}),
        ({"id": f"{MARKUP}/"}, {"id"}),
        ({"s0-price-day": "", "s0-delivery": "-1"}, {"s0-prices", "s0-delivery"}),
        ({"s0-holidays": "Christmas"}, {"s0-holidays"}),
        ({"s0-price-other": "5", "s0-other-days": "0"}, {"s0-price-other"}),
        ({"suppliers": "3", "s2-id": "Yard", "s2-price-day": "1"}, {"s2-id"}),
        ({"model": "facility", "cost_per_km": "2"}, {"s0-lat"}),
        ({"id": "p"}, {"id"}),
    ],
)
def test_a_mistake_is_shown_beside_its_field_and_loses_nothing(tenant, visitor, fields, marked):
    tenant.portfolio()
    sent = BASICS | {"model": "hire"} | fields
    response = visitor.submit("/new", **sent)
    assert (response.status_code, faults(response).keys()) == (422, marked)
    assert {name: value for name, value in sent.items() if value}.items() <= shown_form(
        response, "/new"
    ).items()
    assert len(tenant.items("/v1/portfolios")) == 1


def test_one_upload_is_corrected_tested_and_imported(tenant, visitor):
    portfolio = tenant.portfolio()
    address = upload(visitor)
    doubt = visitor.open(address)
    assert "If a booking runs from 'Out' to 'Back'" in text(doubt)
    settled = visitor.open(link(doubt, "Read it so"))
    assert "3 bookings, from 4 Mar 2024 to 4 Mar 2090" in text(settled)
    choices = {"column": ["start=Out", "end=Back", ""], "where": "Kind=van", "end_inclusive": "true"}
    corrected = visitor.open(visitor.submit(address, **choices).headers["location"])
    assert "needs 5 unit-days in all. Left out: 1 unselected row." in text(corrected)
    backtest = visitor.submit(address, **choices, run="on").headers["location"]
    result = wait_until(lambda: portfolio.items("/backtests")[0]["result"])
    assert result["policies"]["shortest"]["cost"] == f"{5 * 375}.00"
    assert f'action="{address}/history"' in visitor.open(backtest).text
    for learnt in ("from 1 past booking. Left out: 1 booking", "from 0 past bookings. It already knew 1."):
        assert learnt in text(visitor.open(visitor.submit(f"{address}/history").headers["location"]))


@ON_SQLITE
@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04", b"just words", b"start,quantity\n2024-03-04,2000000\n"]
)
def test_a_file_that_cannot_be_used_gets_a_cause_and_a_way_on(tenant, visitor, content):
    tenant.portfolio()
    page = text(visitor.open(upload(visitor, content)))
    assert "This file needs your help" in page
    assert "Upload another file" in page
    assert "show the savings" not in page


def test_a_file_is_its_tenants_alone_and_is_not_kept_long(database_url):
    now = [datetime.now(UTC)]
    with running_api(database_url, now=lambda: now[0]) as http:
        tenant, other = new_tenant(http), new_tenant(http)
        for each in (tenant, other):
            each.portfolio()
        visitor, addresses = Visitor(http).sign_in(tenant.key), []
        for _ in range(uploads.MAX_KEPT + 1):
            addresses.append(upload(visitor))
            now[0] += timedelta(seconds=1)
        visitor.open(addresses[0], 404)
        visitor.open(addresses[1])
        Visitor(http).sign_in(other.key).open(addresses[1], 404)
        now[0] += timedelta(hours=uploads.KEPT_HOURS)
        visitor.sign_in(tenant.key)
        now[0] -= timedelta(hours=uploads.KEPT_HOURS)
        assert "upload it again" in text(visitor.open(addresses[-1], 404))


HIRE_TERMS = {
    "delivery": "0.125",
    "pro_rata": True,
    "charged_days": ["mon", "sat"],
    "holidays": ["2026-12-25"],
}


@ON_SQLITE
@pytest.mark.parametrize(
    ("model", "fields"),
    [
        ("hire", {**HIRE_TERMS, "notice": "P1W", "stock": 4}),
        ("cover", {"serves": [" a ", MARKUP], "capacity": 3, "retired": True}),
        ("facility", {"location": {"lat": 0.00001, "lon": -8.25}}),
    ],
)
def test_editing_one_price_changes_nothing_else(tenant, visitor, model, fields):
    resource = {"id": f" {MARKUP}", "prices": {"day": "1.234", "week": "5"}, **fields}
    portfolio = tenant.portfolio(model, resources=[resource])
    before, path = portfolio.get(), "/portfolios/p/settings/prices"
    form = shown_form(visitor.open("/portfolios/p/settings"), path)
    saved = visitor.submit(path, **form | {"price-1": "6"})
    assert "Saved." in text(visitor.open(saved.headers["location"]))
    before["resources"][0]["prices"]["week"] = "6.00"
    assert portfolio.get()["resources"] == before["resources"]


@ON_SQLITE
def test_a_new_supplier_does_not_replace_one_of_its_name(tenant, visitor):
    portfolio, path = tenant.portfolio(), "/portfolios/p/settings/prices?supplier=1"
    assert faults(visitor.submit(path, id="supplier", **{"price-0": "1"})) == {"id": "That name is taken."}
    visitor.submit(path, id="second", **{"price-0": "1"})
    assert [resource["prices"]["day"] for resource in portfolio.get()["resources"]] == ["375.00", "1.00"]


@ON_SQLITE
def test_the_policy_and_its_limits_are_set_and_removed(tenant, visitor):
    portfolio, path = tenant.portfolio(), "/portfolios/p/settings/decisions"

    def settings():
        return [portfolio.get()[name] for name in ("policy", "risk_limit", "until", "auto_advance")]

    limits = {"risk_limit": "2,500", "until": "2031-05-01"}
    refused = visitor.submit(path, policy="shortest", **limits)
    assert (faults(refused).keys(), shown_form(refused, path)["risk_limit"]) == ({"risk_limit"}, "2,500")
    visitor.submit(path, policy="adaptive", auto_advance="on", **limits)
    assert settings() == ["adaptive", "2500.00", "2031-05-01", True]
    assert "stakes at most 2,500.00 USD on one order" in text(visitor.open("/portfolios/p"))
    visitor.submit(path, policy="longest")
    assert settings() == ["longest", None, None, False]
