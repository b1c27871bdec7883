"""What spreadsheets do to a table: notes in the margin, merged cells, errors and quoted lines."""

from io import BytesIO

import openpyxl
import pytest
import xlwt

from tests.files.reading import bodies, places, read, refusal, unit_steps
from tests.files.test_exports import pasted
from tests.files.test_unpacking import xlsx, zipped

HEADER = ["Order", "Units", "From", "To", "Status"]
FIRST = ["K1", 2, "2025-05-05", "2025-05-08", "Returned"]
SECOND = ["K2", 1, "2025-05-12", "2025-05-16", "Returned"]


def as_csv(rows):
    return "".join(",".join(str(cell or "") for cell in row) + "\n" for row in rows)


def as_xlsx(rows, merges=()):
    """The table begins at B2, as in the other two formats. A merge is (first row, last row, column) in it."""
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    sheet = book.create_sheet("Hires")
    for row in [[], *rows]:
        sheet.append([None, *row])
    for top, bottom, column in merges:
        sheet.merge_cells(None, top + 2, column + 2, bottom + 2, column + 2)
    book.save(saved := BytesIO())
    return saved.getvalue()


def as_xls(rows, merges=()):
    book = xlwt.Workbook()
    book.add_sheet("Notes").row(0).set_cell_error(0, 0x17)
    sheet = book.add_sheet("Hires")
    for top, row in enumerate(rows, start=1):
        for left, cell in enumerate(row, start=1):
            if cell == "#REF!":
                sheet.row(top).set_cell_error(left, 0x17)
            elif cell:
                sheet.write(top, left, cell)
    for top, bottom, column in merges:
        sheet.merge(top + 1, bottom + 1, column + 1, column + 1)
    book.save(saved := BytesIO())
    return saved.getvalue()


def as_ods(rows, merges=()):
    def cell(value, height):
        kind = "error" if value == "#REF!" else "string"
        span = f" table:number-rows-spanned='{height}'" if height > 1 else ""
        text = "" if kind == "error" else value
        return (
            f"<table:table-cell office:value-type='string' office:string-value='{text}' "
            f"calcext:value-type='{kind}'{span}><text:p>{value}</text:p></table:table-cell>"
        )

    heights = {(top, column): bottom - top + 1 for top, bottom, column in merges}
    blank = "<table:table-cell/>"
    lines = [
        "".join(
            cell(value, heights.get((top, left), 1)) if value else blank for left, value in enumerate(row)
        )
        for top, row in enumerate(rows)
    ]
    table = "".join(f"<table:table-row>{blank}{line}</table:table-row>" for line in ["", *lines])
    spaces = " ".join(f"xmlns:{name}='urn:{name}'" for name in ("office", "table", "text", "calcext"))
    content = f"<office:document-content {spaces}><table:table table:name='Hires'>{table}</table:table>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    members = {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>"}
    return zipped(members | {"content.xml": f"{content}</office:document-content>"})


WORKBOOKS = pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])


@WORKBOOKS
def test_a_merged_cell_holds_for_all_its_rows(save):
    rows = [HEADER, [*FIRST[:4], "Cancelled"], [*SECOND[:4], None], ["K3", 5, "2025-05-20", "2025-05-21"]]
    file = read(save(rows, [(1, 2, 4)]))
    assert [row.body["id"] for row in file.rows] == ["K3"]
    assert file.left_out == {"cancelled": 2}


def test_a_merged_booking_number_gives_the_ids_of_the_sheet_saved_as_csv():
    rows = [HEADER, FIRST, [None, *SECOND[1:]]]
    assert bodies(as_xlsx(rows, [(1, 2, 0)])) == bodies(as_csv(rows))


def test_a_booking_that_is_two_rows_tall_is_not_doubled_unnoticed():
    rows = [[*HEADER, "Address"], [*FIRST, "Quay 4"], [], [*SECOND, "Quay 5"], [*[None] * 5, "Rear gate"]]
    file = read(as_xlsx(rows, [(top, top + 1, column) for top in (1, 3) for column in range(5)]))
    assert [row.number for row in file.rows] == [3, 5, 6]
    assert "Merged cells give the whole booking in 1 row, from row 6" in file.warnings[0]


@WORKBOOKS
def test_an_error_cell_of_a_workbook_is_not_a_blank(save):
    error = refusal(save([HEADER, FIRST, [*SECOND[:3], "#REF!", "Returned"]]), open_until="2025-06-01")
    assert places(error) == [(4, "To")]
    assert "'#REF!' is a spreadsheet's error" in str(error)


def test_a_formula_that_failed_in_an_xls_is_an_error():
    saved = as_xls([HEADER, FIRST, [*SECOND[:4], xlwt.Formula("1/0")]])
    # The library saves a formula with an empty result, where a spreadsheet saves the error.
    failed = saved.replace(b"\x03\0\0\0\0\0\xff\xff", b"\x02\0\x07\0\0\0\xff\xff")
    assert "row 4, column Status: '#DIV/0!'" in str(refusal(failed))


@pytest.mark.parametrize("position", range(5))
def test_an_error_in_any_column_that_is_used_is_refused(position):
    broken = [*SECOND[:position], "#N/A", *SECOND[position + 1 :]]
    text = as_csv([HEADER, FIRST, broken, ["K3", 1, "2025-05-12", "2025-05-20", "Cancelled"]])
    error = refusal(text)
    assert places(error) == [(3, HEADER[position])]
    assert unit_steps(text, **pasted(error.fixes[0])) == 6


def test_a_column_of_nothing_but_errors_is_not_ignored():
    assert places(refusal("From,Days,Units\n2025-05-05,2,#NAME?\n")) == [(2, "Units")]


def test_errors_in_other_columns_do_no_harm_unless_rows_are_selected_by_them():
    text = "From,Days,Equipment\n2025-05-05,2,Pump\n2025-05-06,3,#N/A\n,,#N/A\n"
    assert unit_steps(text) == 5
    assert places(refusal(text, where=("Equipment=Pump",))) == [(3, "Equipment")]
    assert unit_steps(text, where=("Equipment=Pump", "Equipment!=#N/A")) == 2


def test_notes_in_the_margin_are_ignored():
    rows = [
        [*HEADER, None, None],
        [*FIRST, None, "call first"],
        [*SECOND, None, None],
        [*[None] * 6, "checked"],
    ]
    assert unit_steps(as_csv(rows)) == unit_steps(xlsx(S=[*rows[:2], [*SECOND, 17]])) == 10


def test_a_note_that_says_cancelled_is_pointed_out():
    text = as_csv([[*HEADER, None], [*FIRST, "cancelled by phone"], [*SECOND, None]])
    [caution] = read(text).cautions
    assert unit_steps(text, **pasted(caution.fixes[0])) == 4


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("From,To,Site\n2025-05-05,2025-05-08,Quay\n2025-05-12,2025-05-16,Dock 2, west\n", 3),
        ("From,To,Site,\n2025-05-05,2025-05-08,Quay,\n2025-05-12,2025-05-16,Dock 2, west,\n", 3),
        ("id,start,duration\na,2024-03-04,2\nb,2024-03-05,1\nc,2024-03-06\n", 4),
    ],
)
def test_a_row_of_the_wrong_length_is_named(text, row):
    assert places(refusal(text)) == [(row, None)]


@pytest.mark.parametrize(
    "text",
    [
        '"Order,""From"",""To"""\r\n"K1,""2025-05-05"",""May 8, 2025"""\r\n',
        'Order,From,To;;\n"K1,2025-05-05,""May 8, 2025""";;\n',
        '"Order;From;To"\n"K1;05.05.2025;2025-05-08"\n',
    ],
)
def test_lines_that_were_quoted_whole_are_unwrapped(text):
    assert bodies(text) == [{"id": "K1", "at": "2025-05-05", "start": "2025-05-05", "end": "2025-05-08"}]


def test_a_single_quoted_column_is_not_unwrapped():
    assert bodies('"start"\n"May 8, 2025"\n')[0]["start"] == "2025-05-08"


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("Date,Length\n2025-05-05,45\u00a0min\n", "2025-05-05"),
        ("arrival_year,arrival_month,arrival_day,nights\n2017.0,10.0,2.0,1.0\n", "2017-10-02"),
        ("Date,Count\n45782,1\n", "2025-05-05"),
    ],
)
def test_values_as_spreadsheets_spell_them(text, start):
    assert (bodies(text)[0]["start"], unit_steps(text)) == (start, 1)
