"""Rows with no end, which are still out."""

import pytest

from tests.files.reading import bodies, places, read, refusal, unit_steps
from tests.files.test_exports import pasted

LOANS = "Checked out,Checked in\n2025-05-05,2025-05-07\n2025-05-06,\n2025-05-08,2025-05-12\n"


def test_the_refusal_offers_to_count_up_to_the_files_last_date():
    error = refusal(LOANS)
    assert places(error) == [(3, "Checked in")]
    assert pasted(error.fixes[0]) == {"open_until": "2025-05-13"}


@pytest.mark.parametrize("blank", ["", "NULL", "-"])
def test_the_date_is_exclusive_whatever_the_ends_are(blank):
    text = LOANS.replace("06,", f"06,{blank}")
    assert unit_steps(text, open_until="2025-05-16") == 2 + 10 + 4
    assert unit_steps(text, open_until="2025-05-16", end_inclusive=True) == 3 + 10 + 5
    assert [row.is_open for row in read(text, open_until="2025-05-16").rows] == [False, True, False]


def test_a_duration_still_stands_in_for_a_blank_end():
    assert unit_steps("From,To,Days\n2025-05-05,,2\n2025-05-06,,\n", open_until="2025-05-10") == 2 + 4


def test_no_id_depends_on_the_date():
    text = "Order,From,To\nA,2025-05-05,\nA,2025-05-05,2025-05-06\nB,2025-05-01,2025-05-03\nB,2025-05-20,\n"
    early, middle, late = (
        [body["id"] for body in bodies(text, open_until=f"2025-05-{day}")] for day in ("06", "10", "25")
    )
    assert early == middle == late[:3]
    assert len(set(late)) == 4


def test_a_row_that_starts_too_late_counts_nothing_and_is_pointed_out():
    file = read(LOANS, open_until="2025-05-06")
    assert [row.number for row in file.rows] == [2, 4]
    assert "no end and a start on or after 2025-05-06, first row 3" in file.warnings[0]
    assert "none starts before" in str(refusal("From,To\n2025-05-06,\n", open_until="2025-05-01"))


@pytest.mark.parametrize("date", ["", "tomorrow", "01/02/2025", "2025-02-30", "0001-01-01"])
def test_a_bad_date_is_named(date):
    assert "open_until is a date such as" in str(refusal(LOANS, open_until=date))


@pytest.mark.parametrize("header", ["Checked in,Checked out", "Check out,Check in", "Date in,Date out"])
def test_the_values_show_whether_in_or_out_is_the_start(header):
    assert unit_steps(f"{header}\n2025-05-05,2025-05-07\n2025-05-08,2025-05-12\n") == 6


def test_a_stay_that_was_typed_backwards_turns_no_others_round():
    text = "Check in,Check out\n2025-05-05,2025-05-07\n2025-05-12,2025-05-08\n2025-05-20,2025-05-15\n"
    assert places(refusal(text)) == [(3, "Check out"), (4, "Check out")]
