import pytest

from app.api.bodies import MAX_BODY_BYTES
from app.store.database import UnavailableError
from tests.web.visiting import text


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("/nowhere", 404, "No page has this address"),
        ("/static/none.css", 404, "No page has this address"),
        ("/portfolios/%00", 404, "There is no portfolio"),
        ("/portfolios/p/backtests/none", 404, "There is no backtest"),
        ("/portfolios/p?range=decade", 422, "bad “range”"),
        ("/portfolios/p/leases?page=0", 422, "bad “page”"),
        ("/?cursor=x", 422, "not a cursor"),
        ("/sign-out", 405, "cannot be opened that way"),
    ],
)
def test_a_bad_address_gets_a_page_that_names_the_cause(tenant, visitor, path, status, says):
    tenant.portfolio()
    response = visitor.open(path, status)
    assert says in text(response)
    assert "default-src 'none'" in response.headers["content-security-policy"]


def test_the_api_and_programs_keep_problem_details(http, stranger):
    for response in (stranger.get("/v1/nowhere"), stranger.get("/v1/portfolios"), http.get("/nowhere")):
        assert response.headers["content-type"] == "application/problem+json"


def test_the_dashboard_stays_out_of_openapi(http):
    paths = http.get("/openapi.json").json()["paths"]
    assert {path for path in paths if not path.startswith("/v1/")} <= {"/healthz", "/readyz", "/metrics"}


@pytest.mark.parametrize(
    ("error", "status", "says"),
    [(KeyError("secret"), 500, "request id r-1"), (UnavailableError(), 503, "reload")],
)
def test_our_own_failures_get_a_page_too(visitor, monkeypatch, error, status, says):
    def fail(*_):
        raise error

    monkeypatch.setattr("app.service.portfolios.list_all", fail)
    response = visitor.get("/", headers={"X-Request-Id": "r-1"})
    assert response.status_code == status
    assert says in text(response)
    assert "secret" not in response.text


def test_oversized_and_broken_forms_are_refused(tenant, visitor, stranger):
    tenant.portfolio()
    path = "/portfolios/p/backtests"
    assert "at most 8 MiB" in text(visitor.submit(path, files={"file": ("a.csv", b"0" * MAX_BODY_BYTES)}))
    assert visitor.post(path, content=iter([b"0" * 2**20] * 9)).status_code == 413
    assert stranger.submit("/sign-in", key="k" * 5000).status_code == 413
    broken = visitor.post(path, content=b"x", headers={"Content-Type": "multipart/form-data"})
    assert broken.status_code == 400
    assert "Missing boundary" in text(broken)
