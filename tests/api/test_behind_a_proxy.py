"""What proxies and probes expect."""

import re

import pytest

from tests.support.api import new_tenant, running_api


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_health_routes_take_head(http, path):
    assert (http.head(path).status_code, http.head(path).content) == (200, b"")


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/portfolios", "GET, POST"),
        ("/v1/portfolios/p", "GET, PATCH, DELETE"),
        ("/v1/webhooks/w/test", "POST"),
        ("/readyz", "GET, HEAD"),
        ("/static/base.css", "GET, HEAD"),
    ],
)
def test_allow_names_every_method_of_the_path(http, path, allowed):
    response = http.put(path)
    assert (response.status_code, response.headers["allow"]) == (405, allowed)


@pytest.mark.parametrize("strips", [True, False])
@pytest.mark.parametrize("told_by", ["setting", "header"])
def test_the_api_and_its_reference_work_below_a_path(database_url, told_by, strips):
    with running_api(database_url, root_path="/tools/lw/" if told_by == "setting" else "") as http:
        http.headers["X-Forwarded-Prefix"] = "/tools/lw" if told_by == "header" else "/ignored"

        def through_the_proxy(path):
            assert path.startswith("/tools/lw/")
            return http.get(path.removeprefix("/tools/lw") if strips else path).raise_for_status()

        page = through_the_proxy("/tools/lw/docs").text
        assert len([through_the_proxy(path) for path in re.findall(r'(?:src|href)="([^"]+)"', page)]) >= 2
        document = through_the_proxy(re.search("url: '(.*?)'", page)[1]).json()
        assert document["servers"] == [{"url": "/tools/lw"}]
        new_tenant(http).portfolio().demand("a", "2024-03-01")


@pytest.mark.parametrize("prefix", ["//elsewhere.example", "https://elsewhere.example", '/a"b', "/../a"])
def test_a_prefix_cannot_lead_off_this_host(http, prefix):
    assert http.get("/docs", headers={"X-Forwarded-Prefix": prefix}).text == http.get("/docs").text
