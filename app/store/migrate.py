"""Brings a database up to this release, safely when several processes start together."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import exc, text

from app.store.database import Database, DatabaseSetupError, Transaction, UnavailableError

_LOCK_ID = 0x4C656173  # Any constant that all processes share.
_PATIENCE_S = 60
_ROOT = Path(__file__).parents[2]


def alembic_config() -> Config:
    # A wheel installs the folder under a name that clashes with no other package's.
    installed, config = _ROOT / "leasewise_migrations", Config()
    folder = installed if installed.is_dir() else _ROOT / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """All or nothing. Refuses a database that a newer release has migrated."""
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
    if database.is_sqlite:
        database.rows(text("PRAGMA journal_mode = WAL"))
    config = alembic_config()
    with database.transaction() as transaction:
        lock_out_other_starts(database, transaction)
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        current = MigrationContext.configure(transaction.connection).get_current_revision()
        if current is not None and current not in known:
            raise DatabaseSetupError(
                f"the database is from a newer release of Leasewise (schema {current}); "
                "upgrade Leasewise, or restore a backup made by this release"
            )
        config.attributes["connection"] = transaction.connection
        command.upgrade(config, "head")
