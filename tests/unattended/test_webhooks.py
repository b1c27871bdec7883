"""Webhooks and their deliveries, verified with the library of Standard Webhooks."""

from datetime import datetime, timedelta
from threading import Event

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from app.client import LeasewiseError, verify_webhook
from app.service.unattended.webhooks import delivery_worker, managing, sending
from tests.support.api import Caller, new_tenant, running_api
from tests.support.receivers import SECRET_PAGE, receiver
from tests.support.servers import wait_until
from tests.support.timeouts import HANG_S


def subscribe(tenant, url):
    made = tenant.post("/v1/webhooks", {"url": url})
    return Caller(tenant.http, tenant.key, f"/v1/webhooks/{made['id']}"), made["secret"]


def test_each_later_event_goes_signed_to_each_of_the_tenants_webhooks(manual):
    portfolio = manual.tenant.portfolio(policy="shortest", id="Łódź")
    portfolio.demand("before", "2024-03-01")
    with receiver() as one, receiver() as other:
        hooks = [subscribe(manual.tenant, each.url) for each in (one, other)]
        new_tenant(manual.http).portfolio().demand("a stranger's", "2024-03-01")
        portfolio.demand("a", "2024-03-02", duration="P11D")
        portfolio.post("/leases/ls_2/void", {"id": "no"})
        assert manual.metric("undelivered_events") == 2 * 13
        manual.deliver()
    events = portfolio.items("/events")[1:]
    for (hook, secret), each in zip(hooks, (one, other), strict=True):
        verified = {r.headers["webhook-id"]: Webhook(secret).verify(r.body, r.headers) for r in each.received}
        assert (len(each.received), verified) == (13, {event["id"]: event for event in events})
        assert [delivery["event"] for delivery in hook.items("/deliveries", limit=4)] == events
        assert secret not in repr([hook.get(), manual.tenant.items("/v1/webhooks")])
    assert manual.metric("undelivered_events") == 0


def test_a_failed_delivery_backs_off_over_three_days_and_can_be_sent_again(manual):
    with receiver(lambda _: 503) as down:
        hook, _ = subscribe(manual.tenant, down.url)
        id, began, waits = hook.post("/test", status=202)["id"], manual.now, []
        while True:
            manual.deliver()
            (delivery,) = hook.items("/deliveries")
            if delivery["status"] != "pending":
                break
            waits.append(datetime.fromisoformat(delivery["next_attempt_at"]) - manual.now)
            manual.now += waits[-1] + timedelta(seconds=1)
        assert waits[0] < timedelta(seconds=3)
        assert timedelta(days=2.6) < manual.now - began < timedelta(days=3.4)
        assert (delivery["status"], delivery["error"]) == ("failed", "the receiver answered 503")
        assert (hook.items("/deliveries", status="failed"), manual.metric("failed_deliveries")) == (
            [delivery],
            1,
        )
        assert delivery["attempts"] == len(down.received)

        down.answer = lambda _: 204
        hook.post(f"/deliveries/{id}/resend", status=202)
        manual.deliver()
    assert {(r.headers["webhook-id"], r.event["type"]) for r in down.received} == {(id, "webhook.test")}
    assert [delivery["error"] for delivery in hook.items("/deliveries", status="delivered")] == [None]


def test_after_a_rotation_both_secrets_sign_for_a_day(manual):
    manual.wait(hours=-24, seconds=-10)
    with receiver() as listening:
        hook, old = subscribe(manual.tenant, listening.url)
        new = hook.post("/rotate", status=200)["secret"]
        for wait in ({"hours": 24, "seconds": -10}, {"seconds": 20}):
            manual.wait(**wait)
            hook.post("/test", status=202)
            manual.deliver()
    during, after = listening.received
    for secret, request in ((old, during), (new, during), (new, after)):
        assert Webhook(secret).verify(request.body, request.headers) == request.event
        assert verify_webhook(secret, request.body, request.headers) == request.event
    with pytest.raises(WebhookVerificationError):
        Webhook(old).verify(after.body, after.headers)
    with pytest.raises(LeasewiseError, match="invalid_signature"):
        verify_webhook(old, after.body, after.headers)


def test_a_redirect_is_not_followed_and_no_answer_is_kept(manual):
    def nonsense(request):
        request.wfile.write(SECRET_PAGE + b"\r\n\r\n")
        return 200

    with receiver(lambda _: 307) as moved, receiver(nonsense) as not_http:
        hooks = [subscribe(manual.tenant, each.url)[0] for each in (moved, not_http)]
        manual.tenant.portfolio().demand("a", "2024-03-01")
        manual.deliver()
    assert [request.path for request in moved.received] == ["/hook"]
    assert [hook.items("/deliveries")[0]["error"] for hook in hooks] == [
        "the receiver answered 307, and redirects are not followed",
        "the connection broke, or the answer was not HTTP",
    ]


def test_a_receiver_that_trickles_runs_out_of_time(manual, monkeypatch):
    done = Event()

    def trickle(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\n")
        for _ in range(200):
            if done.wait(0.05):
                break
            request.connection.sendall(b"a: b\r\n")
        return 200

    monkeypatch.setattr(sending, "TIMEOUT_S", 0.3)
    with receiver(trickle) as slow:
        hook, _ = subscribe(manual.tenant, slow.url)
        hook.post("/test", status=202)
        manual.deliver()
        done.set()
    assert hook.items("/deliveries")[0]["error"] == "no answer within 0.3 seconds"


def test_a_receiver_that_hangs_delays_no_decision_and_no_other(empty_database_url, monkeypatch):
    monkeypatch.setattr(sending, "TIMEOUT_S", 2 * HANG_S)
    arrived, answering = Event(), Event()
    with (
        running_api(empty_database_url, webhook_networks="127.0.0.1/32") as http,
        receiver(lambda _: arrived.set() or (answering.wait(HANG_S) and 200)) as hanging,
        receiver() as quick,
    ):
        tenant = new_tenant(http)
        for each in (hanging, quick):
            subscribe(tenant, each.url)
        portfolio = tenant.portfolio(policy="shortest")
        portfolio.demand("a", "2024-03-01", duration="P10D")
        assert arrived.wait(HANG_S)
        portfolio.demand("b", "2024-04-01", duration="P10D")
        wait_until(lambda: len(quick.received) == 20)
        assert hanging.received == []
        answering.set()
        wait_until(lambda: len({request.body for request in hanging.received}) == 20)


def test_a_deleted_webhook_gets_nothing_but_a_deleted_portfolio_is_still_announced(manual):
    with receiver() as dropped, receiver() as kept:
        hook, _ = subscribe(manual.tenant, dropped.url)
        subscribe(manual.tenant, kept.url)
        portfolio = manual.tenant.portfolio()
        portfolio.demand("a", "2024-03-01")
        for each in (hook, portfolio):
            each.expect(204, "DELETE")
        manual.deliver()
    assert (len(dropped.received), len(kept.received)) == (0, 1)
    hook.expect(404, "GET", "/deliveries")


def test_deliveries_are_kept_for_thirty_days(manual):
    hook, _ = subscribe(manual.tenant, "https://bookings.example.com/")
    ids = []
    for days in (2, delivery_worker.KEPT_DAYS - 1):
        ids.append(hook.post("/test", status=202)["id"])
        manual.wait(days=days)
    delivery_worker.DeliveryWorker(manual.service).prune()
    assert [delivery["id"] for delivery in hook.items("/deliveries")] == ids[1:]


def test_a_tenant_has_a_limited_number_of_webhooks(manual):
    body = {"url": "https://bookings.example.com/"}
    made = [manual.tenant.post("/v1/webhooks", body)["id"] for _ in range(managing.MAX_WEBHOOKS)]
    assert manual.tenant.post("/v1/webhooks", body, 422)["code"] == "limit_exceeded"
    assert [hook["id"] for hook in manual.tenant.items("/v1/webhooks", limit=3)] == made
