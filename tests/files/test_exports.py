"""Made-up rows in the shapes that booking systems export."""

import shlex

import pytest

from tests.files.reading import bodies, places, read, refusal, unit_steps

EXPORTS = {
    "hotel": (
        "Reservation No,Guest,Booked on,Check-in,Check-out,# of nights,Rooms,Adults,Status,Total\n"
        "R1,Ann,2024-01-05,2024-03-01,2024-03-04,3,2,4,Checked out,600\n"
        "R2,Bo,2024-01-06,2024-03-02,2024-03-03,1,1,1,Cancelled by guest,0\n"
        "R3,Total,2024-01-07,2024-03-02,2024-03-02,0,1,1,Not_Canceled,40\n"
        "R4,Cy,2024-01-07,2024-03-02,2024-03-09,7,1,1,No-Show,40\n"
        "Grand total,,,,,11,5,7,,680\n",
        7,
    ),
    "car rental": (
        "Agreement #;Pickup location;Pickup date;Pickup time;Drop-off location;Drop-off date;Drop-off time\n"
        "A1;Gate 5;14.03.2024;10:00;12 High St;16.03.2024;09:30\n",
        3,
    ),
    "plant hire": (
        "Hire report\nFrom,01/03/2024,To,31/03/2024\n\nContract,Item,Qty,On Hire,Off Hire,Weekly rate\n"
        'H1,Lift,2,14/03/2024,18/03/2024,300\nH1,Dumper,"1,200",20/03/2024,21/03/2024,90\n'
        'Sub-total,,"1,202",,,\nPrinted by the depot\n',
        1208,
    ),
    "bike share": (
        "Trip Id,Duration (sec),starttime,stoptime,start station id,end station id,bikeid,birth year\n"
        "7,1800,2024-01-02 23:50:00.1230,2024-01-03 00:20:00.4560,72,505,16950,1971\n",
        2,
    ),
    "taxi": (
        "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime\n2,2024-01-01 00:57:55,2024-01-01 01:17:43\n",
        1,
    ),
    "holiday let": (
        "Confirmation code,Status,# of adults,Start date,End date,# of nights,Booked,Earnings\n"
        "HMA1,Past guest,2,10/21/2024,10/25/2024,4,2024-08-01,$400.00\n",
        4,
    ),
    "cloud bill": (
        "bill/BillingPeriodStartDate,bill/BillingPeriodEndDate,lineItem/UsageStartDate,lineItem/UsageEndDate\n"
        "2024-03-01T00:00:00Z,2024-04-01T00:00:00Z,2024-03-04T05:00:00Z,2024-03-06T05:00:00Z\n",
        2,
    ),
    "unix times": ("job_id,start_ts,end_ts,instances\nj1,1709560800,1709733600000,3\n", 9),
    "daily usage": ("Date,Count\n2024-03-01,4\n2024-03-02,5\n", 9),
    "meeting rooms": ("Date,Start,End,Room\n2024-03-01,09:00,11:00,101\n2024-03-02,10 pm,2 am,102\n", 3),
    "desktop calendar": (
        "Subject,Start Date,Start Time,End Date,End Time\nFair,3/14/2024,12:00:00 AM,3/16/2024,12:00:00 AM\n",
        2,
    ),
    "split date": (
        "is_canceled,arrival_year,arrival_month,arrival_day,nights\n0,2015,July,1,2\n1,2015,July,1,9\n",
        2,
    ),
    "time sheet": ("StartDateTime,Length\n2024-03-01 23:00,1:30:00\n2024-03-04 08:00,45 min\n", 3),
    "day of the month": ("arrival_year,arrival_month,arrival_date,Nts,Rms\n2017,10,2,3,2\n", 6),
    "ride in parts": ("Started,Total duration\n2024-01-14 23:59,6m 47s\n2024-01-14 10:00,1-02:00:00\n", 4),
    "leave": ("FIRST_DAY,LAST_DAY\n2024-03-04,2024-03-08\n", 5),
    "joined files": (
        "From,To,Cancelled on\n2024-03-04,2024-03-06,\n"
        "From,To,Cancelled on\n2024-03-04,2024-03-09,2024-03-01\n",
        2,
    ),
    "unnamed sum": ("Arrival,Nights\n2024-03-04,2\n2024-03-05,3\n,5\n", 5),
    "weeks": ("RentalStart,Weeks,No. of units\n2024-03-04,2,3\n", 42),
}


@pytest.mark.parametrize(("text", "expected"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_is_read_as_it_comes(text, expected):
    assert unit_steps(text, unused=["item"]) == expected


def test_what_was_understood_and_left_out_is_told():
    file = read(EXPORTS["hotel"][0])
    assert file.rows[0].body == {
        "id": "R1",
        "at": "2024-01-05",
        "start": "2024-03-01",
        "duration": "P3D",
        "quantity": 2,
    }
    assert file.left_out == {"cancelled": 2, "total": 1}
    assert "Left out 1 total row, 2 cancelled rows." in file.warnings
    assert any("counts as one step" in warning for warning in file.warnings)


def pasted(fix):
    """The options of a fix, as a shell would take them from the message."""
    words = shlex.split(str(fix).removeprefix(f"{fix.when}: ").partition("   (in a URL")[0])
    options = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        options[name] = (*options.get(name, ()), value) if name in ("column", "where") else value
    return options


@pytest.mark.parametrize(
    ("text", "named", "readings"),
    [
        ("ref,start,xq\n1,2024-03-04,2024-03-08\n", ["'xq'"], [4, 1]),
        ("start,confirmed_return\n2024-03-04,2024-03-08\n", ["confirmed_return"], [4, 1]),
        ("start,nights_paid\n2024-03-04,4\n", ["nights_paid"], [4, 1]),
        ("start,due_date\n2024-03-04,2024-03-08\n", ["due_date"], [4, 1]),
        ("Arrival,xq\n2024-03-04,4\n", ["'xq'"], [4, 4, 1]),
        ("start,Nächte\n2024-03-04,4\n", ["'Nächte'"], [4, 1]),
        ("start,plan\n2024-03-04,3 days\n", ["'plan'"], [3, 1]),
        ("Arrival,week nights,weekend nights\n2024-03-04,5,2\n", ["'week nights'"], [7, 5, 2, 1]),
        ("du,l'au revoir\n14/08/2024,17/08/2024\n", ["'du'", "l'au revoir"], [3]),
        (
            "From,Planned return,Actual return\n2024-03-04,2024-03-06,2024-03-07\n",
            ["Planned", "Actual"],
            [2, 3],
        ),
        (
            "duration,start_date,end_date\n63,8/29/24 14:13,8/29/24 14:14\n",
            ["'duration'", "'end_date'"],
            [1, 1, 63],
        ),
        ("duration,started\n630,8/29/24 14:13\n", ["no unit"], [1, 2, 630]),
        ("Check out,Check in\n2024-03-04,2024-03-06\n", ["before the start"], [2]),
        ("Type,From,To\nPayout,,\nStay,2024-03-04,2024-03-06\n", ["is blank"], [2]),
        ("On hire,Off hire\n2024-03-04,\n2024-03-04,2024-03-06\n", ["Off hire"], [2]),
        ("Date,Qty\n2024-03-04,0\n2024-03-05,2\n", ["less than 1"], [2]),
        ("Arrival,Nights\n01/02/2024,2\n", ["date_order"], [2, 2]),
    ],
)
def test_a_doubt_is_refused_with_options_that_settle_it(text, named, readings):
    error = refusal(text)
    assert all(name in str(error) for name in named)
    assert [unit_steps(text, **pasted(fix)) for fix in error.fixes[: len(readings)]] == readings


@pytest.mark.parametrize("end", ["", "14 août 2024", "2024-02-30"])
def test_an_end_that_cannot_be_read_is_never_dropped(end):
    assert places(refusal(f"start,Return Date\n2024-02-04,{end}\n")) == [(2, "Return Date")]


@pytest.mark.parametrize(("days", "expected"), [(3, 3), (4, 4), (5, 5)])
def test_the_duration_wins_within_one_step(days, expected):
    assert unit_steps(f"from,to,days\n2024-03-04,2024-03-08,{days}\n") == expected


@pytest.mark.parametrize("days", [2, 6])
def test_a_duration_further_from_the_end_is_refused(days):
    assert places(refusal(f"from,to,days\n2024-03-04,2024-03-08,{days}\n")) == [(2, "days")]


def test_the_end_or_the_duration_fills_in_for_the_other():
    assert unit_steps("from,to,days\n2024-03-04,2024-03-08,\n2024-03-04,,2\n") == 6


@pytest.mark.parametrize(
    ("end", "exclusive", "inclusive"),
    [("2024-03-08", 4, 5), ("2024-03-08 00:00:00", 4, 5), ("2024-03-08 10:00", 5, 5), ("2024-03-04", 1, 1)],
)
def test_only_a_date_can_be_inclusive(end, exclusive, inclusive):
    text = f"from,to\n2024-03-04,{end}\n"
    assert (unit_steps(text), unit_steps(text, end_inclusive=True)) == (exclusive, inclusive)


def test_hours_are_counted_as_they_pass():
    assert unit_steps("from,minutes\n2024-03-04 14:45,30\n", step="hour") == 2
    assert unit_steps("from,to\n2024-03-10,2024-03-10\n", step="hour", end_inclusive=True) == 23
    assert (
        bodies("Start date,Start time,duration\n2024-03-04,14:00,2\n", step="hour")[0]["start"][11:16]
        == "14:00"
    )


def test_rows_are_selected_by_any_value_of_each_header():
    text = "from,days,Type,Yard\n" + "".join(
        f"2024-03-04,{days},{kind}\n"
        for days, kind in ((1, "Van,N"), (2, "Car,N"), (4, "Van,S"), (8, "Bus,N"))
    )
    assert unit_steps(text, where=("type=van", "Type=Car", "Yard=N")) == 3
    assert unit_steps(text, where=("Type!=Van", "Type!=Car")) == 8
    assert "'Type' holds 'Van', 'Car', 'Bus'" in str(refusal(text, where=("Type=Lorry",)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column": ("end",)}, "FIELD=HEADER"),
        ({"column": ("colour=to",)}, "the fields are"),
        ({"column": ("end=nope",)}, "no column 'nope'; the file has 'from', 'to'"),
        ({"column": ("end=to", "end=from")}, "twice"),
        ({"where": ("to",)}, "HEADER=VALUE"),
        ({"where": ("nope=1",)}, "no column 'nope'"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    assert cause in str(refusal("from,to\n2024-03-04,2024-03-08\n", **options))


def test_a_row_that_is_left_out_still_shows_the_order_of_dates():
    assert bodies("start,status\n01/02/2024,\n25/02/2024,Cancelled\n")[0]["start"] == "2024-02-01"


def test_a_booking_typed_in_afterwards_arrives_at_its_start():
    assert bodies("Created,From,To\n2024-03-09,2024-03-04,2024-03-08\n")[0]["at"] == "2024-03-04"


def test_lines_of_one_contract_get_ids_that_do_not_depend_on_their_order():
    lines = ["H1,2024-03-04,2\n", "H1,2024-03-05,2\n", "H2,2024-03-06,2\n"]
    forwards, backwards = (bodies("Contract,From,Days\n" + "".join(order)) for order in (lines, lines[::-1]))
    assert forwards == backwards
    assert len({body["id"] for body in forwards}) == 3
    assert forwards[2]["id"] == "H2"


def test_no_column_is_guessed_for_a_field_that_the_model_lacks():
    assert "quantity" not in bodies("From,Days,Rooms\n2024-03-04,2,3\n", unused=["quantity"])[0]


def test_chosen_starts_are_listed_in_one_cell():
    assert bodies("id,start,starts_on\na,,2024-03-12; 2024-03-05\nb,2024-03-06,\n") == [
        {"id": "a", "at": "2024-03-05", "starts_on": ["2024-03-05", "2024-03-12"]},
        {"id": "b", "at": "2024-03-06", "start": "2024-03-06"},
    ]
    assert bodies("Starts on,Ends on\n2024-03-05,2024-03-07\n")[0]["start"] == "2024-03-05"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("booking_id", "B1"),
        ("booking_date", "2024-01-02"),
        ("invoice_date", "2024-04-01"),
        ("updated_at", "2024-04-01 10:00"),
        ("price,postcode", "3,46095"),
        ("status", "confirmed"),
        ("warranty_end,days overdue", "2025-01-01,4"),
        ("ref,departure_date", "7,2024-03-05"),
        ("Start time", "14:00"),
        ("from,to", "Gate 5,12 High St"),
    ],
)
def test_a_file_read_by_the_fields_own_names_keeps_its_made_id(header, cell):
    assert bodies(f"start,{header}\n2024-03-04,{cell}\n") == [
        {"id": "row-e93e4bb192d8ade10b52-1", "at": "2024-03-04", "start": "2024-03-04"}
    ]
