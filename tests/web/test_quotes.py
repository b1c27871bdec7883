import re

import pytest

from tests.support.api import NEEDED_FIELDS, PRICES
from tests.web.visiting import ON_SQLITE, text

pytestmark = ON_SQLITE

PATH = "/portfolios/p/quote"
COMMON = {"form_token", "at", "start", "duration"}
FILLED = {
    "permit": ({"latest_start": "2020-01-09"}, {"latest_start": "2020-01-09"}),
    "units": ({"quantity": "3", "latest_start": ""}, {"quantity": 3}),
    "cover": ({"item": "b", "redundancy": "2", "latest_start": ""}, {"item": "b", "redundancy": 2}),
    "facility": (
        {"lat": "51.9", "lon": "8", "latest_start": "", "cost-0": "", "cost-1": ""},
        NEEDED_FIELDS["facility"],
    ),
}


@pytest.mark.parametrize("model", FILLED)
def test_the_form_has_the_models_fields_and_quotes_as_the_api_without_storing(tenant, visitor, model):
    portfolio, (form, fields) = tenant.portfolio(model), FILLED[model]
    assert set(re.findall('<input [^>]*name="([^"]*)"', visitor.open(PATH).text)) == COMMON | set(form)
    times = {"at": "2020-01-01", "start": "2020-01-05"}
    page = text(visitor.submit(PATH, **times, **form, duration="6"))
    expected = portfolio.post("/quotes", {"id": "q", **times, **fields, "duration": "P6D"}, 200)
    assert expected["reason"] in page
    assert f"{float(expected['lease_cost']):,.2f} USD in leases" in page
    assert portfolio.get()["clock"] is None
    assert portfolio.items("/demands") == portfolio.items("/leases") == []


def test_times_are_read_in_the_portfolios_zone(tenant, visitor):
    tenant.portfolio(step="hour", timezone="Asia/Kolkata")
    page = visitor.submit(PATH, at="2020-01-01T09:00", duration="3")
    assert "Quote for 1 Jan 2020, 09:00–12:00" in text(page)


def test_sites_without_locations_take_connection_costs(tenant, visitor):
    sites = [{"id": id, "prices": PRICES} for id in ("near", "far")]
    tenant.portfolio("facility", cost_per_km=None, resources=sites)
    assert "Served byfar" in text(visitor.submit(PATH, **{"cost-1": "12.50"}))
    refused = visitor.submit(PATH, **{"cost-1": "lots"})
    assert re.search('name="cost-1"[^>]*value="lots"[^>]*aria-invalid', refused.text)
    assert "nothing to plot" in text(visitor.open("/portfolios/p"))


@pytest.mark.parametrize(
    ("model", "form", "status", "says"),
    [
        ("units", {"quantity": "two"}, 422, "Quantity: expected a whole number"),
        ("units", {"duration": "1.5"}, 422, "Duration in days: expected a whole number"),
        ("units", {"start": "2020-13-01T10:00"}, 422, "Start: expected a date"),
        ("units", {"at": "2019-01-01"}, 409, "clock"),
        ("cover", {"item": "unknown"}, 422, "unknown"),
        ("facility", {"lat": "nan", "lon": "8"}, 422, "Latitude: "),
        ("facility", {"lat": "50"}, 422, "Longitude: is required"),
    ],
)
def test_a_refusal_names_the_field_and_keeps_what_was_typed(tenant, visitor, model, form, status, says):
    tenant.portfolio(model).demand("a", "2020-01-01", **NEEDED_FIELDS[model])
    response = visitor.submit(PATH, **form)
    assert response.status_code == status
    assert says in text(response).partition("would be refused")[2]
    assert all(f'value="{value}"' in response.text for value in form.values())
