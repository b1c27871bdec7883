"""The use cases of job sites: where the units stand, and the moves that a user lists, makes or voids."""

from collections import defaultdict

from app import answers
from app.contract import render
from app.contract.moves import MoveIn, VoidMoveIn
from app.engine.contracts.decision import Lease, Move, Withdrawal
from app.engine.errors import InvalidError, LimitError
from app.engine.limits import MAX_AHEAD_YEARS
from app.engine.models.hire import corrections
from app.engine.models.hire.manual_releases import rules_of
from app.engine.models.hire.sites import manual_moves
from app.engine.models.hire.sites.site import site_key
from app.service.errors import AlreadyVoidError, NotFoundError
from app.service.paging import Paging
from app.service.recording import record_settlement
from app.service.transactions.unit_of_work import Reply, Work
from app.store import leases, moves
from app.store.moves import MoveRow

_MAX_LISTED = 1_000


def list_moves(work: Work, after: str | None, paging: Paging) -> answers.Page[answers.ListedMove]:
    """A page of the moves, oldest first. `after` is the id of the last one that the caller has."""
    seen = None if after is None else moves.find(work.reader, work.address, after)
    if after is not None and seen is None:
        raise InvalidError("is not a move of this portfolio", "query", "after")
    rows = moves.page(
        work.reader, work.address, max(seen.move.number if seen else 0, paging.after), paging.fetch
    )
    return paging.page(rows, lambda row: row.move.number, lambda row: _listed(work, row))


def get_move(work: Work, id: str) -> answers.ListedMove:
    return _listed(work, _find(work, id))


def record_move(work: Work, body: MoveIn) -> Reply:
    """Count a move that the user has made, and replace the units if their site still needs them."""

    def act() -> answers.Settlement:
        return record_settlement(
            work, body.id, manual_moves.record(work.engine, _move(work, body), work.promises)
        )

    return work.once("move", body.id, body.fingerprint(), act)


def void_move(work: Work, id: str, body: VoidMoveIn) -> Reply:
    """Undo the move `id`, because it did not happen, and bring its site other units or the same ones."""

    def act() -> answers.Void:
        row = _find(work, id)
        if row.void:
            raise AlreadyVoidError(f"the move {id!r} was voided or withdrawn by an earlier call")
        lease = leases.with_ids(work.reader, work.address, [row.move.lease_id])[row.move.lease_id].lease
        with corrections.as_no_saving(work.engine):
            outcome = manual_moves.void(work.engine, lease, row.move, work.promises)
        return {**record_settlement(work, body.id, outcome), "voided": id}

    return work.once("void_move", body.id, body.fingerprint(id), act)


def refund_moves_of(work: Work, order: Lease) -> list[Withdrawal]:
    """An order that never came was not moved either. The engine withdraws the moves that lie ahead."""
    now = work.engine.account.clock.now
    if not rules_of(work.engine).fleet.has_had_moves:
        return []
    made = [move for move in moves.of_leases(work.reader, work.address, [order.number]) if move.on <= now]
    return [manual_moves.refund(work.engine, order, move) for move in made]


def add_whereabouts(work: Work, on_hire: answers.OnHire) -> None:
    """Add where the units stand, and the moves that are due to be carried out."""
    fleet = manual_moves.site_rules_of(work.engine).fleet
    now = work.engine.account.clock.now
    by_lease = defaultdict[str, list[answers.UnitsAt]](list)
    for site in fleet.sites:
        for number in {*site.units, *(move.lease for move in site.moves.values())}:
            lease = fleet.lease(number)
            if units := site.units_on(number, max(now, lease.start), after_moves=False):
                by_lease[lease.id].append({"site": site.name, "quantity": units})
    for hire in on_hire["hires"]:
        hire["sites"] = by_lease[hire["lease"]]
    own = [lease.id for _, lease in sorted(fleet.own.items())]
    on_hire["own"] = [{"lease": id, "sites": by_lease[id]} for id in own[:_MAX_LISTED]]
    due = moves.upcoming(work.reader, work.address, now, _MAX_LISTED)
    on_hire["move"] = [render.move(work.catalogue, move) for move in due]


def _move(work: Work, body: MoveIn) -> Move:
    """The move that a request describes, with its defaults filled in."""
    transfer = manual_moves.site_rules_of(work.engine).fleet.transfer
    row = leases.find(work.reader, work.address, body.lease)
    if row is None or row.void:
        raise InvalidError("is void" if row else "is not a lease of this portfolio", "lease")
    lease = row.lease
    on = _step(work, body, lease)
    standing = manual_moves.whereabouts(work.engine, lease, on)
    found = f"the lease has {manual_moves.where_to_find(standing)}"
    if "origin" not in body.model_fields_set and len(standing) > 1:
        raise InvalidError(f"is required, since {found}", "from")
    origin = body.origin if "origin" in body.model_fields_set else next(iter(standing))
    there = sum(units for name, units in standing.items() if site_key(name) == site_key(origin))
    if not there:
        raise InvalidError(f"has none of these units; {found}", "from")
    quantity = body.quantity or there
    if quantity > there:
        raise InvalidError(f"is too many; {found}", "quantity")
    cost = quantity * transfer if body.cost is None else body.cost
    return Move(0, lease.number, lease.id, quantity, origin, body.to, on, cost, body.id, lease.reference)


def _step(work: Work, body: MoveIn, lease: Lease) -> int:
    calendar = work.catalogue.calendar
    now = work.engine.clock
    if now is None:
        raise InvalidError("the portfolio's clock has not started; call `advance` or send a booking first")
    on = max(now, lease.start) if body.on is None else calendar.step_of(body.on)
    if on < lease.start:
        raise InvalidError(f"lies before the lease's start, {calendar.label(lease.start)}", "on")
    if on > now + MAX_AHEAD_YEARS * 366 * calendar.steps_per_day:
        raise LimitError(f"may lie at most {MAX_AHEAD_YEARS} years after {calendar.label(now)}", "on")
    return on


def _find(work: Work, id: str) -> MoveRow:
    row = moves.find(work.reader, work.address, id)
    if row is None:
        raise NotFoundError("move", id)
    return row


def _listed(work: Work, row: MoveRow) -> answers.ListedMove:
    done = row.move.on <= work.engine.account.clock.now
    return {
        **render.move(work.catalogue, row.move),
        "status": "void" if row.void else "done" if done else "upcoming",
        "recorded_at": render.optional_step(work.catalogue.calendar, row.clock_step),
        "withdrawn": row.withdrawn,
    }
