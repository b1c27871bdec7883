import pytest

from tests.web.visiting import Visitor


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    """What a page holds must not depend on how busy the machine is."""
    monkeypatch.setattr("app.web.patience.PATIENCE_S", 60)


@pytest.fixture
def stranger(http):
    return Visitor(http)


@pytest.fixture
def visitor(http, tenant):
    return Visitor(http).sign_in(tenant.key)
