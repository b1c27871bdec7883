"""The deterministic parking permit algorithm, with and without deadlines.

A demand raises its dual until some window that could serve it is paid for, and tight windows are chosen.
A step lies in K windows, so the chosen cost is at most K times the sum of the duals: K times the aligned
optimum, and 2K times the true one. With slack the bound is O(K + d_max/l_min), or O(K) for equal slack.

Markarian, Online Resource Leasing, Algorithm 1 (after Meyerson) and section 5.3.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

from app.engine.contracts.demand import Demand
from app.engine.planning.choice import runs_on_a_start
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.levels import CHOSEN, OPEN, LevelPolicy, Window
from app.engine.time.windows import windows_meeting

_slack = itemgetter(0)


class PermitPrimalDual(LevelPolicy):
    """The policy `primal-dual` in `permit` and `units`.

    One day costs 2, and four days cost 5. The first two demands each pay 2 into the window of days 0 to 3,
    and the third pays the 1 that is left. Its lease starts on day 2, and so also serves day 5, whose own
    window is chosen and never bought. So 11 is chosen and 9 is spent, where the optimum is 7.

    >>> from app.engine.examples import Example
    >>> example = Example("permit", "primal-dual", {"shop": {1: 2, 4: 5}})
    >>> for day in (0, 1, 2, 3, 5):
    ...     example.post(day)
    day 0 at shop: buy a 1-day lease for 2
    day 1 at shop: buy a 1-day lease for 2
    day 2 at shop: buy a 4-day lease for 5
    day 3 at shop: buy nothing
    day 5 at shop: buy nothing
    >>> example.chosen_cost
    11

    A demand with slack waits until its deadline, where a later one can share its lease.

    >>> example = Example("permit", "primal-dual", {"shop": {1: 2, 4: 5}})
    >>> example.post(0, slack=2)
    day 2 at shop: buy a 1-day lease for 2
    >>> example.post(1, slack=3)
    day 2 at shop: buy nothing
    """

    def place(self, demand: Demand) -> int:
        waits = self.catalogue.spec.one_lease_serves_all and demand.slack
        if waits and self.calendar.add(demand.start, demand.duration) == demand.start + 1:
            return self._place_by_deadline(demand)
        return super().place(demand)

    def see(self, windows: Sequence[Window], low: int, high: int) -> None:
        while low < high:
            until = high
            slacks = []
            for window in reversed(windows):
                offer, _, levels = window
                mark, marked_until = levels.marks.run(low)
                if mark != OPEN:
                    until = marked_until
                    break
                paid, paid_until = levels.progress.run(low)
                until = marked_until if marked_until < until else until
                until = paid_until if paid_until < until else until
                slacks.append((offer.price - paid, window))
            else:
                dual = max(0, min(slacks, key=_slack)[0])
                for slack, window in slacks:
                    window.levels.progress.add(low, until, dual)
                    if slack <= dual:
                        window.levels.marks.set(low, until, CHOSEN)
                        self.count_chosen(window.offer.price * (until - low))
            low = until

    def settles(self, window: Window, low: int, high: int) -> bool:
        while low < high:
            mark, low = window.levels.marks.run(low)
            if mark == OPEN:
                return False
        return True

    def _place_by_deadline(self, demand: Demand) -> int:
        start, served = self.load.best_start(demand)
        if runs_on_a_start(self.account.own_leases.total, demand):
            return start
        candidates = [
            self.window(offer, *period)
            for offer, length in self.grid
            for period in windows_meeting(
                self.calendar, self.account.clock.origin, length, demand.starts, offer.anchor
            )
        ]
        if all(window.levels.marks.at(0) == OPEN for window in candidates):
            self._raise_dual(candidates, demand)
        if served:
            return start
        chosen = (window for window in candidates if window.levels.marks.at(0) != OPEN)
        return demand.first_start(min(chosen, key=self.preference).levels.start)

    def _raise_dual(self, candidates: Sequence[Window], demand: Demand) -> None:
        dual = max(0, min(window.offer.price - window.levels.progress.at(0) for window in candidates))
        for window in candidates:
            window.levels.progress.add(0, 1, dual)
        tight = [window for window in candidates if window.levels.progress.at(0) >= window.offer.price]
        # Proposition 5.1 has a tight window on the first step, but only if starts arrive in order.
        step = demand.first_start(min(window.levels.start for window in tight))
        at_deadline = {window.offer.term: window for window in self.windows_at(demand.latest_start)}
        for window in tight:
            if window.levels.start <= step < window.end:
                self.choose_levels(window, 0, 1)
                self.choose_levels(at_deadline[window.offer.term], 0, 1)

    def explain(self, window: Window, step: int, level: int) -> str:
        say = self.catalogue.currency.say
        offer = window.offer
        longer = [other for other in self.windows_at(step) if other.offer.steps > offer.steps]
        if offer != self.grid[0][0]:
            since = self.calendar.label(window.levels.start)
            return f"shorter leases from {since} on would add up to its price of {say(offer.price)}"
        if not longer:
            return "no longer term is on offer"
        nearest = min(longer, key=lambda other: other.offer.price - other.levels.progress.at(level))
        paid = say(nearest.levels.progress.at(level))
        term = nearest.offer.term
        price = say(nearest.offer.price)
        return f"short leases come to only {paid} so far, and {term} costs {price}"

    def with_progress(self, state: WindowState, progress: int) -> WindowState:
        return replace(state, dual=progress)
