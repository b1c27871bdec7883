"""The audited state machine, on the bare engine and through the API on both databases."""

from decimal import Decimal
from random import Random

import pytest

from tests.hire import simulation
from tests.hire.contracts import POLICIES, random_body
from tests.hire.machine import Machine
from tests.support.api import Caller, running_api


class ApiDesk:
    """Spreads the calls over two servers, so the state is often opened anew. Some calls are retried."""

    def __init__(self, tenant, other_server, random, body):
        tenant.post("/v1/portfolios", body)
        first = Caller(tenant.http, tenant.key, f"/v1/portfolios/{body['id']}")
        self.servers, self.random = (first, first.through(other_server)), random

    @property
    def api(self):
        return self.random.choice(self.servers)

    def call(self, name, *arguments):
        match name, arguments:
            case "next_due", ():
                return self.api.get()["next_due"]
            case "book", (body,):
                quote, answer = (
                    self.api.send("POST", "/quotes", body).json(),
                    self.send("POST", "/demands", body),
                )
                assert quote.get("code", quote) == answer
                return answer
            case "batch", (bodies,):
                answer = self.send("POST", "/demands/batch", {"demands": bodies})
                return answer if isinstance(answer, str) else answer["decisions"]
            case "change", (id, version, body):
                return self.send("PUT", f"/demands/{id}", {**body, "version": version})
            case "cancel", (id,):
                return self.api.post(f"/demands/{id}/cancel", status=200)
            case "patch", (body,):
                return self.api.expect(200, "PATCH", "", body)
        paths = {
            "advance": "/advance",
            "hold": "/leases",
            "void": "/leases/{}/void",
            "release": "/leases/{}/release",
            "void_release": "/releases/{}/void",
        }
        return self.send("POST", paths[name].format(*arguments), arguments[-1])

    def send(self, method, path, body):
        response = self.api.send(method, path, body)
        if response.status_code == 422:
            return response.json()["code"]
        assert response.status_code == 201, response.text
        if self.random.random() < 0.1:
            assert self.api.expect(200, method, path, body) == response.json()
        return response.json()


def check_lists(api, books):
    listed = {lease["id"]: lease for lease in api.items("/leases", limit=7) if lease["status"] != "void"}
    assert listed.keys() == books.leases.keys()
    for id, held in books.hires.items():
        lease = listed[id]
        assert {r["id"] for r in lease["releases"] if r["status"] != "void"} == held.releases.keys()
        assert (lease["out"], Decimal(lease["bill"])) == (held.open, books.bill_so_far(held))
        assert (lease["status"] == "expired") == (held.start <= books.now and not held.at(books.now))
    for status in ("upcoming", "active", "expired"):
        assert api.items("/leases", status=status) == [x for x in listed.values() if x["status"] == status]
    standing = {r["id"] for r in api.items("/releases", limit=7) if r["status"] != "void"}
    assert standing == {id for held in books.hires.values() for id in held.releases}
    out = api.get("/hires")
    assert Decimal(out["spend"]) == sum(map(books.bill_so_far, books.hires.values()))
    assert out["units"] == sum(held.at(books.now) for held in books.hires.values())


@pytest.fixture(scope="module")
def other_server(database_url):
    with running_api(database_url) as http:
        yield http


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_every_answer_of_the_api_passes_the_audit(tenant, other_server, database_kind, policy):
    for run in range(2):
        random = Random(f"{database_kind}/{policy}/{run}")
        body = random_body(random, id=f"p{run}", policy=policy)
        desk = ApiDesk(tenant, other_server, random, body)
        machine = Machine(desk, random, body)
        machine.run(60)
        check_lists(desk.api, machine.books)


@pytest.mark.parametrize("seed", range(40))
def test_every_answer_of_the_engine_passes_the_audit(seed):
    assert simulation.run(seed) > 0


@pytest.mark.parametrize("seed", [839, 906])
def test_a_booking_is_not_called_covered_by_a_unit_that_the_same_answer_releases(seed):
    assert simulation.run(seed)


def test_a_change_moves_its_start_where_stock_would_not_last_from_the_promised_one():
    assert simulation.run(1295)
