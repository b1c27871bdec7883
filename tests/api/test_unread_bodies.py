"""A route that has no use for a body refuses to be asked for another effect."""

import pytest

from tests.support.api import ADMIN_KEY, Caller

CANCEL = "/demands/a/cancel"


@pytest.fixture
def booked(tenant):
    portfolio = tenant.portfolio()
    portfolio.demand("a", "2024-03-01", quantity=3, duration="P5D")
    return portfolio


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"body": {"reason": "rain", "quantity": 1}}, "/quantity"),
        ({"body": {"at": "2024-03-03"}}, "/at"),
        ({"body": {"effectiveFrom": "2024-03-03"}}, "/effectiveFrom"),
        ({"body": {"end_date": "2024-03-03"}}, "/end_date"),
        ({"body": {"dry_run": True}}, "/dry_run"),
        ({"data": {"quantity": 1}}, "/quantity"),
        ({"content": b"{quantity: 1"}, "/quantity"),
        ({"params": {"quantity": 1}}, "/query/quantity"),
    ],
)
def test_a_cancellation_in_part_is_refused(booked, options, pointer):
    assert booked.expect(422, "POST", CANCEL, **options)["errors"][0]["pointer"] == pointer
    assert booked.get("/demands/a")["status"] == "covered"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"body": {}},
        {"body": {"id": "c-1", "reason": "quantity: 1", "cancelled_by": "desk", "cancelled_at": "now"}},
        {"body": {"quantity": None}},
        {"content": b"the customer left at: noon \xff"},
    ],
)
def test_what_only_describes_a_cancellation_is_let_through(booked, options):
    assert booked.expect(200, "POST", CANCEL, **options)["status"] == "cancelled"


def test_deleting_in_part_is_refused(booked):
    booked.expect(422, "DELETE", "", {"before": "2024-01-01"})
    booked.expect(204, "DELETE", "", {"reason": "sold"})


def test_a_key_never_gets_more_rights_than_were_asked_for(http):
    admin = Caller(http, ADMIN_KEY)
    made = admin.post("/v1/tenants", {"name": "careful"})
    for caller, path in (
        (Caller(http, made["api_key"]), "/v1/keys"),
        (admin, f"/v1/tenants/{made['id']}/keys"),
    ):
        for body in (
            {"scope": "reed"},
            {"scopes": ["read"]},
            {"read_only": True},
            {"expires_at": "2030-01-01"},
        ):
            caller.post(path, body, 422)
        assert caller.post(path, {"name": "night shift"})["scope"] == "full"
        assert caller.expect(201, "POST", path, data={"scope": "read"})["scope"] == "read"
        caller.expect(422, "DELETE", f"{path}/{caller.items(path)[-1]['id']}", {"at": "2030-01-01"})
        assert caller.items(path)[-1]["revoked_at"] is None
