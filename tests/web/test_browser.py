"""The dashboard in real Chromium, against a real server."""

import re
import shutil
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.api import new_tenant
from tests.support.backtests import backtests_held
from tests.support.databases import unless_in_ci
from tests.support.servers import Server
from tests.support.timeouts import HANG_S
from tests.web.visiting import MARKUP, home_of

pytestmark = pytest.mark.slow

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TABS = ("Leases", "Decisions", "Try a demand", "Backtest", "Settings", "Overview")
NAME = MARKUP.ljust(200, "W")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unless_in_ci("no chromium on the PATH")
    with sync_playwright() as playwright:
        expect.set_options(timeout=1000 * HANG_S)
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("browser")) as server:
        yield server


@pytest.fixture
def tenant(server):
    return new_tenant(server.http)


@pytest.fixture
def page(browser, server, tenant):
    """Signed in by keyboard. Fails the test on any dialog, script error, violation or foreign request."""
    page, trouble = browser.new_page(base_url=server.url), []
    page.set_default_timeout(1000 * HANG_S)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on(
        "request", lambda sent: sent.url.startswith((f"{server.url}/", "data:")) or trouble.append(sent.url)
    )
    page.goto("/")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.insert_text(tenant.key)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="No portfolios yet")).to_be_visible()
    yield page
    page.close()
    assert [
        each for each in trouble if "status of 422" not in str(each)
    ] == []  # That is a form with a mistake.


def tab_to(page, target):
    page.wait_for_load_state()
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            assert target.evaluate("element => getComputedStyle(element).outlineStyle") != "none"
            return
    pytest.fail(f"the keyboard does not reach {target}")


def assert_plain_and_narrow(page):
    page.wait_for_load_state()
    assert page.locator("main img, [style], [onerror]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@pytest.mark.parametrize(
    ("model", "of_resource", "of_demand"),
    [
        ("cover", {"serves": [NAME]}, {"item": NAME}),
        ("facility", {"location": {"lat": 52, "lon": 8}}, {"location": {"lat": 51.9, "lon": 8}}),
    ],
)
def test_long_names_with_markup_stay_text_and_fit_a_phone(page, tenant, model, of_resource, of_demand):
    resources = [{"id": NAME, "prices": {NAME: "999999999.999999"}, **of_resource}]
    portfolio = tenant.portfolio(model, id=NAME, terms={NAME: "P7D"}, resources=resources)
    portfolio.demand(NAME, "2020-01-01", **of_demand)
    page.set_viewport_size({"width": 340, "height": 700})
    page.reload()
    assert_plain_and_narrow(page)
    page.get_by_role("link", name=NAME).click()
    for tab in TABS:
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page).to_have_title(f"{tab} · {NAME} · Leasewise")
        expect(page.locator("h1")).to_have_text(NAME)
        assert_plain_and_narrow(page)
    expect(page.locator(".lane-name")).to_have_text(f"{NAME} · {NAME}")
    page.goto(f"{home_of(portfolio)}/quote")
    for name, value in of_demand.get("location", of_demand).items():
        page.fill(f"#{name}", str(value))
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text(f"1 × {NAME} from {NAME}")
    assert_plain_and_narrow(page)


def test_the_keyboard_alone_gets_a_quote_an_export_and_signs_out(page, tenant):
    tenant.portfolio(policy="shortest")
    page.reload()
    for name in ("Skip to the content", "p", "Try a demand"):
        tab_to(page, page.get_by_role("link", name=name, exact=True).first)
        with page.expect_navigation():
            page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Quantity"))
    page.keyboard.type("4\n")
    expect(page.locator("#answer")).to_contain_text("1,500.00")
    expect(page.locator("#answer")).to_be_focused()
    page.goto("/portfolios/p/leases")
    tab_to(page, page.get_by_role("link", name="Export"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "p-leases.csv"
    assert page.evaluate("document.cookie") == ""
    page.reload()
    tab_to(page, page.get_by_role("button", name="Sign out"))
    page.keyboard.press("Enter")
    expect(page.get_by_label("API key")).to_be_visible()


def test_an_upload_shows_its_progress_and_then_the_chart_by_itself(page, server, tenant):
    tenant.portfolio()
    content = f"at,duration,{MARKUP[2:]}\n01/02/2020,20,x\n".encode()
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto("/portfolios/p/backtests")
    page.get_by_label("CSV file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_label("Date order").select_option("dmy")
    with backtests_held(server.folder / "leasewise.db"):
        page.get_by_role("button", name="Run the backtest").click()
        expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator(".policies .current")).to_contain_text("adaptive")
    expect(page.locator(".alert").first).to_contain_text("<img src=x")
    assert_plain_and_narrow(page)
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bar .excess").all()]
    assert widths == sorted(widths)
    assert 0 < widths[0] < widths[-1]


def hire_export():
    """Half a year of a hire desk's report, with a title, a cancellation, another machine and a total."""
    lines = ["Hire report", "", "Contract;Equipment;Qty;On Hire;Off Hire;Status"]
    for number in range(60):
        start = date(2024, 1, 15) + timedelta(3 * number)
        dates = ";".join(f"{day:%d/%m/%Y}" for day in (start, start + timedelta(number % 3)))
        lines.append(f"H{number};Scissor lift;2;{dates};{'Cancelled' if number == 7 else 'Returned'}")
    return "\n".join([*lines, "H60;Dumper;1;15/01/2024;16/01/2024;Returned", "Total;;121;;;"]).encode()


@pytest.mark.parametrize("width", [1280, 340])
def test_a_newcomer_gets_from_an_export_to_savings_and_a_connection(page, server, tenant, width, tmp_path):
    def look(name):
        assert_plain_and_narrow(page)
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True)

    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_role("link", name="Set up a portfolio").click()
    page.get_by_label("What do you hire?").fill("Scissor lifts")
    page.get_by_label("Currency").fill("GBP")
    expect(page.get_by_label("Delivery", exact=True)).to_be_hidden()
    page.get_by_label("Hired until sent back").check()
    typed = {
        "Supplier, crew or site": "Yard",
        "Day": "100",
        "Week": "300",
        "4 weeks": "eight",
        "Delivery": "125",
    }
    for label, value in typed.items():
        page.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Enter")
    expect(page.get_by_label("4 weeks")).to_be_focused()
    expect(page.get_by_label("4 weeks")).to_have_accessible_description(re.compile("Type an amount"))
    look("contract")
    page.get_by_label("4 weeks").fill("800")
    page.get_by_role("button", name="Create the portfolio").click()

    page.get_by_label("CSV file").set_input_files(
        {"name": "hires.csv", "mimeType": "text/csv", "buffer": hire_export()}
    )
    look("upload")
    page.get_by_role("button", name="Upload and check").click()
    expect(page.get_by_role("heading", name="60 bookings, from 15 Jan 2024")).to_be_visible()
    page.get_by_label("An end date is").select_option(label="The last day of use")
    page.get_by_label("Only rows with").select_option(label="Scissor lift")
    page.get_by_role("button", name="Read it again").click()
    expect(page.get_by_text("needs 236 unit-days")).to_contain_text("1 cancelled row")
    look("file")
    with backtests_held(server.folder / "leasewise.db"):
        page.get_by_role("button", name="show the savings").click()
        expect(page.get_by_role("progressbar")).to_be_visible()

    expect(page.get_by_role("progressbar")).to_be_hidden()
    expect(page.locator("h2")).to_contain_text("Leasewise would have saved")
    assert page.locator(".current .excess").bounding_box()["width"] > 0
    look("savings")
    page.get_by_role("button", name="Import as history").click()
    expect(page.get_by_role("status")).to_contain_text("learnt from 59 past bookings")
    expect(page.locator("pre").first).to_contain_text("/v1/portfolios/Scissor%20lifts/demands/")
    look("connect")

    page.get_by_role("link", name="Settings").click()
    page.get_by_label("week", exact=True).fill("280")
    page.get_by_role("button", name="Save the prices").click()
    expect(page.get_by_role("status")).to_have_text("Saved.")
    look("settings")
    [yard] = tenant.get("/v1/portfolios/Scissor lifts")["resources"]
    assert (yard["prices"], yard["delivery"]) == (
        {"day": "100.00", "week": "280.00", "4 weeks": "800.00"},
        "125.00",
    )


def test_mixed_kinds_are_asked_about_before_the_savings(page, tenant, tmp_path):
    tenant.portfolio(policy="shortest")
    (file := tmp_path / "hires.csv").write_text("Equipment,From,Days\nPump,2024-03-04,2\nSaw,2024-03-05,4\n")
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto("/portfolios/p/files")
    page.set_input_files("#file", file)
    page.locator("main form button").first.click()
    question = page.get_by_label("'Equipment' holds 2 kinds")
    page.get_by_role("button", name="Show the savings").click()
    expect(question).to_be_focused()
    assert_plain_and_narrow(page)
    question.select_option(label="Read only 'Saw' (1 row)")
    page.get_by_role("button", name="Show the savings").click()
    expect(page.locator("main")).to_contain_text("on 1 booking")
