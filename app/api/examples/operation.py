"""Examples for keys, tenants and health."""

from app.api.examples.common import PATH_PARAMETERS, WHEN, Examples, page

_SECRET = {"api_key": "lw_1c9e4b7a20d3f856_…"}
_TENANT = {"id": PATH_PARAMETERS["tenant_id"], "name": "Site services", "created_at": WHEN}
_KEY = {"id": PATH_PARAMETERS["key_id"], "created_at": WHEN, "revoked_at": None, "scope": "full"}


BY_OPERATION: Examples = {
    "create_key": ({"scope": "read"}, {**_KEY, "scope": "read", "api_key": "lw_1c9e4b7a20d3f856_read_…"}),
    "list_keys": (None, page(_KEY)),
    "revoke_key": (None, None),
    "create_tenant": ({"name": _TENANT["name"]}, {**_TENANT, **_SECRET}),
    "list_tenants": (None, page(_TENANT)),
    "create_tenant_key": ({"scope": "full"}, {**_KEY, **_SECRET}),
    "list_tenant_keys": (None, page(_KEY)),
    "revoke_tenant_key": (None, None),
    "health": (None, {"status": "ok"}),
    "readiness": (None, {"status": "ok"}),
    "metrics": (None, 'leasewise_requests_total{method="GET",route="/healthz",status="200"} 1.0\n'),
}
