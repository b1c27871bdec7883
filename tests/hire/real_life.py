"""The state machine with running hires, owned machines, open ends, call-offs, corrections and references."""

from decimal import Decimal

from tests.hire.auditor import Held
from tests.hire.contracts import length, random_body
from tests.hire.machine import Machine


def real_life_body(random, **fields):
    """Lead times are longer than in `random_body`, so that there are orders to call off."""
    body = random_body(random, **fields)
    body["buy_ahead"] = length(body["step"], random.choice([0, 1, 4, 10]))
    body["resources"] = [with_call_off(random, body, supplier) for supplier in body["resources"]]
    return body


def with_call_off(random, body, supplier):
    steps = random.choice([None, None, 0, 0, 1, 3])
    return supplier if steps is None else supplier | {"call_off": length(body["step"], steps)}


class RealLifeMachine(Machine):
    def run(self, calls):
        """The firm may enter what it has before the clock starts."""
        for _ in range(self.random.choice([0, 0, 1, 3])):
            self.random.choice([self.enter_hire, self.enter_hire, self.own])()
        return super().run(calls)

    def moves(self):
        corrections = [self.void_some, self.release_late, self.note]
        return [*super().moves(), self.cancel, self.change, self.change, self.add_machines, *corrections]

    def settle(self, *decisions, by_user=False):
        super().settle(*decisions, by_user=by_user)
        if self.random.random() < 0.1:
            assert Decimal(self.call("spend")) == sum(map(self.books.bill_so_far, self.books.hires.values()))

    def supplier(self, id):
        return with_call_off(self.random, self.body, super().supplier(id))

    def need(self, ahead=0):
        need = super().need(ahead)
        if self.random.random() < 0.15:
            del need["duration"]
            need["open_ended"] = True
        return need

    def add_machines(self):
        self.random.choice([self.enter_hire, self.enter_hire, self.enter_hire, self.own])()

    def enter_hire(self):
        books = self.books
        id = self.new_id()
        resource = self.random.choice(list(books.suppliers))
        start = self.random.choice([-30, -7, -1, 0, 2, 9])
        quantity = self.random.randint(1, 3)
        self.call("enter", {"id": id, "resource": resource, "start": self.label(start), "quantity": quantity})
        supplier = books.suppliers[resource]
        books.leases[id] = Held(resource, books.now + start, quantity, supplier, entered=books.now)

    def own(self):
        id = self.new_id()
        start = self.random.choice([-5, 0, 3])
        quantity = self.random.randint(1, 2)
        self.call("hold", {"id": id, "start": self.label(start), "quantity": quantity})
        self.books.leases[id] = Held(None, self.books.now + start, quantity, None)

    def void_some(self):
        books = self.books
        if id := self.pick([id for id, held in books.leases.items() if held.quantity > 1]):
            held = books.leases[id]
            served = [step for step in books.due if held.at(step)]
            units = self.random.randint(1, held.quantity - 1)
            body = {"id": self.new_id(), "quantity": units, "elsewhere": self.random.random() < 0.3}
            answer = self.call("void", id, body)
            held.void(units)
            self.settle(answer)
            assert answer["affected"] or not any(map(books.missing, served))

    def release_late(self):
        books = self.books
        end = books.now - self.random.choice([1, 1, 3, 8])
        if id := self.pick([id for id, held in books.hires.items() if held.start < end and held.at(end)]):
            out = books.hires[id].at(end)
            quantity = self.random.choice([None, self.random.randint(1, out)])
            body = {"id": self.new_id(), "quantity": quantity, "end": books.calendar.label(end)}
            answer = self.call("release", id, body)
            self.settle(answer, by_user=True)
            assert books.hires[id].at(end) == out - (quantity or out)
            assert bool(answer["affected"]) == any(map(books.missing, books.due))

    def note(self):
        if id := self.pick(self.books.hires):
            reference = self.random.choice([None, f"C-{self.new_id()}"])
            self.call("note", id, reference)
            self.books.hires[id].reference = reference
