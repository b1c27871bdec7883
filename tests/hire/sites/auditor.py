"""Keeps its own account of where each unit stands, from the answers, and checks each of them against it."""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from math import inf

from tests.hire.auditor import Auditor


def key(name):
    return " ".join((name or "").lower().split())


@dataclass
class Trip:
    lease: str
    quantity: int
    origin: str
    destination: str
    on: int
    cost: Decimal
    is_ours: bool


class SiteAuditor(Auditor):
    def __init__(self, body):
        super().__init__(body)
        self.transfer = Decimal(body["transfer"])
        self.site_of = {}
        """By booking."""
        self.stands = {}
        """By lease: its units by site on the clock's step, or before the moves of its first step."""
        self.moves = {}
        self.collected_from = {}
        """By release."""
        self.shrunk = set()

    def there(self, id, step):
        """A lease's units by site, on a step from the clock on."""
        held = self.leases[id]
        if not held.start <= step < held.end:
            return Counter()
        units = self.stands[id].copy()
        for move in self.moves.values():
            if move.lease == id and self.now < move.on <= step:
                units.update({move.origin: -move.quantity, move.destination: move.quantity})
        for release, (end, quantity, _) in held.releases.items():
            if self.now < end <= step:
                units[self.collected_from[release]] -= quantity
        return units

    def spare(self, step):
        """By site."""
        spare = Counter()
        for id in self.leases:
            spare.update(self.there(id, step))
        for id, (start, end, quantity) in self.promises.items():
            spare[self.site_of[id]] -= quantity * (start <= step < end)
        return spare

    def missing(self, step):
        return -sum(units for units in self.spare(step).values() if units < 0)

    def move(self, steps):
        later = self.now + steps
        self.stands = {
            id: self.there(id, later) if held.start <= later else self.stands[id]
            for id, held in self.leases.items()
        }
        super().move(steps)

    @property
    def spend(self):
        return sum(map(self.bill_so_far, self.hires.values())) + sum(
            move.cost for move in self.moves.values()
        )

    def settle(self, *decisions, users_releases=0, users_move=False, shown, relocated=None):
        """Enter all that an answer asks for, and compare the result with where the service says units are.

        An answer does not say where the units of a correction were, so a lease that is `relocated` is taken
        as shown.
        """
        answer = {
            kind: [item for d in decisions for item in d[kind]]
            for kind in ("buy", "release", "withdraw", "move")
        }
        for release in answer["release"][:users_releases]:
            self._release_by_user(release)
        for withdrawal in answer["withdraw"]:
            self._withdraw(withdrawal)
        for decision in decisions:
            self._bring(decision, users_move)
        for release in answer["release"][users_releases:]:
            self._release_by_policy(release)
        for release in answer["release"]:
            self.collected_from[release["id"]] = key(release["site"])
            if self.step(release["end"]) <= self.now:
                self.stands[release["lease"]][key(release["site"])] -= release["quantity"]
        self._compare(shown, relocated)
        self._check_no_unit_leaves_where_it_is_not()
        for release in answer["release"][users_releases:]:
            self._check_collected_units_are_idle(release, answer)
        self._check_nothing_is_undone_and_redone(answer)
        self._check_reasons(decisions, answer["move"][users_move:])

    def _bring(self, decision, users_move):
        for lease in decision["buy"]:
            held = self._hire(lease)
            assert held.start >= self.now
            self.stands[lease["id"]] = Counter({key(lease["site"]): held.quantity})
        for index, move in enumerate(decision["move"]):
            self.once(move["id"])
            trip = key(move["from"]), key(move["to"]), self.step(move["on"])
            made = Trip(move["lease"], move["quantity"], *trip, Decimal(move["cost"]), index >= users_move)
            assert made.quantity >= 1
            assert made.origin != made.destination
            assert not made.is_ours or (made.on >= self.now and made.cost == made.quantity * self.transfer)
            self.moves[move["id"]] = made
            if made.on <= self.now:
                self.stands[made.lease].update({made.origin: -made.quantity, made.destination: made.quantity})

    def _withdraw(self, withdrawal):
        if withdrawal["move"] is None:
            called_off = self.call_offs.enter(withdrawal)
            if withdrawal["release"] and called_off.step <= self.now:
                self.stands[withdrawal["lease"]][self.collected_from[withdrawal["release"]]] += withdrawal[
                    "quantity"
                ]
            elif not withdrawal["release"]:
                self.shrunk.add(withdrawal["lease"])
            return
        self.once(withdrawal["id"])
        self.call_offs.made.append(withdrawal)
        move = self.moves[withdrawal["move"]]
        assert (move.lease, move.is_ours, withdrawal["release"]) == (withdrawal["lease"], True, None)
        assert move.on > self.now, "a move is withdrawn too late"
        assert 1 <= withdrawal["quantity"] <= move.quantity
        move.cost -= move.cost / move.quantity * withdrawal["quantity"]
        move.quantity -= withdrawal["quantity"]

    def _compare(self, shown, relocated):
        """An order that has lost units may have been at several sites, so that is taken as shown too."""
        for id, held in self.leases.items():
            units = Counter({key(site): quantity for site, quantity in shown.get(id, {}).items()})
            if id == relocated or id in self.shrunk:
                self.stands[id] = units
            if held.end > self.now:
                assert units == self.stands[id], id
                assert units.total() == held.at(max(self.now, held.start)), id
        self.shrunk = set()

    def _check_no_unit_leaves_where_it_is_not(self):
        planned = [move for move in self.moves.values() if move.quantity and move.on > self.now]
        assert all(
            self.leases[move.lease].at(move.on - 1) or self.leases[move.lease].at(move.on) for move in planned
        )
        for id, held in self.leases.items():
            steps = {
                self.now,
                *(m.on for m in planned if m.lease == id),
                *(end for end, _, _ in held.releases.values()),
            }
            for step in (step for step in steps if step >= self.now):
                assert min(self.there(id, step).values(), default=0) >= 0, id

    def _check_collected_units_are_idle(self, release, answer):
        """Unless they are a stopgap or are replaced, or the site lacks units because others go earlier."""
        end = self.step(release["end"])
        site = key(release["site"])
        earlier = any(self.step(r["end"]) < end for r in answer["release"])
        comes = [(lease["site"], lease["start"]) for lease in answer["buy"]]
        comes += [(move["to"], move["on"]) for move in answer["move"]]
        is_replaced = (release["site"], release["end"]) in comes
        is_stopgap = any(  # A void can rule out the suppliers that have no limit.
            lease["id"] == release["lease"] and self.suppliers[lease["resource"]].get("stock")
            for lease in answer["buy"]
        )
        if self.capacity(end) == inf and not (earlier or is_replaced or is_stopgap):
            assert self.spare(end)[site] >= 0, "a unit is collected from its work"

    def _check_nothing_is_undone_and_redone(self, answer):
        made = [self.moves[move["id"]] for move in answer["move"]]
        for undone in (self.moves[w["move"]] for w in answer["withdraw"] if w["move"]):
            trip = undone.lease, undone.origin, undone.destination, undone.on
            assert all((m.lease, m.origin, m.destination, m.on) != trip for m in made if m.is_ours)

    def _check_reasons(self, decisions, moves):
        """Each move is named with its units, its sites and its cost."""
        reason = " ".join(decision["reason"] for decision in decisions)
        said = re.findall(
            r"Move (\d+) units? from (.+?) to (.+?) (?:today|tomorrow|now|on \S+|at \S+), for ([\d.]+) USD",
            reason,
        )
        made = [
            (str(m["quantity"]), m["from"] or "(no site)", m["to"] or "(no site)", m["cost"]) for m in moves
        ]
        assert Counter(said) == Counter(made) or "like these" in reason
