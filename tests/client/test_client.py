from datetime import date
from decimal import Decimal

import httpx
import pytest

from app.client import Client, LeasewiseError, Retries
from tests.support.api import new_tenant, portfolio_body
from tests.support.servers import Server, wait_until

QUICKLY = Retries(attempts=4, first_delay_s=0, max_delay_s=0)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("client")) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.url, new_tenant(server.http).key) as client:
        yield client


def test_every_call_reaches_its_route(client):
    portfolio, first = (
        client.create_portfolio(portfolio_body(id="lifts #1?", buy_ahead="P0D")),
        date(2024, 3, 1),
    )
    assert portfolio.import_history(b"at\n01/02/2024\n", date_order="dmy")["imported"] == 1
    assert portfolio.import_history([{"id": "h", "at": date(2024, 1, 1)}])["imported"] == 1
    portfolio.update(resources=[{"id": "supplier", "prices": {"day": Decimal("1E+2")}}], policy="shortest")
    assert portfolio.quote("a", at=first) == portfolio.post_demand("a", at=first) == portfolio.demand("a")
    portfolio.post_batch([{"id": id, "at": first, "start": "2024-03-02"} for id in "bc"])
    assert portfolio.cancel("c")["status"] == "cancelled"
    assert portfolio.advance("daily", date(2024, 3, 2))["lease_cost"] == "100.00"
    portfolio.hold("own", resource="supplier", start=first, end=None)
    assert portfolio.void("no", lease="ls_2")["buy"] == []
    assert [
        lease["id"] for lease in portfolio.leases(after="ls_1", expires_after=first, status="active")
    ] == ["own"]
    assert [demand["id"] for demand in portfolio.demands()] == ["a", "b", "c"]
    assert (portfolio.report()["committed"], portfolio.state()["policy"]) == ("100.00", "shortest")
    job = portfolio.start_backtest()
    assert wait_until(lambda: portfolio.backtest(job["id"])["result"])["demands"] == 2
    assert list(client.portfolios()) == [portfolio.get()]
    portfolio.delete()
    assert list(client.portfolios()) == []


@pytest.mark.parametrize("id", ["..", "a/../b", "%2F", "ü ?#"])
def test_ids_survive_the_path(client, id):
    portfolio = client.create_portfolio(portfolio_body())
    assert portfolio.post_demand(id) == portfolio.demand(id)


def test_lists_follow_their_cursors(client):
    portfolio = client.create_portfolio(portfolio_body(policy="shortest"))
    portfolio.post_demand("a", duration="P1001D")
    assert len({lease["id"] for lease in portfolio.leases()}) == 1001


def test_a_refusal_carries_its_code_and_fields(client):
    with pytest.raises(LeasewiseError) as refusal:
        client.create_portfolio(portfolio_body()).post_demand("a", quantity=0)
    error = refusal.value
    assert (error.code, error.status, error.errors[0]["pointer"]) == ("invalid_request", 422, "/quantity")


def test_a_lost_answer_is_asked_for_again_and_buys_once(server):
    portfolio, sent = new_tenant(server.http).portfolio(), []

    class Lossy(httpx.HTTPTransport):
        def handle_request(self, request):
            sent.append(super().handle_request(request))
            if len(sent) == 1:
                sent[0].read()
                raise httpx.ReadError("lost")
            return sent[-1]

    with Client(server.url, portfolio.key, retries=QUICKLY, transport=Lossy()) as client:
        decision = client.portfolio("p").post_demand("a")
    assert [response.status_code for response in sent] == [201, 200]
    assert [lease["id"] for lease in portfolio.items("/leases")] == [decision["buy"][0]["id"]]


@pytest.mark.parametrize(("status", "attempts"), [(503, 4), (429, 4), (502, 4), (409, 1), (500, 1)])
def test_only_passing_failures_are_retried(status, attempts):
    sent = []
    mock = httpx.MockTransport(lambda request: sent.append(request) or httpx.Response(status, text="<html>"))
    with pytest.raises(LeasewiseError) as failure:
        Client("http://127.0.0.1", "key", retries=QUICKLY, transport=mock).portfolio("p").get()
    assert (len(sent), failure.value.code, failure.value.status) == (attempts, "unexpected_answer", status)


def test_backoff_grows_and_honours_retry_after():
    retries = Retries(first_delay_s=1, max_delay_s=30)
    assert 0.5 <= retries.delay_s(0, "") <= 1 < 4 <= retries.delay_s(3, "") <= 8
    assert (retries.delay_s(0, "7"), retries.delay_s(5000, "")) == (7, 30)
