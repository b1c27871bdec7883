"""Checks a portfolio of day steps from its answers alone. It shares no code with the service."""

from collections import Counter
from datetime import date
from decimal import Decimal
from math import inf


def day(text):
    return inf if text is None else date.fromisoformat(text).toordinal()


class Auditor:
    def __init__(self, portfolio):
        self.model = portfolio["model"]
        self.lengths = {
            t: inf if text == "forever" else int(text[1:-1]) for t, text in portfolio["terms"].items()
        }
        self.ahead = int(portfolio["buy_ahead"][1:-1]) if portfolio.get("buy_ahead") else inf
        self.clock = -inf
        self.leases, self.void, self.promises = {}, set(), {}
        self.excused = set()
        """Demands that an answer named as unservable."""
        self.see_portfolio(portfolio)

    def see_portfolio(self, portfolio):
        self.prices = {r["id"]: r["prices"] for r in portfolio["resources"] if not r["retired"]}

    def see_decisions(self, demands, decisions):
        for demand, decision in zip(demands, decisions, strict=True):
            self._see_clock(decision)
            self._see_purchases(decision)
            first, last = day(demand["start"]), day(demand.get("latest_start", demand["start"]))
            start, end, duration = day(decision["start"]), day(decision["end"]), int(demand["duration"][1:-1])
            assert max(first, self.clock) <= start <= max(last, self.clock)
            assert end == min(start, last) + duration
            self.promises[demand["id"]] = {
                "quantity": 1,
                "redundancy": 1,
                **demand,
                **decision,
                "steps": range(start, end),
            }

    def see_advance(self, answer):
        self._see_clock(answer)
        self.excused.clear()
        self._see_settlement(answer)

    def see_void(self, answer):
        self.void.add(answer["voided"])
        self._see_settlement(answer)

    def see_own_lease(self, lease):
        assert (lease["id"] not in self.leases, lease["cost"], lease["term"]) == (True, None, None)
        self.leases[lease["id"]] = lease

    def see_cancellation(self, answer):
        assert answer["status"] == "cancelled"
        self.promises.pop(answer["id"], None)

    def check_promises(self):
        """Everything that is due is covered, unless an answer has said that it cannot be."""
        for promise in self.promises.values():
            due = [step for step in promise["steps"] if self.clock <= step <= self.clock + self.ahead]
            if self.model in ("permit", "units"):
                retired_for_good = not self.prices
                assert retired_for_good or not any(self._lacking(step, self.excused) for step in due), promise
            elif promise["id"] not in self.excused:
                servers = set(promise["served_by"])
                assert len(servers) == promise["redundancy"]
                assert all(self._held(step)[resource] for step in due for resource in servers), promise

    def check_totals(self, listed, report):
        assert sorted(lease["id"] for lease in listed) == sorted(self.leases)
        assert {lease["id"] for lease in listed if lease["status"] == "void"} == self.void
        assert all(self.leases[lease["id"]]["cost"] == lease["cost"] for lease in listed)
        leases = sum(Decimal(x["cost"] or 0) for x in self.leases.values() if x["id"] not in self.void)
        connections = sum(Decimal(promise["connection_cost"]) for promise in self.promises.values())
        assert (Decimal(report["committed"]), report["demands"]) == (leases + connections, len(self.promises))

    def check_statuses(self, listed):
        for demand in listed:
            promise = self.promises.get(demand["id"])
            assert (promise is None) == (demand["status"] == "cancelled")
            assert promise is None or (demand["status"] == "missed") == promise.get("was_missed", False)
            if demand["status"] == "covered" and self.model in ("permit", "units"):
                future = (step for step in promise["steps"] if step >= self.clock)
                assert all(self._held(step).total() >= promise["quantity"] for step in future), demand

    def _see_clock(self, answer):
        before, self.clock = self.clock, max(self.clock, day(answer["at"]))
        reported = Counter()
        for gap in answer["missed"]:
            self.promises[gap["demand_id"]]["was_missed"] = True
            reported.update(dict.fromkeys(range(day(gap["start"]), day(gap["end"])), gap["quantity"]))
        passed = {step for p in self.promises.values() for step in p["steps"] if before <= step < self.clock}
        assert set(reported) == {step for step in passed if self._lacking(step)}
        if self.model == "units":
            assert all(reported[step] == self._lacking(step) for step in reported)

    def _see_settlement(self, answer):
        self._see_purchases(answer)
        self.excused |= {gap["demand_id"] for gap in answer["affected"]}
        for change in answer["reassigned"]:
            self.promises[change["demand_id"]].update(change)

    def _see_purchases(self, answer):
        assert Decimal(answer["lease_cost"]) == sum(Decimal(lease["cost"]) for lease in answer["buy"])
        for lease in answer["buy"]:
            assert lease["id"] not in self.leases, "handed over twice"
            assert day(lease["start"]) >= self.clock
            assert day(lease["end"]) == day(lease["start"]) + self.lengths[lease["term"]]
            assert Decimal(lease["cost"]) == lease["quantity"] * Decimal(
                self.prices[lease["resource"]][lease["term"]]
            )
            self.leases[lease["id"]] = lease

    def _held(self, step):
        held = Counter()
        for lease in self.leases.values():
            if lease["id"] not in self.void and day(lease["start"]) <= step < day(lease["end"]):
                held[lease["resource"]] += lease["quantity"]
        return held

    def _lacking(self, step, ignored=()):
        held = self._held(step)
        active = [p for p in self.promises.values() if step in p["steps"] and p["id"] not in ignored]
        if self.model in ("cover", "facility"):
            return sum(not held[resource] for promise in active for resource in promise["served_by"])
        load = sum(promise["quantity"] for promise in active)
        return max(0, (load if self.model == "units" else min(load, 1)) - held.total())
