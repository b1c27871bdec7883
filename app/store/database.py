"""Connections and transactions, with every passing failure turned into one error."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from sqlalchemy import URL, Connection, Engine, Executable, Row, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import ConnectionPoolEntry

log = logging.getLogger(__name__)

Params = Mapping[str, Any]
AnyRow = Row[*tuple[Any, ...]]

_READ_ONLY = "SHOW transaction_read_only"
_READ_ONLY_SQLSTATE = "25006"
_POOLED = "pooled"


class UnavailableError(Exception):
    """The database cannot be used just now. The same request may be sent again."""


class DatabaseSetupError(Exception):
    """The database cannot be used as it is configured."""


class Reader(Protocol):
    def rows(self, statement: Executable, params: Params | None = None) -> Sequence[AnyRow]: ...


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def rows(self, statement: Executable, params: Params | None = None) -> Sequence[AnyRow]:
        return self.connection.execute(statement, params).all()

    def execute(self, statement: Executable, params: Params | Sequence[Params] | None = None) -> int:
        """Returns the number of rows that it changed."""
        return self.connection.execute(statement, params).rowcount


class Database:
    def __init__(self, url: str, *, pool_size: int = 10, timeout_s: float = 3) -> None:
        self.url = parse_url(url)
        self.timeout_s = timeout_s
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.insert = sqlite.insert if self.is_sqlite else postgresql.insert
        """This dialect's INSERT, which knows ON CONFLICT."""
        self._writing = threading.Lock()
        # Reads need no transaction, which saves two round trips each; writes begin theirs explicitly.
        self.engine: Engine = create_engine(
            self.url,
            isolation_level="AUTOCOMMIT",
            pool_size=pool_size,
            max_overflow=0,
            pool_timeout=timeout_s,
            pool_use_lifo=True,
            hide_parameters=True,
            connect_args={"timeout": timeout_s} if self.is_sqlite else self._postgresql_arguments(),
        )
        event.listen(self.engine, "connect", self._prepare)
        if not self.is_sqlite:
            event.listen(self.engine, "handle_error", _drop_all_if_read_only)
            event.listen(self.engine, "checkin", _drop_if_born_read_only)

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.SQLAlchemyError as error:
            _raise_if_passing(error)
            raise

    def rows(self, statement: Executable, params: Params | None = None) -> Sequence[AnyRow]:
        """Holds a connection for this one statement only."""
        with self.connection() as connection:
            if not connection.info.get(_POOLED):
                return connection.execute(statement, params).all()
            self._begin(connection)
            rows = connection.execute(statement, params).all()
            connection.commit()
            return rows

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Commits durably at the end of the block, and rolls back on an exception."""
        with self._turn_to_write(), self.connection() as connection:
            self._begin(connection)
            yield Transaction(connection)
            connection.commit()

    def check_writable(self) -> None:
        if not self.is_sqlite:
            with self.connection() as connection:
                if connection.exec_driver_sql(_READ_ONLY).scalar() == "on":
                    connection.invalidate()
                    raise UnavailableError("the database is read-only")

    def close(self) -> None:
        self.engine.dispose()

    def _begin(self, connection: Connection) -> None:
        if self.is_sqlite:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        elif connection.info.get(_POOLED):
            connection.exec_driver_sql(f"BEGIN ISOLATION LEVEL READ COMMITTED; {self._settings(local=True)}")
        else:
            connection.exec_driver_sql("BEGIN")

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite's writers poll for their turn, so a busy one starves the rest. This process's queue up."""
        if not self.is_sqlite:
            yield
            return
        if not self._writing.acquire(timeout=self.timeout_s):
            raise UnavailableError("database is locked")
        try:
            yield
        finally:
            self._writing.release()

    def _postgresql_arguments(self) -> dict[str, object]:
        seconds = max(2, round(self.timeout_s))
        defaults = {"connect_timeout": seconds, "keepalives_idle": 10, "tcp_user_timeout": 10_000}
        unset = {name: value for name, value in defaults.items() if name not in self.url.query}
        return {**unset, "client_encoding": "utf8"}

    def _prepare(self, connection: Any, entry: ConnectionPoolEntry) -> None:
        if self.is_sqlite:
            # Without fullfsync, macOS leaves a commit in the drive's cache.
            for pragma in ("synchronous = FULL", "fullfsync = ON", "foreign_keys = ON"):
                connection.execute(f"PRAGMA {pragma}")
            return
        if _is_pooled(connection):
            # A pooler may give each transaction another session, which knows nothing of the ones before.
            entry.info[_POOLED] = True
            connection.prepare_threshold = None
        else:
            connection.execute(
                f"SET default_transaction_isolation = 'read committed'; {self._settings(local=False)}"
            )
        entry.info[_READ_ONLY] = connection.execute(_READ_ONLY).fetchone()[0] == "on"

    def _settings(self, *, local: bool) -> str:
        """The SQL that sets PostgreSQL's limits and durability, for one transaction or for the session."""
        command = "SET LOCAL" if local else "SET"
        return (
            f"{command} lock_timeout = {round(self.timeout_s * 1000)};"
            f"{command} statement_timeout = '60s';"
            f"{command} jit = off;"
            f"{command} idle_in_transaction_session_timeout = '60s';"
            f"SELECT set_config('synchronous_commit', 'on', {local}) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )


def parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise DatabaseSetupError("the database URL is not a SQLAlchemy URL") from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername not in ("sqlite", "sqlite+pysqlite"):
        raise DatabaseSetupError(
            f"the database URL must begin with sqlite: or postgresql:, not {url.drivername}:"
        )
    if url.database in (None, "", ":memory:"):
        raise DatabaseSetupError("an SQLite database must be a file, or decisions would be lost")
    return url


def _is_pooled(connection: Any) -> bool:
    """A pooler such as PgBouncer greets its client with a made-up process id, and not with the server's."""
    server_pid: int = connection.execute("SELECT pg_backend_pid()").fetchone()[0]
    return bool(connection.info.backend_pid != server_pid)


def _drop_all_if_read_only(context: ExceptionContext) -> None:
    """After a failover the open connections may stay read-only for good, while new ones can write."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY_SQLSTATE:
        context.is_disconnect = True


def _drop_if_born_read_only(connection: object, entry: ConnectionPoolEntry) -> None:
    """It has served its read. Kept, it would refuse a write after the database has recovered."""
    if connection is not None and entry.info.get(_READ_ONLY):
        entry.invalidate()


def _raise_if_passing(error: exc.SQLAlchemyError) -> None:
    # InternalError is how PostgreSQL refuses writes while it is a read-only standby.
    passing = isinstance(
        error, exc.OperationalError | exc.InterfaceError | exc.InternalError | exc.TimeoutError
    )
    if passing or getattr(error, "connection_invalidated", False):
        cause = str(getattr(error, "orig", None) or "no free connection").strip()
        log.warning("database unavailable", extra={"fields": {"cause": cause}})
        raise UnavailableError(cause) from error
