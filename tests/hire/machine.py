"""Random calls of every kind on a random contract, checked by the auditor after each."""

from datetime import date
from itertools import count
from math import inf

from app.engine.time.calendar import Length
from tests.hire.auditor import Auditor, Held
from tests.hire.contracts import POLICIES, length, random_supplier

UNSERVABLE = "unservable"


class Machine:
    def __init__(self, desk, random, body):
        """`desk.call` makes a call, and returns its answer or the code of its refusal."""
        self.call, self.random, self.body, self.policy = desk.call, random, body, body["policy"]
        self.books, self.numbers, self.versions = Auditor(body), count(), {}
        self.books.now = self.books.calendar.step_of(date(2024, 1, 27 if body["step"] == "day" else 30))

    def run(self, calls):
        self.advance(0)
        for _ in range(calls):
            self.random.choice(self.moves())()
        return calls

    def moves(self):
        usual = [self.book] * 5 + [self.advance] * 6 + [self.batch, self.cancel, self.change, self.change]
        return [*usual, self.hold, self.void, self.release, self.void_release, self.amend, self.switch]

    def settle(self, *decisions, by_user=False):
        self.books.settle(*decisions, by_user=by_user)
        if decisions[0]["reason"] != "The lease was serving nothing.":
            self.books.call_offs.check_no_needless_order(
                decisions[0]["release"][0]["lease"] if by_user else None
            )

    def advance(self, steps=None):
        books, steps = self.books, self.random.choice([0, 1, 1, 1, 1, 2, 7]) if steps is None else steps
        next_due = self.call("next_due")
        answer = self.call("advance", {"id": self.new_id(), "at": self.label(steps)})
        self.move(steps, answer)
        self.settle(answer)
        if steps and (answer["buy"] or answer["release"] or answer["withdraw"]):
            assert books.step(next_due) <= books.now
        assert bool(answer["affected"]) == any(books.missing(step) for step in books.due)
        if self.policy == "shortest" and books.capacity(books.now) == inf:
            self.check_nothing_idle()

    def book(self):
        steps = self.random.choice([0, 0, 0, 1])
        need = {"id": self.new_id(), **self.need(steps)}
        if (decision := self.call("book", need)) == UNSERVABLE:
            self.check_refusal(need)
            return
        self.move(steps, decision)
        served = self.enter(need, decision)
        self.settle(decision)
        self.check_served(decision, served)

    def batch(self):
        needs = [{"id": self.new_id(), **self.need()} for _ in range(self.random.randint(2, 5))]
        if (decisions := self.call("batch", needs)) == UNSERVABLE:
            assert self.books.capacity(self.books.now) < inf
            return
        served = [self.enter(need, decision) for need, decision in zip(needs, decisions, strict=True)]
        self.settle(*decisions)
        for decision, steps in zip(decisions, served, strict=True):
            self.check_served(decision, steps)

    def cancel(self):
        if id := self.pick(self.books.promises):
            answer = self.call("cancel", id)
            del self.books.promises[id]
            reason = f"The booking is cancelled, so it needs nothing more. {answer['reason']}".strip()
            self.settle(answer | {"id": id, "buy": [], "release": [], "lease_cost": 0, "reason": reason})

    def change(self):
        """Extend, cut short, move, resize, cancel or restore."""
        books, random = self.books, self.random
        id = self.pick([*self.versions, *books.promises]) or self.new_id()
        steps, old = random.choice([0, 0, 1]), books.promises.get(id)
        need = self.need(steps)
        if old and need.keys().isdisjoint(["starts_on", "latest_start"]) and random.random() < 0.6:
            need["start"] = books.calendar.label(old[0])
        version = self.versions[id] = self.versions.get(id, 0) + 1
        decision = self.call(
            "change", id, version, {"at": need["at"], "cancelled": True} if random.random() < 0.2 else need
        )
        if decision == UNSERVABLE:
            self.check_refusal(need, id)
            return
        self.move(steps, decision)
        books.promises.pop(id, None)
        served = () if decision["status"] in ("cancelled", "ended") else self.enter(need, decision)
        self.settle(decision)
        if old and decision["status"] != "covered" and need["quantity"] <= old[2]:
            served = [
                step for step in served if not old[0] <= step < old[1]
            ]  # It may have lacked those before.
        self.check_served(decision, served)

    def hold(self):
        books, random, id = self.books, self.random, self.new_id()
        start, resource = random.randint(-2, 5), random.choice(list(books.suppliers))
        end, quantity = start + random.choice([1, 4, 20]), random.randint(1, 2)
        self.call(
            "hold",
            {
                "id": id,
                "resource": resource,
                "start": self.label(start),
                "end": self.label(end),
                "quantity": quantity,
            },
        )
        books.leases[id] = Held(resource, books.now + start, quantity, None, books.now + end)

    def void(self):
        if id := self.pick(self.books.leases):
            answer = self.call("void", id, {"id": self.new_id(), "elsewhere": self.random.random() < 0.3})
            voided = self.books.leases.pop(id)
            self.settle(answer)
            if any(self.books.missing(step) for step in self.books.due if voided.at(step)):
                assert answer["affected"]

    def release(self):
        books, random = self.books, self.random
        if id := self.pick([id for id, held in books.hires.items() if held.open]):
            held, missing = books.hires[id], list(map(books.missing, books.due))
            end, quantity = books.earliest_end(held) + random.choice([0, 0, 3]), random.randint(1, held.open)
            answer = self.call(
                "release", id, {"id": self.new_id(), "quantity": quantity, "end": books.calendar.label(end)}
            )
            if answer == UNSERVABLE:
                assert books.capacity(end) < inf
                return
            self.settle(answer, by_user=True)
            assert held.releases[answer["release"][0]["id"]][:2] == (end, quantity)
            assert all(books.missing(step) <= before for step, before in zip(books.due, missing, strict=True))

    def void_release(self):
        owners = {id: held for held in self.books.hires.values() for id in held.releases}
        if id := self.pick(owners):
            answer = self.call("void_release", id, {"id": self.new_id()})
            self.books.stayed = owners[id], owners[id].releases.pop(id)[1]
            self.settle(answer)
            assert (answer["buy"], answer["release"]) == ([], [])

    def amend(self):
        supplier = self.supplier(f"r{self.random.randrange(3)}")
        supplier["retired"] = self.random.random() < 0.25
        self.call("patch", {"resources": [supplier]})
        self.books.suppliers[supplier["id"]] = supplier

    def switch(self):
        self.policy = self.random.choice(POLICIES)
        self.call("patch", {"policy": self.policy})

    def supplier(self, id):
        return random_supplier(self.random, self.body, id)

    def new_id(self):
        return f"n{next(self.numbers)}"

    def pick(self, ids):
        return self.random.choice(list(ids)[-6:]) if ids else None

    def label(self, ahead=0):
        return self.books.calendar.label(self.books.now + ahead)

    def need(self, ahead=0):
        random, start = self.random, ahead + self.random.choice([0, 0, 0, 1, 2, 3, 9])
        need = {
            "at": self.label(ahead),
            "start": self.label(start),
            "quantity": random.choice([1, 1, 1, 2, 3]),
        }
        need["duration"] = length(self.body["step"], random.choice([1, 1, 2, 3, 6, 15]))
        if (choice := random.random()) < 0.2:
            need["latest_start"] = self.label(start + random.choice([1, 6]))
            if choice < 0.1:
                need["starts_on"] = [need.pop("start"), need.pop("latest_start")]
        return need

    def periods(self, need):
        books = self.books
        starts = [books.step(label) for label in need.get("starts_on", ())] or range(
            books.step(need["start"]), books.step(need.get("latest_start", need["start"])) + 1
        )
        if need.get("open_ended"):
            return [(start, inf) for start in starts]
        return [(start, books.calendar.add(start, Length.parse(need["duration"]))) for start in starts]

    def steps(self, start, end):
        """With no end, as far as anything changes."""
        return range(start, end if end < inf else max(start, self.books.settled, self.books.due.stop) + 1)

    def enter(self, need, decision):
        """Returns the promise's steps from the clock on."""
        books = self.books
        start = books.step(decision["start"])
        end = inf if decision["end"] is None else books.step(decision["end"])
        assert end in [end for _, end in self.periods(need)]
        books.promises[decision["id"]] = start, end, need["quantity"]
        return self.steps(max(books.now, start), end)

    def move(self, steps, answer):
        books, step = self.books, self.books.step
        lacked = sum(map(books.missing, range(books.now, books.now + steps)))
        assert (
            sum((step(gap["end"]) - step(gap["start"])) * gap["quantity"] for gap in answer["missed"])
            == lacked
        )
        books.move(steps)

    def check_served(self, decision, steps):
        covered, due = decision["status"] == "covered", self.books.due
        assert not any(self.books.missing(step) for step in steps if covered or step in due)

    def check_refusal(self, need, id=None):
        """Only stock refuses, and where it would suffice, only because notice ties it to a later order."""
        books, now = self.books, self.books.step(need["at"])
        for start, end in self.periods(need):
            steps = self.steps(max(start, now), end)
            if all(books.load(step, without=id) + need["quantity"] <= books.capacity(step) for step in steps):
                assert any(supplier.get("notice") for supplier in books.suppliers.values())
                assert any(held.start > steps.start for held in books.hires.values())

    def check_nothing_idle(self):
        """Unless it has just been hired for that step, in place of a unit with less notice."""
        books = self.books
        if any(books.awaits_bookings(held) and held.open for held in books.hires.values()):
            return
        for held in books.hires.values():
            if held.open and (end := books.earliest_end(held)) > held.start + 1:
                assert books.held(end) <= books.load(end) or any(
                    h.ordered == books.now for h in books.hires.values()
                )
