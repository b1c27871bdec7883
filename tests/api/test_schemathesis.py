"""Generated requests for every operation of the OpenAPI document: no 500, and no undocumented answer."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from app.api import examples
from tests.support.api import ADMIN_KEY, new_tenant
from tests.support.servers import Server

pytestmark = pytest.mark.slow

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
CONFIG = """
[parameters]
{parameters}

[[operations]]
include-path-regex = "^/v1/tenants"
headers = {{ Authorization = "Bearer {admin_key}" }}

[[operations]]
exclude-path-regex = "^/v1/tenants"
headers = {{ Authorization = "Bearer {key}" }}

[[operations]]
include-tag = "Hire"
exclude-path-regex = "/moves"
parameters = {{ "path.portfolio_id" = "hired" }}

[[operations]]
include-path-regex = "/moves"
parameters = {{ "path.portfolio_id" = "diggers", "path.move_id" = "mv_1" }}

# Deleting the portfolio or the key in use would turn all that follows into refusals.
[[operations]]
include-method = "DELETE"
parameters."path.portfolio_id" = "spare"
parameters."path.key_id" = "{spare_key}"
parameters."path.webhook_id" = "{spare_hook}"
"""


def test_no_generated_request_gets_a_500_or_an_undocumented_answer(
    database_kind, empty_database_url, tmp_path
):
    # With names resolved by a stub, no generated URL is ever called.
    offline = sys.executable, "-m", "tests.support.offline", "serve"
    with Server(tmp_path, command=offline, database_url=empty_database_url) as server:
        tenant, paths = new_tenant(server.http), server.http.get("/openapi.json").json()["paths"]
        tenant.portfolio(id="spare")
        portfolio = tenant.portfolio(id=examples.PATH_PARAMETERS["portfolio_id"])
        portfolio.demand(examples.PATH_PARAMETERS["demand_id"], "2026-03-01")
        hired = tenant.portfolio("hire", id="hired")
        hired.demand("a", "2026-03-01", quantity=9)
        hired.post("/leases/ls_1/release", {"id": "first", "quantity": 1})
        tenant.post("/v1/portfolios", examples.sites.PORTFOLIO)
        for demand in examples.sites.DEMANDS:
            tenant.post("/v1/portfolios/diggers/demands", demand)
        hook, spare_hook = (tenant.post("/v1/webhooks", {"url": "https://example.com"})["id"] for _ in "ab")
        known = {
            "webhook_id": hook,
            "event_id": tenant.post(f"/v1/webhooks/{hook}/test", status=202)["id"],
            "portfolio_id": examples.PATH_PARAMETERS["portfolio_id"],
            "backtest_id": portfolio.post("/backtests", status=202)["id"],
            "tenant_id": f"tn_{tenant.key.split('_')[1]}",
        }
        parameters = "\n".join(f'"path.{name}" = "{value}"' for name, value in known.items())
        spare_key = tenant.post("/v1/keys")["id"]
        config = CONFIG.format(
            parameters=parameters,
            admin_key=ADMIN_KEY,
            key=tenant.key,
            spare_key=spare_key,
            spare_hook=spare_hook,
        )
        (tmp_path / "schemathesis.toml").write_text(config)
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
        options = [
            "--checks",
            CHECKS,
            "--seed",
            "1",
            "--max-examples",
            "4" if database_kind == "sqlite" else "12",
            "--phases",
            # The slowest phase, with its odd values, is for the stricter database.
            "examples,fuzzing" if database_kind == "sqlite" else "examples,coverage,fuzzing",
        ]
        options += ["--suppress-health-check", "all", "--generation-database", "none"]
        run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-6000:] + run.stderr

    lines = [json.loads(line) for line in server.log.read_text().splitlines() if '"route"' in line]
    served = {(line["method"], line["route"]) for line in lines if line["status"] < 300}
    offered = {(method.upper(), path) for path, methods in paths.items() for method in methods}
    assert offered - served == set(), "these were only ever refused"
