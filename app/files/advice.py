"""Tries each fix on the file before it is offered, so that no advice leads to a worse refusal."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from enum import IntEnum
from itertools import islice
from typing import Any, NamedTuple

from app.files.errors import FileError, Fix
from app.files.options import ReadOptions
from app.files.table import TextTable

Reader = Callable[[TextTable, ReadOptions], int]
"""Reads a table and says how odd the reading is, lower being likelier, or raises FileError."""

_TRIAL_ROWS = 200
_MAX_READINGS = 60
_MAX_FURTHER_QUESTIONS = 2
# These say how values are spelt. Their fixes exclude each other, and nothing but the values can rank them.
_SPELLING_OPTIONS = {"date_order", "decimal"}
_VALUE_OPTIONS = {*_SPELLING_OPTIONS, "duration_unit", "open_until"}


class _Outcome(IntEnum):
    READS = 0
    """The file is read, at once or after a further question, such as the order of dates."""
    HELPS = 1
    """Faults remain in a few rows, or a question that was not followed."""
    CONFLICTS = 2
    """Many rows are refused, but that refusal has a fix. Offered only if nothing is better."""
    FAILS = 3


class _Trial(NamedTuple):
    outcome: _Outcome
    oddness: int = 0


def with_fix(options: ReadOptions, fix: Fix) -> ReadOptions:
    """The options with the fix applied. Its column for a field replaces an earlier one."""
    for name, value in fix.options:
        change: Any = value
        if name == "where":
            change = (*options.where, value)
        elif name == "column":
            change = (*(each for each in options.column if _field_of(each) != _field_of(value)), value)
        options = replace(options, **{name: change})
    return options


def _field_of(column_option: str) -> str:
    return column_option.partition("=")[0].strip().lower()


def tried_fixes(error: FileError, table: TextTable, options: ReadOptions, read: Reader) -> list[Fix]:
    """The error's fixes that stand a trial on the table, likeliest first."""
    trials = _Trials(_sample(table, {problem.row for problem in error.problems}), read)
    results = {fix: trials.of(fix, options, error) for fix in error.fixes}
    best = min((trial.outcome for trial in results.values()), default=_Outcome.FAILS)
    worst_offered = min(max(best, _Outcome.HELPS), _Outcome.CONFLICTS)
    fixes = [fix for fix in error.fixes if results[fix].outcome <= worst_offered]
    if all(_sets_only(fix, _SPELLING_OPTIONS) for fix in fixes):
        return sorted((fix for fix in fixes if results[fix].outcome == best), key=results.__getitem__)
    return fixes


def readable_fixes(fixes: Iterable[Fix], table: TextTable, options: ReadOptions, read: Reader) -> list[Fix]:
    """Of the fixes for a file that was read, those with which it can still be read.

    Selecting among rows that were all read needs no trial.
    """
    trials = _Trials(_sample(table, ()), read)
    return [
        fix
        for fix in fixes
        if _sets_only(fix, {"where"}) or trials.of(fix, options, FileError([])).outcome <= _Outcome.HELPS
    ]


def _sample(table: TextTable, bad_rows: Collection[int | None]) -> TextTable:
    """The first rows and the refused ones, so that trials take no longer for a large file."""
    numbers = {*islice(table.rows, _TRIAL_ROWS), *(number for number in bad_rows if number is not None)}
    return replace(
        table, rows={number: table.rows[number] for number in sorted(numbers) if number in table.rows}
    )


def _sets_only(fix: Fix, names: Collection[str]) -> bool:
    return all(name in names for name, _ in fix.options)


def _is_in_vain(fix: Fix, before: FileError, after: FileError) -> bool:
    """Whether every problem remains, or a change of columns leaves every refused row refused."""
    remaining = set(before.problems) & set(after.problems)
    if _sets_only(fix, {"column"}) and all(problem.column for problem in before.problems):
        rows = {problem.row for problem in remaining}
        return bool(rows) and rows == {problem.row for problem in before.problems}
    return bool(remaining) and remaining == set(before.problems)


class _Trials:
    """Reads one sample with different options, a limited number of times."""

    def __init__(self, table: TextTable, read: Reader) -> None:
        self._table = table
        self._read = read
        self._readings = 0

    def of(self, fix: Fix, options: ReadOptions, before: FileError, depth: int = 0) -> _Trial:
        """Try a fix for the refusal `before`. `depth` counts the fixes that were applied before it."""
        options = with_fix(options, fix)
        self._readings += 1
        try:
            return _Trial(_Outcome.READS, self._read(self._table, options))
        except FileError as error:
            after = error
        if _is_in_vain(fix, before, after):
            return _Trial(_Outcome.FAILS)
        if depth >= _MAX_FURTHER_QUESTIONS or self._readings >= _MAX_READINGS:
            return _Trial(_Outcome.FAILS if self._refuses_many(before, after) else _Outcome.HELPS)
        questions = [each for each in after.fixes if _sets_only(each, _VALUE_OPTIONS)]
        if not any(problem.column for problem in after.problems):
            questions = after.fixes[:1]  # A question about columns only puts off the test of the values.
        answered = min((self.of(each, options, after, depth + 1) for each in questions), default=None)
        if answered is not None and answered.outcome < _Outcome.FAILS:
            return answered
        if answered is None and not self._refuses_many(before, after):
            return _Trial(_Outcome.HELPS)
        has_no_way_on = not after.fixes and self._refuses_many(before, after)
        return _Trial(_Outcome.FAILS if has_no_way_on else _Outcome.CONFLICTS)

    def _refuses_many(self, before: FileError, after: FileError) -> bool:
        """Whether the fix brought new faults into more than half of the rows."""
        known = set(before.problems)
        rows = {problem.row for problem in after.problems if problem.column and problem not in known}
        return 2 * (len(rows) + (after.omitted if rows else 0)) > len(self._table.rows)
