"""Starting a backtest, watching it, and its result."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from app.api.bodies import MAX_BODY_BYTES
from app.contract.uploads import BadFileError, CsvFile
from app.engine import limits
from app.engine.errors import InvalidError, LimitError
from app.files import ReadOptions
from app.files.errors import MAX_PROBLEMS
from app.files.options import DateOrder, DecimalMark
from app.service.backtesting import queue as backtests
from app.service.errors import RateLimitedError
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work
from app.web.charts.policies import policy_bars
from app.web.errors import status_of
from app.web.pages import page, portfolio_path, redirect
from app.web.routing import Visitor, signed_in_router, text_fields

router = signed_in_router()


@router.get("/backtests")
async def backtest_form(request: Request, portfolio_id: str) -> Response:
    return await page(request, "backtests.html", **await Visitor.of(request).run(portfolio_id, _blank))


@router.post("/backtests")
async def start_backtest(request: Request, portfolio_id: str) -> Response:
    visitor, form = Visitor.of(request), await text_fields(request)
    try:
        source = None if form.get("source") == "own" else CsvFile(await _uploaded(request), _options(form))
        started = await visitor.gateway.start_backtest(visitor.caller, portfolio_id, source)
    except (InvalidError, LimitError, RateLimitedError) as error:
        cells = error.cells if isinstance(error, BadFileError) else []
        values = await visitor.run(portfolio_id, _blank) | {
            "form": form,
            "refusal": error.detail,
            "cells": cells,
        }
        return await page(request, "backtests.html", status_of(error), **values)
    return redirect(f"{portfolio_path(portfolio_id)}/backtests/{started['id']}")


@router.get("/backtests/{backtest_id}")
async def show_backtest(request: Request, portfolio_id: str, backtest_id: str) -> Response:
    definition, backtest = await Visitor.of(request).run(
        portfolio_id, lambda work: (work.definition, backtests.get(work, backtest_id))
    )
    bars = backtest["result"] and policy_bars(backtest["result"])
    return await page(request, "backtest.html", portfolio=definition, backtest=backtest, chart=bars)


def _blank(work: Work) -> dict[str, Any]:
    return {
        "portfolio": work.definition,
        "own_demands": work.row.last_demand,
        "earlier": backtests.list_all(work, Paging(limit=backtests.MAX_KEPT))["items"][::-1],
        "max_rows": limits.MAX_HISTORY,
        "max_cells": MAX_PROBLEMS,
        "max_mib": MAX_BODY_BYTES // 2**20,
        "form": {},
        "refusal": None,
        "cells": [],
    }


async def _uploaded(request: Request) -> bytes:
    file = (await request.form()).get("file")
    if not isinstance(file, UploadFile) or not file.filename:
        raise InvalidError("choose a CSV file to upload")
    return await file.read()


def _options(form: Mapping[str, str]) -> ReadOptions:
    encoding = form.get("encoding", "").strip()
    if not re.fullmatch("[ -~]{0,40}", encoding):
        raise InvalidError("the encoding is a short name, such as cp1251")
    return ReadOptions(
        _choice(form, "date_order", DateOrder), encoding or None, _choice(form, "decimal", DecimalMark)
    )


def _choice(form: Mapping[str, str], name: str, literal: object) -> Any:
    if name in form and form[name] not in get_args(literal):
        raise InvalidError(f"{name} is {' or '.join(get_args(literal))}")
    return form.get(name)
