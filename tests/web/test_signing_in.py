from datetime import UTC, datetime, timedelta
from hashlib import sha256

import pytest
from sqlalchemy import select

from app.service.access.credentials import Caller
from app.store.tables import sessions
from tests.support.api import ADMIN_KEY, new_tenant, running_api
from tests.web.visiting import Visitor, form_paths, text

COOKIE = "leasewise_session"


def stored_sessions(http, tenant):
    query = select(sessions.c.token_hash).where(sessions.c.tenant == Caller.from_key(tenant.key).tenant)
    return [row[0] for row in http.app.state.gateway.service.database.rows(query)]


def test_the_cookie_holds_a_token_that_is_stored_hashed_and_is_no_key(http, tenant, stranger):
    cookie = stranger.submit("/sign-in", key=f" {tenant.key}\n").headers["set-cookie"]
    token = stranger.cookies[COOKIE]
    assert stranger.is_signed_in
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert "Secure" not in cookie
    assert tenant.key.split("_")[-1] not in cookie
    assert stored_sessions(http, tenant) == [sha256(token.encode()).digest()]
    assert stranger.get("/v1/portfolios", headers={"Authorization": f"Bearer {token}"}).status_code == 401


def test_over_https_the_cookie_is_secure_and_bound_to_the_host(http, tenant):
    visitor = Visitor(http, "https://testserver")
    cookie = visitor.submit("/sign-in", key=tenant.key).headers["set-cookie"]
    assert cookie.startswith(f"__Host-{COOKIE}=")
    assert "Secure" in cookie
    assert visitor.is_signed_in


@pytest.mark.parametrize("key", ["", "ключ", ADMIN_KEY, f"lw_{'0' * 16}_{'1' * 48}"])
def test_a_wrong_key_gets_the_form_again(stranger, key):
    response = stranger.submit("/sign-in", key=key)
    assert response.status_code == 401
    assert "That key is not valid" in text(response)
    assert not stranger.is_signed_in


def test_signing_out_ends_the_session_for_a_copied_cookie_too(visitor, stranger):
    stranger.cookies.set(COOKIE, visitor.cookies[COOKIE])
    assert stranger.is_signed_in
    visitor.submit("/sign-out")
    assert COOKIE not in visitor.cookies
    assert not stranger.is_signed_in


def test_revoking_a_key_ends_its_sessions_and_no_others(tenant, visitor, stranger):
    second = tenant.post("/v1/keys")
    stranger.sign_in(second["api_key"])
    tenant.send("DELETE", f"/v1/keys/{second['id']}").raise_for_status()
    assert not stranger.is_signed_in
    assert visitor.is_signed_in


def test_a_session_expires_and_is_cleared_away(database_url):
    now = [datetime.now(UTC)]
    with running_api(database_url, now=lambda: now[0]) as http:
        tenant = new_tenant(http)
        visitor = Visitor(http).sign_in(tenant.key)
        now[0] += timedelta(hours=11, minutes=59)
        assert visitor.is_signed_in
        now[0] += timedelta(minutes=1)
        assert not visitor.is_signed_in
        visitor.sign_in(tenant.key)
        assert len(stored_sessions(http, tenant)) == 1


def test_a_link_is_followed_after_signing_in(tenant, stranger):
    wanted = "/portfolios/a%20b%3F/leases?show=idle"
    form = stranger.open(stranger.open(wanted, 303).headers["location"])
    assert f'name="next" value="{wanted}"' in form.text
    assert stranger.submit("/sign-in", key=tenant.key, next=wanted).headers["location"] == wanted


@pytest.mark.parametrize("elsewhere", ["//other.invalid", "https://other.invalid", "/\\other.invalid"])
def test_signing_in_never_leads_to_another_site(tenant, stranger, elsewhere):
    assert stranger.submit("/sign-in", key=tenant.key, next=elsewhere).headers["location"] == "/"


@pytest.mark.parametrize("path", form_paths())
def test_every_form_needs_this_browsers_token_and_this_site(http, tenant, visitor, stranger, path):
    tenant.portfolio()
    sender = Visitor(http) if path == "/sign-in" else visitor
    own = {"key": tenant.key, "form_token": sender.form_token()}
    for data, headers in (
        ({"key": tenant.key}, {}),
        ({**own, "form_token": stranger.form_token()}, {}),
        ({**own, "form_token": "é"}, {}),
        (own, {"Sec-Fetch-Site": "same-site"}),
        (own, {"Origin": "http://other.invalid"}),
        (own, {"Origin": "null"}),
    ):
        assert sender.post(path, data=data, headers=headers).status_code == 403
    assert sender.post(path, data=own, headers={"Origin": "http://testserver"}).status_code != 403


@pytest.mark.parametrize(
    "page",
    [
        "",
        "/card",
        "/leases",
        "/decisions",
        "/leases.csv",
        "/decisions.csv",
        "/quote",
        "/backtests",
        "/releases.csv",
        "/versions?id=a",
        "/settings",
        "/connect",
        "/files",
        "/files/a",
    ],
)
def test_a_portfolio_is_closed_to_strangers_and_other_tenants(http, visitor, stranger, page):
    new_tenant(http).portfolio()
    stranger.open(f"/portfolios/p{page}", 303)
    assert "There is no portfolio 'p'" in text(visitor.open(f"/portfolios/p{page}", 404))
