"""PostgreSQL behind the real PgBouncer, where no session outlives a transaction."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url, text

from app.store.database import Database
from tests.support.api import NEEDED_FIELDS, new_tenant, on, running_api
from tests.support.databases import scratch_database
from tests.support.pgbouncer import pgbouncer
from tests.support.receivers import receiver
from tests.support.servers import wait_until

SETTINGS = text(
    "SELECT current_setting('synchronous_commit'), current_setting('transaction_isolation'), "
    "current_setting('lock_timeout')"
)


@pytest.fixture
def direct_url(tmp_path):
    with scratch_database("postgresql", tmp_path) as url:
        yield url


def test_every_kind_of_call_works_in_transaction_mode(direct_url):
    def work(model):
        portfolio = tenant.portfolio(model, id=model)
        for day in range(12):
            fields = {"start": on(day), **NEEDED_FIELDS[model]}
            answer = portfolio.put(f"b{day}", 1, on(day), duration="P2D", **fields)
            assert portfolio.put(f"b{day}", 1, on(day), 200, duration="P2D", **fields) == answer
            portfolio.put(f"b{day}", 2, on(day), duration="P3D", **fields)
        batch = [{"id": f"c{n}", "at": on(20 + n), **NEEDED_FIELDS[model]} for n in range(12)]
        portfolio.post("/demands/batch", {"demands": batch})
        assert portfolio.get("/report")["demands"] == 24
        portfolio.expect(200, "PATCH", "", {"auto_advance": True})
        wait_until(lambda: portfolio.get()["clock"] > on(100))
        return [event["id"] for event in portfolio.items("/events")]

    with (
        pgbouncer(direct_url) as url,
        running_api(url, webhook_networks="127.0.0.1/32") as http,
        receiver() as listening,
        ThreadPoolExecutor(4) as pool,
    ):
        tenant = new_tenant(http)
        tenant.post("/v1/webhooks", {"url": listening.url})
        events = {id for ids in pool.map(work, ["permit", "units", "cover", "facility"]) for id in ids}
        wait_until(lambda: {request.event["id"] for request in listening.received} == events)


def test_each_statement_is_durable_and_limited_and_leaves_the_session_as_it_was(direct_url):
    with psycopg.connect(direct_url, autocommit=True) as direct:
        for setting in ("synchronous_commit = off", "default_transaction_isolation = serializable"):
            direct.execute(f"ALTER DATABASE {make_url(direct_url).database} SET {setting}")
    with pgbouncer(direct_url) as url, closing(Database(url, timeout_s=7)) as database:
        assert database.rows(SETTINGS) == [("on", "read committed", "7s")]
        with database.transaction() as transaction:
            assert transaction.rows(SETTINGS) == [("on", "read committed", "7s")]
        with psycopg.connect(url) as other:
            assert other.execute(SETTINGS.text).fetchone() == ("off", "serializable", "0")


def test_a_direct_connection_still_prepares_its_statements(direct_url):
    with closing(Database(direct_url, pool_size=1)) as database:
        counts = [database.rows(text("SELECT count(*) FROM pg_prepared_statements"))[0][0] for _ in range(9)]
    assert counts[-1] > 0
