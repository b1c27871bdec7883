"""What all dashboard routes share: who is signed in, checked forms, and errors as pages."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from app.api.bodies import BoundedRequest
from app.api.gateway import Gateway
from app.api.problems import BodyTooLargeError
from app.api.routing import Handler, gateway_of
from app.contract.fields import PRINTABLE
from app.engine import limits
from app.service.access import sessions
from app.service.access.credentials import Caller
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.report.read_model import ReadModel
from app.service.transactions.unit_of_work import Work
from app.web import cookies
from app.web.errors import error_page
from app.web.pages import path_within, redirect_within

T = TypeVar("T")

_MAX_SIGN_IN_BYTES = 4096
_MAX_FIELDS = limits.MAX_SITES + 20  # A quote has a connection cost for each site.
_FOR_READ_ONLY_KEYS = ("quote", "sign_out")
"""The only forms that such a key may send, by the name of their route."""


class _PublicRoute(APIRoute):
    async def admit(self, request: Request) -> None:
        if request.method == "POST":
            if len(await request.body()) > _MAX_SIGN_IN_BYTES:
                raise BodyTooLargeError("that is far too long for an API key")
            await _check_form(request, cookies.SIGN_IN)

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()

        async def checked(plain: Request) -> Response:
            request = BoundedRequest(plain.scope, plain.receive)
            try:
                if token := cookies.read(request, cookies.SESSION):
                    await _resume(request, token)
                await self.admit(request)
                return await handle(request)
            except UnauthorizedError:
                return redirect_within(request, _sign_in_path(request))
            except ClientDisconnect:
                raise
            except Exception as error:
                return await error_page(request, error)
            finally:
                await request.close()

        return checked


class _SignedInRoute(_PublicRoute):
    async def admit(self, request: Request) -> None:
        if "caller" not in request.scope:
            raise UnauthorizedError
        for name, value in request.path_params.items():
            if not re.fullmatch(PRINTABLE, value):
                raise NotFoundError(name.removesuffix("_id"), value)
        if request.method == "POST":
            if self.name not in _FOR_READ_ONLY_KEYS:
                request.scope["caller"].check_may_write()
            await _check_form(request, cookies.SESSION)


def public_router() -> APIRouter:
    return APIRouter(route_class=_PublicRoute)


def signed_in_router(prefix: str = "/portfolios/{portfolio_id}") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_SignedInRoute)


class Visitor(NamedTuple):
    """The way to the service of whoever is signed in."""

    gateway: Gateway
    caller: Caller

    @classmethod
    def of(cls, request: Request) -> "Visitor":
        return cls(gateway_of(request), request.scope["caller"])

    async def run(self, portfolio_id: str, use_case: Callable[[Work], T]) -> T:
        return await self.gateway.run(self.caller, portfolio_id, use_case)

    async def ledger(self, portfolio_id: str) -> ReadModel:
        return await self.gateway.ledger(self.caller, portfolio_id)


async def text_fields(request: Request) -> dict[str, str]:
    """What was filled in, without blanks and files."""
    return {name: value for name, value in (await request.form()).items() if isinstance(value, str) and value}


async def _resume(request: Request, token: str) -> None:
    if caller := await gateway_of(request).call(sessions.resume, token):
        request.scope["caller"] = caller


async def _check_form(request: Request, cookie: str) -> None:
    await request.body()  # The bound is on `body`, which `form` alone would go around.
    form = await request.form(max_files=1, max_fields=_MAX_FIELDS)
    cookies.check_form(request, cookie, form.get("form_token"))


def _sign_in_path(request: Request) -> str:
    path = quote(path_within(request))
    query = request.scope["query_string"].decode("latin-1")
    if not path.startswith("/portfolios/") or request.method == "POST":
        return "/"
    return "/?" + urlencode({"next": f"{path}?{query}" if query else path})
