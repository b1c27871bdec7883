"""Workers are killed while clients race through the same days."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from random import Random
from threading import Event

import pytest

from app.client import Client, Retries
from tests.hire.contracts import hire_body
from tests.hire.playing import FIRST_DAY
from tests.support.api import new_tenant
from tests.support.servers import Server, wait_until

pytestmark = pytest.mark.slow

KILLS = 2


def calls(portfolio):
    """Each day an advance, and every fourth a booking whose units then go back."""
    for day in range(700):
        at = str(FIRST_DAY + timedelta(day))
        yield portfolio.advance(id=at, at=at)
        if day % 4 == 0:
            yield portfolio.post_demand(id=at, at=at, duration="P2D", quantity=1 + day % 7)


def test_kill_9_hires_and_releases_nothing_twice(empty_database_url, tmp_path):
    stop, random, answers = Event(), Random(1), ([], [])

    def work(answered):
        with Client(server.url, tenant.key, retries=Retries(500, 0.02, 0.3)) as client:
            for answer in calls(client.portfolio("p")):
                answered.append(answer)
                if stop.is_set():
                    return

    with Server(tmp_path, workers=2, database_url=empty_database_url) as server:
        tenant = new_tenant(server.http)
        for id in ("p", "alone"):
            tenant.post("/v1/portfolios", hire_body({"delivery": 0, "collection": 10}, id=id))
        with ThreadPoolExecutor(2) as pool:
            clients = [pool.submit(work, answered) for answered in answers]
            try:
                for kill in range(KILLS + 1):
                    goal = len(answers[0]) + random.randint(15, 30)
                    wait_until(lambda goal=goal: len(answers[0]) >= goal or any(c.done() for c in clients))
                    if kill < KILLS:
                        server.kill()
                        server.start()
            finally:
                stop.set()
            for client in clients:
                client.result()

        with Client(server.url, tenant.key) as client:
            undisturbed = calls(client.portfolio("alone"))
            expected = [next(undisturbed) for _ in max(answers, key=len)]
        assert all(answered == expected[: len(answered)] for answered in answers)
        for listing in ("leases", "releases"):
            stored = tenant.items(f"/v1/portfolios/p/{listing}")
            assert stored == tenant.items(f"/v1/portfolios/alone/{listing}")
            assert len(stored) > KILLS
