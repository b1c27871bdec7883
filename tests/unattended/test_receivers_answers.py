"""What a receiver's answer does to its webhook: a rest, or an end until somebody switches it on again."""

from datetime import datetime, timedelta
from email.utils import format_datetime

import pytest
from sqlalchemy import update
from standardwebhooks import Webhook

from app.store.unattended.tables import deliveries
from tests.support.receivers import receiver
from tests.unattended.test_webhooks import subscribe


def deliver_for(manual, hook, days):
    """Let so many days pass, with every attempt that comes due in them."""
    end = manual.now + timedelta(days)
    while manual.now < end:
        manual.deliver()
        pending = hook.items("/deliveries", status="pending")
        due = [datetime.fromisoformat(delivery["next_attempt_at"]) for delivery in pending]
        manual.now = min([end, *(moment for moment in due if moment >= manual.now)]) + timedelta(seconds=1)


def test_410_switches_a_webhook_off_and_nothing_is_lost_once_it_is_on_again(manual):
    portfolio = manual.tenant.portfolio(policy="shortest")
    with receiver(lambda _: 410) as gone:
        hook, _ = subscribe(manual.tenant, gone.url)
        portfolio.demand("a", "2024-03-01")
        manual.deliver()
        portfolio.demand("b", "2024-03-02")
        deliver_for(manual, hook, days=5)
        shown = hook.get()
        assert (shown["status"], shown["disabled_reason"]) == ("disabled", "the receiver answered 410 Gone")
        assert (len(gone.received), manual.metric("disabled_webhooks")) == (1, 1)

        gone.answer = lambda _: 200
        shown = hook.post("/enable", status=200)
        assert (shown["status"], shown["disabled_at"], shown["disabled_reason"]) == ("enabled", None, None)
        manual.deliver()
    assert sorted(request.event["data"]["id"] for request in gone.received[1:]) == ["ls_1", "ls_2"]
    assert manual.metric("disabled_webhooks") == 0


def test_days_of_failure_switch_a_webhook_off(manual):
    with receiver(lambda _: 500) as down:
        hook, _ = subscribe(manual.tenant, down.url)
        hook.post("/test", status=202)
        deliver_for(manual, hook, days=2)
        assert hook.get()["status"] == "enabled"
        deliver_for(manual, hook, days=2)
    assert hook.get()["disabled_reason"].endswith(" days (the receiver answered 500)")


def test_one_event_that_always_fails_does_not_switch_off_a_receiver_that_takes_the_others(manual):
    with receiver(lambda request: 500 if request.headers["webhook-id"] == poison else 200) as choosy:
        hook, _ = subscribe(manual.tenant, choosy.url)
        poison = hook.post("/test", status=202)["id"]
        for _ in range(4):
            deliver_for(manual, hook, days=1)
            hook.post("/test", status=202)
    assert [delivery["id"] for delivery in hook.items("/deliveries", status="failed")] == [poison]
    assert hook.get()["status"] == "enabled"


@pytest.mark.parametrize(
    ("status", "retry_after", "rest_s"),
    [
        (503, lambda now: "120", 120),
        (429, lambda now: format_datetime(now + timedelta(hours=1), usegmt=True), 3600),
        (429, lambda now: "9" * 400, 24 * 3600),
        (429, lambda now: "soon", 10),
        (502, lambda now: "", 10),
        (504, lambda now: "-5", 10),
    ],
)
def test_a_receiver_that_asks_for_a_rest_gets_no_event_meanwhile(manual, status, retry_after, rest_s):
    with receiver(lambda _: status) as busy:
        busy.headers = {"Retry-After": retry_after(manual.now)}
        hook, _ = subscribe(manual.tenant, busy.url)
        hook.post("/test", status=202)
        manual.deliver()
        busy.answer = lambda _: 200
        hook.post("/test", status=202)
        manual.wait(seconds=rest_s - 2)
        manual.deliver()
        assert len(busy.received) == 1
        manual.wait(seconds=3)
        manual.deliver()
    assert len(hook.items("/deliveries", status="delivered")) == 2


def test_a_delivery_that_an_earlier_release_queued_gets_a_timestamp_too(manual):
    old = b'{"id":"e","type":"webhook.test","portfolio":null,"created_at":"2024-03-01T00:00:00Z","data":{}}'
    with receiver() as listening:
        hook, secret = subscribe(manual.tenant, listening.url)
        hook.post("/test", status=202)
        with manual.service.database.transaction() as transaction:
            transaction.execute(update(deliveries).values(body=old))
        manual.deliver()
    (request,) = listening.received
    assert Webhook(secret).verify(request.body, request.headers)["timestamp"] == "2024-03-01T00:00:00Z"
