"""What the suppliers should invoice for a period."""

import csv
from decimal import Decimal

import pytest

from tests.hire.firm import YARD, advance, book, enter, yard
from tests.support.api import Caller, on


def statement(tenant, start, end, **params):
    return tenant.items("/v1/statement", **{"from": on(start), "to": on(end)}, **params)


def amounts(lines):
    return [
        (line["lease"], *(Decimal(line[name]) for name in ("rent", "delivery", "collection")))
        for line in lines
    ]


@pytest.fixture
def lifts(tenant):
    """Two units from day 0, of which one goes back on day 9 and the other is still out on day 20."""
    portfolio = yard(tenant, "shortest")
    book(portfolio, "job", 1, at=0, start=0, quantity=2)
    book(portfolio, "job", 2, at=9, start=0)
    advance(portfolio, 20)
    return portfolio


def test_rent_is_what_the_bill_grew_by_and_each_fee_falls_on_its_day(tenant, lifts):
    assert amounts(statement(tenant, -5, 1)) == [("ls_1", 200, 250, 0)]
    assert amounts(statement(tenant, 1, 8)) == [("ls_1", 600, 0, 0)]
    assert amounts(statement(tenant, 8, 9)) == [("ls_1", 200, 0, 125)]
    assert amounts(statement(tenant, 9, 400)) == [("ls_1", 300, 0, 0)]
    assert statement(tenant, 21, 400) == statement(tenant, -5, 0) == []


def test_adjoining_periods_add_up_to_the_bill(tenant):
    portfolio = yard(tenant, "shortest", pro_rata=True, charged_days=["mon", "tue", "wed", "thu", "fri"])
    book(portfolio, "job", 1, at=0, start=0, end=75, quantity=3)
    advance(portfolio, 75)
    lines = [line for start in range(-3, 90, 11) for line in statement(tenant, start, start + 11)]
    assert sum(Decimal(line["total"]) for line in lines) == Decimal(portfolio.get("/leases/ls_1")["bill"])


def test_it_pages_over_all_hire_portfolios_and_narrows_to_one_supplier(tenant, lifts):
    tenant.portfolio("units", id="prepaid").demand("job", on(0))
    dumpers = yard(tenant, id="dumpers", others=[YARD | {"id": "depot"}])
    advance(dumpers, 5)
    for id, resource in (("a", "depot"), ("b", "yard"), ("void", "depot"), ("c", "depot")):
        enter(dumpers, id, 0, resource)
    dumpers.post("/leases/void/void", {"id": "v"})
    listed = [(line["portfolio"], line["lease"]) for line in statement(tenant, 0, 30, limit=1)]
    assert listed == [("p", "ls_1"), ("dumpers", "a"), ("dumpers", "b"), ("dumpers", "c")]
    assert [line["lease"] for line in statement(tenant, 0, 30, resource="depot")] == ["a", "c"]


def test_a_read_only_key_gets_it_as_a_file_in_which_text_stays_text(tenant, lifts):
    lifts.expect(200, "PATCH", "/leases/ls_1", {"reference": '=1+1, "C-7"'})
    watcher = Caller(tenant.http, tenant.post("/v1/keys", {"scope": "read"})["api_key"])
    file = watcher.send(
        "GET", "/v1/statement", headers={"Accept": "text/csv"}, params={"from": on(0), "to": on(8)}
    )
    (line,) = csv.DictReader(file.content.decode("utf-8-sig").splitlines())
    assert (line["portfolio"], line["reference"], line["total"]) == ("p", '\'=1+1, "C-7"', "1050.00")


@pytest.mark.parametrize(
    "params",
    [
        {"from": on(0)},
        {"from": on(3), "to": on(3)},
        {"from": f"{on(0)}T10:00:00Z", "to": on(3)},
        {"from": on(0), "to": on(3), "cursor": "7"},
    ],
)
def test_a_period_or_a_cursor_that_makes_no_sense_is_refused(tenant, params):
    assert tenant.expect(422, "GET", "/v1/statement", params=params)["code"] == "invalid_request"
