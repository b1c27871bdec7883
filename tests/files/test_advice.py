"""A refusal is short, and its first fix is the right one."""

import pytest

from tests.files.reading import bodies, read, refusal, unit_steps
from tests.files.test_exports import pasted

DATES = "01.04.2025;14.05.2025;17.05.2025\n02.04.2025;20.05.2025;22.05.2025\n"


@pytest.mark.parametrize(
    "header",
    [
        "Réservé le;Arrivée;Départ",
        "Buchungsdatum;Mietbeginn;Mietende",
        "Fecha de reserva;Fecha de inicio;Fecha de fin",
        "Data prenotazione;Dal;Al",
        "Geboekt op;Van;Tot",
        "Criado em;Início;Fim",
        "Varattu;Alku;Loppu",
    ],
)
def test_the_booking_date_is_not_offered_first_as_the_start(header):
    text = f"{header}\n{DATES}"
    assert unit_steps(text, **pasted(refusal(text).fixes[0])) == 5


def test_a_column_of_lengths_shows_the_period():
    text = "p;q;r;n\n2025-05-14;2025-05-17;2025-06-01;3\n2025-05-20;2025-05-22;2025-06-09;2\n"
    assert pasted(refusal(text).fixes[0]) == {"column": ("start=p", "end=q")}


def test_long_periods_are_offered_and_a_constant_column_is_not():
    text = "Granted,As of,Lapses\n2019-01-01,2025-05-01,2026-01-01\n2020-01-01,2025-05-01,2027-01-01\n"
    fixes = refusal(text).fixes
    assert pasted(fixes[0]) == {"column": ("start=Granted", "end=Lapses")}
    assert not any("As of" in str(fix) for fix in fixes)


def test_an_end_that_the_lengths_contradict_is_not_offered():
    text = "From,Planned return,Actual return,Days\n2025-05-05,2025-05-30,2025-05-07,2\n"
    assert [pasted(fix) for fix in refusal(text).fixes] == [{"column": ("end=Actual return",)}]


@pytest.mark.parametrize(
    ("rows", "orders"),
    [
        ("05/03/2025,05/06/2025\n", ["mdy", "dmy"]),
        ("05/03/2025,06/03/2025\n", ["dmy", "mdy"]),
        ("05/03/2025,06/02/2025\n", ["mdy"]),
        ("01/03/2025,01/04/2025\n01/04/2025,01/05/2025\n01/05/2025,01/06/2025\n", ["dmy", "mdy"]),
    ],
)
def test_the_order_of_dates_is_tried(rows, orders):
    assert [pasted(fix)["date_order"] for fix in refusal(f"From,To\n{rows}").fixes] == orders


def test_one_slip_does_not_hide_the_right_columns():
    text = f"Gebucht;Von;Bis\n{DATES * 3}03.04.2025;21.05.2025;31.06.2025\n"
    assert pasted(refusal(text).fixes[0]) == {"column": ("start=Von", "end=Bis")}


def test_a_fix_that_leaves_the_rows_refused_is_not_offered():
    text = "From,Days,Units\n2025-05-05,2,1\nsoon,2,0\n"
    assert [pasted(fix) for fix in refusal(text).fixes] == [{"where": ("From!=soon",)}]


def test_a_repeated_fault_is_told_once():
    rows = "".join(f"2025-05-{day},2025-05-0{day % 9 + 1}\n" for day in range(11, 31))
    error = refusal(f"From,To\n{rows}soon,2025-06-01\n")
    assert len(error.problems) == 21
    first, second, *fixes = str(error).splitlines()
    assert first.endswith("lies before the start (likewise in rows 3, 4, 5, 6, 7, 8, 9, 10 and 11 others)")
    assert second.startswith("row 22, column From: 'soon'")
    assert "other way round" in fixes[0]


def test_a_translated_quantity_counts_and_changes_no_id_of_a_single_unit():
    text = "From,Days,Anzahl\n2025-05-05,2,1\n2025-05-06,2,3\n"
    assert unit_steps(text) == 8
    assert bodies(text)[0] == bodies(text.replace("Anzahl", "Floor"))[0]


def test_a_translated_booking_date_is_suggested():
    assert "--column at=Buchungsdatum" in " ".join(read(f"Buchungsdatum;From;To\n{DATES}").warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Début,Fin\n2025-04-01,2025-05-14,2025-05-17\n2025-04-02,2025-05-20,2025-05-22\n",
        "Erstellt am,Anreise,Nächte\n2025-04-01,2025-05-14,3\n2025-04-02,2025-05-20,2\n",
        "Signed out,Signed in,Due\n2025-05-14,2025-05-17,2025-05-21\n2025-05-20,2025-05-22,2025-05-27\n",
    ],
)
def test_the_first_fix_settles_the_whole_period(text):
    assert unit_steps(text, **pasted(refusal(text).fixes[0])) == 5


def test_the_order_of_dates_is_offered_even_if_most_rows_are_no_bookings():
    text = "Type,From,Days\nStay,01/02/2025,2\n" + "Payout,01/02/2025,0\n" * 70
    assert {pasted(fix)["date_order"] for fix in refusal(text).fixes} == {"dmy", "mdy"}


def test_the_period_is_offered_even_if_most_rows_are_no_bookings():
    text = "Art,Von,Bis\nMiete,2025-05-14,2025-05-17\n" + "Zahlung,,\n" * 3
    assert pasted(refusal(text).fixes[0]) == {"column": ("start=Von", "end=Bis")}
