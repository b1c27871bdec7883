from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.store.database import Database, DatabaseSetupError
from app.store.migrate import migrate
from app.store.tables import metadata
from tests.support.databases import scratch_database
from tests.support.servers import Server, leasewise, wait_until


def test_the_migrations_build_the_schema_that_the_code_expects(empty_database_url):
    with closing(Database(empty_database_url)) as database:
        migrate(database)
        migrate(database)
        with database.connection() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_every_key_leads_with_the_tenant():
    assert {next(iter(table.primary_key)).name for table in metadata.tables.values()} == {"tenant"}


def test_commits_are_durable(http):
    database = http.app.state.gateway.service.database
    wanted = (
        {"PRAGMA journal_mode": "wal", "PRAGMA synchronous": 2, "PRAGMA fullfsync": 1}
        if database.is_sqlite
        else {"SHOW synchronous_commit": "on"}
    )
    assert {query: database.rows(text(query))[0][0] for query in wanted} == wanted


@pytest.mark.slow
def test_servers_that_start_together_migrate_once_and_print_one_key(empty_database_url, tmp_path):
    servers = [Server(tmp_path, database_url=empty_database_url, admin_key="") for _ in range(3)]
    with ExitStack() as stack:
        for server in servers:
            server.launch()
            stack.push(server)
        wait_until(lambda: all(server.is_ready() for server in servers))
    assert sum(server.log.read_text().count("LEASEWISE_API_KEY=lw_") for server in servers) == 1


def test_a_database_from_a_newer_release_is_refused(empty_database_url):
    with closing(Database(empty_database_url)) as database:
        migrate(database)
        with database.transaction() as transaction:
            transaction.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    refused = leasewise("tenant", "list", database_url=empty_database_url)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "newer release" in refused.stderr


@pytest.mark.parametrize("revision", ["ae1027a6acf", "0001"])
def test_another_applications_database_is_refused_by_name(empty_database_url, revision):
    with closing(Database(empty_database_url)) as database:
        with database.transaction() as transaction:
            transaction.execute(text("CREATE TABLE alembic_version (version_num varchar(32))"))
            transaction.execute(text(f"INSERT INTO alembic_version VALUES ('{revision}')"))
        with pytest.raises(DatabaseSetupError, match="belongs to another application"):
            migrate(database)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_cannot_hold_every_id_is_refused(tmp_path, encoding):
    options = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
    with (
        scratch_database("postgresql", tmp_path, options) as url,
        closing(Database(url)) as database,
        pytest.raises(DatabaseSetupError, match=f"encoding is {encoding}"),
    ):
        migrate(database)


@pytest.mark.parametrize(
    "url", ["sqlite://", "sqlite:///:memory:", "mysql://user:secret@host/db", "nonsense"]
)
def test_a_database_that_would_lose_decisions_or_is_unknown_is_refused(url):
    with pytest.raises(DatabaseSetupError) as refusal:
        Database(url)
    assert "secret" not in str(refusal.value)


def test_an_sqlite_that_could_store_nothing_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    with (
        closing(Database(f"sqlite:///{tmp_path / 'old.db'}")) as database,
        pytest.raises(DatabaseSetupError, match=r"has SQLite 3\.34\.1, and Leasewise needs 3\.35 or later"),
    ):
        migrate(database)
