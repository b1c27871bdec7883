"""The pages of a portfolio that is at work: hires, changed bookings, and what the built-in clock decides."""

import re
from datetime import UTC, datetime, timedelta

from app.service.access.credentials import Caller
from app.store.unattended.webhooks import Health, set_health
from app.web import formats
from tests.support.api import PRICES
from tests.support.servers import wait_until
from tests.web.test_exports import rows
from tests.web.visiting import ON_SQLITE, Visitor, form_paths, link, text

pytestmark = ON_SQLITE

YARD = {"id": "yard", "prices": {"day": "100", "week": "300", "month": "800"}, "delivery": "125"}
PAGES = ("", "/leases", "/decisions", "/quote", "/backtests", "/settings", "/connect")


def test_what_is_on_hire_is_shown_with_its_bill(tenant, visitor):
    portfolio = tenant.portfolio("hire", resources=[YARD], policy="shortest")
    portfolio.demand("long", "2020-01-01", duration="P20D", quantity=2)
    portfolio.demand("short", "2020-01-02", duration="P3D")
    portfolio.post("/advance", {"id": "a", "at": "2020-01-05"})
    pages = {page: text(visitor.open(f"/portfolios/p{page}")) for page in PAGES}
    assert "On hire: 2 units" in pages[""]
    assert "2 from yard · ls_1 out since 1 Jan 2020 paid until 7 Jan 2020 850.00" in pages[""]
    assert "To hand back 1 unit to yard, on 5 Jan 2020" in pages[""]
    assert "yard · on hire 2 hires, up to 3 units" in pages[""]
    assert "1 unit from yard 2–4 Jan 2020 returned 425.00" in pages["/leases"]
    for show, id in {"active": "ls_1", "expired": "ls_2"}.items():
        assert re.findall("ls_[0-9]+", visitor.open(f"/portfolios/p/leases?show={show}").text) == [id]
    assert [(row["lease"], row["cost"]) for row in rows(visitor.open("/portfolios/p/releases.csv"))] == [
        ("ls_2", "425.00")
    ]
    assert [row["bill"] for row in rows(visitor.open("/portfolios/p/leases.csv"))] == ["850.00", "425.00"]
    quote = text(visitor.submit("/portfolios/p/quote", at="2020-01-05", quantity="3"))
    assert "675.00 USD at least, for hires to order now" in quote


def test_a_hire_is_active_until_the_day_on_which_it_goes_back(tenant, visitor):
    portfolio = tenant.portfolio("hire", resources=[YARD], policy="shortest")
    portfolio.demand("job", "2020-01-01", duration="P3D")
    portfolio.post("/leases/ls_1/release", {"id": "r", "end": "2020-01-09"})
    for show, ids in {"active": ["ls_1"], "expired": []}.items():
        assert re.findall("ls_[0-9]+", visitor.open(f"/portfolios/p/leases?show={show}").text) == ids


def test_what_the_clock_decides_stays_on_top_until_it_is_done(tenant, visitor):
    today = datetime.now(UTC).date()
    yesterday = (today - timedelta(1)).isoformat()
    back = tenant.portfolio("hire", id="back", resources=[YARD], policy="shortest")
    back.demand("over", yesterday)
    ordered = tenant.portfolio(buy_ahead="P0D", policy="shortest")
    ordered.demand("due", yesterday, start=today.isoformat(), duration="P2D", quantity=2)
    for portfolio in (back, ordered):
        portfolio.expect(200, "PATCH", body={"auto_advance": True})
    wait_until(lambda: text(visitor.open("/")).count("To do for") == 2)
    home = text(visitor.open("/"))
    assert home.index("To hand back 1 unit to yard, today") < home.index("Spend")
    page = visitor.open("/portfolios/p")
    assert text(page).index("To order 2 × day from supplier") < text(page).index("Spend")
    visitor.submit("/portfolios/p/done", through=re.search('name="through" value="([^"]*)"', page.text)[1])
    assert "To order" not in text(visitor.open("/portfolios/p"))
    assert "To hand back" in text(visitor.open("/"))


def test_a_changed_booking_shows_its_versions_and_keeps_its_used_days(tenant, visitor):
    portfolio = tenant.portfolio(policy="shortest")
    booking = {"at": "2020-01-01", "start": "2020-01-01", "end": "2020-01-08"}
    portfolio.expect(201, "PUT", "/demands/a&b", {**booking, "version": 1})
    portfolio.expect(
        201, "PUT", "/demands/a&b", {**booking, "version": 2, "at": "2020-01-04", "cancelled": True}
    )
    portfolio.expect(201, "PUT", "/demands/early", {"version": 1, "at": "2020-01-04", "cancelled": True})
    decisions = visitor.open("/portfolios/p/decisions")
    assert "Used until 3 Jan 2020." in text(decisions)
    assert "no dates" in text(decisions)
    assert "2 decisions" in text(decisions)
    assert re.findall('scope="row"><bdi>([^<]*)<', visitor.open(link(decisions, "version 2")).text) == [
        "1",
        "2",
    ]
    overview = text(visitor.open("/portfolios/p"))
    assert "3 Jan 2020: 1 needed, 1 leased 4 Jan 2020: 0 needed, 1 leased" in overview
    assert [row["used_until"] for row in rows(visitor.open("/portfolios/p/decisions.csv"))] == [
        "2020-01-04",
        "",
    ]


def test_a_short_record_leads_with_full_prices(tenant, visitor):
    resources = [{"id": "r", "prices": {"day": 100, "year": 3000}}]
    portfolio = tenant.portfolio(terms={"day": "P1D", "year": "P365D"}, resources=resources, policy="longest")
    portfolio.demand("a", "2020-01-01", duration="P3D")
    assert "Savings −2,700 USD" in text(visitor.open("/portfolios/p"))
    address = visitor.submit("/portfolios/p/backtests", source="own").headers["location"]
    wait_until(lambda: portfolio.items("/backtests")[0]["result"])
    page = text(visitor.open(address))
    assert "would have cost 2,700 USD more" in page
    assert "1.00 300.00" in page.partition("Best with hindsight")[2][:80]


def test_a_weighted_job_with_chosen_days_is_quoted(tenant, visitor):
    crew = {"id": "crew", "prices": PRICES, "serves": ["a"], "capacity": 2}
    tenant.portfolio("cover", resources=[crew], policy="shortest")
    form = {"at": "2020-01-01", "item": "a", "quantity": "3", "starts_on": "2020-01-07, 2020-01-14"}
    page = text(visitor.submit("/portfolios/p/quote", **form))
    assert "2 × day from crew" in page
    assert re.search("Quote for (7|14) Jan 2020", page)
    assert "capacity 2" in text(visitor.open("/portfolios/p"))


def test_a_currency_that_was_withdrawn_since_breaks_no_page(tenant, visitor, monkeypatch):
    tenant.portfolio(currency="JPY").demand("a", "2020-01-01")

    def withdrawn(code):
        raise ValueError(code)

    monkeypatch.setattr(formats.Currency, "from_code", withdrawn)
    for page in PAGES:
        visitor.open(f"/portfolios/p{page}")
    assert "Spend 375 JPY" in text(visitor.open("/"))


def test_behind_a_path_prefix_no_link_leaves_it(http, tenant):
    tenant.portfolio().expect(
        201, "PUT", "/demands/a", {"version": 1, "at": "2020-01-01", "start": "2020-01-01"}
    )
    visitor = Visitor(http)
    visitor.headers["X-Forwarded-Prefix"] = "/lw"
    assert visitor.open("/portfolios/p", 303).headers["location"] == "/lw/?next=%2Fportfolios%2Fp"
    assert (
        visitor.submit("/sign-in", key=tenant.key, next="/portfolios/p").headers["location"]
        == "/lw/portfolios/p"
    )
    file = visitor.submit("/portfolios/p/files", files={"file": ("a.csv", b"a,b\n2020-01-01,2020-01-03\n")})
    seen, waiting = set(), {"/lw/", file.headers["location"], "/lw/portfolios/p/files", "/lw/static/none"}
    while waiting:
        seen.add(path := waiting.pop())
        page = visitor.get(path)
        assert page.status_code == (404 if path.endswith("none") else 200), path
        assert all(
            found.startswith("/lw/") for found in re.findall('(?:href|src|action)="(/[^"]*)', page.text)
        ), path
        waiting |= set(re.findall('(?:href|src)="(/[^"&#]*)["#]', page.text)) - seen
    assert len(seen) > 15


def test_a_read_only_key_reads_and_quotes_and_sends_no_other_form(http, tenant):
    tenant.portfolio().demand("a", "2020-01-01")
    watcher = Visitor(http).sign_in(tenant.post("/v1/keys", {"scope": "read"})["api_key"])
    for page in PAGES:
        watcher.open(f"/portfolios/p{page}")
    assert "New portfolio" not in text(watcher.open("/"))
    watcher.open("/portfolios/p/files/any", 403)
    statuses = {path: watcher.submit(path).status_code for path in form_paths() if "sign" not in path}
    assert statuses.pop("/portfolios/p/quote") == 200
    assert (set(statuses.values()), len(statuses)) == ({403}, 9)
    assert watcher.submit("/sign-out").status_code == 303


def test_a_disabled_webhook_is_shown_and_can_be_switched_on(tenant, visitor):
    id = tenant.post("/v1/webhooks", {"url": "https://bookings.example.com/?a=<b>"})["id"]
    health = Health(disabled_us=0, disabled_reason="the receiver answered 410 Gone")
    with tenant.http.app.state.gateway.service.database.transaction() as transaction:
        set_health(transaction, Caller.from_key(tenant.key).tenant, id, health)
    notice = "example.com/?a=<b> was switched off on 1 Jan 1970, because the receiver answered 410 Gone."
    assert notice in text(visitor.open("/"))
    visitor.submit(f"/webhooks/{id}/enable")
    assert tenant.get(f"/v1/webhooks/{id}")["status"] == "enabled"
    assert "switched off" not in text(visitor.open("/"))
