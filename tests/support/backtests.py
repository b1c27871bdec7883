"""Keeps backtests from starting, so that a test can look at one that is unfinished without racing it."""

import sqlite3
from contextlib import closing, contextmanager

from tests.support.timeouts import DATABASE_TIMEOUT_S


@contextmanager
def backtests_held(sqlite_file):
    """A runner claims a job by updating its row. While updates are ignored, every job stays queued."""
    with closing(sqlite3.connect(sqlite_file, timeout=DATABASE_TIMEOUT_S, isolation_level=None)) as database:
        database.execute(
            "CREATE TRIGGER hold BEFORE UPDATE ON backtests WHEN OLD.status = 'queued' "
            "BEGIN SELECT RAISE(IGNORE); END"
        )
        try:
            yield
        finally:
            database.execute("DROP TRIGGER hold")
