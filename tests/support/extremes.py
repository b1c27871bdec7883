"""Requests that are well formed, except that one value at a time lies at or beyond its limits."""

from itertools import count
from random import Random

from tests.support.api import on

# The first of each list is sent in every field of its kind. The others are drawn.
LENGTHS = [
    *("P9999Y", "P0D", "P999999M", "P999999W", "P999999D", "PT999999H", "PT999997200S", "P9999999D"),
    *("P999999Y999999M999999W999999D", "P7970Y", "P100Y", "P101Y", "P10001D", "forever"),
]
MOMENTS = [
    *("9999-12-31", "0001-01-01", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:60-23:59", "0000-00-00"),
    *("1900-01-01", "1900-01-01T00:00:00+23:59", "2999-12-31", "2999-12-31T23:59:60-23:59"),
]
COUNTS = [10**30, 0, -1, 10**6, 10**6 + 1, 2**31, 2**63 - 1, 2**63, 1e308]
AMOUNTS = ["9" * 30, 0, "0.000001", "1e999", -1, 10**12, "999999999999.999999", 10**12 + 1, 1e308, 5e-324]
DEGREES = [1e308, 90, -90, 180, -180, 5e-324]

PERIODS = ("duration", "end", "latest_start", "starts_on")
"""The ways in which a demand can give its period."""


class Extremes:
    """Builds requests for one model and step. They are plain, except within a `sweep`."""

    def __init__(self, model, step):
        self.model = model
        self.step = step
        self._random = Random(f"{model}/{step}")
        self._numbers = count(1)
        self._fields = []
        """The extremes of each field that the request under construction has asked for."""
        self._replaced = {}

    def sweep(self, build):
        """The plain request, and then for each of its fields two in which that one is extreme."""
        plain = self._build(build, {})
        fields = self._fields
        yield plain
        for position, extremes in enumerate(fields):
            for value in (extremes[0], self._random.choice(extremes[1:])):
                yield self._build(build, {position: value})

    def _build(self, build, replaced):
        self._fields = []
        self._replaced = replaced
        request = build()
        self._replaced = {}
        return request

    def _field(self, plain, extremes):
        self._fields.append(extremes)
        return self._replaced.get(len(self._fields) - 1, plain)

    def moment(self, day=0):
        return self._field(on(day), MOMENTS)

    def length(self, plain="P2D"):
        return self._field(plain, LENGTHS)

    def count(self, plain=1):
        return self._field(plain, COUNTS)

    def amount(self, plain=100):
        return self._field(plain, AMOUNTS)

    def place(self):
        return {"lat": self._field(52, DEGREES), "lon": self._field(8, DEGREES)}

    def id(self):
        return f"n{next(self._numbers)}"

    def resource(self):
        resource = {"id": "r", "prices": {"day": self.amount(100), "week": self.amount(400)}}
        if self.model == "hire":
            resource |= {"delivery": self.amount(), "collection": self.amount()}
            resource |= {
                "notice": self.length("P1D"),
                "stock": self.count(1000),
                "call_off": self.length("P1D"),
            }
            resource |= {"holidays": [self.moment(3)]} if self.step == "day" else {}
        elif self.model == "cover":
            resource |= {"capacity": self.count(5), "serves": ["a"]}
        elif self.model == "facility":
            resource |= {"capacity": self.count(5), "location": self.place()}
        return resource

    def settings(self):
        return {"until": self.moment(90)} | ({} if self.model == "hire" else {"risk_limit": self.amount(900)})

    def portfolio(self):
        body = {"id": self.id(), "model": self.model, "step": self.step, "currency": "USD"}
        body |= {"timezone": "Australia/Lord_Howe", "seed": self.count(), "resources": [self.resource()]}
        body["terms"] = {"day": self.length("P1D"), "week": self.length("P7D")}
        if self.model == "facility":
            body["cost_per_km"] = self.amount(1)
        elif self.model != "cover":
            body["buy_ahead"] = self.length("P1D")
        if self.model != "hire":
            body["term_starts"] = {"week": self.moment()}
        return body | self.settings()

    def need(self, period="duration"):
        """Only the first way of giving a period has the fields that all ways share as extremes."""
        if period == "duration":
            body = {"at": self.moment(), "start": self.moment(1), "duration": self.length()}
            body |= {} if self.model == "permit" else {"quantity": self.count()}
            body |= {"item": "a", "redundancy": self.count()} if self.model == "cover" else {}
            return body | ({"location": self.place()} if self.model == "facility" else {})
        if period == "end":
            body = {"start": self.moment(1), "end": self.moment(3)}
        elif period == "latest_start":
            body = {"start": on(1), "latest_start": self.moment(2), "duration": self.length()}
        else:
            body = {"starts_on": [on(1), self.moment(3)], "duration": self.length()}
        body |= {"item": "a"} if self.model == "cover" else {}
        body |= {"connection_costs": {"r": self.amount()}} if self.model == "facility" else {}
        return {"at": on(0), **body}

    def demand(self, period="duration"):
        return {"id": self.id(), **self.need(period)}

    def version(self, period="duration"):
        return {**self.need(period), "version": next(self._numbers)}

    def flat_demand(self):
        """As a form or a row of an export has it."""
        need = self.need()
        place = need.pop("location", {})
        return need | place

    def csv(self):
        row = {"id": self.id(), **self.flat_demand()}
        return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
