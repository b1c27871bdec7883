import pytest

from tests.support.api import NEEDED_FIELDS, PRICES, portfolio_body


def supplier(**fields):
    return [{"id": "supplier", "prices": PRICES, **fields}]


def test_defaults_are_filled_in_and_the_guarantee_is_stated(tenant):
    created = tenant.post("/v1/portfolios", portfolio_body(seed=None))
    assert (created["policy"], created["timezone"], created["step"]) == ("adaptive", "UTC", "day")
    assert (created["clock"], created["next_due"]) == (None, None)
    assert created["resources"][0]["prices"]["day"] == "375.00"
    assert created["guarantee"]["factor"] == 3
    assert created["seed"] != tenant.post("/v1/portfolios", portfolio_body(id="other", seed=None))["seed"]
    assert tenant.get("/v1/portfolios/p") == created


@pytest.mark.parametrize(
    ("model", "fields", "factor", "words"),
    [
        ("permit", {"policy": "primal-dual"}, 6, "2K = 6"),
        ("units", {"policy": "primal-dual"}, 6, "2K = 6"),
        (
            "units",
            {"policy": "primal-dual", "terms": {"day": "P1D", "week": "P7D", "month": "P1M"}},
            None,
            "O(K)",
        ),
        ("units", {"policy": "randomized"}, None, "O(log K)"),
        ("cover", {"policy": "randomized"}, None, "log(n·l_max)"),
        ("cover", {"policy": "randomized", "distinct_repeats": True}, None, "No bound"),
        ("facility", {"policy": "primal-dual"}, None, "24·H"),
        ("units", {"policy": "shortest"}, None, "None"),
    ],
)
def test_the_guarantee_claims_only_what_is_proved(tenant, model, fields, factor, words):
    guarantee = tenant.post("/v1/portfolios", portfolio_body(model, **fields))["guarantee"]
    assert guarantee["factor"] == factor
    assert words in guarantee["bound"]


def test_creating_again_is_a_retry_or_a_conflict(tenant):
    first = tenant.post("/v1/portfolios", portfolio_body(seed=None))
    assert tenant.post("/v1/portfolios", portfolio_body(seed=None), 200) == first
    assert tenant.post("/v1/portfolios", portfolio_body(currency="EUR"), 409)["code"] == "id_conflict"


@pytest.mark.parametrize(
    ("model", "fields", "pointer"),
    [
        ("units", {"id": "a/b"}, "/id"),
        ("units", {"id": "a\0"}, "/id"),
        ("units", {"currency": "ZZZ"}, "/currency"),
        ("units", {"timezone": "../../etc/passwd"}, "/timezone"),
        ("units", {"seed": True}, "/seed"),
        ("units", {"polcy": "adaptive"}, "/polcy"),
        ("units", {"terms": {"day": "P0D"}}, "/terms/day"),
        ("units", {"terms": {"a/b": "PT4H"}}, "/terms/a~1b"),
        ("units", {"terms": {"day": "P101Y"}}, "/terms/day"),
        ("units", {"buy_ahead": "forever"}, "/buy_ahead"),
        ("units", {"distinct_repeats": False}, "/distinct_repeats"),
        ("units", {"resources": []}, "/resources"),
        ("units", {"resources": supplier() * 2}, "/resources/1/id"),
        ("units", {"resources": supplier(prices={})}, "/resources/0/prices"),
        ("units", {"resources": supplier(prices={"year": 1})}, "/resources/0/prices/year"),
        ("units", {"resources": supplier(serves=["a"])}, "/resources/0/serves"),
        *(
            ("units", {"resources": supplier(prices={"day": price})}, "/resources/0/prices/day")
            for price in (-1, "NaN", "1e3", "0.0000001", True, None, 10**13, "1,5")
        ),
        ("cover", {"resources": supplier()}, "/resources/0/serves"),
        ("cover", {"policy": "primal-dual"}, "/policy"),
        ("cover", {"buy_ahead": "P0D"}, "/buy_ahead"),
        ("facility", {"resources": supplier()}, "/resources/0/location"),
        ("facility", {"resources": supplier(location={"lat": 91, "lon": 0})}, "/resources/0/location/lat"),
        ("facility", {"resources": supplier(location={"lat": True, "lon": 0})}, "/resources/0/location/lat"),
    ],
)
def test_a_bad_portfolio_is_refused_by_its_field(tenant, model, fields, pointer):
    response = tenant.send("POST", "/v1/portfolios", portfolio_body(model, **fields))
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert [error["pointer"] for error in response.json()["errors"]] == [pointer]
    assert tenant.items("/v1/portfolios") == []


def test_json_numbers_are_read_exactly_and_totals_do_not_overflow(tenant):
    body = '{"id":"p","model":"units","currency":"USD","terms":{"d":"P1D"},"seed":18446744073709551616,'
    body += '"resources":[{"id":"s","prices":{"d":999999999999.999999}}]}'
    tenant.expect(201, "POST", "/v1/portfolios", content=body)
    decision = tenant.post("/v1/portfolios/p/demands", {"id": "a", "duration": "P11D", "quantity": 999_999})
    total = str(999_999_999_999_999_999 * 999_999 * 11)
    assert (
        decision["lease_cost"]
        == tenant.get("/v1/portfolios/p/report")["committed"]
        == f"{total[:-6]}.{total[-6:]}"
    )


def test_lists_come_oldest_first_in_pages(tenant):
    for name in "cab":
        tenant.portfolio(id=name)
    first = tenant.get("/v1/portfolios", limit=2)
    rest = tenant.get("/v1/portfolios", limit=2, cursor=first["next_cursor"])
    assert [item["id"] for item in first["items"] + rest["items"]] == ["c", "a", "b"]
    assert rest["next_cursor"] is None
    assert tenant.expect(422, "GET", "/v1/portfolios?cursor=x")["errors"][0]["pointer"] == "/query/cursor"
    assert tenant.expect(422, "GET", "/v1/portfolios?limit=0")["errors"][0]["pointer"] == "/query/limit"


def test_a_deleted_portfolio_leaves_nothing_to_its_successor(tenant):
    portfolio = tenant.portfolio()
    first = portfolio.demand("a", "2024-03-01")
    portfolio.expect(204, "DELETE")
    portfolio.expect(404, "GET")
    assert tenant.portfolio().demand("a", "2024-03-01") == first


def test_new_prices_apply_from_the_clock_on(tenant):
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.demand("a", "2024-03-01")
    changed = portfolio.expect(200, "PATCH", "", {"resources": [{"id": "rival", "prices": {"day": "100"}}]})
    assert [resource["id"] for resource in changed["resources"]] == ["supplier", "rival"]
    portfolio.demand("b", "2024-03-02")
    assert [(x["resource"], x["cost"]) for x in portfolio.items("/leases")] == [
        ("supplier", "375.00"),
        ("rival", "100.00"),
    ]
    assert portfolio.get("/report")["savings"] == "0.00"


def test_a_window_chosen_at_an_old_price_is_not_bought_at_a_ruinous_new_one(tenant):
    portfolio = tenant.portfolio("permit", policy="primal-dual")
    portfolio.post("/leases", {"id": "x", "resource": "supplier", "start": "2024-02-01", "end": "2024-02-02"})
    bought = [x for day in range(1, 11) for x in portfolio.demand(str(day), f"2024-03-{day:02}")["buy"]]
    portfolio.expect(200, "PATCH", "", {"resources": supplier(prices={**PRICES, "month": "999999"})})
    later = [x for day in range(11, 29) for x in portfolio.demand(str(day), f"2024-03-{day:02}")["buy"]]
    assert later
    assert all(lease["term"] != "month" for lease in later)
    assert sum(float(lease["cost"]) for lease in bought + later) <= float(
        portfolio.get("/state")["chosen_cost"]
    )
    assert "Prices or resources have changed" in portfolio.get()["guarantee"]["caveats"][0]


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_a_retired_resource_serves_while_its_leases_run(tenant, model):
    portfolio, fields = tenant.portfolio(model, policy="longest"), NEEDED_FIELDS[model]
    portfolio.demand("a", "2024-03-01", **fields)
    everything = [{"id": resource["id"], "retired": True} for resource in portfolio.get()["resources"]]
    portfolio.expect(200, "PATCH", "", {"resources": everything, "policy": "adaptive"})
    assert portfolio.demand("b", "2024-03-10", **fields)["buy"] == []
    assert portfolio.demand("c", "2024-05-01", 422, **fields)["code"] == "unservable"
    portfolio.expect(200, "PATCH", "", {"resources": [{**everything[0], "retired": False}]})
    assert portfolio.demand("c", "2024-05-01", **fields)["buy"]


def test_a_switch_of_policy_keeps_holdings_and_promises(tenant):
    portfolio = tenant.portfolio(policy="longest", buy_ahead="P0D")
    portfolio.demand("now", "2024-03-01")
    portfolio.demand("later", "2024-03-01", start="2024-05-01")
    switched = portfolio.expect(200, "PATCH", "", {"policy": "primal-dual"})
    assert (switched["next_due"], len(switched["guarantee"]["caveats"])) == ("2024-05-01", 1)
    assert portfolio.demand("soon", "2024-03-05")["buy"] == []
    assert portfolio.post("/advance", {"id": "may", "at": "2024-05-01"})["lease_cost"] == "375.00"


def test_a_refused_change_changes_nothing(tenant):
    portfolio = tenant.portfolio("cover")
    before = portfolio.get()
    portfolio.expect(
        422, "PATCH", "", {"resources": [{"id": "north", "retired": True}], "policy": "primal-dual"}
    )
    portfolio.expect(422, "PATCH", "", {"terms": {"day": "P2D"}})
    assert portfolio.get() == before


def test_the_state_of_a_facility_shows_what_clients_have_bid(tenant):
    portfolio = tenant.portfolio("facility", policy="primal-dual")
    portfolio.demand("a", "2024-03-01", connection_costs={"north": 0, "south": 300})
    windows = {
        (w["resource"], w["term"]): (w["dual"], w["chosen"]) for w in portfolio.get("/state")["windows"]
    }
    assert windows == {
        ("north", "day"): ("375.00", True),
        **{("north", term): ("375.00", False) for term in ("week", "month")},
        **{("south", term): ("75.00", False) for term in ("week", "month")},
    }


def test_the_state_shows_duals_or_fractions_and_thresholds(tenant):
    duals = tenant.portfolio(id="duals", policy="primal-dual")
    duals.demand("a", "2024-03-01", quantity=4)
    state = duals.get("/state")
    assert state["chosen_cost"] == "1500.00"
    assert [(w["term"], w["dual"], w["levels"], w["chosen"]) for w in state["windows"]] == [
        ("day", "375.00", [1, 4], True),
        ("week", "375.00", [1, 4], False),
        ("month", "375.00", [1, 4], False),
    ]
    assert len(duals.get("/state", cursor=duals.get("/state", limit=2)["next_cursor"])["windows"]) == 1

    def thresholds(id, seed):
        portfolio = tenant.portfolio("cover", id=id, policy="randomized", seed=seed)
        portfolio.demand("a", "2024-03-01", item="b")
        windows = portfolio.get("/state")["windows"]
        assert sum(window["fraction"] for window in windows) >= 1
        return [window["threshold"] for window in windows]

    assert thresholds("one", 5) == thresholds("two", 5) != thresholds("three", 6)
