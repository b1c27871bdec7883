"""Checks each figure and claim of a reason against the auditor's books. An unknown sentence fails.

A sentence is true of the moment at which it is said. So the reasons are read from the last sentence back, and
what each announces is undone on the way.
"""

import re
from collections import Counter
from decimal import Decimal
from math import inf
from typing import NamedTuple

MONEY = r"([\d.]+) USD"
STEP = r"(?:day|hour)"
LABEL = r"\d{4}-[\dT:+-]+\d"
WHEN = rf"(?:today|tomorrow|now|this hour|(?:on |at )?{LABEL})"
SHORTAGE = rf"(Up to )?(\d+) units? (?:is|are) missing (?:on|for (\d+) {STEP}s from) ({LABEL})"
GOING = r"(Hand back|Give notice now to hand back) (\d+ units? to .+?)"

WITHOUT_CLAIMS = (
    "Nothing has come due",
    "Nothing needs to be bought in its place now",
    "No resource that may be used can serve the affected demands",
    "The lease was serving nothing",
    "The booking is cancelled, so it needs nothing more",
    "The booking is over, so it needs nothing more",
)
OPINIONS = (
    "recent bookings do not add up to the cost of waiting for more",
    "recent bookings add up to the cost of waiting for more",
    "the guard stepped in to keep the cost guarantee, so this follows primal-dual",
    "the bookings can be served without it",
    "the bookings can be served without them",
)


class Subject(NamedTuple):
    """What a sentence's clauses speak of: so many units of these hires, which could be back on `end`."""

    hires: list
    units: int
    end: int


class TruncatedError(Exception):
    """A list ends in "3 more", so what came before it cannot be worked out."""


class Claims:
    def __init__(self, books, decisions):
        """The books must have the whole answer entered. A batch has several decisions."""
        self.books, self.decisions = books, decisions
        self.promises = dict(books.promises)
        self.bought = [books.leases[lease["id"]] for d in decisions for lease in d["buy"]]
        self.releases = [(books.leases[r["lease"]], r) for d in decisions for r in d["release"]]
        self.ordered_later = []
        self.withdrawn = []
        """The orders that a later sentence calls off."""
        self.is_truncated = False
        self.undone = Counter()
        """By step, the change in the units held that later sentences announce."""
        self.reviewed = []
        """The review's releases are decided together, and so are undone together."""
        self.to_announce = Counter()
        for held in self.bought:
            self.to_announce["hire", held.resource, held.start] += held.quantity
        for held, release in self.releases:
            self.to_announce["release", held.resource, books.step(release["end"])] += release["quantity"]

    def check(self):
        try:
            for decision in reversed(self.decisions):
                self.promise = self.promises.get(decision["id"])
                sentences = re.split(r"\. (?!That costs)", decision["reason"].removesuffix("."))
                for sentence in reversed(sentences):
                    if not re.fullmatch(rf"{GOING}: (?!for what is booked|from then on).+", sentence):
                        self.undo(self.reviewed, -1)
                        self.reviewed = []
                    if sentence not in WITHOUT_CLAIMS:
                        self.dispatch(sentence, self.SENTENCES)
                self.promises.pop(decision["id"], None)
                self.ordered_later += [self.books.leases[lease["id"]] for lease in decision["buy"]]
        except TruncatedError:
            self.is_truncated = True
            return
        assert not any(self.to_announce.values()), "the reason and the answer disagree"

    def dispatch(self, text, checks, *context):
        for pattern, check in checks:
            if match := re.fullmatch(pattern, text):
                return check(self, *context, *match.groups())
        raise AssertionError(f"nothing checks {text!r}")

    def when(self, words):
        ahead = {"today": 0, "now": 0, "this hour": 0, "tomorrow": 1}.get(words)
        return self.books.step(words.split()[-1]) if ahead is None else self.books.now + ahead

    def spare(self, step):
        load = sum(units for start, end, units in self.promises.values() if start <= step < end)
        later = sum(units for start, units in self.undone.items() if start <= step)
        return self.books.held(step) - later - load

    def first_with_fewer(self, units, start):
        steps = range(start, self.books.future.stop)
        return next((step for step in steps if self.spare(step) < units), inf)

    def listed(self, kind, listing):
        """The supplier, step and units of each part, which are ticked off against the answer."""
        if listing.endswith(" more"):
            raise TruncatedError
        parts = []
        for part in re.split(", | and ", listing):
            units, supplier, when = re.fullmatch(rf"(\d+) (?:from|units? to) (\S+) ({WHEN})", part).groups()
            parts.append((supplier, self.when(when), int(units)))
            self.to_announce[kind, supplier, self.when(when)] -= int(units)
        return parts

    def undo(self, parts, sign):
        for _, step, units in parts:
            self.undone[step] += sign * units

    def going(self, verb, listing):
        parts = self.listed("release", listing)
        assert (verb == "Hand back") == all(step == self.books.now for _, step, _ in parts)
        return parts

    def released_on(self, end):
        return [held for held, release in self.releases if self.books.step(release["end"]) == end]

    def costs(self, quoted, amount):
        """A sentence rounds to cents."""
        return abs(Decimal(quoted) - amount) <= Decimal("0.005")

    # Sentences

    def shortage(self, up_to, most, steps, first):
        first, steps = self.books.step(first), int(steps or 1)
        missing = [-spare for step in range(first, self.books.due.stop) if (spare := self.spare(step)) < 0]
        missing = missing[:steps]
        assert self.spare(first) < 0
        assert (len(missing), max(missing), bool(up_to)) == (steps, int(most), min(missing) < max(missing))

    def hiring(self, up_to, most, steps, first, listing, cost):
        books, parts = self.books, self.listed("hire", listing)
        self.undo(parts, 1)
        self.shortage(up_to, most, steps, first)
        least = {(h.resource, h.start): books.bill(h, books.earliest_end(h)) for h in self.bought}
        assert self.costs(cost, sum(units * least[supplier, start] for supplier, start, units in parts))

    def covering(self, listing):
        books, (start, end, _) = self.books, self.promise
        steps = range(max(start, books.now), end if end < inf else books.future.stop)
        assert all(map(self.is_served, steps))
        own = [held for held in books.leases.values() if not held.supplier and any(map(held.at, steps))]
        if "our own leases" in listing:
            assert any(held.resource for held in own)
        if "our own machines" in listing:
            assert any(held.resource is None for held in own)
        for state, names in re.findall(r"(already out|on order) from (r\d(?:(?:, | and )r\d)*)", listing):
            for supplier in re.findall(r"r\d", names):
                hires = [held for held in books.hires.values() if held.resource == supplier]
                is_out = [
                    h.start <= books.now and h not in self.bought for h in hires if self.stays(h, steps)
                ]
                is_out += [h.start <= books.now for h in self.withdrawn if h.resource == supplier]
                assert (state == "already out") in is_out

    def is_served(self, step):
        """In a batch, an order may be announced with a later booking."""
        return self.spare(step) + sum(h.quantity for h in self.ordered_later if h.start <= step) >= 0

    def stays(self, held, steps):
        """Whether it had a unit on some of the steps before this answer's releases."""
        return held.start < steps.stop and (
            any(map(held.at, steps)) or any(other is held for other, _ in self.releases)
        )

    def waiting(self, first):
        start, end, _ = self.promise
        assert self.books.step(first) == max(start, self.books.due.stop) < end
        assert all(self.is_served(step) for step in self.books.due if step >= start)

    def rehiring(self, verb, going, coming):
        """Keeping must cost something, and the new units be needed. `test_rehiring` checks the totals."""
        released, ordered = self.going(verb, going), self.listed("hire", coming)
        for supplier, end, _ in released:
            hires = [held for held in self.released_on(end) if held.resource == supplier]
            assert any(self.books.bill(held, end + 1) > self.books.bill(held, end) for held in hires)
        assert all(self.spare(start) <= 0 for _, start, _ in ordered)
        self.undo(released, -1)
        self.undo(ordered, 1)

    def stopgap(self, verb, listing):
        for supplier, end, _ in (parts := self.going(verb, listing)):
            assert "stock" in self.books.suppliers[supplier]
            assert any((held.resource, held.start) == (supplier, end) for held in self.books.hires.values())
        self.undo(parts, -1)

    def by_hand(self, units, end, cost):
        held, release = self.releases[0]
        assert (int(units), end) == (release["quantity"], release["end"])
        assert self.costs(cost, Decimal(release["cost"]))
        self.to_announce["release", held.resource, self.books.step(end)] -= int(units)

    def handing_back(self, verb, listing, clauses):
        parts = self.going(verb, listing)
        (end,) = {step for _, step, _ in parts}
        self.clauses(clauses, Subject(self.released_on(end), sum(units for _, _, units in parts), end))
        self.reviewed += parts

    def keeping(self, units, when, cost, clauses):
        books = self.books
        end = self.when(when) if when else books.now
        hires = [held for held in books.hires.values() if held.open and held.start < books.earliest_end(held)]
        assert int(units) <= min(self.spare(end), sum(held.open for held in hires))
        self.clauses("; ".join(filter(None, (cost, clauses))), Subject(hires, int(units), end))

    SENTENCES = (
        (
            rf"{SHORTAGE}, so hire (.+), until further notice\. That costs at least {MONEY}, fees included",
            hiring,
        ),
        (rf"{SHORTAGE}, and no supplier can send more", shortage),
        (r"((?:Your own leases|Your own machines|Units that are).*) cover it", covering),
        (rf"What it still needs from ({LABEL}) on is hired when that comes due", waiting),
        (rf"{GOING}, and hire (.+): for what is booked, that costs less than keeping (?:it|them)", rehiring),
        (rf"{GOING}: from then on, an earlier order takes the supplier's stock", stopgap),
        (rf"Hand back (\d+) units? on ({LABEL}), for {MONEY} in all", by_hand),
        (rf"{GOING}: (.+)", handing_back),
        (
            rf"Keep (\d+) (?:idle units?|units? that will be idle ({WHEN}))(?:, although (.+?))?(?:: (.+))?",
            keeping,
        ),
    )

    # Clauses

    def clauses(self, text, subject):
        for clause in re.split(", and |; ", text):
            if clause not in OPINIONS:
                self.dispatch(clause, self.CLAUSES, subject)

    def added(self, held, end):
        """What it adds to a unit's bill to stay until this step."""
        earliest = self.books.earliest_end(held)
        return self.books.bill(held, max(end, earliest)) - self.books.bill(held, earliest)

    def not_booked(self, subject, steps):
        assert self.first_with_fewer(0, subject.end) == subject.end + (int(steps) if steps else inf)

    def booked_again(self, subject, when):
        """Another sentence may speak of more idle units, which are needed after these."""
        step = self.when(when)
        counts = range(subject.units, self.spare(subject.end) + 1)
        assert step in [self.first_with_fewer(units, subject.end) for units in counts]

    def next_step(self, subject, up_to, cost):
        charges = [(self.added(held, self.books.earliest_end(held) + 1), held) for held in subject.hires]
        alike = [held for charge, held in charges if self.costs(cost, charge)]
        assert sum(held.quantity for held in alike) >= (1 if up_to else subject.units)

    def new_term(self, subject, when, term, cost):
        assert self.when(when) == subject.end
        ends = [(held, self.books.term_from(held, term, subject.end)) for held in subject.hires]
        assert any(end and self.costs(cost, self.added(held, end)) for held, end in ends)

    def paid(self, subject, until):
        step = self.books.step(until)
        paid = [held for held in subject.hires if not self.added(held, step)]
        assert sum(held.open for held in paid) >= subject.units
        assert any(self.added(held, step + 1) for held in paid)

    def free(self, subject):
        free = [held for held in subject.hires if not all(map(Decimal, held.supplier["prices"].values()))]
        assert sum(held.open for held in free) >= subject.units

    def hiring_again(self, subject, fees):
        """The expected cost is the forecast's, so only the fees can be checked."""
        offers = [supplier for supplier in self.books.suppliers.values() if not supplier.get("retired")]
        weighed = [*subject.hires, *(held for held, _ in self.releases)]
        retired = [held.supplier for held in weighed if self.books.suppliers[held.resource].get("retired")]
        contracts = [*offers, *retired]
        assert fees is None or any(self.costs(fees, s["delivery"] + s["collection"]) for s in contracts)

    CLAUSES = (
        (rf"nothing is booked for (?:it|them)(?: for (\d+) {STEP}s?)?", not_booked),
        (rf"(?:it|the first) is booked again ({WHEN})", booked_again),
        (rf"another {STEP} costs (up to )?{MONEY}(?: each)?", next_step),
        (rf"({WHEN}) starts a new (\S+) at up to {MONEY}(?: each)?", new_term),
        (rf"(?:it is|they are) paid for until ({LABEL})", paid),
        (r"the rent is free", free),
        (rf"hiring again(?:, with {MONEY} in fees,)? is expected to cost [\d.]+ USD more", hiring_again),
    )
