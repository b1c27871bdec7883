import pytest

from tests.files.reading import bodies, places, read, refusal


def table(column, *cells):
    return f"id;at;{column}\n" + "".join(f"d{n};2026-01-01;{cell}\n" for n, cell in enumerate(cells))


def values(column, *cells, **settings):
    return [body[column] for body in bodies(table(column, *cells), **settings)]


def costs(*cells, **settings):
    return [body["connection_costs"]["a"] for body in bodies(table("cost.a", *cells), **settings)]


@pytest.mark.parametrize(
    "cell",
    [
        *["2026-03-14", "2026/3/14", "20260314", "14/03/2026", "3/14/2026", "14.3.2026", "14-03-26", "46095"],
        *["14 Mar 2026", "14-MAR-26", "March 14th, 2026", "Saturday, 14 March 2026", "２０２６-03-14"],
    ],
)
def test_date_spellings(cell):
    assert values("start", cell) == ["2026-03-14"]


@pytest.mark.parametrize(
    ("cell", "timestamp"),
    [
        ("2026-01-14 15:00", "2026-01-14T15:00:00-05:00"),
        ("7/14/2026 3:00 PM", "2026-07-14T15:00:00-04:00"),
        ("14 Jul 2026 12am", "2026-07-14T00:00:00-04:00"),
        ("2026-07-14T15:00:00Z", "2026-07-14T15:00:00+00:00"),
        ("2026-07-14 15:00:00.25 +0530", "2026-07-14T15:00:00.250000+05:30"),
        ("14.07.2026 15:00 UTC-3", "2026-07-14T15:00:00-03:00"),
        ("46095,04166", "2026-03-14T01:00:00-04:00"),
    ],
)
def test_times_are_local_unless_they_carry_an_offset(cell, timestamp):
    assert values("start", cell, step="hour") == [timestamp]


@pytest.mark.parametrize(
    ("cell", "cause"), [("2026-03-08 02:30", "does not exist"), ("2026-11-01 01:30", "twice")]
)
def test_clock_changes_matter_only_on_hour_steps(cell, cause):
    assert cause in str(refusal(table("start", cell), step="hour"))
    assert values("start", cell) == [cell[:10]]


def test_rows_are_sorted_by_instant_across_offsets():
    text = "id,at\nlater,2026-03-02 09:00\nearlier,2026-03-02T12:00:00Z\n"
    assert [body["id"] for body in bodies(text, step="hour")] == ["earlier", "later"]


def test_ambiguous_dates_offer_the_option_once():
    error = refusal(table("start", "01/02/2026", "03/04/2026"))
    assert places(error) == [(2, "start")]
    assert "set date_order to dmy or mdy" in str(error)
    assert values("start", "01/02/2026", date_order="dmy") == ["2026-02-01"]
    assert values("start", "01/02/2026", date_order="mdy") == ["2026-01-02"]


def test_one_clear_date_settles_the_order_for_every_column():
    assert bodies("at,start\n01/02/2026,13/02/2026\n")[0]["at"] == "2026-02-01"
    assert bodies("at,start\n01/02/2026,02/13/2026\n")[0]["at"] == "2026-01-02"


def test_mixed_date_orders_are_refused():
    assert "use one order" in str(refusal(table("start", "13/02/2026", "02/14/2026")))
    assert places(refusal(table("start", "13/02/2026"), date_order="mdy")) == [(2, "start")]


@pytest.mark.parametrize(
    ("cell", "warning"),
    [("46095", "spreadsheet dates"), ("14/3/26", "two digits"), ("2026-03-14", "midnight")],
)
def test_date_conventions_are_warned_of(cell, warning):
    assert warning in " ".join(read(table("start", cell), step="hour").warnings)


def test_durations():
    assert values("duration", "6", "6,0", "p1w", "3 days", "2 Months") == ["P6D", "P6D", "P1W", "P3D", "P2M"]
    assert values("duration", "6", "1d", "4 hrs", step="hour") == ["PT6H", "P1D", "PT4H"]


def test_counts():
    assert values("quantity", "12", "12.0", "1 200", "1.200E+03", "１２") == [12, 12, 1200, 1200, 12]


def test_money_is_exact_in_either_notation():
    assert costs("1.234,5", "0,000001", "7", "1\u202f234,50") == ["1234.50", "0.000001", "7.00", "1234.50"]
    assert costs("1,234.5", "0", "123456789012.123456") == ["1234.50", "0.00", "123456789012.123456"]


def test_currency_sign_is_dropped_with_a_warning():
    assert costs("12,50 €") == ["12.50"]
    assert "€" in read(table("cost.a", "12,50 €")).warnings[0]


def test_ambiguous_number_follows_the_rest_of_the_file_or_the_option():
    assert costs("1.234", "2,5")[0] == costs("1.234", decimal="comma")[0] == "1234.00"
    assert costs("1.234", "2.5")[0] == costs("1.234", decimal="point")[0] == "1.234"
    assert bodies("at,cost.a\n2026-03-02,1.234\n")[0]["connection_costs"] == {"a": "1.234"}
    for text in (
        table("cost.a", "1.234"),
        table("cost.a", "1.234", "2,5", "2.5"),
        table("quantity", "1,000"),
    ):
        assert "set decimal to point or comma" in str(refusal(text))
    assert "decimal comma" in str(refusal(table("cost.a", "2.5"), decimal="comma"))


def test_coordinates_take_either_mark_and_keep_zero():
    locations = [body["location"] for body in bodies(table("lat;lon", "42,338;−71.073", "0;0"))]
    assert locations == [{"lat": 42.338, "lon": -71.073}, {"lat": 0, "lon": 0}]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *[
            ("quantity", cell)
            for cell in ("", "0", "-1", "2.5", "n/a", "NaN", "#DIV/0!", "2²", "1e999", "1 2")
        ],
        *[("duration", cell) for cell in ("", "0", "1.5", "P", "5 m", "long")],
        *[
            ("start", cell)
            for cell in ("", "2026-02-30", "13/13/2026", "7", "0001-01-01", "2026-03-02 25:00")
        ],
        *[("cost.a", cell) for cell in ("-1", "-", "$", "1,2,3")],
        ("redundancy", ""),
        ("item", ""),
    ],
)
def test_bad_cell_is_reported_by_row_and_column(column, cell):
    assert places(refusal(table(column, cell))) == [(2, column)]


def test_blank_cost_and_blank_latest_start_are_left_out():
    assert bodies(table("latest_start;cost.a;cost.b", ";;0")) == [
        {"id": "d0", "at": "2026-01-01", "connection_costs": {"b": "0.00"}}
    ]


def test_demand_needs_a_whole_location_or_a_cost():
    assert places(refusal(table("lat;lon", "1;", "91;0"))) == [(2, "lon"), (3, "lat")]
    assert places(refusal(table("cost.a;cost.b", ";"))) == [(2, "cost.*")]
    by_cost, by_location = bodies(table("lat;lon;cost.a", ";;3", "1;2;"))
    assert "location" not in by_cost
    assert "connection_costs" not in by_location
