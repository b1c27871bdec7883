import pytest

from tests.web.visiting import Visitor


@pytest.fixture
def stranger(http):
    return Visitor(http)


@pytest.fixture
def visitor(http, tenant):
    return Visitor(http).sign_in(tenant.key)
