"""Every call that changes a portfolio, mixed with retries and restarts, under an independent auditor."""

from datetime import date, timedelta
from itertools import count

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from app.api.gateway import Gateway
from app.service.transactions.service import Service
from tests.support.api import new_tenant, running_api
from tests.support.auditor import Auditor
from tests.support.models import POLICIES

pytestmark = pytest.mark.slow

RESOURCES = ["r0", "r1", "r2"]
TERMS = {"day": "P1D", "three": "P3D", "ten": "P10D", "own": "forever"}

resources = st.sampled_from(RESOURCES)
prices = st.fixed_dictionaries(
    {"day": st.integers(0, 20)},
    optional={"three": st.integers(10, 40), "ten": st.just("55.125"), "own": st.integers(80, 400)},
)
shapes = st.fixed_dictionaries(
    {
        "wait": st.sampled_from([0, 0, 0, 1, 1, 4]),
        "lead": st.sampled_from([0, 0, 1, 2, 6, -2]),
        "days": st.integers(1, 6),
        "slack": st.sampled_from([0, 0, 3]),
        "size": st.integers(1, 3),
        "costs": st.dictionaries(resources, st.integers(0, 30), min_size=1),
    }
)
follow_ups = st.tuples(st.sampled_from(["extend", "cancel", "move", "end"]), st.sampled_from([0, 0, 1]))


class Bookings(RuleBasedStateMachine):
    def __init__(self, http, model, policy):
        super().__init__()
        self.http, self.model, self.policy = http, model, policy
        self.today, self.ids, self.answered = date(2024, 1, 1), map(str, count()), []

    @initialize(cards=st.lists(prices, min_size=3, max_size=3), option=st.sampled_from([None, "P0D", "P2D"]))
    def create(self, cards, option):
        fields = {"resources": [self.resource(*pair) for pair in zip(RESOURCES, cards, strict=True)]}
        if self.model in ("permit", "units"):
            fields["buy_ahead"] = option
        elif self.model == "cover":
            fields["distinct_repeats"] = option == "P2D"
        else:
            fields["cost_per_km"] = None
        self.portfolio = new_tenant(self.http).portfolio(
            self.model, policy=self.policy, terms=TERMS, **fields
        )
        self.auditor = Auditor(self.portfolio.get())

    def resource(self, id, card):
        return {"id": id, "prices": card, "serves": ["1", "2", "3"] if self.model == "cover" else None}

    def on(self, days):
        return (self.today + timedelta(days)).isoformat()

    def demand(self, shape):
        self.today += timedelta(shape["wait"])
        body = {
            "id": next(self.ids),
            "at": self.on(0),
            "start": self.on(shape["lead"]),
            "duration": f"P{shape['days']}D",
        }
        if self.model == "facility":
            return {**body, "connection_costs": shape["costs"]}
        extra = {
            "units": {"quantity": shape["size"]},
            "cover": {"item": str(shape["size"]), "redundancy": 1 + shape["days"] % 2},
        }
        return {**body, "latest_start": self.on(shape["lead"] + shape["slack"]), **extra.get(self.model, {})}

    def post(self, path, body, method="POST"):
        """The answer, or None after one of the refusals that these calls can meet."""
        response = self.portfolio.send(method, path, body)
        if response.status_code != 201:
            assert response.json()["code"] in ("too_late", "unservable"), response.text
            return None
        self.answered.append((method, path, body, response.json()))
        return response.json()

    @rule(shape=shapes)
    def quote_and_book(self, shape):
        body = self.demand(shape)
        quote = self.portfolio.send("POST", "/quotes", body)
        if decision := self.post("/demands", body):
            assert quote.json() == decision
            self.auditor.see_decisions([body], [decision])

    @rule(batch=st.lists(shapes, min_size=1, max_size=4))
    def book_a_batch(self, batch):
        bodies = [self.demand(shape) for shape in batch]
        if answer := self.post("/demands/batch", {"demands": bodies}):
            self.auditor.see_decisions(bodies, answer["decisions"])

    @precondition(lambda self: self.auditor.versions)
    @rule(shape=shapes, back=st.integers(0, 3), cancelled=st.sampled_from([False, False, False, True]))
    def quote_and_change(self, shape, back, cancelled):
        id = list(self.auditor.versions)[-1 - back % len(self.auditor.versions)]
        body = {**self.demand(shape), "version": self.auditor.versions[id] + 2, "cancelled": cancelled}
        quote = self.portfolio.send("POST", "/quotes", {**body, "id": id})
        del body["id"]
        if decision := self.post(f"/demands/{id}", body, "PUT"):
            assert quote.json() == decision
            self.auditor.see_version(id, body, decision)
            late = self.portfolio.expect(
                409, "PUT", f"/demands/{id}", {**body, "version": body["version"] - 1}
            )
            assert late["code"] == "superseded"

    @rule(shape=shapes, pause=st.integers(0, 2), then=st.lists(follow_ups, min_size=1, max_size=3))
    def change_a_job_that_was_served(self, shape, pause, then):
        """Single changes seldom meet the same booking often enough to reach these sequences."""
        body = self.demand({**shape, "lead": 0, "slack": 0})
        id = body.pop("id")
        self.put(id, body)
        self.today += timedelta(shape["days"] + pause)
        for kind, wait in then:
            self.today += timedelta(wait)
            changed = {
                "extend": {"duration": "P20D"},
                "move": {"start": self.on(2), "latest_start": None},
                "end": {},
                "cancel": {"cancelled": True},
            }
            self.put(id, {**body, "at": self.on(0), **changed[kind]})

    def put(self, id, body):
        body = {**body, "version": self.auditor.versions.get(id, 0) + 2}
        if decision := self.post(f"/demands/{id}", body, "PUT"):
            self.auditor.see_version(id, body, decision)

    @rule(days=st.sampled_from([0, 1, 1, 5]))
    def advance(self, days):
        self.today += timedelta(days)
        self.auditor.see_advance(self.post("/advance", {"id": next(self.ids), "at": self.on(0)}))

    @precondition(lambda self: self.auditor.promises)
    @rule(back=st.integers(0, 3))
    def cancel(self, back):
        id = list(self.auditor.promises)[-1 - back % len(self.auditor.promises)]
        for _ in range(2):
            self.auditor.see_cancellation(self.portfolio.post(f"/demands/{id}/cancel", status=200))

    @rule(resource=resources, start=st.integers(-3, 4), days=st.integers(1, 8), quantity=st.integers(1, 2))
    def hold(self, resource, start, days, quantity):
        period = {"start": self.on(start), "end": self.on(start + days)}
        body = {"id": next(self.ids), "resource": resource, "quantity": quantity, **period}
        self.auditor.see_own_lease(self.post("/leases", body))

    @precondition(lambda self: self.auditor.leases.keys() - self.auditor.void)
    @rule(back=st.integers(0, 3), elsewhere=st.booleans())
    def void(self, back, elsewhere):
        leases = [id for id in self.auditor.leases if id not in self.auditor.void]
        path = f"/leases/{leases[-1 - back % len(leases)]}/void"
        self.auditor.see_void(self.post(path, {"id": next(self.ids), "elsewhere": elsewhere}))

    @rule(id=resources, card=st.none() | prices, switch=st.sampled_from([None, None, 0, 1, 2, 3]))
    def change_the_catalogue(self, id, card, switch):
        resource = self.resource(id, card) if card else {"id": id, "retired": True}
        patch = {"resources": [resource], "policy": None if switch is None else POLICIES[self.model][switch]}
        self.auditor.see_portfolio(self.portfolio.expect(200, "PATCH", "", patch))

    @rule(shape=shapes)
    def import_history(self, shape):
        past = {"at": "2023-12-20", "start": "2023-12-20", "latest_start": None}
        self.post("/history", {"demands": [{**self.demand(shape), **past}]})
        self.answered.pop()

    @precondition(lambda self: self.answered)
    @rule(index=st.integers(0, 50))
    def retry(self, index):
        method, path, body, answer = self.answered[index % len(self.answered)]
        assert self.portfolio.expect(200, method, path, body) == answer

    @rule()
    def report_as_a_new_worker_would(self):
        state, report = self.http.app.state, self.portfolio.get("/report")
        gateway, state.gateway = state.gateway, Gateway(state.gateway.service)
        assert self.portfolio.get("/report") == report
        state.gateway = gateway

    @rule()
    def restart(self):
        service = self.http.app.state.gateway.service
        service.close()
        self.http.app.state.gateway = Gateway(Service(service.settings))

    @invariant()
    def promises_are_covered(self):
        self.auditor.check_promises()

    def teardown(self):
        if hasattr(self, "auditor"):
            self.auditor.check_totals(self.portfolio.items("/leases"), self.portfolio.get("/report"))
            self.auditor.check_statuses(self.portfolio.items("/demands"))


@pytest.fixture(scope="module")
def own_http(database_url):
    with running_api(database_url) as http:
        yield http
        http.app.state.gateway.service.close()


@pytest.mark.parametrize(("model", "policy"), [(m, p) for m, policies in POLICIES.items() for p in policies])
def test_promises_hold_and_totals_add_up(own_http, model, policy):
    run_state_machine_as_test(
        lambda: Bookings(own_http, model, policy), settings=settings(max_examples=6, stateful_step_count=30)
    )
