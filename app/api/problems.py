"""Every error leaves as RFC 9457 problem details with a stable `code`."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from app.answers import FieldError, Problem
from app.contract.uploads import BadFileError
from app.contract.validation import FieldsError
from app.engine.errors import FieldPath, RefusalError
from app.service.errors import RateLimitedError
from app.service.transactions.unit_of_work import encode

MEDIA_TYPE = "application/problem+json"

STATUS_BY_CODE = {
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "already_void": 409,
    "id_conflict": 409,
    "superseded": 409,
    "too_late": 409,
    "body_too_large": 413,
    "unsupported_media_type": 415,
    "invalid_request": 422,
    "limit_exceeded": 422,
    "unservable": 422,
    "rate_limited": 429,
    "internal_error": 500,
    "unavailable": 503,
}
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")


class BodyTooLargeError(RefusalError):
    code = "body_too_large"


class MediaTypeError(RefusalError):
    code = "unsupported_media_type"


def problem(code: str, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> Response:
    status = HTTPStatus(STATUS_BY_CODE[code])
    body = Problem(type="about:blank", title=status.phrase, status=status.value, code=code, detail=detail)
    return Response(encode({**body, **members}), status.value, headers, MEDIA_TYPE)


async def refusal(_: Request, error: Exception) -> Response:
    assert isinstance(error, RefusalError)
    headers: dict[str, str] = {}
    members: dict[str, Any] = {}
    if error.index is not None:
        members["index"] = error.index
    if error.demand_id is not None:
        members["demand_id"] = error.demand_id
    if STATUS_BY_CODE[error.code] == HTTPStatus.UNPROCESSABLE_ENTITY:
        members["errors"] = _field_errors(error)
    elif error.code == "unauthorized":
        headers["WWW-Authenticate"] = "Bearer"
    elif isinstance(error, RateLimitedError):
        headers["Retry-After"] = str(error.retry_after_s)
    return problem(error.code, str(error), headers, **members)


async def unavailable(_: Request, __: Exception) -> Response:
    detail = "the service cannot take this request just now; send it again unchanged"
    return problem("unavailable", detail, {"Retry-After": "1"})


async def no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        allow = {"Allow": allowed_methods(request)}
        return problem("method_not_allowed", f"this path does not take {request.method}", allow)
    if error.status_code == HTTPStatus.NOT_FOUND:
        return problem("not_found", "there is no such path; /docs lists them")
    return problem("invalid_request", error.detail, errors=[FieldError(pointer="", detail=error.detail)])


def allowed_methods(request: Request) -> str:
    """For `Allow`. The router names only the methods of the first route that has this path."""
    scope = {name: request.scope[name] for name in ("type", "path", "headers")}
    scope["root_path"] = request.scope.get("app_root_path", request.scope.get("root_path", ""))
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    allowed = (m for m in _METHODS if any(r.matches({**scope, "method": m})[0] == Match.FULL for r in routes))
    return ", ".join(allowed) or "GET, HEAD"  # Otherwise it is a static file.


def _field_errors(error: RefusalError) -> list[FieldError]:
    if isinstance(error, BadFileError):
        errors = []
        for cell in error.cells:
            errors.append(
                FieldError(pointer=_pointer((cell.column,) if cell.column else ()), detail=str(cell))
            )
            if cell.row is not None:
                errors[-1]["row"] = cell.row
            if cell.column is not None:
                errors[-1]["column"] = cell.column
        return errors
    within: FieldPath = () if error.index is None else ("demands", error.index)
    faults = error.faults if isinstance(error, FieldsError) else [(error.field, error.detail)]
    return [FieldError(pointer=_pointer(within + field), detail=detail) for field, detail in faults]


def _pointer(field: FieldPath) -> str:
    return "".join(f"/{str(part).replace('~', '~0').replace('/', '~1')}" for part in field)
