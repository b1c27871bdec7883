import csv
import io

from tests.web.visiting import home_of


def rows(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_exports_hold_every_record_across_fetches(tenant, visitor, monkeypatch):
    monkeypatch.setattr("app.web.routes.records.ROWS_PER_FETCH", 2)
    portfolio = tenant.portfolio(policy="shortest")
    for day in range(1, 6):
        portfolio.demand(f'ü,"{day}"', f"2020-01-0{day}", quantity=day)
    portfolio.post("/leases/ls_5/void", {"id": "no"})
    for name, path, columns in (
        ("leases", "/leases", ("id", "status", "start", "end", "quantity", "cost")),
        ("decisions", "/demands", ("id", "status", "at", "quantity", "lease_cost", "reason")),
    ):
        exported = [
            [row[column] for column in columns] for row in rows(visitor.open(f"/portfolios/p/{name}.csv"))
        ]
        assert exported == [[str(item[column]) for column in columns] for item in portfolio.items(path)]


def test_users_text_cannot_become_a_formula(tenant, visitor):
    resources = [{"id": "@crew", "prices": {"+day": 1}, "serves": ["-item"]}]
    portfolio = tenant.portfolio("cover", terms={"+day": "P1D"}, resources=resources)
    for id in ("=1+1", "  =1+1", "＝1+1", "a;=1+1;", "a-b=c"):
        portfolio.demand(id, "2020-01-01", item="-item")
    decisions = rows(visitor.open("/portfolios/p/decisions.csv"))
    (lease,) = rows(visitor.open("/portfolios/p/leases.csv"))
    assert [row["id"] for row in decisions] == ["'=1+1", "'  =1+1", "'＝1+1", "a;'=1+1;", "a-b=c"]
    assert (decisions[0]["item"], decisions[0]["served_by"]) == ("'-item", "'@crew")
    assert (lease["resource"], lease["term"], lease["demand_id"]) == ("'@crew", "'+day", "'=1+1")


def test_negative_numbers_stay_numbers(tenant, visitor):
    tenant.portfolio("facility").demand("a", "2020-01-01", location={"lat": -33.9, "lon": -70.6})
    (row,) = rows(visitor.open("/portfolios/p/decisions.csv"))
    assert (row["lat"], row["lon"]) == ("-33.9", "-70.6")


def test_the_file_is_named_for_the_portfolio_without_its_markup(tenant, visitor):
    portfolio = tenant.portfolio(id='"; <b>Kräne')
    response = visitor.open(f"{home_of(portfolio)}/leases.csv")
    assert response.headers["content-disposition"] == (
        "attachment; filename=leases.csv; filename*=UTF-8''b-Kr%C3%A4ne-leases.csv"
    )
    assert rows(response) == []
