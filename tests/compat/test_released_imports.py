"""Import paths of the first release that lead to a module which has moved since."""

from importlib import import_module

import pytest

NAMES = {
    "app.client.answers": "Decision",
    "app.service.backtests": "start",
    "app.service.baseline": "Baseline",
    "app.service.cache": "PortfolioCache",
    "app.service.core": "Service",
    "app.service.credentials": "Caller",
    "app.service.job": "Job",
    "app.service.ledger": "Ledgers",
    "app.service.rate_limit": "RateLimiter",
    "app.service.reports": "report",
    "app.service.runner": "BacktestRunner",
    "app.service.sessions": "sign_in",
    "app.service.tally": "POOL",
    "app.service.tenants": "create_tenant",
    "app.service.work": "Work",
}


@pytest.mark.parametrize(("path", "name"), NAMES.items())
def test_a_released_path_still_leads_to_its_module(path, name):
    package, _, module = path.rpartition(".")
    assert hasattr(import_module(path), name)
    assert getattr(import_module(package), module) is import_module(path)
