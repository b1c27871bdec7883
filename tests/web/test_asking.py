"""The dashboard asks about whatever can change the answer, before it uses a file."""

import re
from html import unescape

import pytest

from tests.support.servers import wait_until
from tests.web.test_setting_up import upload
from tests.web.visiting import MARKUP, ON_SQLITE, link, text

pytestmark = ON_SQLITE

KIND = MARKUP.replace('"', '""')
MIXED = f'Equipment,From,Days\n"{KIND}",2024-03-04,2\n"{KIND}",2024-03-11,1\nSaw,2024-03-05,4\n'.encode()


def answers(page, topic):
    choices = re.search(f'<select id="answer-{topic}".*?</select>', page.text, re.DOTALL)[0]
    return [unescape(value) for value in re.findall('value="([^"]+)"', choices)]


@pytest.mark.parametrize(("choice", "days"), [(0, 3), (1, 4), (2, 7)])
def test_a_backtest_waits_for_the_kind_or_for_all_rows_to_be_confirmed(tenant, visitor, choice, days):
    portfolio = tenant.portfolio()
    sent = visitor.submit("/portfolios/p/backtests", files={"file": ("export.csv", MIXED)})
    address = sent.headers["location"]
    page = visitor.open(address)
    assert "'Equipment' holds 2 kinds" in text(page)
    assert "<img src=x" not in page.text
    assert visitor.submit(address, run="on").headers["location"] == address
    assert portfolio.items("/backtests") == []

    answer = {"answer-kinds": answers(page, "kinds")[choice]}
    backtest = visitor.submit(address, run="on", **answer).headers["location"]
    result = wait_until(lambda: portfolio.items("/backtests")[0]["result"])
    assert result["policies"]["shortest"]["cost"] == f"{days * 375}.00"
    above_the_notes = visitor.open(backtest).text.partition("<details>")[0]
    assert ("holds 2 kinds" in above_the_notes) == (days == 7)
    imported = visitor.submit(f"{address}/history").headers["location"]
    assert f"imported={(2, 1, 3)[choice]}" in imported


def test_rows_that_are_still_out_take_one_click(tenant, visitor):
    tenant.portfolio()
    refused = visitor.open(upload(visitor, b"From,To\n2024-03-04,2024-03-08\n2024-03-06,\n"))
    page = visitor.open(link(refused, "Read it so"))
    assert "needs 7 unit-days" in text(page)
    assert 'name="open_until" type="date" value="2024-03-09"' in page.text
