"""Brings a database up to this release, safely when several processes start together."""

import sqlite3
import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, inspect, text

from app.store.database import Database, DatabaseSetupError, Transaction, UnavailableError

_LOCK_ID = 0x4C656173  # Any constant that all processes share.
_PATIENCE_S = 60
_OLDEST_SQLITE = (3, 35)  # The first with RETURNING.
_IN_EVERY_RELEASE = {"tenants", "api_keys", "portfolios", "definitions"}
_ROOT = Path(__file__).parents[2]


def alembic_config() -> Config:
    # A wheel installs the folder under a name that clashes with no other package's.
    installed = _ROOT / "leasewise_migrations"
    config = Config()
    folder = installed if installed.is_dir() else _ROOT / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """All or nothing. Refuses a database that is unfit, another application's, or a newer release's."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            _upgrade(database)
        except UnavailableError as error:
            if "database is locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)  # Another process is migrating this SQLite file.
        except exc.DatabaseError as error:
            raise DatabaseSetupError(f"the database cannot be migrated: {error.orig}") from error
        else:
            return


def lock_out_other_starts(database: Database, transaction: Transaction) -> None:
    """Until the transaction ends. On SQLite any transaction does that already."""
    if not database.is_sqlite:
        transaction.execute(text("SET LOCAL lock_timeout = 0"))
        transaction.execute(text("SET LOCAL statement_timeout = 0"))
        transaction.execute(text(f"SELECT pg_advisory_xact_lock({_LOCK_ID})"))


def _upgrade(database: Database) -> None:
    config = alembic_config()
    if database.is_sqlite:
        _check_sqlite_version()
    else:
        _check_encoding(database)
    with database.transaction() as transaction:
        lock_out_other_starts(database, transaction)
        _check_schema(transaction.connection, ScriptDirectory.from_config(config))
        config.attributes["connection"] = transaction.connection
        command.upgrade(config, "head")
    if database.is_sqlite:  # Only now, so that a file which is refused stays as it was.
        database.rows(text("PRAGMA journal_mode = WAL"))


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        found, needed = (".".join(map(str, parts)) for parts in (sqlite3.sqlite_version_info, _OLDEST_SQLITE))
        raise DatabaseSetupError(
            f"this Python has SQLite {found}, and Leasewise needs {needed} or later; "
            "use a Python with a newer SQLite, or set LEASEWISE_DATABASE_URL to a PostgreSQL database"
        )


def _check_encoding(database: Database) -> None:
    if (encoding := database.rows(text("SHOW server_encoding"))[0][0]) != "UTF8":
        raise DatabaseSetupError(
            f"the database's encoding is {encoding}, and Leasewise needs UTF8; make one with "
            "`createdb --encoding=UTF8 --template=template0`, and move any data there with pg_dump"
        )


def _check_schema(connection: Connection, scripts: ScriptDirectory) -> None:
    tables = set(inspect(connection).get_table_names())
    if "alembic_version" in tables and not tables >= _IN_EVERY_RELEASE:
        raise DatabaseSetupError(
            "the database's table alembic_version belongs to another application; "
            "give Leasewise a database of its own"
        )
    known = {script.revision for script in scripts.walk_revisions()}
    if unknown := set(MigrationContext.configure(connection).get_current_heads()) - known:
        raise DatabaseSetupError(
            f"the database is from a newer release of Leasewise (schema {min(unknown)}); "
            "upgrade Leasewise, or restore a backup made by this release"
        )
