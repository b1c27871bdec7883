"""The warnings that can change the answer."""

import pytest

from tests.files.reading import bodies, read, unit_steps
from tests.files.test_exports import pasted
from tests.files.test_unpacking import calendar

ROWS = ("Pump,2025-05-05,2", "Mini digger,2025-05-06,3", "mini  DIGGER,2025-05-07,4", "Roller,2025-05-08,1")


def hires(header):
    return f"{header},From,Days\n" + "\n".join(ROWS)


@pytest.mark.parametrize("header", ["Equipment", "Item type", "Category", "Description", "Item", "Matériel"])
def test_mixed_kinds_are_all_read_with_a_first_warning(header):
    file = read(hires(header), unused=["item"])
    assert file.warnings[0].startswith(f"Check this: '{header}' holds 3 kinds")
    assert "'Mini digger' (2 rows), 'Pump' (1 row)" in file.warnings[0]
    assert [row.body for row in file.rows] == bodies(hires("Remark"))
    assert not any("Check this" in note for note in file.notes)


def test_choosing_a_kind_settles_the_warning():
    options = pasted(read(hires("Equipment")).cautions[0].fixes[0])
    assert unit_steps(hires("Equipment"), **options) == 7
    assert read(hires("Equipment"), **options).cautions == []


def test_an_option_names_the_kind_or_rules_it_out():
    assert read(hires("Remark")).cautions == read(hires("Equipment"), column=("kind=",)).cautions == []
    file = read(hires("Remark"), column=("kind=Remark",))
    assert (file.columns["kind"], file.rows[0].kind, len(file.cautions)) == ("Remark", "Pump", 1)


@pytest.mark.parametrize(
    ("header", "first", "second", "warned"),
    [
        ("Description,Equipment", "Old,Pump", "New,Roller", ["'Equipment'"]),
        ("Description,Equipment", "Old,Pump", "New,Pump", []),
        ("Category,Description", "Plant,Pump", "Plant,Roller", ["'Description'"]),
        ("Equipment,Equipment", "Pump,Saw", "Roller,Drill", ["'#1'"]),
    ],
)
def test_of_rival_columns_the_telling_one_is_taken(header, first, second, warned):
    file = read(f"{header},From,Days\n{first},2025-05-05,1\n{second},2025-05-06,1\n")
    assert [caution.text.split()[0] for caution in file.cautions] == warned


def test_remarks_are_no_kinds():
    rows = "".join(f"Job for customer {number},2025-05-05,1\n" for number in range(25))
    assert read(f"Description,From,Days\n{rows}").cautions == []


def test_a_list_of_categories_is_selected_by_any_entry():
    text = 'From,Days,Categories\n2025-05-05,1,"Lift, Tall"\n2025-05-05,2,Lift\n2025-05-05,4,Forklift\n'
    assert unit_steps(text, where=("categories=lift",)) == 3
    assert unit_steps(text, where=("categories!=Tall",)) == 6


def test_an_event_is_selected_by_any_of_its_categories():
    lines = ("Lift CATEGORIES:Tall", "Tall,Lift", "Forklift")
    text = calendar(*(f"DTSTART:20250505 CATEGORIES:{each}" for each in lines))
    assert unit_steps(text, where=("categories=Lift",)) == 2


def test_blocked_days_count_with_a_first_warning():
    text = calendar(
        "UID:a SUMMARY:Guest DTSTART:20250505 DTEND:20250507",
        "UID:b SUMMARY:Blocked DTSTART:20250601 DTEND:20250611",
    )
    file = read(text)
    assert sum(row.period.steps for row in file.rows) == 12
    assert "--where 'summary!=Blocked'" in file.warnings[0]
    assert unit_steps(text, **pasted(file.cautions[0].fixes[0])) == 2


def test_an_export_with_no_end_says_so_first():
    text = "rental_date,rental_id,amount\n2025-05-01,7,310.00\n2025-06-01,7,310.00\n"
    assert "no end or length, so each row counts as one day" in read(text).warnings[0]
    assert read(text, column=("end=",)).cautions == []


def test_a_start_that_never_varies_is_pointed_out():
    text = "Date,Went on site,To\n" + "".join(
        f"2025-05-01,2025-05-0{day},2025-05-1{day}\n" for day in (2, 3, 4)
    )
    [caution] = read(text).cautions
    assert "'Date' was read as the start, but is the same in every row" in caution.text
    assert unit_steps(text, **pasted(caution.fixes[0])) == 30
