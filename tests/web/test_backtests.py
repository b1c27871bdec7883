import pytest

from app.web import formats
from tests.support.backtests import backtests_held
from tests.support.servers import wait_until
from tests.web.visiting import ON_SQLITE, text

pytestmark = ON_SQLITE

PATH = "/portfolios/p/backtests"


def upload(visitor, content, **options):
    return visitor.submit(PATH, files={"file": ("demands.csv", content)}, **options)


def test_a_backtest_of_its_own_demands_shows_progress_and_then_every_policy(tenant, visitor, database_url):
    portfolio = tenant.portfolio()
    portfolio.demand("a", "2020-01-01", duration="P60D")
    with backtests_held(database_url.removeprefix("sqlite:///")):
        address = visitor.submit(PATH, source="own").headers["location"]
        assert "<progress" in visitor.open(address).text
    result = wait_until(lambda: portfolio.items("/backtests")[0]["result"])
    page = text(visitor.open(address))
    for policy in result["policies"].values():
        assert f"{policy['ratio']:.2f} {formats.rounded(policy['cost'], 'USD')}" in page
    assert address in visitor.open(PATH).text


def test_a_bad_file_is_refused_by_row_and_column(tenant, visitor):
    portfolio = tenant.portfolio()
    response = upload(visitor, b"at,quantity\n2020-01-01,1\n2020-01-02,<b>\nsoon,1\n", decimal="comma")
    assert response.status_code == 422
    assert "3 quantity '<b>' is not a number 4 at 'soon'" in text(response)
    assert 'value="comma" selected' in response.text
    assert portfolio.items("/backtests") == []


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        (b"at,item\n01/02/2020,b\n", "date_order", "dmy"),
        (b"at;item;redundancy\n2020-01-01;b;1.000\n", "decimal", "point"),
        ("at,item\n2020-01-01,кран\n".encode("cp1251"), "encoding", "cp1251"),
    ],
)
def test_an_option_settles_what_the_file_leaves_open(tenant, visitor, content, option, value):
    portfolio = tenant.portfolio(
        "cover", resources=[{"id": "r", "prices": {"day": 1}, "serves": ["b", "кран"]}]
    )
    assert upload(visitor, content).status_code == 422
    assert upload(visitor, content, **{option: value}).status_code == 303
    portfolio.expect(204, "DELETE")  # Nobody waits for its backtest.


def test_what_is_missing_or_unknown_is_named(tenant, visitor):
    tenant.portfolio()
    content = b"at\n2020-01-01\n"
    for response, says in (
        (visitor.submit(PATH), "Choose a CSV file"),
        (visitor.submit(PATH, source="own"), "has no demands yet"),
        (upload(visitor, content, date_order="ymd"), "dmy or mdy"),
        (upload(visitor, content, encoding="\0"), "such as cp1251"),
        (upload(visitor, content, encoding="runes"), "runes"),
    ):
        assert response.status_code == 422
        assert says in text(response)
