"""The state machine with job sites, moves of the user's, and all else that hire has."""

from collections import Counter
from decimal import Decimal
from math import inf
from random import Random

from app.engine.errors import InvalidError
from tests.hire.auditor import Auditor, Held
from tests.hire.contracts import POLICIES
from tests.hire.machine import UNSERVABLE
from tests.hire.real_life import RealLifeMachine, real_life_body
from tests.hire.simulation import EngineDesk
from tests.hire.sites.auditor import SiteAuditor, key

SITES = [None, "Harbour", " harbour", "School", "SCHOOL ", "Old  Mill", "a@1/b"]
INVALID = InvalidError.code


def site_body(random, **fields):
    return real_life_body(random, transfer=random.choice(["0", "2", "9.5", "30", "200"]), **fields)


def run(seed):
    """One audited episode on the bare engine. Returns the number of operations."""
    random = Random(seed)
    body = site_body(random, policy=random.choice(POLICIES))
    return SiteMachine(EngineDesk(body, random), random, body).run(70)


class SiteMachine(RealLifeMachine):
    def __init__(self, desk, random, body):
        super().__init__(desk, random, body)
        now = self.books.now
        self.books = SiteAuditor(body)
        self.books.now = now
        self.sites = random.sample(SITES, random.choice([2, 4, 7]))

    def moves(self):
        return [*super().moves(), self.book, self.book, self.move_by_user, self.void_move]

    def settle(self, *decisions, orders=True, **options):
        """A call that `orders` serves every site as far as the pool and the user's plans allow.

        Any other opens no gap.
        """
        books = self.books
        lacked = [] if orders else list(map(books.missing, books.due))
        books.settle(*decisions, shown=self.call("whereabouts"), **options)
        is_users_plan = any(not move.is_ours and move.on > books.now for move in books.moves.values())
        for index, step in enumerate(() if is_users_plan and orders else books.due):
            assert books.missing(step) <= (Auditor.missing(books, step) if orders else lacked[index])
        if self.random.random() < 0.2:
            assert Decimal(self.call("spend")) == books.spend

    def advance(self, steps=None):
        books = self.books
        steps = self.random.choice([0, 1, 1, 1, 1, 2, 7]) if steps is None else steps
        next_due = self.call("next_due")
        answer = self.call("advance", {"id": self.new_id(), "at": self.label(steps)})
        self.move(steps, answer)
        self.settle(answer)
        if steps and any(answer[kind] for kind in ("buy", "release", "withdraw", "move")):
            assert books.step(next_due) <= books.now
        assert bool(answer["affected"]) == any(map(books.missing, books.due))
        assert books.capacity(books.now) < inf or not answer["affected"]

    def need(self, ahead=0):
        return super().need(ahead) | {"site": self.random.choice(self.sites)}

    def enter(self, need, decision):
        self.books.site_of[decision["id"]] = key(need["site"])
        assert decision["site"] == need["site"]
        return super().enter(need, decision)

    def check_served(self, decision, steps):
        books = self.books
        site = books.site_of.get(decision["id"])
        assert all(
            books.spare(step)[site] >= 0
            for step in steps
            if decision["status"] == "covered" or step in books.due
        )

    def check_refusal(self, need, id=None):
        """The last unit in stock is not brought back on the very step on which the user moves it away."""
        books = self.books
        leaving = [m.on for m in books.moves.values() if not m.is_ours and m.origin == key(need["site"])]
        now = books.step(need["at"])
        periods = self.periods(need)
        if not any(max(start, now + 1) <= on < end for on in leaving for start, end in periods):
            super().check_refusal(need, id)

    def cancel(self):
        if id := self.pick(self.books.promises):
            answer = self.call("cancel", id)
            del self.books.promises[id]
            self.settle(answer | {"buy": [], "release": [], "move": []}, orders=False)

    def hold(self):
        start = self.random.randint(-2, 5)
        end = start + self.random.choice([1, 4, 20])
        resource = self.random.choice(list(self.books.suppliers))
        self._add("hold", Held(resource, start, self.random.randint(1, 2), None, end), end=self.label(end))

    def own(self):
        self._add("hold", Held(None, self.random.choice([-5, 0, 3]), self.random.randint(1, 2), None))

    def enter_hire(self):
        books = self.books
        resource = self.random.choice(list(books.suppliers))
        start = self.random.choice([-30, -7, -1, 0, 2, 9])
        self._add(
            "enter",
            Held(resource, start, self.random.randint(1, 3), books.suppliers[resource], entered=books.now),
        )

    def void(self):
        books = self.books
        if id := self.pick(books.leases):
            answer = self.call("void", id, {"id": self.new_id(), "elsewhere": self.random.random() < 0.3})
            if not self._is_refused(answer, id):
                voided = books.leases.pop(id)
                if voided.supplier and voided.entered is None:  # It never came, so it was never moved.
                    past = [m for m, move in books.moves.items() if move.lease == id and move.on <= books.now]
                    books.moves = {m: move for m, move in books.moves.items() if m not in past}
                self.settle(answer, orders=voided.end > books.now)

    def void_some(self):
        books = self.books
        if id := self.pick(
            [id for id, held in books.leases.items() if held.quantity > 1 and held.end > books.now]
        ):
            units = self.random.randint(1, books.leases[id].quantity - 1)
            body = {"id": self.new_id(), "quantity": units, "elsewhere": self.random.random() < 0.3}
            if not self._is_refused(answer := self.call("void", id, body), id):
                books.leases[id].void(units)
                self.settle(answer, relocated=id)

    def release(self):
        books = self.books
        if id := self.pick([id for id, held in books.hires.items() if held.open]):
            held = books.hires[id]
            end = books.earliest_end(held) + self.random.choice([0, 0, 3])
            body = {
                "id": self.new_id(),
                "quantity": self.random.randint(1, held.open),
                "end": books.calendar.label(end),
            }
            answer = self.call("release", id, body)
            if answer == UNSERVABLE:
                assert books.capacity(end) < inf
            elif not self._is_refused(answer, id):
                self.settle(answer, users_releases=_leading(answer["release"], body["quantity"]))

    def release_late(self):
        books = self.books
        end = books.now - self.random.choice([1, 1, 3, 8])
        if id := self.pick([id for id, held in books.hires.items() if held.start < end and held.at(end)]):
            quantity = self.random.randint(1, books.hires[id].at(end))
            answer = self.call(
                "release", id, {"id": self.new_id(), "quantity": quantity, "end": books.calendar.label(end)}
            )
            if not self._is_refused(answer, id):
                self.settle(answer, users_releases=_leading(answer["release"], quantity), relocated=id)

    def void_release(self):
        books = self.books
        owners = {release: id for id, held in books.hires.items() for release in held.releases}
        if release := self.pick(owners):
            answer = self.call("void_release", release, {"id": self.new_id()})
            end, units, _ = books.hires[owners[release]].releases.pop(release)
            books.stands[owners[release]][books.collected_from[release]] += units * (end <= books.now)
            self.settle(answer, orders=False)

    def move_by_user(self):
        books = self.books
        step = books.now + self.random.choice([0, 0, 0, 2])
        if id := self.pick([id for id, held in books.leases.items() if held.at(step - 1) and held.at(step)]):
            origin, units = self.random.choice(sorted((+books.there(id, max(books.now, step - 1))).items()))
            to = self.random.choice([site for site in SITES if key(site) != origin])
            on = step if step > books.now else step - self.random.choice([0, 1])
            trip = {"lease": id, "from": origin or None, "to": to, "on": books.calendar.label(on)}
            body = {"id": self.new_id(), **trip, "quantity": self.random.randint(1, units)}
            answer = self.call("move", body | self.random.choice([{}, {"cost": "0"}, {"cost": "7.01"}]))
            if not self._is_refused(answer, id, or_released=True):
                assert answer["move"][0]["id"] == body["id"]
                self.settle(answer, users_move=True)

    def void_move(self):
        books = self.books
        if id := self.pick([id for id, move in books.moves.items() if move.quantity]):
            lease = books.moves[id].lease
            answer = self.call("void_move", id, {"id": self.new_id()})
            if not self._is_refused(answer, lease, or_released=True):
                del books.moves[id]
                self.settle(answer, relocated=lease, orders=bool(answer["buy"] or answer["move"]))

    def amend(self):
        super().amend()
        if self.random.random() < 0.3:
            self.books.transfer = Decimal(self.random.choice([0, 5, 80]))
            self.call("patch", {"transfer": str(self.books.transfer)})

    def _add(self, call, held, **fields):
        """The lease's start and end count from the clock."""
        books = self.books
        id = self.new_id()
        site = self.random.choice(self.sites)
        body = {
            "id": id,
            "resource": held.resource,
            "start": self.label(held.start),
            "quantity": held.quantity,
        }
        self.call(call, body | fields | {"site": site})
        held.start += books.now
        held.end += books.now
        books.leases[id] = held
        books.stands[id] = Counter({key(site): held.quantity})

    def _is_refused(self, answer, lease, or_released=False):
        """Only a later move of the user's ties a unit down, and for a move also a release."""
        books = self.books
        if answer != INVALID:
            return False
        is_tied = any(m.lease == lease and m.on > books.now and not m.is_ours for m in books.moves.values())
        assert is_tied or (
            or_released and any(end > books.now for end, _, _ in books.leases[lease].releases.values())
        )
        return True


def _leading(releases, units):
    """How many releases, one for each site, make up the user's own."""
    count = 0
    while units:
        units -= releases[count]["quantity"]
        count += 1
    return count
