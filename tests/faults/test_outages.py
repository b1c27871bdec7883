"""A database that fails: a 503 with Retry-After, nothing half written or wrongly cached, and recovery.

Short database timeouts end the outages quickly. Background work is off, so that nothing but an outage can
make a request wait for a lock or a connection.
"""

import sqlite3
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import psycopg
import pytest
from sqlalchemy import event

from app.store.committer import Committer
from app.store.database import UnavailableError
from tests.support.api import new_tenant, running_api
from tests.support.databases import scratch_database
from tests.support.postgres import own_cluster

pytestmark = pytest.mark.slow

BATCH = {"demands": [{"id": f"{n:0200}", "at": "2024-03-02", "duration": "P3D"} for n in range(100)]}


SINGLE = {"id": "x" * 200, "at": "2024-03-02", "duration": "P300D", "quantity": 2}


@pytest.fixture(params=[("/demands/batch", BATCH), ("/demands", SINGLE)], ids=["batch", "single"])
def check_outage(request):
    """Single demands and batches take different ways to the database."""
    return partial(_check_outage, *request.param)


def _check_outage(path, body, url, outage, status_afterwards=201):
    with running_api(url, background=False, database_timeout_s=0.2, pool_size=2) as http:
        tenant = new_tenant(http)
        struck, spared = (tenant.portfolio(id=id) for id in ("struck", "spared"))
        for portfolio in (struck, spared):
            for id in "ab":
                portfolio.demand(id, "2024-03-01")
        with outage(http.app.state.gateway.service.database):
            response = struck.send("POST", path, body)
            assert (response.status_code, response.json()["code"]) == (503, "unavailable")
            assert response.headers["retry-after"] == "1"
            assert http.get("/healthz").status_code == 200
        assert struck.post(path, body, status_afterwards) == spared.post(path, body)
        assert struck.demand("after", "2024-03-03") == spared.demand("after", "2024-03-03")
        assert (struck.get("/state"), struck.items("/leases")) == (
            spared.get("/state"),
            spared.items("/leases"),
        )


@pytest.fixture
def postgresql_url(tmp_path):
    with scratch_database("postgresql", tmp_path) as url:
        yield url


def test_a_locked_sqlite_file(check_outage, tmp_path):
    @contextmanager
    def locked(_):
        with closing(sqlite3.connect(tmp_path / "db", isolation_level=None)) as other:
            other.execute("BEGIN EXCLUSIVE")
            yield

    check_outage(f"sqlite:///{tmp_path}/db", locked)


def test_a_full_sqlite_file(tmp_path):
    """With a batch, since a single demand may fit into the pages that are there."""
    pages = [2**30]

    @contextmanager
    def full(database):
        event.listen(
            database.engine, "checkout", lambda c, *_: c.execute(f"PRAGMA max_page_count = {pages[-1]}")
        )
        pages.append(1)  # SQLite raises this to the present size.
        yield
        pages.pop()

    _check_outage("/demands/batch", BATCH, f"sqlite:///{tmp_path}/db", full)


def at_the_last_row(url, fault):
    @contextmanager
    def outage(_):
        with psycopg.connect(url, autocommit=True) as admin:
            admin.execute(
                f"CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {fault}; END';"
                "CREATE TRIGGER fail AFTER INSERT OR UPDATE ON state FOR EACH ROW EXECUTE FUNCTION fail()"
            )
            yield
            admin.execute("DROP TRIGGER fail ON state")

    return outage


def test_a_postgresql_disk_that_fills_in_mid_write(check_outage, postgresql_url):
    check_outage(postgresql_url, at_the_last_row(postgresql_url, "RAISE disk_full"))


def test_an_exhausted_pool(check_outage, empty_database_url):
    @contextmanager
    def exhausted(database):
        with ExitStack() as stack:
            for _ in range(2):
                stack.enter_context(database.connection())
            yield

    check_outage(empty_database_url, exhausted)


def test_postgresql_connections_cut_in_mid_write(check_outage, postgresql_url):
    check_outage(
        postgresql_url,
        at_the_last_row(postgresql_url, "PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(9)"),
    )


def test_a_commit_whose_confirmation_is_lost(check_outage, empty_database_url, monkeypatch):
    store = Committer._store

    def store_then_fail(*arguments):
        store(*arguments)
        raise UnavailableError("connection reset")

    @contextmanager
    def lost(_):
        with monkeypatch.context() as patch:
            patch.setattr(Committer, "_store", store_then_fail)
            yield

    check_outage(empty_database_url, lost, status_afterwards=200)


def test_a_postgresql_crash_and_restart(check_outage):
    with own_cluster() as cluster:

        @contextmanager
        def down(_):
            cluster.crash()
            yield
            cluster.start()

        check_outage(cluster.url, down)


def test_a_postgresql_that_is_read_only_for_a_while(check_outage, postgresql_url):
    @contextmanager
    def read_only(database):
        with psycopg.connect(postgresql_url, autocommit=True) as admin:
            admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = on")
            database.engine.dispose()
            yield
            with pytest.raises(UnavailableError, match="read-only"):
                database.check_writable()
            with database.connection(), database.connection():
                pass  # These were opened to read, and must not be kept for writes.
            admin.execute(f"ALTER DATABASE {admin.info.dbname} RESET default_transaction_read_only")

    check_outage(postgresql_url, read_only)


def test_connections_that_turned_read_only_are_dropped(check_outage, postgresql_url):
    @contextmanager
    def demoted(database):
        with database.connection() as one, database.connection() as other:
            for connection in (one, other):
                connection.exec_driver_sql("SET default_transaction_read_only = on")
        yield

    check_outage(postgresql_url, demoted)


def test_a_locked_portfolio_holds_up_no_other_on_postgresql(postgresql_url):
    with (
        running_api(postgresql_url, background=False, database_timeout_s=0.2) as http,
        psycopg.connect(postgresql_url) as other,
    ):
        tenant = new_tenant(http)
        locked, free = tenant.portfolio(id="locked"), tenant.portfolio(id="free")
        other.execute("SELECT FROM portfolios WHERE id = 'locked' FOR UPDATE")
        locked.demand("a", "2024-03-01", 503)
        free.demand("a", "2024-03-01")
        other.rollback()
        locked.demand("a", "2024-03-01")


def test_readiness_follows_the_database(empty_database_url):
    with running_api(empty_database_url, background=False, database_timeout_s=0.1, pool_size=1) as http:
        with http.app.state.gateway.service.database.connection():
            assert http.get("/readyz").status_code == 503
        assert http.get("/readyz").status_code == 200


def test_a_bug_in_a_policy_commits_nothing(tenant, monkeypatch):
    portfolio = tenant.portfolio(policy="shortest")
    with monkeypatch.context() as patch:
        patch.setattr("app.engine.policies.fixed_term.repeat", lambda *_: [])
        assert portfolio.demand("a", "2024-03-01", 500)["code"] == "internal_error"
    assert portfolio.demand("a", "2024-03-01")["lease_cost"] == "375.00"
