"""Scratch databases. PostgreSQL may be missing on a laptop, but never in CI."""

import os
import secrets
from contextlib import contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

from tests.support.timeouts import DATABASE_TIMEOUT_S

SERVER_URL = os.environ.get("LEASEWISE_TEST_POSTGRES_URL", "postgresql:///postgres")


def unless_in_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextmanager
def scratch_database(kind, folder, options=""):
    """The URL of an empty database of this kind, which is dropped afterwards."""
    name = f"leasewise_test_{secrets.token_hex(6)}"
    if kind == "sqlite":
        yield f"sqlite:///{folder / name}.db"
        return
    try:
        server = psycopg.connect(SERVER_URL, autocommit=True, connect_timeout=DATABASE_TIMEOUT_S)
    except psycopg.OperationalError:
        unless_in_ci("no PostgreSQL server; set LEASEWISE_TEST_POSTGRES_URL")
    with server:
        server.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield make_url(SERVER_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
