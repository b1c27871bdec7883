"""Bodies that are malformed or too large."""

import pytest

from app.api.bodies import MAX_BODY_BYTES, MAX_JSON_VALUES
from app.engine import limits

JSON = {"Content-Type": "application/json"}
BODIES = {
    "cut off": (b'{"id": "a"', 422),
    "empty": (b"", 422),
    "not an object": (b"[1]", 422),
    "not UTF-8": (b'{"id": "\xff"}', 422),
    "lone surrogate": (b'{"id": "\\ud800"}', 422),
    "NaN": (b'{"id": "a", "quantity": NaN}', 422),
    "huge exponent": (b'{"id": "a", "quantity": 1e99999999999999999999}', 422),
    "huge integer": (b'{"id": "a", "quantity": ' + b"9" * 10_000 + b"}", 422),
    "deep": (b"[" * 100_000 + b"]" * 100_000, 422),
    "flood of fields": (b"{" + b",".join(b'"f%d":1' % n for n in range(50_000)) + b"}", 422),
    "flood of values": (b"[" + b"0," * MAX_JSON_VALUES + b"0]", 413),
    "too large": (b" " * (MAX_BODY_BYTES + 1), 413),
}


@pytest.mark.parametrize("path", ["/demands", "/demands/batch", "/history"])
@pytest.mark.parametrize("name", BODIES)
def test_a_bad_body_gets_a_short_problem(tenant, path, name):
    body, status = BODIES[name]
    response = tenant.portfolio().send("POST", path, content=body, headers=JSON)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert len(response.content) < 1000


def test_another_media_type_is_named(tenant):
    problem = tenant.portfolio().expect(415, "POST", "/demands", data={"id": "a"})
    assert "application/json" in problem["detail"]


def test_a_batch_is_limited_in_demands_and_in_work(tenant):
    portfolio = tenant.portfolio()
    many = [{"id": str(n), "at": "2024-03-01"} for n in range(limits.MAX_BATCH + 1)]
    assert portfolio.post("/demands/batch", {"demands": many}, 422)["errors"][0]["pointer"] == "/demands"
    long = [{**demand, "duration": "P9000D"} for demand in many[:100]]
    assert portfolio.post("/demands/batch", {"demands": long}, 422)["code"] == "limit_exceeded"
    assert len(portfolio.post("/demands/batch", {"demands": many[1:]})["decisions"]) == limits.MAX_BATCH


@pytest.mark.parametrize(
    ("method", "path", "code"),
    [
        ("GET", "/v1/nothing", "not_found"),
        ("PUT", "/v1/portfolios", "method_not_allowed"),
        ("GET", "/v1/portfolios/a%00b", "not_found"),
        ("GET", "/v1/portfolios/p/demands/%00", "not_found"),
        ("GET", "/v1/portfolios/p/leases?resource=%00", "invalid_request"),
    ],
)
def test_bad_paths_get_problems(tenant, method, path, code):
    tenant.portfolio()
    assert tenant.send(method, path).json()["code"] == code
