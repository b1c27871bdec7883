"""The use case that imports past demand, from which `adaptive` learns. It buys nothing."""

from app import answers
from app.contract.uploads import Source
from app.engine import history, limits
from app.engine.contracts.demand import Demand
from app.engine.errors import RefusalError
from app.service.errors import IdConflictError
from app.service.transactions.unit_of_work import Reply, Work, encode
from app.store import demands


def import_history(work: Work, source: Source) -> Reply:
    """Import all of the demands or none. One that is already known, imported or live, is skipped."""
    upload = source.read(work.catalogue, limits.MAX_HISTORY).begun(work.catalogue, work.now)
    new: dict[int, Demand] = {}
    with upload.naming_the_refused():
        past = upload.demands(work.catalogue, work.now)
        ids = [body.id for body, _ in past]
        imported = demands.history_fingerprints(work.reader, work.address, ids)
        live = demands.demand_fingerprints(work.reader, work.address, ids)
        for index, (body, demand) in enumerate(past):
            # The forecast is of all sites together, and a file's made ids do not depend on the site.
            fingerprint = (
                body.model_copy(update={"site": None}).fingerprint() if body.site else body.fingerprint()
            )
            # A row that is still out is the same booking, up to whichever date it is counted this time.
            if imported.get(body.id, fingerprint) != fingerprint and not upload.is_still_out(index):
                conflict = IdConflictError("history", body.id)
                conflict.index = index
                raise conflict
            is_live = body.id in live and live[body.id] in (fingerprint, body.fingerprint())
            if body.id not in imported and not is_live:
                imported[body.id] = fingerprint
                new[index] = demand
                work.writes.add_history(demand, fingerprint)
        try:
            if new:
                history.study(work.engine, list(new.values()))
        except RefusalError as error:
            error.index = list(new)[error.index or 0]
            raise
    answer = answers.HistoryImport(
        imported=len(new), already_known=len(past) - len(new), warnings=[*upload.warnings]
    )
    return Reply(encode(answer), created=bool(new))
