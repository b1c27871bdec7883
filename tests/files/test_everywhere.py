"""Every way of handing in a file takes the same formats and options."""

import json
from datetime import UTC, date, datetime, timedelta

from tests.files.test_unpacking import xlsx
from tests.support.api import portfolio_body
from tests.support.servers import leasewise

HIRES = "Kind,Out,Back\nvan,2024-03-04,2024-03-06\ncar,2024-03-04,2024-03-09\nvan,2090-03-04,2090-03-04\n"
OPTIONS = ["--column", "start=Out", "--column", "end=Back", "--where", "Kind=van", "--end-inclusive"]


def test_inspect_needs_no_portfolio(tmp_path):
    (file := tmp_path / "hires.csv").write_text(HIRES)
    shown = leasewise("inspect", file, *OPTIONS).stdout
    assert "2 demands from 2024-03-04 to 2090-03-04: 4 unit-days." in shown
    assert "Left out 1 unselected row." in shown


def test_a_backtest_takes_the_options_and_future_bookings(tmp_path):
    (portfolio := tmp_path / "portfolio.json").write_text(json.dumps(portfolio_body()))
    (file := tmp_path / "hires.csv").write_text(HIRES.replace("2024", "2090"))
    result = json.loads(leasewise("backtest", portfolio, file, "--json", *OPTIONS).stdout)
    assert result["policies"]["shortest"]["cost"] == f"{4 * 375}.00"


def test_history_takes_a_workbook_and_leaves_out_what_has_not_begun(tenant):
    rows = [line.split(",") for line in HIRES.splitlines()]
    book = xlsx(Old=[["start"], [date(2020, 1, 1)]], New=rows)
    request = {"content": book, "headers": {"Content-Type": "application/octet-stream"}}
    portfolio = tenant.portfolio()
    refused = portfolio.expect(422, "POST", "/history?sheet=New", **request)
    assert "column=start=Out&column=end=Back" in refused["detail"]
    path = "/history?sheet=New&column=start=Out&column=end=Back&where=Kind=van&end_inclusive=true"
    answer = portfolio.expect(201, "POST", path, **request)
    assert answer["imported"] == 1
    assert "Left out 1 row with a start in the future." in answer["warnings"]
    assert portfolio.expect(200, "POST", path, **request)["already_known"] == 1


def test_history_keeps_a_future_booking_that_has_its_booking_date(tenant):
    today = datetime.now(UTC).date()
    start = today + timedelta(30)
    content = f"Booked on,Arrival,Nights\n{today},{start},2\n,{start},3\n"
    answer = tenant.portfolio().expect(
        201, "POST", "/history", content=content, headers={"Content-Type": "text/csv"}
    )
    assert answer["imported"] == 1


STILL_OUT = "Equipment,On hire,Off hire\nPump,2024-03-04,2024-03-06\nSaw,2024-03-05,\n"


def test_inspect_counts_open_rows_and_puts_cautions_before_the_details(tmp_path):
    (file := tmp_path / "hires.csv").write_text(STILL_OUT)
    summary, _, caution, *_ = leasewise("inspect", file, "--open-until", "2024-03-10").stdout.splitlines()
    assert summary.endswith("7 unit-days.")
    assert caution.startswith("Check this: 'Equipment' holds 2 kinds")


def test_history_knows_an_open_row_again_at_a_later_date(tenant):
    portfolio = tenant.portfolio()
    request = {"content": STILL_OUT, "headers": {"Content-Type": "text/csv"}}
    assert "open_until=2024-03-07" in portfolio.expect(422, "POST", "/history", **request)["detail"]
    portfolio.expect(422, "POST", "/history?open_until=soon", **request)
    answer = portfolio.expect(201, "POST", "/history?open_until=2024-03-10", **request)
    assert answer["imported"] == 2
    assert "holds 2 kinds" in answer["warnings"][0]
    assert portfolio.expect(200, "POST", "/history?open_until=2024-03-20", **request)["already_known"] == 2
