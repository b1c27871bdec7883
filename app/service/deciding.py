"""The use cases that move the clock: posting demands, alone or in batches, and `advance`; and quotes."""

from collections.abc import Sequence

from app import answers
from app.contract import render
from app.contract.demands import AdvanceIn, BatchIn, DemandIn, QuoteIn, arrival_step
from app.contract.uploads import Upload
from app.contract.validation import parse
from app.engine.contracts.demand import Demand
from app.engine.errors import RefusalError
from app.service import versions
from app.service.errors import IdConflictError, SupersededError
from app.service.recording import record_decision, record_settlement
from app.service.transactions.unit_of_work import Reply, Work, encode, repeat
from app.store import demands
from app.store.portfolios import Answered


def post_demand(work: Work, body: DemandIn) -> Reply:
    """Decide one demand, or repeat its answer. Run this with its id, so that `work.answered` is set."""
    fingerprint = body.fingerprint()
    if work.answered:
        return Reply(_repeat(work, work.answered, fingerprint, body.id), created=False)
    try:
        decided = _decide(work, [body.to_demand(work.catalogue, work.now)], [fingerprint])
    except RefusalError as error:
        error.index = None
        raise
    return Reply(decided[0], created=True)


def quote(work: Work, body: DemandIn) -> bytes:
    """The answer that a demand or a version would get. Nothing is stored."""
    version = body.as_version() if isinstance(body, QuoteIn) else None
    answer = (versions.put(work, body.id, version) if version else post_demand(work, body)).body
    work.writes.rows.clear()
    return answer


def post_batch(work: Work, batch: BatchIn) -> Reply:
    """Decide a batch of demands in order, all or none. A refusal names the first bad one."""
    with Upload(batch.demands).naming_the_refused():
        bodies, refusal = _parse_until_refused(batch.demands)
        known = demands.answered_demands(work.reader, work.address, [body.id for body in bodies])
        fingerprints = {id: answered.fingerprint for id, answered in known.items()}
        new: dict[int, Demand] = {}
        for index, body in enumerate(bodies):
            try:
                fingerprint = body.fingerprint()
                if body.id in known:
                    _repeat(work, known[body.id], fingerprint, body.id)
                elif body.id not in fingerprints:
                    new[index] = body.to_demand(work.catalogue, work.now)
                if fingerprints.setdefault(body.id, fingerprint) != fingerprint:
                    raise IdConflictError("demand", body.id)
            except RefusalError as error:
                error.index = index
                refusal = error
                break
        try:
            # Even if a later demand is malformed, an earlier one may be the first to be refused.
            decided = _decide(work, list(new.values()), [fingerprints[demand.id] for demand in new.values()])
        except RefusalError as error:
            error.index = list(new)[error.index or 0]
            raise
        if refusal:
            raise refusal
    by_id = {id: answered.answer for id, answered in known.items()}
    by_id.update(zip((demand.id for demand in new.values()), decided, strict=True))
    return Reply(b'{"decisions":[%b]}' % b",".join(by_id[body.id] for body in bodies), created=bool(new))


def advance(work: Work, body: AdvanceIn) -> Reply:
    """Move the clock without a demand, and buy or hand back whatever has come due."""

    def act() -> answers.Advance:
        engine = work.engine
        calendar = work.catalogue.calendar
        at = arrival_step(calendar, body.at, work.now)
        outcome = engine.advance(at, work.promises)
        work.record_missed(outcome.missed)
        return {
            **record_settlement(work, body.id, outcome),
            "at": calendar.label(at),
            "clock": calendar.label(engine.account.clock.now),
            "missed": render.gaps(work.catalogue, outcome.missed),
        }

    return work.once("advance", body.id, body.fingerprint(), act)


def _repeat(work: Work, answered: Answered, fingerprint: bytes, id: str) -> bytes:
    """The earlier answer to a POST. That is version 0, so it is superseded if a PUT made the booking."""
    if answered.fingerprint != fingerprint and versions.version_of(answered.answer):
        found = demands.find(work.reader, work.address, id)
        raise SupersededError(id, 0, versions.version_of(found[1] if found else answered.answer))
    return repeat(answered, fingerprint, "demand", id)


def _decide(work: Work, new: Sequence[Demand], fingerprints: Sequence[bytes]) -> list[bytes]:
    clock = work.engine.account.clock.now
    answered = []
    for decision, fingerprint in zip(
        work.engine.post(new, work.promises, work.max_work), fingerprints, strict=True
    ):
        demand = decision.promise.demand
        clock = max(clock, demand.at)
        answered.append(encode(render.decision(work.catalogue, decision)))
        work.writes.add_demand(decision, Answered(fingerprint, answered[-1]), clock)
        record_decision(work, decision, clock)
    return answered


def _parse_until_refused(given: Sequence[object]) -> tuple[list[DemandIn], RefusalError | None]:
    bodies: list[DemandIn] = []
    try:
        bodies.extend(parse(DemandIn, body) for body in given)
    except RefusalError as error:
        error.index = len(bodies)
        return bodies, error
    return bodies, None
