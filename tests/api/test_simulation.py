"""The engine's simulation through HTTP and the database: capacities, chosen days and limits included."""

import pytest

from tests.support.api import Caller
from tests.support.simulation import Simulation

pytestmark = pytest.mark.slow


class OverHttp:
    """Every call is quoted first where it can be, and sent twice."""

    def __init__(self, tenant, body):
        tenant.post("/v1/portfolios", body)
        self.caller = Caller(tenant.http, tenant.key, f"/v1/portfolios/{body['id']}")
        self.get = self.caller.get

    def patch(self, body):
        return self.caller.expect(200, "PATCH", "", body)

    def cancel(self, id):
        return self.caller.post(f"/demands/{id}/cancel", status=200)

    def import_history(self, body):
        self.caller.post("/history", {"demands": [body]})

    def decide(self, method, path, body, quoted=None):
        quote = quoted and self.caller.send("POST", "/quotes", quoted)
        response = self.caller.send(method, path, body)
        assert quote is None or quote.json() == response.json()
        if response.status_code != 201:
            assert response.json()["code"] in ("too_late", "unservable"), response.text
            return None
        assert self.caller.expect(200, method, path, body) == response.json()
        return response.json()


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("model", ["permit", "units", "cover", "facility"])
def test_what_is_stored_agrees_with_the_answers(tenant, model, seed):
    simulation = Simulation(seed, model, "adaptive", lambda body: OverHttp(tenant, body))
    for _ in range(40):
        simulation.step()
    portfolio = simulation.portfolio.caller
    simulation.auditor.check_totals(portfolio.items("/leases"), portfolio.get("/report"))
    simulation.auditor.check_statuses(portfolio.items("/demands"))
