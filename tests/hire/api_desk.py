"""The state machine's calls over HTTP, and checks of what the service then lists against the books."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from math import inf

from tests.support.api import Caller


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
                return self.cancel(id)
            case "spend", ():
                return self.api.get("/hires")["spend"]
            case "whereabouts", ():
                out = self.api.get("/hires")
                leases = [*out["hires"], *out["own"]]
                return {
                    each["lease"]: {at["site"]: at["quantity"] for at in each["sites"]} for each in leases
                }
            case "note", (id, reference):
                return self.api.expect(200, "PATCH", f"/leases/{id}", {"reference": reference})
            case "patch", (body,):
                return self.api.expect(200, "PATCH", "", body)
        paths = {
            "advance": "/advance",
            "hold": "/leases",
            "enter": "/hires",
            "void": "/leases/{}/void",
            "release": "/leases/{}/release",
            "void_release": "/releases/{}/void",
            "move": "/moves",
            "void_move": "/moves/{}/void",
        }
        return self.send("POST", paths[name].format(*arguments), arguments[-1])

    def cancel(self, id):
        """The route answers with the booking's decision, to which it adds what it has called off."""
        before = self.api.get(f"/demands/{id}")
        after = self.api.post(f"/demands/{id}/cancel", status=200)
        added = [withdrawal for withdrawal in after["withdraw"] if withdrawal not in before["withdraw"]]
        said = after["reason"].removeprefix(before["reason"]).removeprefix(" The booking was then cancelled.")
        return {"withdraw": added, "reason": said.strip()}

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
        assert (lease["quantity"], lease["reference"]) == (held.quantity, held.reference)
        assert held.releases == {
            r["id"]: (books.step(r["end"]), r["quantity"], Decimal(r["cost"]))
            for r in lease["releases"]
            if r["status"] != "void"
        }
        assert (lease["out"], Decimal(lease["bill"])) == (held.open, books.bill_so_far(held))
        assert (lease["status"] == "expired") == (held.start <= books.now and not held.at(books.now))
    for status in ("upcoming", "active", "expired"):
        assert api.items("/leases", status=status) == [x for x in listed.values() if x["status"] == status]
    standing = {r["id"] for r in api.items("/releases", limit=7) if r["status"] != "void"}
    assert standing == {id for held in books.hires.values() for id in held.releases}
    made = [(w["id"], w["lease"], w["release"], w["quantity"]) for w in books.call_offs.made]
    events = [event["data"] for event in api.items("/events") if event["type"] == "lease.withdrawn"]
    for shown in (api.items("/withdrawals", limit=7), events):
        assert [(w["id"], w["lease"], w["release"], w["quantity"]) for w in shown] == made
    out = api.get("/hires")
    report = api.get("/report")
    assert report["committed"] == out["spend"]
    assert Decimal(report["lease_cost"]) == sum(map(books.bill_so_far, books.hires.values()))
    assert out["units"] == sum(held.at(books.now) for held in books.hires.values())


def check_statements(tenant, id, books, random):
    """Over adjoining periods, each hire's lines add up to its bill up to the end of the clock's step."""
    today = date.fromisoformat(books.calendar.label(books.now)[:10])
    days = [today + timedelta(n) for n in (-400, *sorted(random.sample(range(-40, 2), 5)), 400)]
    totals = Counter()
    for start, end in pairwise(days):
        for line in tenant.items("/v1/statement", **{"from": str(start), "to": str(end)}, limit=7):
            parts = (Decimal(line[name]) for name in ("rent", "delivery", "collection"))
            assert Decimal(line["total"]) == sum(parts)
            if line["portfolio"] == id:
                assert line["reference"] == books.hires[line["lease"]].reference
                totals[line["lease"]] += Decimal(line["total"])
    begun = {id: held for id, held in books.hires.items() if held.start <= books.now}
    assert totals == {id: _invoiced(books, held) for id, held in begun.items()}


def _invoiced(books, held):
    until = books.now + 1
    running = books.bill(held, until) - held.supplier["collection"]
    groups = [*held.releases.values(), (inf, held.open, None)]
    return sum(cost if end <= until else units * running for end, units, cost in groups)
