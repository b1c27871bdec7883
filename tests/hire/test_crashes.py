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
    """Each day an advance, and in turn a booking, one that is called off, and a hire that is corrected."""
    for day in range(700):
        at = str(FIRST_DAY + timedelta(day))
        yield portfolio.advance(id=at, at=at)
        if day % 4 == 0:
            yield portfolio.post_demand(id=at, at=at, duration="P2D", quantity=1 + day % 7)
        elif day % 4 == 1:
            start = str(FIRST_DAY + timedelta(day + 1))
            yield portfolio.put_demand(at, version=1, at=at, start=start, open_ended=True, quantity=20)
            yield portfolio.put_demand(at, version=2, at=at, cancelled=True)
        elif day % 4 == 2:
            yield portfolio.enter_hire(at, resource="yard", start=FIRST_DAY - timedelta(9), quantity=3)
            yield portfolio.void(at, lease=at, quantity=1)
            yield portfolio.release(at, lease=at, quantity=1, end=FIRST_DAY)


def calls_with_sites(portfolio):
    """Each day an advance and a booking at the next site, which is in turn kept, cancelled or not reached."""
    yield portfolio.own("ours", quantity=3, site="Depot")
    for day in range(700):
        at = str(FIRST_DAY + timedelta(day))
        booking = {"at": at, "start": str(FIRST_DAY + timedelta(day + 1)), "site": f"Site {day % 5}"}
        yield portfolio.advance(id=at, at=at)
        yield (answer := portfolio.put_demand(at, version=1, quantity=2 + day % 4, **booking))
        if day % 3 == 1:
            yield portfolio.put_demand(at, version=2, at=at, cancelled=True)
        elif day % 3 == 2 and answer["move"]:
            yield portfolio.void_move(at, move=answer["move"][-1]["id"])


@pytest.mark.parametrize(("calls", "transfer"), [(calls, None), (calls_with_sites, "2")])
def test_kill_9_hires_moves_releases_and_withdraws_nothing_twice(
    empty_database_url, tmp_path, calls, transfer
):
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
            terms = {"delivery": 0, "collection": 10, "call_off": "P0D"}
            tenant.post("/v1/portfolios", hire_body(terms, id=id, buy_ahead="P1D", transfer=transfer))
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
        for listing in ("leases", "moves" if transfer else "releases", "withdrawals"):
            stored = tenant.items(f"/v1/portfolios/p/{listing}")
            assert stored == tenant.items(f"/v1/portfolios/alone/{listing}")
            assert len(stored) > KILLS
