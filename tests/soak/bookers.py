"""Booking systems that send everything twice at once, to two workers, and keep what they were told."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from random import Random
from typing import NamedTuple

from app.client import LeasewiseError
from tests.support.api import NEEDED_FIELDS, PRICES, portfolio_body

MODELS = ("permit", "units", "cover", "facility", "hire")


class Call(NamedTuple):
    method: str
    argument: object
    fields: dict = {}  # noqa: RUF012

    def make(self, portfolio):
        """The answer, or the code of a refusal."""
        try:
            return getattr(portfolio, self.method)(self.argument, **self.fields)
        except LeasewiseError as error:
            if error.status not in (409, 422):
                raise
            return error.code


class Booker:
    def __init__(self, model, seed, clients):
        self._model, self._random = model, Random(f"{seed}/{model}")
        self._body = _portfolio(model, self._random)
        self._portfolios = [client.create_portfolio(self._body) for client in clients]
        self._today, self._versions, self._posted, self._leases = date(2000, 1, 1), {}, [], []
        self.told = []

    def run(self, stop):
        with ThreadPoolExecutor(2) as pool:
            while not stop.is_set():
                calls = self._next_calls(f"c{len(self.told)}")
                first, second = pool.map(Call.make, calls, self._portfolios)
                if calls[0] is calls[1]:
                    assert first == second, f"two answers to {calls[0]}: {first} and {second}"
                elif first != "superseded":  # Then the lower version came first.
                    self._keep(calls[0], first)
                self._keep(calls[1], second)

    def check(self, undisturbed):
        """The same calls, on a server that nobody kills, must give the same in every respect."""
        struck, spared = self._portfolios[0], undisturbed.create_portfolio(self._body)
        for call, answer in self.told:
            assert (again := call.make(spared)) == answer, f"{self._model}: {call}: {answer}, not {again}"
        for view in (
            lambda p: list(p.leases()),
            lambda p: list(p.demands()),
            lambda p: p.state(),
            lambda p: p.report(),
            lambda p: [(event["type"], event["data"]) for event in p.events()],
        ):
            assert view(struck) == view(spared), f"{self._model}: {view(struck)}, not {view(spared)}"

    def _keep(self, call, answer):
        self.told.append((call, answer))
        for decided in [] if isinstance(answer, str) else answer if isinstance(answer, list) else [answer]:
            self._leases += [lease["id"] for lease in decided["buy"] if call.method != "cancel"]
        if call.method == "post_demand" and not isinstance(answer, str):
            self._posted.append(call.argument)

    def _next_calls(self, id):
        random = self._random
        self._today += timedelta(random.choice([0, 0, 0, 1, 1, 2]))
        kind = random.choices(
            ["post", "put", "race", "batch", "advance", "cancel", "lease"], [5, 5, 2, 1, 3, 1, 1]
        )[0]
        if kind == "race":
            booking = self._booking(id)
            return self._version(booking), self._version(booking)
        if kind == "put":
            call = self._version(self._booking(id))
        elif kind == "batch":
            call = Call(
                "post_batch", [{"id": f"{id}-{n}", **self._need()} for n in range(random.randint(2, 9))]
            )
        elif kind == "cancel" and self._posted:
            call = Call("cancel", random.choice(self._posted[-5:]))
        elif kind == "lease" and self._leases:
            method = random.choice(["void", "release"]) if self._model == "hire" else "void"
            call = Call(method, id, {"lease": random.choice(self._leases[-3:])})
        else:
            call = (
                Call("post_demand", id, self._need())
                if kind == "post"
                else Call("advance", id, {"at": self._today})
            )
        return call, call

    def _booking(self, new):
        return self._random.choice([new, *list(self._versions)[-3:]])

    def _version(self, booking):
        version = self._versions[booking] = self._versions.get(booking, 0) + 1
        need = {"at": self._today, "cancelled": True} if self._random.random() < 0.15 else self._need()
        return Call("put_demand", booking, {"version": version, **need})

    def _need(self):
        random = self._random
        start = self._today + timedelta(random.randint(0, 6))
        need = {"at": self._today, "start": start, "duration": f"P{random.randint(1, 12)}D"}
        counted = self._model in ("units", "hire")
        return need | ({"quantity": random.randint(1, 4)} if counted else NEEDED_FIELDS[self._model])


class Absentee:
    """Leaves purchases that have come due to the built-in clock."""

    def __init__(self, client):
        hours = 12 - datetime.now(UTC).hour  # Where it is about noon, the day does not change under us.
        self._today = (datetime.now(UTC) + timedelta(hours=hours)).date()
        self._rules = {"buy_ahead": "P1D", "policy": "shortest", "timezone": f"Etc/GMT{-hours:+}"}
        self._client, self._portfolios = client, []

    def run(self, stop):
        while not stop.wait(1):
            body = portfolio_body(id=f"unattended-{len(self._portfolios)}", **self._rules)
            portfolio = self._client.create_portfolio(body)
            portfolio.post_demand("a", at=self._today - timedelta(5), start=self._today, duration="P5D")
            portfolio.update(auto_advance=True)
            self._portfolios.append(portfolio)

    def is_served(self):
        return all(portfolio.get()["clock"] == str(self._today) for portfolio in self._portfolios)

    def check(self, _):
        due = [(str(self._today + timedelta(days)), 1) for days in (0, 1)]
        for portfolio in self._portfolios:
            assert [(lease["start"], lease["quantity"]) for lease in portfolio.leases()] == due
            assert [event["data"]["id"] for event in portfolio.events()] == ["ls_1", "ls_2"]


def _portfolio(model, random):
    if model == "hire":
        yard = {"id": "yard", "prices": PRICES, "delivery": "125", "collection": "125"}
        return portfolio_body(model, id=model, resources=[yard])
    ahead = {"buy_ahead": random.choice([None, "P2D"])} if model in ("permit", "units") else {}
    return portfolio_body(model, id=model, **ahead)
