"""What a policy shows of its state, so that a user can check its decisions."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WindowState:
    """One live window of a thesis algorithm. In `units` it holds for a range of levels."""

    resource: int
    term: str
    start: int
    end: int
    chosen: bool
    bought: bool
    levels: tuple[int, int] | None = None
    dual: int | None = None
    fraction: float | None = None
    threshold: float | None = None


@dataclass(frozen=True, slots=True)
class GuardState:
    """The figures behind the bound of `adaptive`, in micros, counted since that policy took effect."""

    shadow_spend: int
    history_credit: int
    spend: int
    """Without what a void or a change of catalogue has made necessary."""
    reserve: int
    bound: int

    @property
    def headroom(self) -> int:
        """What the learner may still spend."""
        return max(0, self.bound - self.spend - self.reserve)
