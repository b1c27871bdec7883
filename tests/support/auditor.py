"""Checks a portfolio of day steps from its answers alone. It shares no code with the service."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from functools import cache
from math import inf

from tests.support.claims import check_claims


@cache
def day(text):
    return inf if text is None else date.fromisoformat(text).toordinal()


def allowed_starts(demand):
    if demand.get("starts_on"):
        return sorted(map(day, demand["starts_on"]))
    return list(range(day(demand["start"]), day(demand.get("latest_start") or demand["start"]) + 1))


def days_of(demand):
    return day(demand["end"]) - day(demand["start"]) if "end" in demand else int(demand["duration"][1:-1])


class Auditor:
    def __init__(self, portfolio):
        self.model, self.pooled = portfolio["model"], portfolio["model"] in ("permit", "units")
        self.lengths = {
            t: inf if text == "forever" else int(text[1:-1]) for t, text in portfolio["terms"].items()
        }
        self.anchors = {term: day(start) for term, start in portfolio.get("term_starts", {}).items()}
        self.ahead = int(portfolio["buy_ahead"][1:-1]) if portfolio.get("buy_ahead") else inf
        self.distinct = portfolio.get("distinct_repeats")
        self.clock = -inf
        self.leases, self.void, self.promises = {}, set(), {}
        self.versions, self.given_up = {}, {}
        """The latest version of each booking, and the last promise of those that are cancelled."""
        self.connections = Decimal(0)
        self.served = {}
        """By booking, the last promise that was withdrawn after it began, cut to the steps that it used."""
        self.excused = set()
        """Demands that an answer named as unservable."""
        self.past_load = Counter()
        """The units that were promised on each step when the clock left it."""
        self.has_history = False
        self.jobs = 0
        """How many promises have been made, to new bookings or to later versions."""
        self.see_portfolio(portfolio)

    def see_portfolio(self, portfolio):
        self.prices = {r["id"]: r["prices"] for r in portfolio["resources"] if not r["retired"]}
        self.resources = {r["id"]: r for r in portfolio["resources"]}
        self.policy, limit = portfolio["policy"], portfolio["risk_limit"]
        self.risk_limit = inf if limit is None or self.policy != "adaptive" else Decimal(limit)

    def see_decisions(self, demands, decisions):
        bought, placed = [], []
        for demand, decision in zip(demands, decisions, strict=True):
            if day(decision["at"]) > self.clock:
                self._check_needed(bought, placed)
                bought, placed = [], []
            self._see_clock(decision)
            bought += self._see_purchases(decision)
            assert demand["id"] not in self.versions
            self.versions[demand["id"]] = decision["version"]
            starts, start = allowed_starts(demand), day(decision["start"])
            assert start >= self.clock
            assert start in starts or (start == self.clock and starts[-1] < start)
            assert day(decision["end"]) == min(start, starts[-1]) + days_of(demand)
            placed.append(self._promise(demand, decision))
            self._check_due(placed[-1])
        self._check_needed(bought, placed)
        if len(decisions) == 1:
            check_claims(self, decisions[0])

    def see_version(self, id, body, decision):
        assert body["version"] == decision["version"] > self.versions.get(id, 0)
        self.versions[id] = body["version"]
        self._see_clock(decision)
        old = self._withdraw(id) or self.given_up.pop(id, None)
        self.excused.discard(id)
        bought = self._see_purchases(decision)
        began = old is not None and old["steps"].start < min(self.clock, old["steps"].stop)
        if body.get("cancelled"):
            assert decision["status"] == "cancelled"
            self.given_up[id] = old
        elif decision["status"] == "ended" or day(decision["end"]) <= self.clock:
            assert allowed_starts(body)[0] + days_of(body) <= self.clock
            self.promises[id] = {**(old or {"steps": range(0)}), "was_missed": decision["status"] == "missed"}
        else:
            starts, start, end = allowed_starts(body), day(decision["start"]), day(decision["end"])
            assert end - days_of(body) in starts
            assert start >= end - days_of(body)
            assert start >= self.clock or (began and start == max(old["steps"].start, end - days_of(body)))
            assert start == end - days_of(body) or start <= self.clock
            promise = self._promise({**body, "id": id}, decision)
            if id in self.served and (starts[-1] < self.clock or (began and old["steps"].start in starts)):
                promise["paid_before"] = Decimal(self.served[id]["connection_cost"])
                self.connections -= promise["paid_before"]
            promise["was_missed"] = decision["status"] == "missed"
            self._check_due(promise)
            self._check_needed(bought, [])
        if "used_until" in decision:
            self._check_used_until(decision)
        check_claims(self, decision)

    def see_advance(self, answer):
        self._see_clock(answer)
        self.excused.clear()
        self._see_settlement(answer)

    def see_void(self, answer):
        self.void.add(answer["voided"])
        self._see_settlement(answer)

    def see_own_lease(self, lease):
        assert (lease["id"] not in self.leases, lease["cost"], lease["term"]) == (True, None, None)
        self._add_lease(lease)

    def see_cancellation(self, answer):
        assert answer["status"] == "cancelled"
        if answer["id"] in self.promises:
            self.given_up[answer["id"]] = self._withdraw(answer["id"])
        if "used_until" in answer:
            self._check_used_until(answer)

    def check_promises(self):
        """Everything that is due is covered, unless an answer has said that it cannot be."""
        if not self.pooled or self.prices:
            lacking = self._lacking(self.clock, self.clock + self.ahead + 1, self.excused)
            assert not lacking, lacking

    def check_next_due(self, next_due):
        if self.ahead == inf:
            assert (next_due is None) == (not self._lacking(self.clock, inf))

    def check_totals(self, listed, report):
        assert sorted(lease["id"] for lease in listed) == sorted(self.leases)
        assert {lease["id"] for lease in listed if lease["status"] == "void"} == self.void
        assert all(self.leases[lease["id"]]["cost"] == lease["cost"] for lease in listed)
        leases = sum(Decimal(x["cost"] or 0) for x in self.leases.values() if x["id"] not in self.void)
        assert Decimal(report["connection_cost"]) == self.connections
        assert Decimal(report["committed"]) == leases + self.connections
        standing = {id for id, promise in self.promises.items() if promise["steps"]}
        assert report["demands"] == len(standing | self.served.keys())

    def check_statuses(self, listed):
        assert {demand["id"]: demand["version"] for demand in listed} == self.versions
        for demand in listed:
            promise = self.promises.get(demand["id"])
            assert (promise is None) == (demand["status"] == "cancelled")
            assert promise is None or (demand["status"] == "missed") == promise.get("was_missed", False)
            if demand["status"] in ("cancelled", "ended"):
                self._check_used_until(demand)
            if demand["status"] == "covered" and self.pooled:
                future = (step for step in promise["steps"] if step >= self.clock)
                assert all(self._room(step, step + 1)[None, step] >= promise["quantity"] for step in future)

    def _check_used_until(self, answer):
        if served := self.served.get(answer["id"]):
            assert day(answer["used_until"]) == served["steps"].stop
        else:
            assert answer["used_until"] is None

    def _promise(self, demand, decision):
        steps = range(day(decision["start"]), day(decision["end"]))
        promise = {"quantity": 1, "redundancy": 1, **demand, **decision, "steps": steps}
        assert promise["quantity"] == demand.get("quantity", 1)
        if not self.pooled:
            reach = self._reach(promise)
            assert len(set(decision["served_by"])) == promise["redundancy"]
            assert Decimal(decision["connection_cost"]) == sum(reach[r] for r in decision["served_by"])
        self.connections += Decimal(decision["connection_cost"])
        self.promises[demand["id"]] = promise
        self.jobs += 1
        return promise

    def _withdraw(self, id):
        """What is left of a promise that stops now."""
        if (old := self.promises.pop(id, None)) is None:
            return None
        steps = old["steps"]
        used = {**old, "steps": range(steps.start, min(steps.stop, self.clock))}
        if used["steps"]:
            self.served[id] = used
        elif steps:
            self.connections -= Decimal(old["connection_cost"]) - old.get("paid_before", 0)
        return used

    def _reach(self, promise):
        if self.model == "facility":
            return {site: Decimal(cost) for site, cost in promise["connection_costs"].items()}
        return {id: 0 for id, resource in self.resources.items() if promise["item"] in resource["serves"]}

    def _see_clock(self, answer):
        before, self.clock = self.clock, max(self.clock, day(answer["at"]))
        for promise in self.promises.values():
            passed = [step for step in promise["steps"] if before <= step < self.clock]
            self.past_load.update(dict.fromkeys(passed, promise.get("quantity")))
        reported = Counter()
        for gap in answer["missed"]:
            self.promises[gap["demand_id"]]["was_missed"] = True
            reported.update(dict.fromkeys(range(day(gap["start"]), day(gap["end"])), gap["quantity"]))
        lacking = self._lacking(before, self.clock)
        assert set(reported) == {step for _, step in lacking}
        if self.model == "units":
            assert all(reported[step] == units for (_, step), units in lacking.items())

    def _see_settlement(self, answer):
        bought = self._see_purchases(answer)
        self.excused |= {gap["demand_id"] for gap in answer["affected"]}
        for change in answer["reassigned"]:
            promise = self.promises[change["demand_id"]]
            self.connections += Decimal(change["connection_cost"]) - Decimal(promise["connection_cost"])
            assert len(set(change["served_by"])) == promise["redundancy"]
            promise.update(change)
        self._check_needed(bought, [self.promises[change["demand_id"]] for change in answer["reassigned"]])
        check_claims(self, answer)

    def _see_purchases(self, answer):
        assert Decimal(answer["lease_cost"]) == sum(Decimal(lease["cost"]) for lease in answer["buy"])
        assert 0 <= Decimal(answer["at_risk"]) <= self.risk_limit
        for lease in answer["buy"]:
            start, term = day(lease["start"]), lease["term"]
            assert lease["id"] not in self.leases, "handed over twice"
            assert start >= self.clock
            late = (start - self.anchors[term]) % self.lengths[term] if term in self.anchors else 0
            assert day(lease["end"]) == start - late + self.lengths[term]
            assert Decimal(lease["cost"]) == lease["quantity"] * Decimal(self.prices[lease["resource"]][term])
            self._add_lease(lease)
        return [self.leases[lease["id"]] for lease in answer["buy"]]

    def _add_lease(self, lease):
        size = 1 if self.pooled else self.resources[lease["resource"]].get("capacity", 10**15)
        self.leases[lease["id"]] = {
            **lease,
            "size": size,
            "first": day(lease["start"]),
            "last": day(lease["end"]),
        }

    def _check_due(self, promise):
        """The answer that makes a promise holds all that it needs."""
        steps = range(
            max(self.clock, promise["steps"].start), min(promise["steps"].stop, self.clock + self.ahead + 1)
        )
        room = self._room(steps.start, steps.stop)
        assert not self.prices or all(
            room[place] >= promise["quantity"] for place in self._places(promise, steps)
        )

    def _check_needed(self, bought, placed):
        """No unit of these leases could go, not even if the `placed` demands moved somewhere as near."""
        if not bought:
            return
        spare = self._spare(self.clock, inf)
        weighted = any(lease["size"] < 10**15 for lease in self.leases.values())
        # The guard needs our assignments to stay as they were made.
        may_move = not (self.pooled or self.distinct or weighted or self._has_capacities())
        for lease in bought:
            source = None if self.pooled else lease["resource"]
            needy = {
                step
                for (where, step), left in spare.items()
                if where == source and lease["first"] <= step < lease["last"] and left < lease["size"]
            }
            assert needy, f"needless: {lease}"
            if may_move:
                users = [
                    p
                    for p in self.promises.values()
                    if needy.intersection(p["steps"]) and source in p["served_by"]
                ]
                assert not all(p in placed and self._could_move(p, source) for p in users), (
                    f"needless: {lease}"
                )

    def _has_capacities(self):
        return any("capacity" in resource for resource in self.resources.values())

    def _could_move(self, promise, source):
        reach, steps = (
            self._reach(promise),
            range(max(self.clock, promise["steps"].start), promise["steps"].stop),
        )
        room = self._room(steps.start, steps.stop)
        others = (r for r in reach if r not in promise["served_by"] and reach[r] <= reach[source])
        return any(all(room[other, step] for step in steps) for other in others)

    def _places(self, promise, steps):
        return [
            (source, step) for source in ([None] if self.pooled else promise["served_by"]) for step in steps
        ]

    def _room(self, start, end):
        room = defaultdict(int)
        for lease in self.leases.values():
            if lease["last"] > start and lease["first"] < end and lease["id"] not in self.void:
                source = None if self.pooled else lease["resource"]
                for step in range(max(start, lease["first"]), min(end, lease["last"])):
                    room[source, step] += lease["quantity"] * lease["size"]
        return room

    def _spare(self, start, end, ignored=()):
        """The room left on each resource and step that some promise needs."""
        load = Counter()
        for id, promise in self.promises.items():
            steps = promise["steps"]
            if steps and steps.stop > start and steps.start < end and id not in ignored:
                for place in self._places(promise, range(max(start, steps.start), min(end, steps.stop))):
                    load[place] = 1 if self.model == "permit" else load[place] + promise["quantity"]
        if not load:
            return {}
        steps = [step for _, step in load]
        room = self._room(min(steps), max(steps) + 1)
        return {place: room[place] - weight for place, weight in load.items()}

    def _lacking(self, start, end, ignored=()):
        return {place: -left for place, left in self._spare(start, end, ignored).items() if left < 0}
