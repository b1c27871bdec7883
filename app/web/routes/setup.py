"""The two ends of a newcomer's way: describing the contract, and connecting a booking system."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from fastapi import Query, Request, Response

from app.service import portfolios
from app.service.errors import IdConflictError
from app.web import cookies
from app.web.connecting import example_call, example_entry
from app.web.forms.contract import MAX_SUPPLIERS, ContractForm
from app.web.forms.typed import Typed
from app.web.pages import page, portfolio_path, redirect_within, root_of
from app.web.routing import Visitor, signed_in_router, text_fields

router = signed_in_router("")

Count = Annotated[int | None, Query(ge=0)]


@router.get("/new")
async def contract_form(request: Request) -> Response:
    Visitor.of(request).caller.check_may_write()
    return await _contract_page(request, {}, {}, 1)


@router.post("/new")
async def create_portfolio(request: Request) -> Response:
    visitor = Visitor.of(request)
    typed = Typed(await text_fields(request))
    form = ContractForm(typed)
    if "add" in typed.form:
        return await _contract_page(request, typed.form, {}, min(MAX_SUPPLIERS, form.suppliers + 1))
    if body := form.read():
        try:
            await visitor.gateway.call(portfolios.create, visitor.caller, body)
            return redirect_within(request, f"{portfolio_path(body.id)}/files")
        except IdConflictError:
            typed.faults["id"] = "another portfolio has this name"
    return await _contract_page(request, typed.form, typed.faults, form.suppliers)


@router.get("/portfolios/{portfolio_id}/connect")
async def connect(
    request: Request, portfolio_id: str, imported: Count = None, known: Count = None, future: Count = None
) -> Response:
    visitor = Visitor.of(request)
    definition, catalogue = await visitor.run(portfolio_id, lambda work: (work.definition, work.catalogue))
    host = request.headers.get("x-forwarded-host", request.url.netloc).partition(",")[0]
    origin = f"{'https' if cookies.is_https(request) else 'http'}://{host}"
    address = f"{origin}{root_of(request)}/v1{portfolio_path(portfolio_id)}"
    now = visitor.gateway.service.now()
    call = example_call(address, catalogue, now)
    entry = example_entry(address, catalogue, now) if catalogue.spec.billed_on_return else None
    counts = {"imported": imported, "known": known, "future": future}
    return await page(request, "connect.html", portfolio=definition, call=call, entry=entry, **counts)


async def _contract_page(
    request: Request, form: Mapping[str, str], faults: Mapping[str, str], suppliers: int
) -> Response:
    values = {"form": form, "faults": faults, "suppliers": suppliers, "may_add": suppliers < MAX_SUPPLIERS}
    return await page(request, "new.html", 422 if faults else 200, zones=_zones(), **values)


@cache
def _zones() -> list[str]:
    return [
        "UTC",
        *sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc")),
    ]
