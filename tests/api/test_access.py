"""Keys, and what they do and do not reach."""

import re

import pytest
from sqlalchemy import select

from app.api import examples
from app.store.tables import api_keys
from tests.support.api import ADMIN_KEY, Caller, new_tenant, required_query, running_api


def operations(http):
    for template, methods in http.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            if template.startswith("/v1/"):
                yield (
                    method,
                    template + required_query(operation),
                    examples.BY_OPERATION[operation["operationId"]][0],
                )


def test_other_tenants_and_revoked_or_missing_keys_reach_nothing(http):
    owner = Caller(http, ADMIN_KEY).post("/v1/tenants", {"name": "owner"})
    tenant, stranger = Caller(http, owner["api_key"]), new_tenant(http)
    portfolio = tenant.portfolio()
    portfolio.demand("d", "2024-03-01")
    spare = tenant.post("/v1/keys")
    revoked = Caller(http, spare["api_key"])
    revoked.get("/v1/portfolios/p/state")
    tenant.expect(204, "DELETE", f"/v1/keys/{spare['id']}")
    hook = tenant.post("/v1/webhooks", {"url": "https://bookings.example.com/"})["id"]
    watcher = Caller(http, tenant.post("/v1/keys", {"scope": "read"})["api_key"])
    promoted = Caller(http, watcher.key.replace("read_", ""))
    ids = {
        **examples.PATH_PARAMETERS,
        "webhook_id": hook,
        "event_id": tenant.post(f"/v1/webhooks/{hook}/test", status=202)["id"],
        "portfolio_id": "p",
        "demand_id": "d",
        "lease_id": "ls_1",
        "release_id": "rl_1",
        "backtest_id": portfolio.post("/backtests", status=202)["id"],
        "tenant_id": owner["id"],
        "key_id": tenant.items("/v1/keys")[0]["id"],
    }
    before = (
        portfolio.get(),
        portfolio.items("/demands"),
        portfolio.items("/leases"),
        tenant.items("/v1/keys"),
    )
    forged = Caller(http, re.sub("[0-9a-f]{48}$", "0" * 48, tenant.key))

    walked = list(operations(http))
    assert len(walked) >= 29
    for method, template, example in walked:
        path, for_admin = template.format(**ids), template.startswith("/v1/tenants")
        for body in (example, {"nonsense": 1}):
            assert http.request(method, path, json=body).status_code == 401
            for refused in (revoked, forged, promoted, stranger if for_admin else Caller(http, ADMIN_KEY)):
                assert refused.expect(401, method, path, body)["code"] == "unauthorized"
            if "{" in template and not for_admin:
                stranger.expect(404, method, path, body)
            shows_figures = path.startswith(("/v1/portfolios", "/v1/statement"))
            if shows_figures and (method == "get" or path.endswith("/quotes")):
                assert (
                    watcher.send(method, path, body).status_code
                    == tenant.send(method, path, body).status_code
                )
            else:
                assert watcher.expect(401 if for_admin else 403, method, path, body)

    assert stranger.items("/v1/portfolios") == []
    assert (
        portfolio.get(),
        portfolio.items("/demands"),
        portfolio.items("/leases"),
        tenant.items("/v1/keys"),
    ) == before


def test_a_read_only_key_quotes_but_leaves_no_trace_and_can_be_revoked(tenant):
    portfolio, made = tenant.portfolio(), tenant.post("/v1/keys", {"scope": "read"})
    watcher = Caller(tenant.http, made["api_key"], portfolio.prefix)
    demand = {"id": "a", "at": "2024-03-01"}
    assert watcher.post("/demands", demand, 403)["code"] == "forbidden"
    assert watcher.post("/quotes", demand, 200) == portfolio.post("/demands", demand)
    assert [key["scope"] for key in tenant.items("/v1/keys")] == ["full", "read"]
    tenant.expect(204, "DELETE", f"/v1/keys/{made['id']}")
    watcher.post("/demands", demand, 401)


def test_portfolio_ids_are_per_tenant(http):
    one, other = (new_tenant(http).portfolio() for _ in range(2))
    assert one.demand("a", "2024-03-01") == other.demand("a", "2024-03-01")


def test_keys_are_stored_hashed_and_the_admin_can_replace_a_lost_one(http):
    admin = Caller(http, ADMIN_KEY)
    created = admin.post("/v1/tenants", {"name": "forgetful"})
    keys = f"/v1/tenants/{created['id']}/keys"
    (first,), second = admin.items(keys), admin.post(keys)
    admin.expect(204, "DELETE", f"{keys}/{first['id']}")
    Caller(http, created["api_key"]).expect(401, "GET", "/v1/keys")
    listed = Caller(http, second["api_key"]).items("/v1/keys", limit=1)
    assert [key["revoked_at"] is None for key in listed] == [False, True]
    assert created["id"] in [tenant["id"] for tenant in admin.items("/v1/tenants")]
    rows = http.app.state.gateway.service.database.rows(select(api_keys))
    assert second["api_key"][-48:] not in repr(rows) + repr(listed)


@pytest.mark.parametrize("key", ["", "None", ADMIN_KEY])
def test_without_an_admin_key_the_tenant_routes_are_closed(database_url, key):
    with running_api(database_url, admin_key=None) as http:
        response = http.post(
            "/v1/tenants", json={"name": "x"}, headers={"Authorization": f"Bearer {key}".strip()}
        )
        assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")


def test_each_tenant_has_its_own_rate_limit_which_strangers_cannot_use_up(database_url):
    with running_api(database_url, rate_limit=0.001, rate_burst=3) as http:
        busy, other = new_tenant(http), new_tenant(http)
        for _ in range(5):
            Caller(http, busy.key[:-48] + "0" * 48).expect(401, "GET", "/v1/portfolios/p")
        portfolio = busy.portfolio()
        portfolio.demand("a", "2024-03-01")
        portfolio.get()
        refused = portfolio.send("POST", "/demands", {"id": "b"})
        assert (refused.status_code, refused.json()["code"]) == (429, "rate_limited")
        assert int(refused.headers["retry-after"]) > 0
        other.portfolio()
