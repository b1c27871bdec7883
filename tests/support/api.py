"""The application in this process, and short ways to call it."""

from contextlib import closing, contextmanager, nullcontext
from datetime import date, timedelta
from decimal import Decimal
from urllib.parse import quote, urlencode

from fastapi.testclient import TestClient

from app.api.application import create_api
from app.service.transactions.service import Service
from app.settings import Settings
from app.store.migrate import migrate
from app.web import add_dashboard
from tests.support.timeouts import DATABASE_TIMEOUT_S

ADMIN_KEY = "test-admin-key"

TERMS = {"day": "P1D", "week": "P7D", "month": "P28D"}
PRICES = {"day": "375", "week": "896", "month": "1893"}
_MODELS = {
    "permit": {"resources": [{"id": "supplier", "prices": PRICES}]},
    "units": {"resources": [{"id": "supplier", "prices": PRICES}]},
    "hire": {"resources": [{"id": "supplier", "prices": PRICES}]},
    "cover": {
        "resources": [
            {"id": "north", "prices": PRICES, "serves": ["a", "b"]},
            {"id": "south", "prices": {**PRICES, "day": "400"}, "serves": ["b", "c"]},
        ]
    },
    "facility": {
        "cost_per_km": "10",
        "resources": [
            {"id": "north", "prices": PRICES, "location": {"lat": 52.0, "lon": 8.0}},
            {"id": "south", "prices": PRICES, "location": {"lat": 51.0, "lon": 8.0}},
        ],
    },
}
NEEDED_FIELDS = {
    "permit": {},
    "units": {},
    "cover": {"item": "b"},
    "facility": {"location": {"lat": 51.9, "lon": 8.0}},
}


def portfolio_body(model="units", **fields):
    return {
        "id": "p",
        "model": model,
        "currency": "USD",
        "terms": TERMS,
        "seed": 1,
        **_MODELS[model],
        **fields,
    }


CARD = {"day": "100", "week": "400", "month": "1200", "year": "9000"}
ALL_TERMS = {**TERMS, "year": "P365D", "outright": "forever"}
ALONE = {"permit": {}, "units": {}, "cover": {"item": "a"}, "facility": {"connection_costs": {"r": 0}}}
"""What a demand needs in a portfolio that `one_resource` describes."""


def one_resource(model, prices=CARD, **fields):
    """The fields of a portfolio whose only resource is `r`."""
    resource = {"id": "r", "prices": prices, "serves": ["a"] if model == "cover" else None, **fields}
    terms = {term: ALL_TERMS[term] for term in prices}
    return {"terms": terms, "resources": [resource], "cost_per_km": None}


def on(days):
    return (date(2024, 1, 1) + timedelta(days)).isoformat()


def spend(*answers):
    return sum(
        Decimal(answer["lease_cost"]) + Decimal(answer.get("connection_cost", 0)) for answer in answers
    )


@contextmanager
def running_api(database_url, now=None, *, background=True, **settings):
    """Without `background`, no clock, webhook or backtest runs, so only requests use the database."""
    defaults = {"admin_key": ADMIN_KEY, "database_timeout_s": DATABASE_TIMEOUT_S}
    settings = Settings(database_url=database_url, **defaults | settings)
    service = Service(settings, now) if now else Service(settings)
    migrate(service.database)
    app = create_api(service)
    add_dashboard(app)
    if not background:
        app.router.lifespan_context = lambda _: nullcontext()
    with closing(service), TestClient(app) as http:
        yield http


class Caller:
    """Sends requests with one key, below one path."""

    def __init__(self, http, key, prefix=""):
        self.http, self.key, self.prefix = http, key, prefix

    def send(self, method, path="", body=None, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.key}", **(headers or {})}
        return self.http.request(method, self.prefix + path, json=body, headers=headers, **options)

    def expect(self, status, method, path="", body=None, **options):
        response = self.send(method, path, body, **options)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def get(self, path="", **params):
        return self.expect(200, "GET", path, params=params)

    def post(self, path, body=None, status=201):
        return self.expect(status, "POST", path, body)

    def items(self, path, **params):
        page = self.get(path, **params)
        items = page["items"]
        while page["next_cursor"]:
            page = self.get(path, **params, cursor=page["next_cursor"])
            items += page["items"]
        return items

    def portfolio(self, model="units", **fields):
        """Create a portfolio and return a caller for its routes."""
        created = self.post("/v1/portfolios", portfolio_body(model, **fields))
        return Caller(self.http, self.key, f"/v1/portfolios/{quote(created['id'], safe='')}")

    def demand(self, id, at, status=201, **fields):
        return self.post("/demands", {"id": id, "at": at, **fields}, status)

    def put(self, id, version, at, status=201, **fields):
        return self.expect(
            status, "PUT", f"/demands/{quote(id, safe='')}", {"version": version, "at": at, **fields}
        )

    def through(self, http):
        """The same caller on another server."""
        return Caller(http, self.key, self.prefix)


def new_tenant(http):
    return Caller(http, Caller(http, ADMIN_KEY).post("/v1/tenants", {"name": "test"})["api_key"])


def required_query(operation):
    """The query that an operation of the OpenAPI document cannot do without, from its examples."""
    required = (p for p in operation.get("parameters", ()) if p["in"] == "query" and p["required"])
    query = urlencode({parameter["name"]: parameter["example"] for parameter in required})
    return query and f"?{query}"
