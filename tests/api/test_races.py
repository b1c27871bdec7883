"""Writers that race. Each thread has an application of its own, as separate workers would."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count, islice
from threading import Barrier, Event

import pytest

from app.engine.portfolio import Portfolio
from tests.support.api import Caller, new_tenant, running_api
from tests.support.timeouts import HANG_S

WRITERS = 3


@pytest.fixture(scope="module")
def workers(database_url):
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.api.gateway.MAX_WAIT_S", HANG_S)  # Requests queue for their portfolio here.
        yield [stack.enter_context(running_api(database_url)) for _ in range(WRITERS)]


def together(workers, portfolio, write):
    start = Barrier(len(workers))

    def run(number):
        start.wait()
        return write(number, portfolio.through(workers[number]))

    with ThreadPoolExecutor(len(workers)) as pool:
        return list(pool.map(run, range(len(workers))))


def test_racing_writers_decide_as_one_would_in_the_stored_order(workers):
    tenant = new_tenant(workers[0])
    raced, alone = tenant.portfolio(id="raced"), tenant.portfolio(id="alone")
    bodies = {
        f"{writer}-{n}": {
            "id": f"{writer}-{n}",
            "at": "2024-03-01",
            "start": f"2024-03-{n + 1:02}",
            "duration": "P2D",
        }
        for writer in range(WRITERS)
        for n in range(15)
    }
    together(
        workers, raced, lambda w, p: [p.post("/demands", b) for id, b in bodies.items() if id[0] == str(w)]
    )
    stored = raced.items("/demands")
    assert len(stored) == len(bodies)
    assert stored == [alone.post("/demands", bodies[decision["id"]]) for decision in stored]


def test_one_id_is_decided_once_however_many_send_it(workers):
    portfolio = new_tenant(workers[0]).portfolio(policy="shortest")
    for n in range(10):
        body = {"id": str(n), "at": "2024-03-01"}
        responses = together(workers, portfolio, lambda _, p, body=body: p.send("POST", "/demands", body))
        assert sorted(response.status_code for response in responses) == [200] * (WRITERS - 1) + [201]
        assert len({response.content for response in responses}) == 1
    assert len(portfolio.items("/leases")) == 10


def test_one_id_with_different_contents_has_one_winner(workers):
    portfolio = new_tenant(workers[0]).portfolio()
    responses = together(
        workers, portfolio, lambda n, p: p.send("POST", "/demands", {"id": "a", "quantity": n + 1})
    )
    assert sorted(response.status_code for response in responses) == [201] + [409] * (WRITERS - 1)


def test_racing_versions_of_one_booking_end_at_the_highest(workers):
    portfolio = new_tenant(workers[0]).portfolio(policy="shortest")
    for id in range(10):

        def put(number, through, id=id):
            version = 1 + (number + id) % WRITERS
            body = {"version": version, "at": "2024-03-01", "start": "2024-03-01", "quantity": version}
            return through.send("PUT", f"/demands/{id}", body)

        for response in together(workers, portfolio, put):
            assert response.status_code == 201 or response.json()["code"] == "superseded"
    assert {(d["version"], d["quantity"]) for d in portfolio.items("/demands")} == {(WRITERS, WRITERS)}
    assert sum(lease["quantity"] for lease in portfolio.items("/leases")) == 10 * WRITERS


def test_what_comes_due_is_handed_to_one_of_the_racing_calls(workers):
    portfolio = new_tenant(workers[0]).portfolio(buy_ahead="P0D")
    portfolio.demand("a", "2024-03-01", start="2024-03-02")
    answers = together(
        workers, portfolio, lambda n, p: p.post("/advance", {"id": str(n), "at": "2024-03-02"})
    )
    assert sum(len(answer["buy"]) for answer in answers) == 1


def test_the_feed_skips_and_repeats_nothing_while_writers_are_busy(workers):
    portfolio, finished = new_tenant(workers[0]).portfolio(policy="shortest"), []

    def write_or_follow(number, portfolio):
        if number:
            try:
                return [portfolio.demand(f"{number}-{n}", "2024-03-01", duration="P2D") for n in range(20)]
            finally:
                finished.append(number)
        seen = []
        while True:
            last_look = len(finished) == WRITERS - 1
            seen += [
                lease["id"]
                for lease in portfolio.items("/leases", limit=3, **({"after": seen[-1]} if seen else {}))
            ]
            if last_look:
                return seen

    assert together(workers, portfolio, write_or_follow)[0] == [
        f"ls_{n + 1}" for n in range(40 * (WRITERS - 1))
    ]


def test_a_slow_decision_holds_up_no_other_portfolio(workers, monkeypatch):
    slow, quick = new_tenant(workers[0]).portfolio(), new_tenant(workers[0]).portfolio()
    deciding, release, post = Event(), Event(), Portfolio.post

    def stall(self, demands, *rest):
        if demands[0].id.startswith("slow"):
            deciding.set()
            assert release.wait(HANG_S)
        return post(self, demands, *rest)

    monkeypatch.setattr(Portfolio, "post", stall)
    with ThreadPoolExecutor(50) as pool:  # More than the server has threads.
        stalled = [pool.submit(slow.demand, f"slow-{n}", "2024-03-01") for n in range(50)]
        assert deciding.wait(HANG_S)
        try:
            assert quick.demand("quick", "2024-03-01")["status"] == "covered"
            assert not any(future.done() for future in stalled)
        finally:
            release.set()
        assert len([future.result() for future in stalled]) == 50


def test_a_worker_that_decides_from_its_cache_notices_what_others_did(workers):
    """After two demands in a row, a worker stores the third without reading first."""
    tenant = new_tenant(workers[0])
    key = tenant.post("/v1/keys")
    here, alone = Caller(workers[0], key["api_key"], tenant.portfolio().prefix), tenant.portfolio(id="alone")
    there, numbers = Caller(workers[1], tenant.key, here.prefix), count()

    def book(portfolio, times=1):
        for id in map(str, islice(numbers, times)):
            assert portfolio.demand(id, "2024-03-01", duration="P9D") == alone.demand(
                id, "2024-03-01", duration="P9D"
            )

    book(here, 4)
    book(there)
    book(here, 4)
    assert here.demand("0", "2024-03-01", 200, duration="P9D") == alone.get("/demands/0")
    book(here, 4)
    assert here.demand("0", "2024-03-01", 409)["code"] == "id_conflict"
    book(here, 4)
    Caller(workers[1], tenant.key).expect(204, "DELETE", f"/v1/keys/{key['id']}")
    here.demand("late", "2024-03-01", 401)
    here = there.through(workers[0])
    book(here, 4)
    there.expect(204, "DELETE")
    here.demand("gone", "2024-03-01", 404)


def test_a_regular_caller_costs_no_read(workers, monkeypatch):
    portfolio = new_tenant(workers[0]).portfolio()
    monkeypatch.setattr("app.service.core._QUICK_S", HANG_S)
    for id in "ab":
        portfolio.demand(id, "2024-03-01")
    monkeypatch.delattr("app.store.portfolios.look_up")
    assert portfolio.demand("c", "2024-03-01")["status"] == "covered"
    assert portfolio.put("d", 1, "2024-03-01", start="2024-03-02")["status"] == "covered"


def test_a_first_version_that_is_not_new_is_not_decided_again(tenant, monkeypatch):
    portfolio, booking = tenant.portfolio(), {"start": "2024-03-02", "quantity": 2}
    monkeypatch.setattr("app.service.core._QUICK_S", HANG_S)
    portfolio.put("overtaken", 2, "2024-03-01", **booking)
    first = portfolio.put("retried", 1, "2024-03-01", **booking)
    leases = portfolio.items("/leases")
    for id, status in (("retried", 200), ("overtaken", 409)):
        for number in range(2):  # These make the caller a regular again.
            portfolio.put(f"{id}-{number}", 1, "2024-03-01", cancelled=True)
        answer = portfolio.put(id, 1, "2024-03-01", status, **booking)
        assert answer == first if status == 200 else answer["code"] == "superseded"
    assert portfolio.items("/leases") == leases
