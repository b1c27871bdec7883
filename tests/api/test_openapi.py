import re

from jsonschema import Draft202012Validator

from app.api import examples
from tests.support.api import ADMIN_KEY, Caller, required_query

MAKES = {
    "create_key": "key_id",
    "create_tenant_key": "key_id",
    "start_backtest": "backtest_id",
    "create_webhook": "webhook_id",
    "send_test_event": "event_id",
}


def test_every_example_fits_its_schema_and_can_be_played(http):
    document = http.get("/openapi.json").json()
    found = {o["operationId"]: (m, path, o) for path, ms in document["paths"].items() for m, o in ms.items()}
    assert found.keys() == examples.BY_OPERATION.keys()
    assert "order once" in document["components"]["schemas"]["ListedLease"]["properties"]["id"]["description"]
    admin = Caller(http, ADMIN_KEY)
    created = admin.post("/v1/tenants", {"name": "reader"})
    tenant, ids = Caller(http, created["api_key"]), {**examples.PATH_PARAMETERS, "tenant_id": created["id"]}
    tenant.post("/v1/portfolios", examples.hire.PORTFOLIO)
    tenant.post(f"/v1/portfolios/{examples.hire.PORTFOLIO['id']}/demands", examples.hire.DEMAND)
    tenant.post("/v1/portfolios", examples.sites.PORTFOLIO)
    for demand in examples.sites.DEMANDS:
        tenant.post(f"/v1/portfolios/{examples.sites.PORTFOLIO['id']}/demands", demand)
    subjects = examples.hire, examples.sites
    own_ids = {name: {"portfolio_id": s.PORTFOLIO["id"]} for s in subjects for name in s.BY_OPERATION}

    for name, (request, example) in examples.BY_OPERATION.items():
        method, path, operation = found[name]
        path = path.format(**ids | own_ids.get(name, {}))
        caller = admin if path.startswith("/v1/tenants") else tenant
        response = caller.send(method, path + required_query(operation), request)
        assert response.is_success, response.text
        assert ("requestBody" in operation) == (request is not None)
        content = operation["responses"][str(response.status_code)].get("content", {})
        if "application/json" in content:
            validator = Draft202012Validator(
                {**content["application/json"]["schema"], "components": document["components"]}
            )
            validator.validate(response.json())
            validator.validate(content["application/json"]["example"])
            assert response.json().keys() == example.keys()
        if name in MAKES:
            ids[MAKES[name]] = response.json()["id"]


def test_the_docs_page_loads_nothing_from_another_host(http):
    page = http.get("/docs").text
    sources = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(sources) >= 2
    assert all(source.startswith("/") and http.get(source).status_code == 200 for source in sources)
    assert '"validatorUrl": null' in page


def test_no_two_schemas_share_a_title(http):
    titles = [
        schema["title"] for schema in http.get("/openapi.json").json()["components"]["schemas"].values()
    ]
    assert len(set(titles)) == len(titles)
