"""The use cases that create, show, change and delete portfolios."""

from itertools import islice

from app import answers
from app.contract import render
from app.contract.definition import Definition
from app.contract.portfolios import PortfolioIn, PortfolioPatch
from app.engine.state.memory import STATE_FORMAT
from app.service.access.credentials import Caller
from app.service.errors import IdConflictError
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Reply, Work, encode
from app.store import portfolios
from app.store.portfolios import PortfolioRow
from app.store.unattended import alarms
from app.store.writes import new_version

_MAX_PAGE_BYTES = 8 * 2**20


def create(service: Service, caller: Caller, body: PortfolioIn) -> Reply:
    """Create a portfolio. The same id and content again is a retry, and returns it as it is now."""
    service.authenticate(caller)
    fingerprint = body.fingerprint()
    known = portfolios.look_up(service.database, *caller, body.id).portfolio
    if known is not None and known.fingerprint == fingerprint:
        # Not validated again: its currency or time zone may have been withdrawn since.
        return Reply(encode(service.run(caller, body.id, get)), created=False)
    definition = body.define()
    with service.database.transaction() as transaction:
        number = portfolios.next_number(transaction, caller.tenant)
        existing = portfolios.look_up(transaction, *caller, body.id).portfolio
        if existing is None:
            identity = caller.tenant, number, body.id, fingerprint
            row = PortfolioRow(*identity, new_version(), 1, STATE_FORMAT, 0, None, None, service.now_us())
            portfolios.add(transaction, row, definition.encode())
            if definition.auto_advance:
                alarms.start(transaction, row)
            return Reply(encode(_show(definition, row)), created=True)
        if existing.fingerprint != fingerprint:
            raise IdConflictError("portfolio", body.id)
    return Reply(encode(service.run(caller, body.id, get)), created=False)


def list_all(service: Service, caller: Caller, paging: Paging) -> answers.Page[answers.Portfolio]:
    """A page of the tenant's portfolios. It ends early if their catalogues are large."""
    service.authenticate(caller)
    rows = portfolios.page(service.database, caller.tenant, paging.after, paging.fetch)
    items = []
    size = 0
    for shown, row in enumerate(rows[: paging.limit], start=1):
        if encoded := portfolios.definition(service.database, row.address, row.revision):
            items.append(_show(Definition.decode(encoded), row))
            size += len(encoded)
        if shown < len(rows) and (shown == paging.limit or size > _MAX_PAGE_BYTES):
            return {"items": items, "next_cursor": str(row.portfolio)}
    return {"items": items, "next_cursor": None}


def get(work: Work) -> answers.Portfolio:
    return _show(work.definition, work.row)


def update(work: Work, patch: PortfolioPatch) -> answers.Portfolio:
    definition = patch.apply(work.definition, started=work.engine.clock is not None)
    if definition != work.definition:
        work.redefine(definition)
    return get(work)


def delete(service: Service, caller: Caller, id: str) -> None:
    address = service.run(caller, id, lambda work: work.address)
    with service.database.transaction() as transaction:
        portfolios.remove(transaction, address)


def state(work: Work, paging: Paging) -> answers.State:
    """The policy's inner state, for inspection: a page of its windows, and its guard."""
    engine = work.engine
    catalogue = work.catalogue
    windows = list(islice(engine.policy.windows(), paging.after, paging.after + paging.fetch))
    shown = sorted(windows[: paging.limit], key=lambda w: (w.start, w.end, w.resource, w.levels or ()))
    chosen_cost = engine.policy.chosen_cost
    return {
        "policy": engine.policy_name,
        "clock": render.optional_step(catalogue.calendar, engine.clock),
        "currency": catalogue.currency.code,
        "chosen_cost": None if chosen_cost is None else catalogue.currency.format(chosen_cost),
        "windows": [render.window(catalogue, window) for window in shown],
        "next_cursor": str(paging.after + paging.limit) if len(windows) > paging.limit else None,
        "guard": render.guard(catalogue, engine.guard),
    }


def _show(definition: Definition, row: PortfolioRow) -> answers.Portfolio:
    return render.portfolio(definition, row.clock_step, row.next_due_step, row.created_us)
