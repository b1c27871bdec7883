"""The randomised parking permit algorithm.

A demand raises the fractions of its windows until they sum to 1. One threshold τ, drawn once, then
chooses the window at which the fractions, summed from the longest term down, reach τ. The expected cost
is O(log K) times the optimum if starts arrive in order.

The proof needs nested windows and prices that at least double, so terms are thinned out and windows are
shortened first. Each costs a constant factor.

Markarian, Online Resource Leasing, Algorithm 2 (after Meyerson).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from app.engine.contracts.catalogue import Offer
from app.engine.policies.state import WindowState
from app.engine.policies.thesis.base import uniform
from app.engine.policies.thesis.fractions import raise_fractions
from app.engine.policies.thesis.levels import LevelPolicy, Window
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import Length

_WHOLE = 10**18
"""A fraction of 1, as the whole number that a timeline can hold."""


class PermitRandomized(LevelPolicy):
    """The policy `randomized` in `permit` and `units`.

    One day costs 2, and four days cost 5. The first demand raises the longer window's fraction to 0.48, so
    that is the chance that it is chosen at once. This seed's threshold is below it.

    >>> from app.engine.examples import Example
    >>> example = Example("permit", "randomized", {"shop": {1: 2, 4: 5}})
    >>> round(example.portfolio.policy.threshold, 2)
    0.14
    >>> example.post(0)
    day 0 at shop: buy a 4-day lease for 5
    >>> {window.term: round(window.fraction, 2) for window in example.portfolio.policy.windows()}
    {'4-day': 0.48, '1-day': 1.5}
    """

    def __init__(self, account: Account, load: Load, seed: int) -> None:
        super().__init__(account, load)
        self.threshold = uniform(seed, "tau")

    @cached_property
    def grid(self) -> Sequence[tuple[Offer, Length]]:
        kept: list[Offer] = []
        for offer in sorted(self.catalogue.best_offers, key=lambda offer: (-offer.steps, offer.price)):
            if not kept or 2 * offer.price <= kept[0].price:
                kept.insert(0, offer)
        grid = []
        size = 1
        for offer in kept:
            if offer.anchor is not None:  # Only its real periods are sold, nested or not.
                grid.append((offer, offer.length))
                continue
            size *= max(1, self.calendar.fewest_steps(offer.length) // size)
            grid.append((offer, offer.length if offer.length.forever else self.calendar.steps(size)))
        return grid

    @cached_property
    def _prices(self) -> list[float]:
        unit = min((offer.price for offer, _ in self.grid if offer.price), default=1)
        return [offer.price / unit for offer, _ in self.grid]

    def see(self, windows: Sequence[Window], low: int, high: int) -> None:
        while low < high:
            runs = [window.levels.progress.run(low) for window in windows]
            until = min(high, *(changes_at for _, changes_at in runs))
            before = [value / _WHOLE for value, _ in runs]
            fractions = raise_fractions(before, self._prices)
            for window, old, new in zip(windows, before, fractions, strict=True):
                if new != old:
                    window.levels.progress.set(low, until, round(new * _WHOLE))
            self.choose_levels(windows[self._round(fractions)], low, until)
            low = until

    def _round(self, fractions: Sequence[float]) -> int:
        total = 0.0
        for index in range(len(fractions) - 1, 0, -1):
            total += fractions[index]
            if total >= self.threshold:
                return index
        return 0

    def explain(self, window: Window, step: int, level: int) -> str:
        windows = self.windows_at(step)
        offer = window.offer
        longer = sum(w.levels.progress.at(level) for w in windows if w.offer.steps > offer.steps) / _WHOLE
        if offer == windows[0].offer:
            return f"use so far speaks {longer:.0%} for a longer term, and that takes {self.threshold:.0%}"
        total = min(1, longer + window.levels.progress.at(level) / _WHOLE)
        return (
            f"use so far speaks {total:.0%} for {offer.term} or longer, and that takes {self.threshold:.0%}"
        )

    def with_progress(self, state: WindowState, progress: int) -> WindowState:
        return replace(state, fraction=progress / _WHOLE, threshold=self.threshold)
