"""A portfolio outlives its currency's and its time zone's entries in the libraries' tables."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pytest

from app.contract import zones
from app.engine.contracts import money
from tests.support.api import portfolio_body, running_api

BODY = portfolio_body(currency="CHF", timezone="Asia/Kathmandu", step="hour")


class ForgetfulZones(ZoneInfo):
    def __new__(cls, key):
        if key != "UTC":
            raise ZoneInfoNotFoundError(key)
        return super().__new__(cls, key)


def withdrawn(code):
    raise ValueError(code)


@pytest.fixture
def forget(monkeypatch):
    def forget():
        monkeypatch.setattr(money, "IsoCurrency", withdrawn)
        monkeypatch.setattr(zones, "ZoneInfo", ForgetfulZones)
        monkeypatch.setattr(zones, "names", lambda: {"UTC"})
        zones.stored.cache_clear()

    yield forget
    zones.stored.cache_clear()


def test_it_opens_reads_the_same_and_can_be_created_again(tenant, database_url, forget):
    portfolio = tenant.portfolio(**BODY)
    portfolio.demand("a", "2024-03-01T10:00:00+05:45")
    before = [portfolio.get(path) for path in ("", "/demands", "/leases", "/report")]
    forget()
    with running_api(database_url) as http:
        assert [
            portfolio.through(http).get(path) for path in ("", "/demands", "/leases", "/report")
        ] == before
        assert tenant.through(http).post("/v1/portfolios", BODY, 200) == before[0]
        assert portfolio.through(http).demand("b", "2024-03-05")["start"] == "2024-03-05T00:00:00+05:45"
        refused = tenant.through(http).post("/v1/portfolios", {**BODY, "id": "new"}, 422)
    assert [error["pointer"] for error in refused["errors"]] == ["/currency", "/timezone"]
