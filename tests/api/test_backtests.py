from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from app.service.backtesting import queue as backtests
from app.service.backtesting import supervisor
from app.service.transactions.service import Service
from app.store import backtests as queue
from tests.support.api import new_tenant, running_api
from tests.support.servers import wait_until

NOW = datetime.now(UTC).replace(microsecond=0)
FILE = "id,at,comment\n" + "".join(f"d{day},2024-03-{day:02},x\n" for day in range(1, 29))


def finished(portfolio, job):
    wait_until(lambda: portfolio.get(f"/backtests/{job['id']}")["status"] in ("done", "failed"))
    return portfolio.get(f"/backtests/{job['id']}")


def upload(portfolio, status=202, file=FILE, **query):
    return portfolio.expect(
        status, "POST", "/backtests", content=file, params=query, headers={"Content-Type": "text/csv"}
    )


@pytest.fixture
def idle_api(empty_database_url, monkeypatch):
    """An application whose own runner takes no job."""
    with monkeypatch.context() as patch:
        patch.setattr(supervisor.BacktestRunner, "_loop", lambda self: None)
        with running_api(empty_database_url) as http:
            yield http


def run_later(http, seconds, **changes):
    """Runs the next job on another worker, whose time stands still at so many seconds after `NOW`."""
    settings = http.app.state.gateway.service.settings.model_copy(update=changes)
    with closing(Service(settings, lambda: NOW + timedelta(seconds=seconds))) as service:
        return supervisor.BacktestRunner(service).run_next()


def test_a_backtest_of_own_demands_agrees_with_the_live_portfolio(tenant):
    portfolio = tenant.portfolio()
    portfolio.post("/backtests", status=422)
    for day in range(1, 29):
        portfolio.demand(f"d{day}", f"2024-03-{day:02}")
    own, uploaded = portfolio.post("/backtests", status=202), upload(portfolio)
    result = finished(portfolio, own)["result"]
    assert result["optimum"] == {
        "cost": "1893.00",
        "exact": True,
        "committed": "1893.00",
        "committed_exact": True,
    }
    assert result["policies"]["shortest"]["cost"] == "10500.00"
    assert result["policies"]["adaptive"]["committed"] == portfolio.get("/report")["committed"]
    from_file = finished(portfolio, uploaded)["result"]
    assert from_file["policies"] == result["policies"]
    assert "comment" in from_file["warnings"][0]
    assert from_file["warnings"][1:] == result["warnings"] != []
    assert [job["id"] for job in portfolio.items("/backtests")] == [own["id"], uploaded["id"]]


def test_a_bad_file_is_refused_at_once(tenant):
    portfolio = tenant.portfolio()
    assert upload(portfolio, 422, "id,at,quantity\na,2024-03-01,many\n")["errors"][0]["row"] == 2
    assert portfolio.items("/backtests") == []


def test_a_retry_with_the_same_id_queues_no_second_job(idle_api):
    portfolio = new_tenant(idle_api).portfolio()
    first = upload(portfolio, id="march")
    portfolio.demand("a", "2024-03-01")
    own = portfolio.post("/backtests?id=own", status=202)
    portfolio.demand("b", "2024-03-02")
    for _ in range(backtests.MAX_UNFINISHED - 2):
        upload(portfolio)
    assert upload(portfolio, 200, id="march") == first == portfolio.get("/backtests/march")
    assert portfolio.post("/backtests?id=own", status=200) == own
    assert upload(portfolio, 409, id="own")["code"] == "id_conflict"
    upload(portfolio, 409, FILE + "late,2024-03-30,x\n", id="march")
    upload(portfolio, 422, id="a/b")
    assert len(portfolio.items("/backtests")) == backtests.MAX_UNFINISHED


def test_a_job_whose_server_died_is_run_again_but_not_for_ever(idle_api):
    portfolio, service = new_tenant(idle_api).portfolio(), idle_api.app.state.gateway.service

    def die_while_running():
        with service.database.transaction() as transaction:
            assert queue.take(
                transaction, queue.next_waiting(transaction, 2**62), int(NOW.timestamp()) * 10**6
            )

    upload(portfolio)
    die_while_running()
    assert not run_later(idle_api, 0)
    assert run_later(idle_api, supervisor.SILENCE_S + 1)
    upload(portfolio)
    for _ in range(supervisor.MAX_ATTEMPTS):
        die_while_running()
    assert run_later(idle_api, supervisor.SILENCE_S + 1)
    resumed, given_up = portfolio.items("/backtests")
    assert (resumed["status"], given_up["status"]) == ("done", "failed")
    assert "interrupted" in given_up["error"]


def test_jobs_are_bounded_in_number_and_in_time(idle_api, monkeypatch):
    portfolio = new_tenant(idle_api).portfolio()
    for _ in range(backtests.MAX_UNFINISHED):
        upload(portfolio)
    assert upload(portfolio, 429)["code"] == "rate_limited"
    monkeypatch.setattr(supervisor, "_TICK_S", 0)
    run_later(idle_api, 0, backtest_limit_s=1e-9)
    assert "took more than" in portfolio.items("/backtests")[0]["error"]
