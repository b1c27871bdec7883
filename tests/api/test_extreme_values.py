"""Extreme lengths, dates, counts and amounts in every field, on things that exist: a 422 at worst.

Requests that are generated from the OpenAPI document alone seldom get past the checks of their shape.
"""

import json
from functools import partial

import pytest
from typer.testing import CliRunner

from app.cli.failure import CommandError
from app.cli.main import cli
from app.engine.registry import MODELS
from app.service.backtesting import queue
from tests.support.api import ADMIN_KEY, Caller, new_tenant, on, running_api
from tests.support.extremes import PERIODS, Extremes
from tests.web.visiting import ON_SQLITE, Visitor

PORTFOLIO = "/v1/portfolios/{portfolio_id}"
ONLY_NAMES = {
    ("POST", "/v1/tenants"),
    ("POST", "/v1/tenants/{tenant_id}/keys"),
    ("POST", "/v1/keys"),
    ("POST", "/v1/webhooks"),
    ("PATCH", PORTFOLIO + "/leases/{lease_id}"),
    ("PATCH", PORTFOLIO + "/releases/{release_id}"),
    ("POST", PORTFOLIO + "/releases/{release_id}/void"),
    ("POST", PORTFOLIO + "/moves/{move_id}/void"),
}
"""The operations whose bodies have no length, date or number."""

OWNED = {"id": "ours", "site": "Depot", "start": on(0), "quantity": 100}

EVERY_MODEL_AND_STEP = pytest.mark.parametrize(
    ("database_kind", "model", "step"),
    [
        (("sqlite", "postgresql")[(number + offset) % 2], model, step)
        for number, model in enumerate(MODELS)
        for offset, step in enumerate(["day", "hour"])
    ],
    indirect=["database_kind"],
    scope="session",
)


@pytest.fixture
def tenant(database_url, monkeypatch):
    """No backtest runs, so there is no limit on how many wait."""
    monkeypatch.setattr(queue, "MAX_UNFINISHED", 1000)
    with running_api(database_url, background=False) as http:
        yield new_tenant(http)


def check(extremes, build, send):
    """The plain request succeeds, which shows that the others are refused only for their extreme value."""
    requests = extremes.sweep(build)
    response = send(next(requests))
    assert response.status_code < 400, response.text
    for request in requests:
        response = send(request)
        assert response.status_code < 400 or response.status_code in (409, 422), (request, response.text)


def bodies(x):
    """Each operation, with a way to build its body. PATCH is last, as it may leave little to lease."""
    yield "POST", "/v1/portfolios", x.portfolio
    for period in PERIODS:
        demand = partial(x.demand, period)
        version = partial(x.version, period)
        yield "POST", PORTFOLIO + "/demands", demand
        yield "PUT", PORTFOLIO + "/demands/{demand_id}", version
        yield "POST", PORTFOLIO + "/quotes", lambda version=version: {"id": "job", **version()}
    yield "POST", PORTFOLIO + "/quotes", x.demand
    yield "PUT", PORTFOLIO + "/demands/{new_id}", x.version
    yield (
        "PUT",
        PORTFOLIO + "/demands/{new_id}",
        lambda: {"version": x.count(), "at": on(0), "cancelled": True},
    )
    yield "PUT", PORTFOLIO + "/demands/{demand_id}", lambda: {**x.version(), "cancelled": True}
    for path in ("/demands/batch", "/history", "/backtests"):
        yield "POST", PORTFOLIO + path, lambda: {"demands": [x.demand()]}
    for path in ("/history", "/backtests"):
        yield "POST", PORTFOLIO + path, x.csv
    yield "POST", PORTFOLIO + "/advance", lambda: {"id": x.id(), "at": x.moment()}
    yield "POST", PORTFOLIO + "/leases", partial(own_lease, x)
    if x.model == "hire":
        yield "POST", PORTFOLIO + "/leases/{lease_id}/release", partial(release, x)
        yield "POST", PORTFOLIO + "/leases/{lease_id}/void", lambda: {"id": x.id(), "quantity": x.count()}
        yield "POST", PORTFOLIO + "/hires", partial(running_hire, x)
        yield (
            "POST",
            PORTFOLIO + "/leases",
            lambda: {"id": x.id(), "start": x.moment(), "quantity": x.count()},
        )
        for path in ("/demands", "/quotes"):
            yield "POST", PORTFOLIO + path, partial(open_ended, x)
        for path in ("/history", "/backtests"):
            yield "POST", PORTFOLIO + path, lambda: {"demands": [open_ended(x), x.demand()]}
        yield "PATCH", PORTFOLIO, lambda: {"transfer": x.amount()}
        yield "POST", PORTFOLIO + "/leases", lambda: OWNED
        yield "POST", PORTFOLIO + "/moves", partial(move, x)
        yield "POST", PORTFOLIO + "/demands", lambda: {**x.demand(), "site": x.id()}
    yield "PATCH", PORTFOLIO, lambda: {"resources": [x.resource()], **x.settings()}


def own_lease(x):
    return {"id": x.id(), "resource": "r", "start": x.moment(-1), "end": x.moment(5), "quantity": x.count()}


def running_hire(x):
    return {"id": x.id(), "resource": "r", "start": x.moment(-1), "quantity": x.count()}


def open_ended(x):
    return {"id": x.id(), "at": on(0), "start": x.moment(1), "open_ended": True, "quantity": x.count()}


def release(x):
    return {"id": x.id(), "end": x.moment(5), "quantity": x.count()}


def move(x):
    trip = {"lease": OWNED["id"], "from": OWNED["site"], "to": "Harbour", "on": x.moment(1)}
    return {"id": x.id(), **trip, "quantity": x.count(), "cost": x.amount()}


def query(x, operation):
    """The parameters that take a number or a date."""
    build = {
        "limit": x.count,
        "cursor": partial(x.count, None),
        "expiring_within_days": x.count,
        "expires_before": x.moment,
        "expires_after": x.moment,
        "from": x.moment,
        "to": partial(x.moment, 30),
    }
    values = {p["name"]: build[p["name"]]() for p in operation.get("parameters", ()) if p["name"] in build}
    return {name: value for name, value in values.items() if value is not None}


def with_a_booking(tenant, x):
    tenant.post("/v1/portfolios", {**x.portfolio(), "id": "p"})
    portfolio = Caller(tenant.http, tenant.key, "/v1/portfolios/p")
    many = {"quantity": 20} if x.model == "hire" else {}  # So that there are units to release.
    portfolio.post("/demands", {**x.need(), "id": "job", **many})
    return portfolio


def check_it_can_be_read(portfolio):
    """What was accepted must not break a later answer."""
    for path in ("", "/report", "/state", "/leases", "/demands"):
        portfolio.get(path)
    visitor = Visitor(portfolio.http).sign_in(portfolio.key)
    for page in ("?range=all", "/leases", "/decisions", "/settings"):
        visitor.open(f"/portfolios/p{page}")


@pytest.mark.slow
@EVERY_MODEL_AND_STEP
def test_no_extreme_value_in_a_body_gets_a_500(tenant, model, step):
    x = Extremes(model, step)
    portfolio = with_a_booking(tenant, x)

    def send(method, route, body):
        path = route.format(portfolio_id="p", demand_id="job", lease_id="ls_1", new_id=x.id())
        if isinstance(body, str):
            return tenant.send(method, path, content=body, headers={"Content-Type": "text/csv"})
        return tenant.send(method, path, body)

    for method, route, build in bodies(x):
        check(x, build, partial(send, method, route))
    check_it_can_be_read(portfolio)


def test_every_operation_with_a_body_is_swept(tenant):
    paths = tenant.http.get("/openapi.json").json()["paths"]
    offered = {
        (m.upper(), path) for path in paths for m, spec in paths[path].items() if "requestBody" in spec
    }
    assert offered - {(method, route) for method, route, _ in bodies(Extremes("hire", "day"))} == ONLY_NAMES


def test_no_extreme_value_in_a_query_gets_a_500(tenant):
    x = Extremes("hire", "hour")
    with_a_booking(tenant, x)
    ids = {"portfolio_id": "p", "demand_id": "job", "tenant_id": f"tn_{tenant.key.split('_')[1]}"}
    ids["webhook_id"] = tenant.post("/v1/webhooks", {"url": "https://example.com"})["id"]
    for route, methods in tenant.http.get("/openapi.json").json()["paths"].items():
        if query(x, methods.get("get", {})):
            caller = Caller(tenant.http, ADMIN_KEY) if route.startswith("/v1/tenants") else tenant
            send = partial(caller.send, "GET", route.format(**ids))
            check(x, partial(query, x, methods["get"]), lambda params, send=send: send(params=params))


@pytest.mark.slow
@ON_SQLITE
@pytest.mark.parametrize(("model", "step"), [("hire", "day"), ("facility", "hour"), ("cover", "day")])
def test_no_extreme_value_in_a_form_gets_a_500(tenant, model, step):
    x = Extremes(model, step)
    portfolio = with_a_booking(tenant, x)
    visitor = Visitor(tenant.http).sign_in(tenant.key)
    token = visitor.form_token()

    def submit(path, fields):
        return visitor.post(path, data={"form_token": token} | {name: str(v) for name, v in fields.items()})

    def upload(content):
        sent = visitor.post("/portfolios/p/files", data={"form_token": token}, files={"file": ("a", content)})
        return visitor.get(sent.headers["location"])

    def supplier():
        fields = {"id": "r", "serves": "a", "capacity": x.count(), **x.place()}
        return fields | {
            "delivery": x.amount(),
            "notice": x.count(),
            "stock": x.count(9),
            "holidays": x.moment(),
        }

    def contract():
        fields = supplier() | {"price-day": x.amount(), "price-other": x.amount(), "other-days": x.count(3)}
        own = {
            "id": x.id(),
            "model": model,
            "currency": "USD",
            "buy_ahead": x.count(),
            "cost_per_km": x.amount(),
        }
        return own | {f"s0-{name}": value for name, value in fields.items()}

    check(x, contract, partial(submit, "/new"))
    check(x, lambda: x.flat_demand() | {"duration": x.count()}, partial(submit, "/portfolios/p/quote"))
    check(x, x.csv, upload)
    check(
        x, lambda: {"policy": "adaptive", **x.settings()}, partial(submit, "/portfolios/p/settings/decisions")
    )
    check(x, lambda: {**supplier(), "price-0": x.amount()}, partial(submit, "/portfolios/p/settings/prices"))
    check_it_can_be_read(portfolio)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "step"), [("hire", "day"), ("facility", "hour"), ("units", "day")])
def test_no_extreme_value_in_a_file_makes_the_backtest_command_crash(tmp_path, model, step):
    x = Extremes(model, step)
    files = [tmp_path / "portfolio.json", tmp_path / "demands.csv"]
    failures = []
    for contents in x.sweep(lambda: (json.dumps(x.portfolio()), x.csv())):
        for file, content in zip(files, contents, strict=True):
            file.write_text(content)
        failures.append(CliRunner().invoke(cli, ["backtest", *map(str, files)]).exception)
        assert isinstance(failures[-1], CommandError | None), contents
    assert failures[0] is None


@ON_SQLITE
@pytest.mark.parametrize("step", ["day", "hour"])
@pytest.mark.parametrize("model", MODELS)
def test_a_version_that_lasts_for_millennia_is_refused_by_its_duration(tenant, model, step):
    x = Extremes(model, step)
    portfolio = with_a_booking(tenant, x)
    for id in ("job", "new"):
        for period in ("duration", "latest_start"):
            problem = portfolio.expect(
                422, "PUT", f"/demands/{id}", {**x.version(period), "duration": "P9999Y"}
            )
            assert problem["code"] == "limit_exceeded"
            assert problem["detail"] == f"duration: a demand may last at most 10,000 {step}s"


@ON_SQLITE
@pytest.mark.parametrize(
    ("field", "value", "says"),
    [
        ("duration", "P9999999D", "is too long"),
        ("start", "9999-12-31", "must lie in the years 1900 to 2999"),
        ("start", "2024-02-30", "is not a real date or time"),
        ("start", "2024-01-01T00:00:00+99:00", "expected a date"),
    ],
)
def test_a_refusal_names_the_cause(tenant, field, value, says):
    problem = tenant.portfolio().demand("a", on(0), 422, **{field: value})
    assert problem["detail"].startswith(f"{field}: {says}")
