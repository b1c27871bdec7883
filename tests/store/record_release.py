"""Records a database of the present format: `python -m tests.store.record_release NAME`.

It goes into `released/`, with the answers that it gave, for later releases to open.
"""

import gzip
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import select, text

from app.engine.registry import MODELS
from app.store.tables import metadata
from tests.support.api import NEEDED_FIELDS, PRICES, new_tenant, running_api
from tests.support.servers import wait_until

FOLDER = Path(__file__).with_name("released")
OPTIONS = {
    "hire": {"resources": [{"id": "supplier", "prices": PRICES, "delivery": "125", "notice": "P1D"}]},
    "permit": {"term_starts": {"week": "2024-01-01"}, "timezone": "Europe/Berlin"},
    "units": {"buy_ahead": "P1D"},
    "cover": {"resources": [{"id": "north", "prices": PRICES, "serves": ["b"], "capacity": 2}]},
    "facility": {},
}


def demand(model, day, id):
    fields = {"duration": f"P{1 + day % 3}D", **NEEDED_FIELDS.get(model, {})}
    return {"id": id, "at": f"2024-03-{day:02}", "start": f"2024-03-{day + day % 4:02}", **fields}


def use(portfolio, model):
    """Every kind of call, each with its answer."""
    resource = portfolio.get()["resources"][0]["id"]
    calls = [
        ("/history", {"demands": [{**demand(model, 1, "old"), "at": "2024-01-05", "start": None}]}),
        ("/leases", {"id": "own", "resource": resource, "start": "2024-03-01", "end": "2024-03-03"}),
        *(("/demands", demand(model, day, f"d{day}")) for day in range(1, 13)),
        ("/leases/ls_2/void", {"id": "no"}),
        ("/advance", {"id": "daily", "at": "2024-03-13"}),
    ]
    answered = [[path, body, portfolio.post(path, body)] for path, body in calls]
    portfolio.post("/demands/d11/cancel", status=200)
    portfolio.put("d10", 4, "2024-03-13", start="2024-03-12", duration="P5D", **NEEDED_FIELDS.get(model, {}))
    portfolio.expect(200, "PATCH", "", {"resources": [{"id": resource, "retired": False}]})
    return answered[1:]


def record(url):
    with running_api(url) as http:
        tenant, portfolios = new_tenant(http), {}
        for model, options in OPTIONS.items():
            for policy in MODELS[model].policies:
                portfolio = tenant.portfolio(model, id=f"{model}-{policy}", policy=policy, **options)
                portfolios[portfolio] = {"model": model, "policy": policy, "calls": use(portfolio, model)}
        portfolio.post("/backtests", status=202)
        wait_until(lambda: portfolio.items("/backtests")[0]["result"])
        for portfolio, notes in portfolios.items():
            notes["reads"] = {
                p: portfolio.get(p)
                for p in ("/demands", "/demands/d10/versions", "/leases", "/state", "/backtests")
            }
        database = http.app.state.gateway.service.database
        tables = {t.name: [row._asdict() for row in database.rows(select(t))] for t in metadata.sorted_tables}
        for portfolio, notes in portfolios.items():
            later = {"demands": [demand(notes["model"], day, f"d{day}") for day in range(14, 25)]}
            notes["next"] = [later, portfolio.post("/demands/batch", later)]
        return {
            "revision": database.rows(text("SELECT version_num FROM alembic_version"))[0][0],
            "key": tenant.key,
            "tables": tables,
            "portfolios": {portfolio.prefix: notes for portfolio, notes in portfolios.items()},
        }


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        release = json.dumps(record(f"sqlite:///{folder}/db"), default=lambda data: {"hex": data.hex()})
    with (FOLDER / f"{sys.argv[1]}.json.gz").open("xb") as file:
        file.write(gzip.compress(release.encode(), mtime=0))
