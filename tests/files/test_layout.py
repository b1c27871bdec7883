import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.files import FileError, column_of
from tests.files.reading import bodies, places, read, refusal

PLAIN = "id,at,quantity\nCafé,2026-03-02,2\nb,2026-03-14,1\n"
EXPECTED = [{"id": "Café", "at": "2026-03-02", "quantity": 2}, {"id": "b", "at": "2026-03-14", "quantity": 1}]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_warning(encoding):
    file = read(PLAIN.encode(encoding))
    assert [row.body for row in file.rows] == EXPECTED
    assert file.warnings == []


def test_western_code_page_is_read_with_a_sample_to_check():
    file = read(PLAIN.encode("cp1252"))
    assert [row.body for row in file.rows] == EXPECTED
    assert "'Café'" in file.warnings[0]


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("東京都", "cp932"), ("北京", "gbk")])
def test_other_code_pages_need_the_option(name, encoding):
    data = PLAIN.replace("Café", name).encode(encoding)
    assert "set encoding" in str(refusal(data))
    assert bodies(data, encoding=encoding)[0]["id"] == name


def test_damaged_utf8_is_refused_by_line():
    assert "line 4 is not UTF-8" in str(refusal(PLAIN.encode() + b"Zo\xeb,2026-03-15,1\n"))


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "punycode", "unicode_escape", "a\0", ""])
def test_unknown_encoding_is_named(encoding):
    assert "not a known encoding" in str(refusal(PLAIN, encoding=encoding))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\r\n,,,\r\n"),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace("id,at,quantity", '"ID", At ,QTY'),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Bookings; March\nStart,2026-03-01\n\n" + PLAIN,
        f"```csv\n{PLAIN}```\n",
    ],
)
def test_layout_does_not_change_the_demands(text):
    assert bodies(text) == EXPECTED


def test_rows_are_sorted_stably_and_numbered_as_in_a_spreadsheet():
    text = 'sep=,\nTitle\n\nid,at,note\nz,2026-03-09,"two\nlines"\n\ny,2026-03-01,\nx,2026-03-01,\n'
    assert [(row.number, row.body["id"]) for row in read(text).rows] == [(6, "y"), (7, "x"), (4, "z")]


def test_ignored_columns_are_named():
    file = read("id,at,Status,,State,Amount\na,2026-03-02,open,x,NY,3\n")
    assert file.warnings == ["Ignored columns: 'Status', column 4 (no name), 'State', 'Amount'."]


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("quantitiy", "quantity"),
        ("Qauntty", "quantity"),
        ("Qty on site", "quantity"),
        ("End date", "duration"),
        ("strat", "start"),
        ("lastest start", "latest_start"),
        ("redundency", "redundancy"),
        ("cots.w2", "cost.RESOURCE"),
    ],
)
def test_lookalike_header_is_refused(header, meant):
    assert f"give it as {meant}," in str(refusal(f"at,cost.w1,{header}\n2026-03-02,1,3\n"))


def test_lookalike_beside_the_real_column_is_only_ignored():
    assert bodies("id,at,quantity,quality\na,2026-03-02,3,good\n")[0]["quantity"] == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "the file is empty"),
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        ("id,when\na,2026-03-02\n", "no header with a column named at or start"),
        ("id,at\n", "no demands"),
        ("at,Quantity,qty\n2026-03-02,1,2\n", "row 1: columns 2 and 3 are both 'quantity'"),
        ("at,lat\n2026-03-02,1\n", "both a lat and a lon"),
        ("at,cost.a,\n2026-03-02,12,50\n", "row 2: has more cells"),
        ("at,cost.a,cost.b\n2026-03-02,12\n", "row 2: ends after 2"),
        ('at,note\n2026-03-02,"open\n2026-03-03,x\n', "row 2: a cell is too long, or opens with a quote"),
        ("id,at\na,2026-03-02\na,2026-03-03\n", "row 3, column id: 'a' is also the id of row 2"),
        ("id,at\na\x1b,2026-03-02\n", r"'a\x1b' holds"),
    ],
)
def test_refusal_names_its_cause(content, cause):
    assert cause in str(refusal(content))


def test_row_limit_counts_demands_only():
    assert len(bodies(PLAIN + "\n,,\n", max_rows=2)) == 2
    assert "more than 1 rows" in str(refusal(PLAIN, max_rows=1))


def test_every_bad_cell_is_reported_up_to_a_cap():
    error = refusal("at,quantity\n" + "soon,many\n" * 40)
    assert places(error)[:3] == [(2, "at"), (2, "quantity"), (3, "at")]
    assert len(error.problems) == 50
    assert str(error).endswith("and 30 more")


def test_start_stands_in_for_a_missing_at():
    file = read("id,start\na,2026-03-02\n")
    assert file.rows[0].body == {"id": "a", "at": "2026-03-02", "start": "2026-03-02"}
    assert "no at column" in file.warnings[0]


def test_made_ids_follow_the_demand_and_not_its_place_or_spelling():
    def ids(text):
        return {body["id"] for body in bodies(text)}

    first = ids("at,cost.a\n2026-03-14,2.5\n2026-03-14,2.5\n2026-03-15,1\n")
    assert len(first) == 3
    assert first < ids("cost.a;at\n1;15.3.2026\n9;16.3.2026\n2,50;14.3.2026\n2,50;14.3.2026\n")
    assert first.isdisjoint(ids("at,cost.a\n2026-04-14,2.5\n2026-03-15,2\n"))


def test_cost_columns_match_the_portfolios_resources_in_any_case():
    text = "AT,COST.NORTH YARD\n2026-03-02,4\n"
    assert bodies(text, resources=["North yard"])[0]["connection_costs"] == {"North yard": "4.00"}
    assert "names no resource" in str(refusal(text, resources=["South yard"]))


@pytest.mark.parametrize(
    ("parts", "column"),
    [(("quantity",), "quantity"), (("location", "lat"), "lat"), (("connection_costs", "w1"), "cost.w1")],
)
def test_body_fields_map_back_to_columns(parts, column):
    assert column_of(parts) == column


FRAGMENTS = [
    *'0129-/.,:;"\n TZPDe+$²٣',
    "2026-03-02",
    "31/12/9999",
    "0001-01-01",
    "24:00",
    "pm",
    "mar",
    "e99",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from(["start", "duration", "quantity", "cost.a", "item"]),
    st.lists(st.sampled_from(FRAGMENTS), max_size=8).map("".join),
)
def test_any_cell_is_either_read_or_refused_by_row(column, cell):
    try:
        rows = [row.number for row in read(f"at\t{column}\n2026-03-02\t{cell}\n").rows]
    except FileError as error:
        rows = [problem.row for problem in error.problems]
    assert min(rows) >= 2
