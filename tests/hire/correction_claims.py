"""Checks the sentences about call-offs, corrections, entered hires and what a void would save."""

from contextlib import suppress
from copy import deepcopy
from math import inf

from tests.hire.claims import LABEL, MONEY, WHEN, Claims

PART = r"(?:(\d+) units? of )?(ls_\d+)"


class CorrectionClaims(Claims):
    def __init__(self, books, decisions, called_off):
        super().__init__(books, decisions)
        self.called_off = list(called_off)
        self.orders_called_off = [each for each in called_off if not each.answer["release"]]
        self.withdrawn = [each.held for each in self.orders_called_off]
        self.advised = []
        """The orders that are said to be needless, each as it would be after its void."""

    def check(self):
        super().check()
        assert self.is_truncated or not self.called_off, "a withdrawal is not in the reason"

    def shortage(self, *figures):
        """Orders are called off both before and after ordering, and the reason does not say which."""
        undone = self.undone.copy()
        try:
            for answer, _, step in reversed(self.orders_called_off):
                with suppress(AssertionError):
                    return super().shortage(*figures)
                self.undone[step] -= answer["quantity"]
            return super().shortage(*figures)
        finally:
            self.undone = undone

    def calling_off(self, trip, units, supplier, when, id):
        answer, held, step = self.called_off.pop()
        assert (trip == "collection") == bool(answer["release"])
        assert id == (answer["release"] or answer["lease"])
        assert (int(units), supplier, self.when(when)) == (answer["quantity"], held.resource, step)

    def went_back(self, units, end, cost):
        self.by_hand(units, end, cost)
        assert self.books.step(end) < self.books.now
        assert not self.books.replaced

    def replacing(self, units, when, id):
        assert (id, self.when(when), int(units)) == self.books.replaced.pop()

    def runs_on(self, units):
        held, stayed = self.books.stayed
        assert int(units) == stayed
        stock = self.books.suppliers[held.resource].get("stock", inf)
        assert (self.most_hired(held.resource) > stock) == ("passes its stock" in self.decisions[0]["reason"])

    def over_stock(self, units, supplier, when, stock):
        assert int(units) == self.books.hired(supplier, self.when(when)) == self.most_hired(supplier)
        assert int(stock) == self.books.suppliers[supplier]["stock"]

    def most_hired(self, supplier):
        return max(self.books.hired(supplier, step) for step in range(self.books.now, self.books.settled + 1))

    def awaiting_bookings(self):
        assert any(held.open and self.books.awaits_bookings(held) for held in self.books.hires.values())
        assert self.spare(self.books.now) > 0

    def needless_order(self, supplier, units, id, saving):
        """All such voids together must leave no booking without a unit that it had."""
        books = self.books
        held = books.hires[id]
        after = deepcopy(held)
        after.void(int(units or held.quantity))
        assert (held.resource, held.entered) == (supplier, None)
        assert held.start >= books.now
        assert self.costs(saving, books.bill_so_far(held) - books.bill_so_far(after))
        self.advised.append((held, after))
        for step in range(books.now, books.settled + 1):
            voided = sum(order.at(step) - rest.at(step) for order, rest in self.advised)
            assert voided <= max(0, books.held(step) - books.load(step)), "a needed order is called needless"

    def replaced_units(self, supplier, release, units, id, saving):
        """The figure is checked where each unit is booked for one unbroken run."""
        books = self.books
        old = next(held for held in books.hires.values() if release in held.releases)
        new = books.hires[id]
        end, quantity, _ = old.releases[release]
        assert new in self.bought
        assert (old.resource, end, quantity) == (supplier, new.start, int(units or new.quantity))
        if new.resource != supplier:
            stock = books.suppliers[supplier].get("stock", inf)
            assert all(books.hired(supplier, s) + quantity <= stock for s in range(end, books.settled + 1))
        run_ends = [self.run_end(end, depth) for depth in range(quantity)]
        if all(run_ends):
            hiring = sum(books.bill(new, max(until, books.earliest_end(new))) for until in run_ends)
            keeping = sum(books.bill(old, max(until, books.earliest_end(old))) for until in run_ends)
            assert self.costs(saving, hiring - keeping + quantity * books.bill(old, end))

    def run_end(self, start, depth):
        """When the unit with so many above it is last booked. None if it has a break, or no end."""
        if any(end == inf for _, end, _ in self.promises.values()):
            return None
        steps = [
            s for s in range(start, self.books.future.stop) if self.spare(s) <= depth and self.books.load(s)
        ]
        return steps[-1] + 1 if steps and len(steps) == steps[-1] + 1 - start else None

    SENTENCES = (
        (
            rf"Call off the (delivery|collection) of (\d+) units? (?:from|by) (\S+) ({WHEN}) \((\S+)\)",
            calling_off,
        ),
        (rf"(\d+) units? went back on ({LABEL}), for {MONEY} in all", went_back),
        (rf"That replaces the collection of (\d+) units? ({WHEN}) \((\S+)\)", replacing),
        (r"The hire runs on, with (\d+) units? more than planned", runs_on),
        (
            rf"That makes (\d+) units from (\S+) ({WHEN}), which passes its stock of (\d+): "
            "check that it can send what is on order, or void that",
            over_stock,
        ),
        (
            "Idle units stay for now, to leave time to send the bookings of the hires that were entered",
            awaiting_bookings,
        ),
        (rf"If (\S+) agrees, voiding {PART} would save {MONEY}", needless_order),
        (rf"If (\S+) agrees, voiding (rl_\d+) and then {PART} would save {MONEY}", replaced_units),
        *Claims.SENTENCES,
    )
