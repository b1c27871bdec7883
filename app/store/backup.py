"""Backs up SQLite. A plain file copy could miss the commits that are still in its write-ahead log."""

from pathlib import Path

from sqlalchemy import text

from app.store.database import Database, DatabaseSetupError


def copy_sqlite(database: Database, destination: Path) -> None:
    source = Path(database.url.database or "")
    if not source.is_file():
        raise DatabaseSetupError(f"there is no database at {source}")
    with database.connection() as connection:
        connection.execute(text("VACUUM INTO :path"), {"path": str(destination)})
