"""Trying a demand: the answer that posting it would get, with nothing stored."""

from itertools import islice
from typing import Any

import msgspec
from fastapi import Request, Response

from app.contract.uploads import unused_fields
from app.engine.errors import InvalidError, LimitError, TooLateError, UnservableError
from app.service import deciding
from app.service.transactions.unit_of_work import Work
from app.web.demand_form import faults_by_field, read_demand
from app.web.errors import status_of
from app.web.pages import page
from app.web.routing import Visitor, signed_in_router, text_fields

router = signed_in_router()

_SUGGESTED_ITEMS = 500


@router.get("/quote")
async def quote_form(request: Request, portfolio_id: str) -> Response:
    return await page(request, "quote.html", **await Visitor.of(request).run(portfolio_id, _blank))


@router.post("/quote")
async def quote(request: Request, portfolio_id: str) -> Response:
    visitor = Visitor.of(request)
    form = await text_fields(request)
    status = 200
    values = await visitor.run(portfolio_id, _blank)
    values["form"] = form
    try:
        answer = await visitor.run(
            portfolio_id, lambda work: deciding.quote(work, read_demand(work.catalogue, form))
        )
        values["decision"] = msgspec.json.decode(answer)
    except (InvalidError, LimitError, TooLateError, UnservableError) as error:
        status = status_of(error)
        values["faults"] = faults_by_field(values["catalogue"], error)
    return await page(request, "quote.html", status, **values)


def _blank(work: Work) -> dict[str, Any]:
    return {
        "portfolio": work.definition,
        "catalogue": work.catalogue,
        "items": sorted(islice(work.catalogue.servers, _SUGGESTED_ITEMS)),
        "weighted": "quantity" not in unused_fields(work.catalogue),
        "form": {},
        "faults": {},
        "decision": None,
    }
