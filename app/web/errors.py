"""Error pages. The API's paths keep their problem details."""

import logging
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.api import problems
from app.engine.errors import RefusalError
from app.logs import request_id
from app.service.errors import RateLimitedError
from app.store.database import UnavailableError
from app.web.pages import page, path_within

log = logging.getLogger(__name__)

_HEADINGS = {
    403: "That was not accepted",
    404: "There is nothing here",
    413: "That is too large",
    429: "Too much at once",
    500: "Something went wrong on our side",
    503: "The service is busy",
}


def status_of(refusal: RefusalError) -> int:
    return problems.STATUS_BY_CODE[refusal.code]


async def error_page(request: Request, error: Exception) -> Response:
    headers = {}
    match error:
        case RefusalError():
            status, detail = status_of(error), str(error)
            if isinstance(error, RateLimitedError):
                headers["Retry-After"] = str(error.retry_after_s)
        case UnavailableError():
            status, detail = 503, "nothing was changed; reload the page in a moment"
        case RequestValidationError():
            fault = error.errors()[0]
            status, detail = 422, f"the address has a bad “{fault['loc'][-1]}”. {fault['msg']}"
        case HTTPException(status_code=HTTPStatus.NOT_FOUND):
            status, detail = 404, "no page has this address"
        case HTTPException(status_code=HTTPStatus.METHOD_NOT_ALLOWED):
            status, detail = 405, "this address cannot be opened that way"
            headers["Allow"] = problems.allowed_methods(request)
        case HTTPException():
            status, detail = error.status_code, error.detail
        case _:
            log.error("request failed", exc_info=error)
            status, detail = 500, f"the log has it under the request id {request_id.get()}"
    heading = _HEADINGS.get(status, "That did not work")
    response = await page(request, "error.html", status, status=status, heading=heading, detail=detail)
    response.headers.update(headers)
    return response


async def no_route(request: Request, error: Exception) -> Response:
    is_api = f"{path_within(request)}/".startswith("/v1/")
    if is_api or "text/html" not in request.headers.get("accept", ""):
        return await problems.no_route(request, error)
    return await error_page(request, error)
