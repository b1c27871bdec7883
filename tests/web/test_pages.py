import re
from datetime import date, timedelta

import pytest

from app.web import formats
from app.web.charts.lanes import MAX_LANES
from app.web.charts.period import MAX_COLUMNS
from tests.support.api import NEEDED_FIELDS, PRICES
from tests.web.visiting import ON_SQLITE, link, text

pytestmark = ON_SQLITE

PAGES = ("", "/card", "/leases", "/decisions", "/quote", "/backtests")


def day(number):
    return (date(2020, 1, 1) + timedelta(number)).isoformat()


def post_on(portfolio, days, **fields):
    portfolio.post("/demands/batch", {"demands": [{"id": f"d{n}", "at": day(n), **fields} for n in days]})


def readings(response):
    return re.findall('class="reading">.*?<text[^>]*>([^<]*)<', response.text)


def test_a_new_tenant_is_told_how_to_begin(visitor):
    assert "No portfolios yet" in text(visitor.open("/"))


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_every_page_opens_before_the_clock_starts_and_after(tenant, visitor, model):
    portfolio = tenant.portfolio(model)
    resource = portfolio.get()["resources"][0]["id"]
    portfolio.post("/leases", {"id": "ours", "resource": resource, "start": "1990-01-01", "end": None})
    pages = {page: text(visitor.open(f"/portfolios/p{page}")) for page in PAGES}
    assert "No demands yet" in pages[""]
    assert "from 1 Jan 1990 on" in pages["/leases"]
    decision = portfolio.demand("first", day(0), **NEEDED_FIELDS[model])
    pages = {page: text(visitor.open(f"/portfolios/p{page}")) for page in PAGES}
    assert decision["reason"] in pages[""]
    assert decision["reason"] in pages["/decisions"]
    assert f"{resource} · already held" in pages[""]
    assert ("Leased site" in pages[""]) == (model == "facility")


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_the_figures_and_the_ends_of_the_cost_curves_are_the_reports(tenant, visitor, model):
    portfolio = tenant.portfolio(model)
    post_on(portfolio, range(0, 150, 2), **NEEDED_FIELDS[model])
    portfolio.post("/demands/d10/cancel", status=200)
    report, page = portfolio.get("/report"), text(visitor.open("/portfolios/p?bound=true"))
    for label, amount in (
        ("Spend", report["committed"]),
        ("Savings", report["best_rate_savings"]),
        ("Best rate for each job", report["best_rate_cost"]),
        ("This portfolio", report["accrued"]),
        ("Always the shortest term", report["shortest_cost"]),
        ("Proven limit", report["guard"]["bound"]),
        ("The guard's bound", report["guard"]["bound"]),
    ):
        assert f"{label} {formats.rounded(amount, 'USD')} " in page
    assert f"Utilisation {report['utilisation']:.0%}" in text(visitor.open("/"))


def test_the_load_chart_reads_what_was_needed_and_leased(tenant, visitor):
    portfolio = tenant.portfolio(policy="longest")
    portfolio.demand("a", day(0), duration="P2D", quantity=3)
    portfolio.demand("b", day(1), quantity=2)
    page = visitor.open("/portfolios/p")
    assert readings(page)[:3] == [
        "1 Jan 2020: 3 needed, 3 leased",
        "2 Jan 2020: 5 needed, 5 leased",
        "3 Jan 2020: 0 needed, 5 leased",
    ]
    assert "supplier · month 2 leases, up to 5 units, 9,465 USD" in text(page)


def test_no_bound_is_drawn_for_a_yardstick_or_after_a_switch(tenant, visitor):
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.demand("a", day(0))
    assert "guard's bound" not in text(visitor.open("/portfolios/p"))
    portfolio.expect(200, "PATCH", body={"policy": "adaptive"})
    portfolio.demand("b", day(1))
    page = text(visitor.open("/portfolios/p"))
    assert "guard's bound" not in page
    assert "The policy was switched" in page


def test_what_is_due_expiring_and_missed_is_pointed_out(tenant, visitor):
    portfolio = tenant.portfolio(buy_ahead="P0D", policy="shortest")
    portfolio.demand("skipped", day(0), start=day(2), duration="P2D")
    portfolio.demand("now", day(5))
    portfolio.demand("later", day(5), start=day(9), duration="P3D", quantity=4)
    card, page = text(visitor.open("/")), text(visitor.open("/portfolios/p"))
    assert "Purchase due since 10 Jan 2020 1 lease expiring soon 2 days missed" in card
    assert "4 units short10–12 Jan 2020" in page
    assert "1 × day from supplierto 6 Jan 2020" in page
    assert "without a lease on 2 past days" in page


def test_a_lease_bought_outright_counts_whole_and_never_ends(tenant, visitor):
    resources = [{"id": "plot", "prices": {"own": "5000"}}]
    tenant.portfolio("permit", terms={"own": "forever"}, resources=resources).demand("a", day(0))
    page = visitor.open("/portfolios/p")
    assert "This portfolio 5,000" in text(page)
    assert "8 Jan 2020: 0 needed, 1 leased" in readings(page)


def test_hours_are_local_across_a_change_of_the_clocks(tenant, visitor):
    hourly = {"step": "hour", "timezone": "Europe/Berlin", "terms": {"hour": "PT1H"}}
    portfolio = tenant.portfolio(**hourly, resources=[{"id": "vm", "prices": {"hour": "0.0425"}}])
    portfolio.demand("a", "2020-03-29T00:00:00Z", duration="PT2H")
    page = visitor.open("/portfolios/p")
    assert readings(page)[0] == "29 Mar 2020, 01:00–03:00: 1 needed, 1 leased"
    assert "Spend 0.085 USD" in text(page)


def test_five_years_are_drawn_as_means_in_few_columns(tenant, visitor):
    post_on(tenant.portfolio(policy="shortest"), range(0, 1827, 14), duration="P7D", quantity=3)
    page = visitor.open("/portfolios/p?range=all")
    load = [reading for reading in readings(page) if "needed" in reading]
    assert "as the mean of each 2 weeks" in text(page)
    assert len(load) <= MAX_COLUMNS + 1
    assert all(reading.endswith(": 1.5 needed, 1.5 leased") for reading in load[1:125])
    assert re.findall('class="time[^>]*>([^<]*)<', page.text)[:4] == ["2021", "2022", "2023", "2024"]


def test_many_resources_share_lanes_and_no_lease_is_left_out(tenant, visitor):
    resources = [{"id": f"r{n}", "prices": PRICES, "serves": [f"i{n}"]} for n in range(1000)]
    portfolio = tenant.portfolio("cover", resources=resources, policy="shortest")
    portfolio.post(
        "/demands/batch", {"demands": [{"id": f"d{n}", "at": day(0), "item": f"i{n}"} for n in range(40)]}
    )
    page = visitor.open("/portfolios/p")
    assert page.text.count('class="lane-name"') == MAX_LANES + 1
    assert "30 other resources · day 30 leases" in text(page)
    assert "996 more resources" in text(page)


@pytest.mark.parametrize(("page", "id"), [("leases", "ls_"), ("decisions", "d")])
def test_long_lists_are_paged_newest_first(tenant, visitor, page, id):
    post_on(tenant.portfolio(policy="shortest"), range(1, 121))
    seen, query = [], "?page=1"
    while query:
        response = visitor.open(f"/portfolios/p/{page}{query}")
        seen.append(re.findall('scope="row"><bdi>([^<]*)<', response.text))
        query = link(response, "Older")
    assert list(map(len, seen)) == [50, 50, 20]
    assert [name for names in seen for name in names] == [f"{id}{n}" for n in range(120, 0, -1)]
    assert "page 3 of 3" in text(visitor.open(f"/portfolios/p/{page}?page=99"))


def test_leases_can_be_filtered(tenant, visitor):
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.demand("past", day(0))
    portfolio.demand("present", day(1))
    portfolio.demand("future", day(1), start=day(30))
    portfolio.post("/demands/future/cancel", status=200)
    for show, id in {"expired": 1, "active": 2, "expiring": 2, "upcoming": 3, "idle": 3}.items():
        assert re.findall("ls_[0-9]+", visitor.open(f"/portfolios/p/leases?show={show}").text) == [f"ls_{id}"]


def test_many_portfolios_are_paged(tenant, visitor):
    for number in range(13):
        tenant.portfolio(id=f"p{number}")
    first = visitor.open("/")
    second = visitor.open(link(first, "More portfolios"))
    assert re.findall("<bdi>(p[0-9]+)", first.text + second.text) == [f"p{n}" for n in range(13)]
