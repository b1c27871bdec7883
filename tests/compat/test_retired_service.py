"""Released functions of the service that only other programs call give what the live code gives."""

from app.service.report.bookkeeping import catch_up
from app.service.report.ledger import Ledgers
from app.service.report.sheet import POOL
from app.service.report.whole_past import WholePast

from app.service.access.credentials import Caller
from app.service.backtesting import queue
from app.service.report import figures, fleets
from app.service.transactions.unit_of_work import Snapshot
from tests.support import api
from tests.support.api import PRICES, on, portfolio_body
from tests.web.visiting import ON_SQLITE


def opened(portfolio):
    service = portfolio.http.app.state.gateway.service
    return service, service.run(Caller.from_key(portfolio.key), "p", Snapshot.of)


@ON_SQLITE
def test_the_read_model_has_its_released_members(tenant):
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.demand("job", on(0), duration="P2D")
    service, snapshot = opened(portfolio)
    ledger = Ledgers(service.database).of(snapshot)
    period = ledger.first_step, figures.horizon(ledger)

    assert isinstance(ledger, WholePast)
    assert period[1] - period[0] == 2
    assert ledger.used[POOL].spans(*period) == [(*period, 1)]
    assert (
        figures.leased(ledger)[POOL].spans(*period) == figures.needed(ledger, POOL, *period) == [(*period, 1)]
    )
    assert sum(row.lease.cost for row in ledger.leases) == ledger.committed("ours") == 750 * 10**6
    assert ledger.connection_costs == ledger.shortest_connection_costs == {}
    assert queue.start(service, snapshot, None)["status"] == "queued"


@ON_SQLITE
def test_the_fleets_give_the_bills_of_the_read_model(tenant):
    yard = {"id": "yard", "prices": PRICES, "delivery": "125"}
    tenant.post("/v1/portfolios", portfolio_body(policy="adaptive", resources=[yard]) | {"model": "hire"})
    portfolio = api.Caller(tenant.http, tenant.key, "/v1/portfolios/p")
    portfolio.demand("job", on(0), duration="P9D", quantity=2)
    service, snapshot = opened(portfolio)
    ledger = Ledgers(service.database).of(snapshot)
    tally = catch_up(service.database, snapshot.row.address).tally
    ours, *baselines = fleets.fleets_of(service.database, snapshot, tally)

    assert ours.spend() == ledger.committed("ours") > 0
    assert [fleet.spend() for fleet in baselines] == [ledger.committed(p) for p in ("best_rate", "shortest")]
    assert fleets.running_hires(service.database, snapshot, ours) == ledger.running_units
    assert fleets.open_lots(ours) == ledger.lots(ledger.first_step, ledger.horizon)
