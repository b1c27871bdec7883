"""How a demand's period is read: `end`, timestamps inside a step, and lengths as libraries write them."""

import pytest

HOURS = {"step": "hour", "terms": {"hour": "PT1H"}, "resources": [{"id": "s", "prices": {"hour": "1"}}]}


def at(time):
    return f"2024-03-01T{time}:00+00:00"


@pytest.mark.parametrize(
    ("fields", "end"),
    [
        ({"start": at("14:45"), "duration": "PT3H"}, "18:00"),
        ({"start": at("14:00"), "duration": "PT3H"}, "17:00"),
        ({"start": at("14:00"), "duration": "PT180M"}, "17:00"),
        ({"at": at("14:45"), "duration": "PT3H"}, "18:00"),
        ({"starts_on": [at("14:45")], "duration": "PT3H"}, "18:00"),
        ({"start": at("14:45")}, "15:00"),
        ({"start": at("14:45"), "end": at("17:45")}, "18:00"),
        ({"start": at("14:45"), "end": at("17:00")}, "17:00"),
        ({"start": at("14:10"), "end": at("14:20")}, "15:00"),
    ],
)
def test_hours_are_covered_to_the_last_minute(tenant, fields, end):
    decision = tenant.portfolio(**HOURS).post("/demands", {"id": "a", "at": at("09:00"), **fields})
    assert (decision["start"], decision["end"]) == (at("14:00"), at(end))


@pytest.mark.parametrize(
    "fields",
    [
        {"duration": "P6DT0H0M0S"},
        {"duration": "P0Y0M6DT0H0M0.000S"},
        {"end": "2024-03-07"},
        {"end": "2024-03-07T00:00:00Z"},
        {"end": "2024-03-06T00:00:01Z"},
    ],
)
def test_ways_to_say_six_days(tenant, fields):
    assert tenant.portfolio().demand("a", "2024-03-01", **fields)["end"] == "2024-03-07"


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"end": "2024-03-01"}, "/end"),
        ({"start": at("14:00"), "end": at("13:00")}, "/end"),
        ({"end": "2024-03-07", "duration": "P6D"}, "/end"),
        ({"end": "2024-03-07", "latest_start": "2024-03-02"}, "/end"),
        ({"end": "2094-03-07"}, "/end"),
        ({"duration": "P6DT0H30M"}, "/duration"),
        ({"duration": "P6DT"}, "/duration"),
        ({"starts_on": []}, "/starts_on"),
        ({"starts_on": ["2024-03-05"] * 1001}, "/starts_on"),
        ({"starts_on": ["2024-03-05", "2094-03-05"]}, "/starts_on"),
        ({"starts_on": ["2024-03-05"], "start": "2024-03-05"}, "/starts_on"),
        ({"starts_on": ["2024-03-05"], "latest_start": "2024-03-05"}, "/starts_on"),
    ],
)
def test_a_contradictory_period_is_refused_by_its_field(tenant, fields, pointer):
    assert tenant.portfolio().demand("a", "2024-03-01", 422, **fields)["errors"][0]["pointer"] == pointer
