"""Which rows count as cancelled."""

import pytest

from tests.files.reading import read, unit_steps
from tests.files.test_exports import pasted


def two_rows(header, standing, other):
    """The first row has 2 unit-days, and the second 5."""
    return f"From,Days,{header}\n2025-05-05,2,{standing}\n2025-05-12,5,{other}\n"


@pytest.mark.parametrize(
    ("header", "standing", "cancelled"),
    [
        ("État de la réservation", "Non annulée", "Annulé"),
        ("Buchungsstatus", "Nicht storniert", "Storniert"),
        ("Status", "Bestätigt", "Nicht erschienen"),
        ("Estado", "Cancelación solicitada", "Anulada"),
        ("Stato", "Confermata", "Annullata"),
        ("Status", "Bevestigd", "Geannuleerd"),
        ("Situação", "Não cancelada", "Cancelada"),
        ("Storniert", "Nein", "Ja"),
        ("Annulée", "FAUX", "VRAI"),
        ("Cancelled", "0E+00", "1E+00"),
        ("Cancelled", "0", "-1"),
        ("Cancelled on", "", "45780"),
        ("Cancelled on", "NULL", "2025-05-01"),
        ("Date d'annulation", "", "2025-05-01"),
        ("Truck_Cancellation", "0.0", "1.0"),
        ("Cancelled by customer", "", "yes"),
        ("Truck_Cancellation", "see note", "1"),
        ("Customer cancellation date", "", "2025-05-01"),
    ],
)
def test_a_cancelled_row_is_left_out(header, standing, cancelled):
    text = two_rows(header, standing, cancelled)
    assert unit_steps(text) == unit_steps(text, column=(f"status={header}",)) == 2


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Free cancellation", "no", "yes"),
        ("previous_cancellations", "0", "1"),
        ("previous_bookings_not_canceled", "0", "1"),
        ("Cancellation insurance", "0", "1"),
        ("Cancellation date", "45780", "45781"),
        ("Statut", "Annulable", "Annulation gratuite"),
    ],
)
def test_the_terms_of_cancelling_cancel_nothing(header, first, second):
    assert unit_steps(two_rows(header, first, second)) == 7


def test_a_named_status_with_no_cancellation_lists_its_values():
    text = two_rows("Phase", "OK", "KO") + "2025-05-20,1,OK\n"
    file = read(text, column=("status=Phase",))
    assert "No cancellation was recognised in 'Phase'" in file.warnings[0]
    assert "'OK', 'KO'" in file.warnings[0]
    settled = read(text, column=("status=Phase",), **pasted(file.cautions[0].fixes[0]))
    assert ([row.number for row in settled.rows], settled.cautions) == ([2, 4], [])


def test_leaving_out_another_status_does_not_bring_back_the_cancelled_rows():
    text = two_rows("Status", "Confirmed", "Cancelled") + "2025-05-20,9,Quote\n"
    assert unit_steps(text, where=("Status!=Quote",)) == 2
    assert unit_steps(text, where=("Status=Cancelled",)) == 5


@pytest.mark.parametrize(
    ("header", "status", "expected"), [("Status", "Restored", 7), ("Status", "", 2), ("State", "Ohio", 2)]
)
def test_only_a_real_status_overrules_a_date_of_cancellation(header, status, expected):
    assert unit_steps(two_rows(f"{header},Cancelled on", f"{status},", f"{status},2025-05-01")) == expected
