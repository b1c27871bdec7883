"""Real servers that run unattended."""

import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import pytest
from standardwebhooks import Webhook

from tests.support.api import new_tenant
from tests.support.receivers import receiver
from tests.support.servers import Server, environment, free_port, wait_until

PORTFOLIOS = 30


@pytest.mark.slow
def test_with_kills_and_a_failing_receiver_each_lease_is_bought_once_and_each_event_delivered(
    empty_database_url, tmp_path
):
    random, tried = Random(1), set()

    def fails_at_times(request):
        first = request.headers["webhook-id"] not in tried
        tried.add(request.headers["webhook-id"])
        return 500 if first and random.random() < 0.4 else 200

    # Where it is about noon, so that the day does not change under the test.
    hours = 12 - datetime.now(UTC).hour
    today, zone = (datetime.now(UTC) + timedelta(hours=hours)).date(), f"Etc/GMT{-hours:+}"
    days = [str(today + timedelta(n)) for n in range(3)]
    settings = {"database_url": empty_database_url, "webhook_networks": "127.0.0.1/32"}
    with receiver(fails_at_times) as flaky, Server(tmp_path, workers=2, **settings) as server:
        tenant = new_tenant(server.http)
        secret = tenant.post("/v1/webhooks", {"url": flaky.url})["secret"]
        rules = {"buy_ahead": "P2D", "policy": "shortest", "timezone": zone}
        portfolios = [tenant.portfolio(id=f"p{n}", **rules) for n in range(PORTFOLIOS)]
        for portfolio in portfolios:
            assert not portfolio.demand("a", str(today - timedelta(5)), start=days[0], duration="P9D")["buy"]
        for third in range(3):
            before = len(flaky.received)
            for portfolio in portfolios[third::3]:
                portfolio.expect(200, "PATCH", "", {"auto_advance": True})
            if third < 2:
                wait_until(lambda before=before: len(flaky.received) > before)
                server.kill()
                server.start()

        def delivered():
            return {r.headers["webhook-id"]: r for r in flaky.received if r.status == 200}

        wait_until(lambda: len(delivered()) >= 3 * PORTFOLIOS)
        wait_until(lambda: "leasewise_undelivered_events 0.0" in server.http.get("/metrics").text)
        for portfolio in portfolios:
            leases, events = portfolio.items("/leases"), portfolio.items("/events")
            assert [(lease["start"], lease["quantity"]) for lease in leases] == [(day, 1) for day in days]
            assert [event["data"]["id"] for event in events] == [lease["id"] for lease in leases]
            for event in events:
                request = delivered()[event["id"]]
                assert Webhook(secret).verify(request.body, request.headers) == event
    assert any(request.status == 500 for request in flaky.received)


@pytest.mark.slow
def test_the_manuals_receiver_orders_each_lease_once(tmp_path):
    page, port = (Path(__file__).parents[2] / "docs" / "unattended.md").read_text(), free_port()
    (tmp_path / "receiver.py").write_text(
        re.search("^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)[1].replace("9000", str(port))
    )
    with Server(tmp_path, webhook_networks="127.0.0.1/32") as server:
        tenant = new_tenant(server.http)
        hook = tenant.post("/v1/webhooks", {"url": f"http://127.0.0.1:{port}/"})
        deliveries = f"/v1/webhooks/{hook['id']}/deliveries"
        variables = environment(webhook_secret=hook["secret"])
        command = [sys.executable, "-u", "receiver.py"]
        with subprocess.Popen(
            command, cwd=tmp_path, env=variables, stdout=subprocess.PIPE, text=True
        ) as running:
            try:
                assert "Listening" in running.stdout.readline()
                tenant.portfolio().demand("a", "2024-03-01")
                (first,) = wait_until(lambda: tenant.items(deliveries, status="delivered"))
                tenant.post(f"{deliveries}/{first['id']}/resend", status=202)
                wait_until(lambda: tenant.items(deliveries, status="delivered"))
                assert (
                    server.http.post(hook["url"], json=first["event"] | {"id": "forged"}).status_code == 401
                )
            finally:
                running.kill()
            assert running.stdout.read() == "p: order 1 × day from supplier, from 2024-03-01 (ls_1)\n"
