import pytest
from sqlalchemy import text

from app.service.access.credentials import Caller
from app.store import demands, one_statement, portfolios
from app.store.writes import Writes
from tests.support.api import new_tenant, running_api

ROWS_READ = text(
    "SELECT pg_stat_get_xact_tuples_returned('demands'::regclass)"
    " + pg_stat_get_xact_tuples_fetched('demands'::regclass)"
    " + sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index WHERE indrelid = 'demands'::regclass"
)


def filled(http, ids):
    tenant = new_tenant(http)
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.post("/demands/batch", {"demands": [{"id": id, "at": "2024-01-01"} for id in ids]})
    database = http.app.state.gateway.service.database
    return database, portfolios.look_up(database, *Caller.from_key(tenant.key), "p").portfolio.address


def test_ids_are_found_as_written_and_only_in_their_own_portfolio(http):
    ids = ["1", "1.0", "null", "true", '"', "\\u0041", "a,b", "{x}", "'; --", "Ünï 🏗"]
    filled(http, ["A", "elsewhere"])
    database, address = filled(http, ids)
    assert demands.answered_demands(database, address, [*ids, "A", "elsewhere", "01"]).keys() == set(ids)
    assert demands.answered_demands(database, address, []) == {}


@pytest.mark.parametrize("database_kind", ["postgresql"], scope="function")
def test_a_look_up_reads_only_the_rows_it_finds_even_without_statistics(empty_database_url):
    with running_api(empty_database_url) as http:
        database, address = filled(http, [f"old-{n}" for n in range(1000)])
        with database.transaction() as transaction:
            before = transaction.rows(ROWS_READ)[0][0]
            found = demands.answered_demands(transaction, address, ["old-7", *map(str, range(500))])
            read = transaction.rows(ROWS_READ)[0][0] - before
    assert list(found) == ["old-7"]
    assert 1 <= read < 10


@pytest.mark.parametrize("database_kind", ["postgresql"], scope="function")
def test_dropping_a_state_record_reads_no_other(empty_database_url):
    with running_api(empty_database_url) as http:
        database, address = filled(http, ["a"])

        def rows_read_to_store(changes):
            writes = Writes(portfolios.find(database, address))
            writes.seal(changes, None, None, None)
            with database.transaction() as transaction:
                counter = text(ROWS_READ.text.replace("demands", "state"))
                before = transaction.rows(counter)[0][0]
                assert one_statement.store(transaction, [writes]) == [True]
                return transaction.rows(counter)[0][0] - before

        rows_read_to_store({f"probe/{n}": b"1" for n in range(10_000)})
        assert 1 <= rows_read_to_store({"probe/7": None, "probe/none": None}) < 10
        assert {"probe/7", "probe/8"} & portfolios.records(database, address).keys() == {"probe/8"}
