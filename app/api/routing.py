"""What all routes share: who is calling, the order in which faults are reported, and how answers leave."""

import re
from collections.abc import Callable, Coroutine
from inspect import signature
from secrets import compare_digest
from typing import Annotated, Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute

from app.api.bodies import BoundedRequest
from app.api.gateway import Gateway
from app.api.openapi import only_reads
from app.api.unread import refuse_effects
from app.contract.fields import PRINTABLE
from app.contract.validation import FieldsError
from app.engine.errors import InvalidError, RefusalError
from app.service.access.credentials import Caller
from app.service.errors import NotFoundError, UnauthorizedError
from app.service.paging import DEFAULT_LIMIT, MAX_LIMIT, Paging
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Reply, Work, encode

P = ParamSpec("P")
T = TypeVar("T")
Handler = Callable[[Request], Coroutine[Any, Any, Response]]

_SMALL_BODY_BYTES = 4096
_printable = re.compile(PRINTABLE).fullmatch


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


def _bearer(request: Request) -> str:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    return key.strip() if scheme.lower() == "bearer" else ""


class _KeyedRoute(APIRoute):
    async def admit(self, request: Request) -> None:
        """Refuse what can be refused before the body is read."""

    async def verify(self, request: Request) -> None:
        """Make the checks that a well-formed request would have met in its use case."""

    def get_route_handler(self) -> Handler:
        # A route that takes only the request is spared FastAPI's argument handling.
        bare = list(signature(self.endpoint).parameters) == ["request"]
        handle = self.endpoint if bare else super().get_route_handler()
        takes_a_body = self.body_field or "requestBody" in (self.openapi_extra or ())
        ignores_its_body = self.methods != {"GET"} and not takes_a_body

        async def checked(plain: Request) -> Response:
            request = BoundedRequest(plain.scope, plain.receive)
            await self.admit(request)
            try:
                for name, value in request.path_params.items():
                    if not _printable(value):
                        raise NotFoundError(name.removesuffix("_id"), value)
                if self.body_field and await request.body():
                    await request.json()  # Here its refusals are ours; FastAPI would reword them.
                if ignores_its_body:
                    await refuse_effects(request)
                return await handle(request)
            except RequestValidationError as error:
                await self.verify(request)
                raise FieldsError(
                    [{**e, "loc": e["loc"][e["loc"][0] == "body" :]} for e in error.errors()]
                ) from None
            except RefusalError:
                if "checked" not in request.scope:
                    await self.verify(request)
                raise

        return checked


class _AdminRoute(_KeyedRoute):
    async def admit(self, request: Request) -> None:
        expected = gateway_of(request).service.settings.admin_key
        if expected is None:
            raise UnauthorizedError(
                "these routes are closed; set LEASEWISE_ADMIN_KEY, or run `leasewise tenant`"
            )
        if not compare_digest(_bearer(request).encode("latin-1"), expected.get_secret_value().encode()):
            raise UnauthorizedError("send the admin key as `Authorization: Bearer KEY`")


class _TenantRoute(_KeyedRoute):
    """A use case checks the key in the same read as its portfolio, so the hot path has no read of its own."""

    async def admit(self, request: Request) -> None:
        request.scope["caller"] = caller = Caller.from_key(_bearer(request))
        if caller.read_only and not only_reads(self.path, request.method, self.name):
            await gateway_of(request).call(Service.authenticate, caller)
            caller.check_may_write()
        size = request.headers.get("content-length", "0")
        if "transfer-encoding" in request.headers or not size.isdecimal() or int(size) > _SMALL_BODY_BYTES:
            # Strangers get no large body parsed.
            await gateway_of(request).call(Service.check_key, caller)

    async def verify(self, request: Request) -> None:
        tenant = Tenant(request)
        portfolio_id = request.path_params.get("portfolio_id")
        if portfolio_id is not None and _printable(portfolio_id):
            await tenant.run(portfolio_id, lambda _: None)
        else:
            await tenant.authenticate()


def admin_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1/tenants", tags=[tag], route_class=_AdminRoute)


def tenant_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=_TenantRoute)


class Tenant(NamedTuple):
    """The calling tenant's way to the service."""

    request: Request

    @property
    def caller(self) -> Caller:
        caller: Caller = self.request.scope["caller"]
        return caller

    @property
    def gateway(self) -> Gateway:
        """Whatever is called through this checks the key itself."""
        self.request.scope["checked"] = True
        return gateway_of(self.request)

    async def authenticate(self) -> int:
        await self.gateway.call(Service.authenticate, self.caller)
        return self.caller.tenant

    async def call(
        self, function: Callable[Concatenate[Service, int, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """For a use case that takes a tenant whose key has been checked."""
        return await self.gateway.call(function, await self.authenticate(), *args, **kwargs)

    async def run(self, portfolio_id: str, use_case: Callable[[Work], T], demand_id: str = "") -> T:
        return await self.gateway.run(self.caller, portfolio_id, use_case, demand_id)


Limit = Annotated[int, Query(ge=1, le=MAX_LIMIT)]
Cursor = Annotated[str | None, Query(max_length=100, description="The `next_cursor` of the last page.")]


def paging_from(cursor: str | None, limit: int) -> Paging:
    if cursor and not re.fullmatch("[0-9]{1,18}", cursor):
        raise InvalidError("is not a cursor that this service gave out", "query", "cursor")
    return Paging(int(cursor or 0), limit)


async def _paging(limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Paging:
    return paging_from(cursor, limit)


Page = Annotated[Paging, Depends(_paging)]


def answer(content: object, status: int = 200) -> Response:
    """Answers are built to the documented shape, so they leave without a second validation."""
    if isinstance(content, Reply):
        return answer(content.body, 201 if content.created else 200)
    return Response(
        content if isinstance(content, bytes) else encode(content), status, media_type="application/json"
    )


def retryable(model: object) -> dict[str, Any]:
    """The route options of a call that answers 201 once, and 200 to every retry."""
    again = {"model": model, "description": "A retry: nothing was changed."}
    return {"status_code": 201, "response_model": model, "responses": {200: again}}
