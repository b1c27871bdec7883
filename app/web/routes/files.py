"""An uploaded file: checking how it is read, testing on it, and importing it as history."""

from collections.abc import Collection
from typing import Any
from urllib.parse import urlencode

import msgspec
from anyio import to_thread
from fastapi import Request, Response
from starlette.datastructures import UploadFile

from app.api.bodies import MAX_BODY_BYTES
from app.contract.uploads import BadFileError, CsvFile
from app.engine import limits
from app.engine.errors import InvalidError, LimitError, RefusalError, UnservableError
from app.files.errors import folded
from app.service import history, uploads
from app.service.errors import IdConflictError, NotFoundError, RateLimitedError
from app.service.transactions.unit_of_work import Snapshot
from app.service.uploads import KeptFile
from app.web.errors import status_of
from app.web.forms.reading import as_query, as_question, read_answers, read_options
from app.web.pages import page, portfolio_path, redirect_within
from app.web.review import review
from app.web.routing import Visitor, signed_in_router

router = signed_in_router()

LIMITS = {"max_rows": limits.MAX_HISTORY, "max_mib": MAX_BODY_BYTES // 2**20}


class GoneError(NotFoundError):
    def __init__(self) -> None:
        RefusalError.__init__(self, f"a file is kept for {uploads.KEPT_HOURS} hours at most; upload it again")


@router.get("/files")
async def upload_form(request: Request, portfolio_id: str) -> Response:
    return await _upload_page(request, await _snapshot(request, portfolio_id), None)


@router.post("/files")
async def upload(request: Request, portfolio_id: str) -> Response:
    snapshot = await _snapshot(request, portfolio_id)
    try:
        file = await keep_upload(request, snapshot)
    except InvalidError as error:
        return await _upload_page(request, snapshot, error)
    return _to_review(request, snapshot, file)


@router.get("/files/{file_id}")
async def show_file(request: Request, portfolio_id: str, file_id: str) -> Response:
    snapshot, file = await _kept(request, portfolio_id, file_id)
    return await _review_page(
        request, snapshot, file._replace(options=read_options(request.query_params.multi_items()))
    )


@router.post("/files/{file_id}")
async def use_file(request: Request, portfolio_id: str, file_id: str) -> Response:
    snapshot, file = await _kept(request, portfolio_id, file_id)
    form = await request.form()
    answered, confirmed = read_answers(form.multi_items())
    file = file._replace(options=read_options([*form.multi_items(), *answered]))
    if "run" not in form:
        return _to_review(request, snapshot, file)
    return await backtest_file(request, snapshot, file, confirmed)


@router.post("/files/{file_id}/history")
async def import_file(request: Request, portfolio_id: str, file_id: str) -> Response:
    """With the options of its backtest."""
    visitor = Visitor.of(request)
    snapshot, file = await _kept(request, portfolio_id, file_id)
    try:
        whole = await to_thread.run_sync(
            CsvFile(file.data, file.options).read, snapshot.catalogue, limits.MAX_HISTORY
        )
        reply = await visitor.run(portfolio_id, lambda work: history.import_history(work, whole))
    except (InvalidError, LimitError, UnservableError, IdConflictError) as error:
        return await _review_page(request, snapshot, file, error, "It was not imported")
    answer = msgspec.json.decode(reply.body)
    counts = {"imported": answer["imported"], "known": answer["already_known"]}
    counts["future"] = len(whole.bodies) - sum(counts.values())
    return redirect_within(request, f"{portfolio_path(portfolio_id)}/connect?{urlencode(counts)}")


async def keep_upload(request: Request, snapshot: Snapshot) -> KeptFile:
    form = await request.form()
    sent = form.get("file")
    options = read_options(form.multi_items())
    if not isinstance(sent, UploadFile) or not sent.filename:
        raise InvalidError("choose a CSV file, a workbook or a calendar")
    file = await Visitor.of(request).gateway.call(
        uploads.keep, snapshot.row, sent.filename, await sent.read()
    )
    return file._replace(options=options)


async def backtest_file(
    request: Request, snapshot: Snapshot, file: KeptFile, confirmed: Collection[str] = ()
) -> Response:
    """Start a backtest, unless the file has a caution whose topic is not `confirmed`: that is asked first."""
    gateway, caller = Visitor.of(request)
    id = snapshot.row.id
    try:
        source = CsvFile(file.data, file.options)
        read = await to_thread.run_sync(source.read, snapshot.catalogue, limits.MAX_HISTORY)
        if read.file and any(caution.topic not in confirmed for caution in read.file.cautions):
            return _to_review(request, snapshot, file)
        started = await gateway.start_backtest(caller, id, read, own=snapshot.catalogue.spec.counts_units)
    except (InvalidError, LimitError, RateLimitedError) as error:
        return await _review_page(request, snapshot, file, error, "The backtest was not started")
    await gateway.call(uploads.note_backtest, snapshot.row.address, file.id, started["id"], file.options)
    return redirect_within(request, f"{portfolio_path(id)}/backtests/{started['id']}")


async def _snapshot(request: Request, portfolio_id: str) -> Snapshot:
    """A file has more in it than the bookings, so it is not for those who may only read."""
    visitor = Visitor.of(request)
    visitor.caller.check_may_write()
    return await visitor.run(portfolio_id, Snapshot.of)


async def _kept(request: Request, portfolio_id: str, file_id: str) -> tuple[Snapshot, KeptFile]:
    snapshot = await _snapshot(request, portfolio_id)
    file = await Visitor.of(request).gateway.call(uploads.get, snapshot.row.address, file_id)
    if file is None:
        raise GoneError
    return snapshot, file


def _to_review(request: Request, snapshot: Snapshot, file: KeptFile) -> Response:
    path = f"{portfolio_path(snapshot.row.id)}/files/{file.id}"
    return redirect_within(request, f"{path}?{as_query(file.options)}".rstrip("?"))


async def _upload_page(request: Request, snapshot: Snapshot, refusal: RefusalError | None) -> Response:
    faults = {"file": refusal.detail} if refusal else {}
    return await page(
        request,
        "upload.html",
        422 if refusal else 200,
        portfolio=snapshot.definition,
        faults=faults,
        **LIMITS,
    )


async def _review_page(
    request: Request,
    snapshot: Snapshot,
    file: KeptFile,
    refusal: RefusalError | None = None,
    heading: str = "This file needs your help",
) -> Response:
    status = status_of(refusal) if refusal else 200
    seen = await to_thread.run_sync(review, CsvFile(file.data, file.options), snapshot.catalogue)
    refusal = refusal or seen.refusal
    values: dict[str, Any] = {"refusal": refusal, "heading": heading, "cells": [], "fixes": {}, "omitted": 0}
    values["questions"] = [as_question(caution) for caution in seen.file.cautions] if seen.file else []
    if isinstance(refusal, BadFileError):
        fixes = {fix.when: as_query(file.options, fix) for fix in refusal.fixes}
        values |= {"cells": folded(refusal.cells), "fixes": fixes, "omitted": refusal.omitted}
    return await page(
        request, "file.html", status, portfolio=snapshot.definition, file=file, seen=seen, **values
    )
