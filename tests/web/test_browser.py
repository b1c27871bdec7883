"""The dashboard in real Chromium, against a real server."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.api import new_tenant
from tests.support.databases import unless_in_ci
from tests.support.servers import Server
from tests.web.visiting import MARKUP, home_of

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TABS = ("Leases", "Decisions", "Try a demand", "Backtest", "Overview")
NAME = MARKUP.ljust(200, "W")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        unless_in_ci("no chromium on the PATH")
    with sync_playwright() as playwright:
        expect.set_options(timeout=30_000)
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
    assert trouble == []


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


def test_an_upload_shows_its_progress_and_then_the_chart_by_itself(page, tenant):
    tenant.portfolio()
    content = f"at,duration,{MARKUP[2:]}\n01/02/2020,20,x\n".encode()
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto("/portfolios/p/backtests")
    page.get_by_label("CSV file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Run the backtest").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator(".policies .current")).to_contain_text("adaptive")
    expect(page.locator(".alert").first).to_contain_text("<img src=x")
    assert_plain_and_narrow(page)
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bar .excess").all()]
    assert widths == sorted(widths)
    assert 0 < widths[0] < widths[-1]
