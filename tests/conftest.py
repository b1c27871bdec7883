"""Fixtures for every test. Those that store anything run on SQLite and on PostgreSQL."""

import pytest
from hypothesis import HealthCheck, settings

from app.service.unattended.webhooks import addresses
from tests.support import offline
from tests.support.api import new_tenant, running_api
from tests.support.databases import scratch_database

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
addresses.resolve = offline.resolve


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def database_kind(request):
    return request.param


@pytest.fixture(scope="session")
def database_url(database_kind, tmp_path_factory):
    """Shared by many tests, which keep apart by each having a tenant."""
    with scratch_database(database_kind, tmp_path_factory.mktemp("shared")) as url:
        yield url


@pytest.fixture
def empty_database_url(database_kind, tmp_path):
    with scratch_database(database_kind, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def http(database_url):
    with running_api(database_url) as http:
        yield http


@pytest.fixture
def tenant(http):
    return new_tenant(http)
