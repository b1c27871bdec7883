"""Seeded random calls of every kind on a prepaid portfolio, each checked by the independent auditor."""

from datetime import date, timedelta
from itertools import count
from random import Random

from tests.support.auditor import Auditor
from tests.support.models import POLICIES

RESOURCES = ["r0", "r1", "r2"]
TERMS = {"day": "P1D", "three": "P3D", "ten": "P10D", "own": "forever"}


class Simulation:
    """`open_portfolio` makes a portfolio from its body. `decide` answers None to a call that is refused."""

    def __init__(self, seed, model, policy, open_portfolio):
        self.random, self.model = Random(f"{seed}/{model}/{policy}"), model
        self.today, self.ids, self.sent = date(2024, 1, 1), map(str, count()), {}
        self.weighted = model in ("cover", "facility") and self.chance(0.4)
        body = {"id": "p", "model": model, "policy": policy, "currency": "USD", "terms": TERMS, "seed": 1}
        body["resources"] = [self.resource(id) for id in RESOURCES]
        if self.chance(0.3):
            body["term_starts"] = dict.fromkeys(self.random.sample(["three", "ten"], 1), "2024-01-05")
        if model in ("permit", "units"):
            body["buy_ahead"] = self.random.choice([None, "P0D", "P2D"])
        elif model == "cover":
            body["distinct_repeats"] = self.chance(0.15)
        if policy == "adaptive" and self.chance(0.4):
            body |= {
                "risk_limit": self.random.choice([0, 15, None]),
                "until": self.random.choice([self.on(9), None]),
            }
        self.portfolio = open_portfolio(body)
        self.auditor = Auditor(self.portfolio.get())

    def step(self):
        calls = {
            self.book: 8,
            self.book_a_batch: 3,
            self.change: 6,
            self.advance: 3,
            self.cancel: 1,
            self.hold: 1,
            self.void: 2,
            self.change_the_catalogue: 0.7,
            self.import_history: 0.2,
        }
        self.random.choices(list(calls), list(calls.values()))[0]()
        self.auditor.check_promises()

    def chance(self, share):
        return self.random.random() < share

    def on(self, days):
        return (self.today + timedelta(days)).isoformat()

    def resource(self, id):
        random = self.random
        longer = {"three": random.randint(10, 40), "ten": "55.125", "own": random.randint(80, 400)}
        prices = {"day": random.randint(0, 20)} | {t: p for t, p in longer.items() if self.chance(0.6)}
        resource = {"id": id, "prices": prices}
        if self.model == "cover":
            resource["serves"] = ["1", "2", "3"] if id != "r2" else ["1", "2"]
        if self.weighted and (id == "r0" or self.chance(0.8)):
            resource["capacity"] = random.choice([1, 2, 5])
        return resource

    def need(self):
        random = self.random
        self.today += timedelta(random.choice([0, 0, 0, 0, 1, 1, 4]))
        lead, days = random.choice([0, 0, 1, 2, 6, -2]), random.randint(1, 6)
        slack = {"duration": f"P{days}D", "start": self.on(lead), "latest_start": self.on(lead + 3)}
        chosen = {
            "duration": f"P{days}D",
            "starts_on": [self.on(lead + n) for n in random.sample(range(9), 3)],
        }
        fixed = {"duration": f"P{days}D", "start": self.on(lead)}
        body = random.choice(
            [fixed, fixed, {"start": self.on(lead), "end": self.on(lead + days)}, slack, chosen]
        )
        if self.model == "units" or self.weighted:
            body["quantity"] = random.choice([1, 1, 2, 3, 7])
        if self.model == "cover":
            body |= {"item": random.choice("123"), "redundancy": random.choice([1, 1, 2])}
        elif self.model == "facility":
            body["connection_costs"] = {
                r: random.randint(0, 30) for r in random.sample(RESOURCES, random.randint(1, 3))
            }
        return {**body, "at": self.on(0)}

    def book(self):
        body = {**self.need(), "id": next(self.ids)}
        if decision := self.portfolio.decide("POST", "/demands", body, quoted=body):
            self.sent[body["id"]] = body
            self.auditor.see_decisions([body], [decision])

    def book_a_batch(self):
        bodies = [{**self.need(), "id": next(self.ids)} for _ in range(self.random.randint(1, 6))]
        if answer := self.portfolio.decide("POST", "/demands/batch", {"demands": bodies}):
            self.sent |= {body["id"]: body for body in bodies}
            self.auditor.see_decisions(bodies, answer["decisions"])

    def change(self):
        id, body = self.recent(self.sent) if self.sent and self.chance(0.85) else next(self.ids), self.need()
        if id in self.sent and self.chance(0.7):  # The same job, longer, shorter or larger.
            old = {
                name: value for name, value in self.sent[id].items() if name not in ("id", "end", "cancelled")
            }
            resized = {
                name: body[name] for name in ("quantity", "redundancy") if name in body and self.chance(0.3)
            }
            body = {**old, **resized, "at": body["at"], "duration": f"P{self.random.randint(1, 9)}D"}
        body["version"] = self.auditor.versions.get(id, 0) + self.random.randint(1, 3)
        if self.chance(0.15):
            body["cancelled"] = True
        if decision := self.portfolio.decide("PUT", f"/demands/{id}", body, quoted={**body, "id": id}):
            self.sent[id] = body
            self.auditor.see_version(id, body, decision)

    def advance(self):
        self.today += timedelta(self.random.choice([0, 1, 1, 5]))
        answer = self.portfolio.decide("POST", "/advance", {"id": next(self.ids), "at": self.on(0)})
        self.auditor.see_advance(answer)
        self.auditor.check_next_due(answer["next_due"])

    def cancel(self):
        if self.sent:
            self.auditor.see_cancellation(self.portfolio.cancel(self.recent(self.sent)))
            self.auditor.check_next_due(self.portfolio.get()["next_due"])

    def hold(self):
        start, random = self.random.randint(-3, 4), self.random
        period = {"start": self.on(start), "end": self.on(start + random.randint(1, 8))}
        body = {"id": next(self.ids), "resource": random.choice(RESOURCES), "quantity": random.randint(1, 2)}
        self.auditor.see_own_lease(self.portfolio.decide("POST", "/leases", body | period))

    def void(self):
        if leases := [id for id in self.auditor.leases if id not in self.auditor.void]:
            body = {"id": next(self.ids), "elsewhere": self.chance(0.5)}
            self.auditor.see_void(self.portfolio.decide("POST", f"/leases/{self.recent(leases)}/void", body))

    def change_the_catalogue(self):
        id, policy = self.random.choice(RESOURCES), self.random.choice([None, None, *POLICIES[self.model]])
        if self.model in ("cover", "facility") and self.chance(0.2):
            self.weighted, id = True, "r0"
            resource = self.resource(id)
        else:
            resource = self.resource(id) if self.chance(0.7) else {"id": id, "retired": True}
        self.auditor.see_portfolio(self.portfolio.patch({"resources": [resource], "policy": policy}))

    def import_history(self):
        body = {
            name: value
            for name, value in self.need().items()
            if name not in ("end", "starts_on", "latest_start")
        }
        self.auditor.has_history = True
        self.portfolio.import_history(
            {**body, "id": next(self.ids), "at": "2023-12-20", "start": "2023-12-20"}
        )

    def recent(self, names):
        return self.random.choice(list(names)[-5:])
