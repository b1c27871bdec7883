"""The pages of a firm with running hires, its own machines, bookings with no end, and call-offs."""

import json
import re
import shlex
from datetime import UTC, datetime, timedelta
from html import unescape

import pytest

from tests.support.servers import wait_until
from tests.web.test_exports import rows
from tests.web.visiting import MARKUP, ON_SQLITE, shown_form, text

pytestmark = ON_SQLITE

HOME = "/portfolios/p"
PRICES = {"day": "100", "week": "300", "month": "800"}
YARD = {"id": "yard", "prices": PRICES, "delivery": "125", "collection": "125"}


def yard(tenant, terms=None, **settings):
    return tenant.portfolio("hire", resources=[YARD | (terms or {})], policy="shortest", **settings)


def read(visitor, page=""):
    return text(visitor.open(HOME + page))


def note(portfolio, path, reference):
    portfolio.expect(200, "PATCH", path, {"reference": reference})


@pytest.mark.parametrize("model", ["hire", "units"])
def test_owned_machines_are_named_as_such_and_never_as_a_suppliers(tenant, visitor, model):
    portfolio = tenant.portfolio(model, resources=[{"id": "yard", "prices": PRICES}])
    portfolio.post("/leases", {"id": "diggers", "quantity": 3})
    portfolio.post("/leases", {"id": "new one", "start": "2020-01-03"})
    portfolio.post("/leases", {"id": "sold"})
    portfolio.post("/leases/sold/void", {"id": "v"})
    portfolio.demand("job", "2020-01-01", duration="P3D")
    note(portfolio, "/leases/diggers", "Fleet 7")
    overview = read(visitor, "?range=all")
    assert "Your own machines 4 units" in overview
    assert ("already held" in overview, "1980" in overview) == (False, False)
    for shown in ("all", "idle"):
        leases = read(visitor, f"/leases?show={shown}")
        assert "diggersref. Fleet 7 3 units of your own owned active" in leases
        assert "1 unit of your own owned from 3 Jan 2020" in leases
    settings = read(visitor, "/settings")
    assert "diggers (ref. Fleet 7) 3 units, owned new one 1 unit, owned from 3 Jan 2020 Booking" in settings


def test_a_hire_that_is_entered_before_the_first_booking_is_shown(tenant, visitor):
    yard(tenant).post("/hires", {"id": "C-1", "resource": "yard", "start": "2020-01-01", "quantity": 2})
    overview = read(visitor)
    assert "On hire: 2 units" in overview
    assert "2 from yard · C-1 out since 1 Jan 2020 Prices" in overview


def test_a_booking_with_no_end_is_needed_until_further_notice(tenant, visitor):
    portfolio = yard(tenant)
    for number in range(1, 9):
        portfolio.put(f"job-{number}", 1, "2020-01-01", start=f"2020-01-0{number}", open_ended=True)
    for page in ("", "?range=all", "/decisions", "/versions?id=job-2"):
        assert "from 2 Jan 2020 until further notice" in read(visitor, page)
    assert "1–14 Jan 2020" in read(visitor, "?range=all")  # A week of the last one is drawn.
    assert "and more, until further notice" in read(visitor)
    assert "Decision due" in text(visitor.open("/"))
    for number in range(3, 9):
        portfolio.put(f"job-{number}", 2, "2020-01-01", cancelled=True)
    assert "1 unit shortfrom 2 Jan 2020 until further notice" in read(visitor)


def test_a_quote_may_have_no_end(tenant, visitor):
    yard(tenant)
    quote = text(visitor.submit(f"{HOME}/quote", at="2020-01-01", open_ended="on"))
    assert "Quote from 1 Jan 2020 until further notice" in quote
    refusal = visitor.submit(f"{HOME}/quote", open_ended="on", duration="3")
    assert (refusal.status_code, "Until further notice: " in text(refusal)) == (422, True)


def test_ids_and_references_stay_text_in_pages_and_exports(tenant, visitor):
    portfolio = yard(tenant)
    portfolio.post("/hires", {"id": MARKUP, "resource": "yard", "start": "2020-01-01", "reference": "=<C-7>"})
    portfolio.demand("job", "2020-01-02", duration="P2D")
    assert f"{MARKUP} ref. =<C-7> out since 1 Jan 2020" in read(visitor)
    portfolio.post("/advance", {"id": "a", "at": "2020-01-04"})
    note(portfolio, "/releases/rl_1", "+<OH 1>")
    assert f"rl_1 (ref. +<OH 1>), of hire {MARKUP} (ref. =<C-7>)" in read(visitor)
    leases = read(visitor, "/leases")
    assert f"{MARKUP}ref. =<C-7>" in leases
    assert "1 back on 4 Jan 2020 (ref. +<OH 1>)" in leases
    (lease,) = rows(visitor.open(f"{HOME}/leases.csv"))
    (release,) = rows(visitor.open(f"{HOME}/releases.csv"))
    assert [*lease.items()][-3:-1] == [("reference", "'=<C-7>"), ("withdrawn", "0")]
    assert [*release.items()][-4:-1] == [
        ("reference", "'+<OH 1>"),
        ("lease_reference", "'=<C-7>"),
        ("withdrawn", "0"),
    ]


def test_decisions_and_quotes_say_what_to_call_off(tenant, visitor):
    portfolio = yard(tenant, {"call_off": "P0D"}, buy_ahead="P5D")
    period = {"start": "2020-01-03", "end": "2020-01-10"}
    portfolio.put("job", 1, "2020-01-01", quantity=3, **period)
    note(portfolio, "/leases/ls_1", "PO 9")
    portfolio.put("job", 2, "2020-01-01", quantity=1, **period)
    assert "wd_1: Call off the delivery of 2 units of hire ls_1 (ref. PO 9)" in read(visitor, "/decisions")
    assert "1 unit from yard2 more called off or voided" in read(visitor, "/leases")
    assert rows(visitor.open(f"{HOME}/decisions.csv"))[0]["withdraw"] == "wd_1"
    portfolio.post("/advance", {"id": "a", "at": "2020-01-10"})
    quote = text(visitor.submit(f"{HOME}/quote", at="2020-01-10", duration="5"))
    assert "Call off the collection of 1 unit of hire ls_1 (ref. PO 9)" in quote


def test_what_the_clock_calls_off_is_on_the_list_until_it_is_done(tenant, visitor):
    today = datetime.now(UTC).date()
    yesterday, start = (str(today + timedelta(days)) for days in (-1, 3))
    portfolio = yard(tenant, {"call_off": "P1D"}, buy_ahead="P5D")
    portfolio.demand("job", yesterday, start=start, duration="P7D", quantity=3)
    note(portfolio, "/leases/ls_1", "PO 9")
    portfolio.post("/leases", {"id": "bought since", "quantity": 2})
    portfolio.expect(200, "PATCH", body={"auto_advance": True})
    wait_until(lambda: "To call off" in text(visitor.open("/")))
    page = visitor.open(HOME)
    expected = r"Delivery of 2 units by yard, on \d+ \w+ \d+ wd_1, of hire ls_1 \(ref. PO 9\) 1 still to come"
    assert re.search(expected, text(page))
    visitor.submit(f"{HOME}/done", through=re.search('name="through" value="([^"]*)"', page.text)[1])
    assert "To call off" not in read(visitor)


def test_a_collection_that_the_clock_calls_off_is_listed_with_its_reference(tenant, visitor):
    today = datetime.now(UTC).date()
    first, noticed = (str(today + timedelta(days)) for days in (-7, -3))
    portfolio = yard(tenant, {"call_off": "P0D", "notice": "P3D"})
    portfolio.demand("job", first, duration="P7D", quantity=3)
    portfolio.post("/leases", {"id": "ours", "start": str(today)})
    portfolio.post("/advance", {"id": "a", "at": noticed})
    note(portfolio, "/releases/rl_1", "OH 1")
    portfolio.demand("next", noticed, start=str(today), duration="P7D")
    assert portfolio.post("/leases/ours/void", {"id": "sold"})["withdraw"] == []  # It is not due yet.
    portfolio.expect(200, "PATCH", body={"auto_advance": True})
    wait_until(lambda: "To call off" in read(visitor))
    expected = "Collection of 1 unit by yard, today wd_1, of rl_1 (ref. OH 1), hire ls_1 2 still to go back"
    assert expected in read(visitor)


@pytest.mark.parametrize("call_off", ["P0D", "P2D", "P1W", None])
def test_saving_a_suppliers_prices_keeps_its_call_off(tenant, visitor, call_off):
    portfolio = yard(tenant, {"call_off": call_off})
    action = f"{HOME}/settings/prices"
    form = shown_form(visitor.open(f"{HOME}/settings"), action)
    assert visitor.submit(action, **form | {"delivery": "99"}).status_code == 303
    (supplier,) = portfolio.get()["resources"]
    assert (supplier["delivery"], supplier.get("call_off")) == ("99.00", call_off)


def test_a_new_portfolio_takes_call_off(tenant, visitor):
    form = {"id": "p", "model": "hire", "currency": "USD", "s0-id": "yard", "s0-price-day": "100"}
    assert "Type a whole number of days" in text(visitor.submit("/new", **form, **{"s0-call_off": "soon"}))
    assert visitor.submit("/new", **form, **{"s0-call_off": "0"}).status_code == 303
    assert tenant.get("/v1/portfolios/p")["resources"][0]["call_off"] == "P0D"


@pytest.mark.parametrize("source", ["own", "file"])
def test_a_backtest_counts_the_machines_that_the_firm_owns(tenant, visitor, source):
    portfolio = yard(tenant)
    portfolio.post("/leases", {"id": "diggers", "quantity": 3})
    portfolio.demand("job", "2020-01-01", duration="P7D", quantity=4)
    files = {"file": ("a.csv", b"at,duration,quantity\n2020-01-01,7,4\n")} if source == "file" else None
    address = visitor.submit(f"{HOME}/backtests", files=files, source=source).headers["location"]
    result = wait_until(lambda: portfolio.items("/backtests")[0]["result"])
    assert result["optimum"]["cost"] == "550.00"
    assert "your own machines and leases for free" in text(visitor.open(address))


def test_the_calls_on_the_page_connect_take_a_firm_live(tenant, visitor):
    portfolio = yard(tenant)
    booking, entry = re.findall("<pre[^>]*>([^<]*)", visitor.open(f"{HOME}/connect").text)
    for call in (entry, booking):
        _, _, method, url, *_, body = shlex.split(unescape(call).replace("\\\n", ""))
        answer = tenant.expect(201, method, url, json.loads(body))
    assert (answer["buy"], [lease["id"] for lease in portfolio.items("/leases")]) == ([], ["contract-1"])
