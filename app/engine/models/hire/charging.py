"""Which steps a supplier bills. Unless its contract names weekdays or holidays, it bills them all."""

from bisect import bisect_left

from app.engine.contracts.hire_terms import EVERY_DAY, HireTerms


class ChargedSteps:
    """Counts the billed steps of a period, under one supplier's contract."""

    def __init__(self, terms: HireTerms) -> None:
        self._weekdays = terms.charged_days
        self._holidays = [day for day in terms.holidays if _weekday(day) in terms.charged_days]
        self.always = terms.charged_days == EVERY_DAY and not self._holidays

    def between(self, start: int, end: int) -> int:
        """The billed steps in [start, end)."""
        return end - start if self.always else self._before(end) - self._before(start)

    def after(self, start: int, billed: int) -> int:
        """The latest end of a period from `start` with this many billed steps."""
        if self.always:
            return start + billed
        most = 7 * (billed + len(self._holidays) + 2)
        return (
            start
            + bisect_left(range(start, start + most), self._before(start) + billed + 1, key=self._before)
            - 1
        )

    def longest_break(self) -> int:
        """The most steps in a row that are not billed."""
        ordinary_week = range(8, 15)
        return max(
            self.after(day, 0) - bisect_left(range(day), self._before(day), key=self._before)
            for day in (*ordinary_week, *self._holidays)
        )

    def _before(self, day: int) -> int:
        """The billed days from the beginning of the calendar up to this one."""
        weeks, weekday = divmod(day - 1, 7)
        weekdays = weeks * len(self._weekdays) + bisect_left(self._weekdays, weekday)
        return weekdays - bisect_left(self._holidays, day)


def _weekday(day: int) -> int:
    return (day - 1) % 7  # Day 1 of the calendar is a Monday.
