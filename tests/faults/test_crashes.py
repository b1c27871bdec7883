"""Servers that are killed, stopped, or restored from a backup."""

import json
import os
import re
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random
from threading import Event

import httpx
import pytest

from app.client import Client, LeasewiseError, Retries
from tests.support.api import NEEDED_FIELDS, new_tenant, running_api
from tests.support.backups import copy_database
from tests.support.databases import scratch_database
from tests.support.servers import Server, wait_until
from tests.support.timeouts import HANG_S

pytestmark = pytest.mark.slow

KILLS = 6
MODELS = ("units", "cover", "facility")


def booking(model, number):
    """Long enough not to be too late when a racing client has moved the clock."""
    at = f"2024-{1 + number // 280 % 12:02}-{1 + number // 10 % 28:02}"
    return {"id": str(number), "at": at, "duration": f"P{4 + number % 5}D", **NEEDED_FIELDS[model]}


def request_head(portfolio):
    return f"POST {portfolio.prefix}/demands HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {portfolio.key}\r\n"


def test_kill_9_in_mid_traffic_loses_nothing_and_decides_nothing_twice(empty_database_url, tmp_path):
    acknowledged, stop, random = [], Event(), Random(1)

    def book(model):
        with Client(server.url, tenant.key, retries=Retries(500, 0.02, 0.3)) as client:
            for number in range(3000):
                if stop.is_set():
                    return
                acknowledged.append((model, client.portfolio(model).post_demand(**booking(model, number))))

    with Server(tmp_path, workers=2, database_url=empty_database_url) as server:
        tenant = new_tenant(server.http)
        portfolios = {model: tenant.portfolio(model, id=model) for model in MODELS}
        with ThreadPoolExecutor(2 * len(MODELS)) as pool:
            clients = [pool.submit(book, model) for model in MODELS * 2]  # Two race through the same ids.
            try:
                for kill in range(KILLS + 1):
                    goal = len(acknowledged) + random.randint(20, 60)
                    wait_until(lambda goal=goal: len(acknowledged) >= goal or any(c.done() for c in clients))
                    if kill < KILLS:
                        server.kill()
                        server.start()
            finally:
                stop.set()
            for client in clients:
                client.result()

        for model, portfolio in portfolios.items():
            stored, undisturbed = portfolio.items("/demands"), tenant.portfolio(model, id=f"{model}-alone")
            again = {d["id"]: undisturbed.post("/demands", booking(model, int(d["id"]))) for d in stored}
            assert len(again) == len(stored) > KILLS
            assert all(again[decision["id"]] == decision for name, decision in acknowledged if name == model)
            assert portfolio.items("/leases") == undisturbed.items("/leases")
            assert portfolio.get("/state") == undisturbed.get("/state")


def test_kill_9_between_versions_ends_at_the_highest_and_buys_each_day_once(empty_database_url, tmp_path):
    bookings, versions, answered = 12, 8, []

    def forward(seed):
        events = [(id, version) for id in range(bookings) for version in range(1, versions + 1)]
        random = Random(seed)
        events.sort(key=lambda event: event[1] + 3 * random.random())
        with Client(server.url, tenant.key, retries=Retries(500, 0.02, 0.3)) as client:
            for id, version in events:
                period = {"at": "2024-03-01", "start": "2024-03-01", "duration": f"P{version}D"}
                try:
                    answered.append(client.portfolio("p").put_demand(str(id), version=version, **period))
                except LeasewiseError as error:
                    if error.code != "superseded":
                        raise

    with Server(tmp_path, database_url=empty_database_url) as server:
        tenant = new_tenant(server.http)
        portfolio = tenant.portfolio(policy="shortest")
        with ThreadPoolExecutor(2) as pool:
            clients = [pool.submit(forward, seed) for seed in range(2)]
            for goal in (15, 45):
                wait_until(lambda goal=goal: len(answered) >= goal or all(c.done() for c in clients))
                server.kill()
                server.start()
            for client in clients:
                client.result()
        assert [demand["version"] for demand in portfolio.items("/demands")] == [versions] * bookings
        leases = {lease["id"]: lease["quantity"] for lease in portfolio.items("/leases")}
        assert leases == {lease["id"]: lease["quantity"] for answer in answered for lease in answer["buy"]}
        assert sum(leases.values()) == bookings * versions


def test_sigterm_finishes_the_request_in_flight(empty_database_url, tmp_path):
    with Server(tmp_path, database_url=empty_database_url) as server:
        portfolio, body = new_tenant(server.http).portfolio(), b'{"id": "a", "at": "2024-03-01"}'
        head = f"{request_head(portfolio)}Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n"
        with socket.create_connection(
            ("127.0.0.1", httpx.URL(server.url).port), timeout=HANG_S
        ) as connection:
            connection.sendall(head.encode())
            assert b"100 Continue" in connection.recv(1000)
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: "Shutting down" in server.log.read_text())
            connection.sendall(body)
            assert connection.recv(1000).startswith(b"HTTP/1.1 201")
        server.process.wait(HANG_S)
        server.start()
        assert portfolio.get("/demands/a")["status"] == "covered"


def test_a_restored_backup_continues_with_the_same_decisions(database_kind, empty_database_url, tmp_path):
    with running_api(empty_database_url) as http, scratch_database(database_kind, tmp_path) as restored_url:
        tenant = new_tenant(http)
        portfolios = {model: tenant.portfolio(model, id=model, seed=None) for model in MODELS}
        for model, portfolio in portfolios.items():
            portfolio.post("/demands/batch", {"demands": [booking(model, 7 * n) for n in range(30)]})
        copy_database(empty_database_url, restored_url, tmp_path)
        with running_api(restored_url) as restored:
            for model, portfolio in portfolios.items():
                later = {"demands": [booking(model, 7 * n) for n in range(25, 60)]}
                assert portfolio.through(restored).post("/demands/batch", later) == portfolio.post(
                    "/demands/batch", later
                )


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("workers"), workers=2) as server:
        wait_until(lambda: server.log.read_text().count("startup complete") == 2)
        yield server


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the workers share a socket")
def test_each_worker_has_its_own_listener_for_the_kernel_to_spread_connections_over(two_workers):
    listening = f"0100007F:{httpx.URL(two_workers.url).port:04X} 00000000:0000 0A"
    wait_until(lambda: Path("/proc/net/tcp").read_text().count(listening) == 2)


def test_metrics_sum_over_workers_and_show_no_tenants_data(two_workers):
    portfolio = new_tenant(two_workers.http).portfolio(id="secret-plans")
    with ThreadPoolExecutor(8) as pool:
        list(
            pool.map(
                lambda n: portfolio.send("POST", "/quotes", {"id": f"secret-{n}"}, {"Connection": "close"}),
                range(40),
            )
        )
    route = "/v1/portfolios/{portfolio_id}/quotes"
    counted = f'leasewise_requests_total{{method="POST",route="{route}",status="200"}} 40.0'
    for _ in range(4):
        wait_until(lambda: counted in httpx.get(f"{two_workers.url}/metrics", trust_env=False).text)
    assert not re.search("secret|tn_", two_workers.http.get("/metrics").text)


def test_logs_are_json_with_request_ids_and_without_keys(two_workers):
    tenant = new_tenant(two_workers.http)
    tenant.send("GET", f"/v1/portfolios/{tenant.key}?key={tenant.key}", headers={"X-Request-Id": tenant.key})
    response = tenant.send("GET", "/v1/portfolios", headers={"X-Request-Id": "trace-7"})
    assert response.headers["x-request-id"] == "trace-7"
    log = wait_until(lambda: "trace-7" in (text := two_workers.log.read_text()) and text)
    (line,) = (json.loads(line) for line in log.splitlines() if "trace-7" in line)
    assert (line["route"], line["status"]) == ("/v1/portfolios", 200)
    assert not re.search("lw_|test-admin-key", log)


def test_an_endless_chunked_body_is_cut_off(two_workers):
    portfolio = new_tenant(two_workers.http).portfolio()
    with socket.create_connection(
        ("127.0.0.1", httpx.URL(two_workers.url).port), timeout=HANG_S
    ) as connection:
        connection.sendall(f"{request_head(portfolio)}Transfer-Encoding: chunked\r\n\r\n".encode())
        for _ in range(9):  # The body never ends, so only a refusal on the way can answer it.
            connection.sendall(b"100000\r\n" + b" " * 2**20 + b"\r\n")
        assert connection.recv(1000).startswith(b"HTTP/1.1 413")


def test_workers_that_take_long_to_start_are_waited_for(tmp_path, monkeypatch):
    slow = "import sys, time\nif '--multiprocessing-fork' in sys.orig_argv: time.sleep(6)"
    (tmp_path / "sitecustomize.py").write_text(slow)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    server = Server(tmp_path, workers=2)
    server.launch()
    try:
        wait_until(lambda: server.is_ready() or "died" in server.log.read_text())
        assert "died" not in server.log.read_text()
    finally:
        server.kill()
