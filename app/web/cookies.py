"""The dashboard's cookies, and the check that a form was sent from one of its own pages.

Every form carries a token made from a cookie that other sites cannot read: the session's, or on the
sign-in form a random one.
"""

import hmac

from fastapi import Request, Response

from app.engine.errors import RefusalError

SESSION = "leasewise_session"
SIGN_IN = "leasewise_sign_in"


class ForeignFormError(RefusalError):
    code = "forbidden"


def read(request: Request, name: str) -> str:
    return request.cookies.get(_full_name(request, name), "")


def write(request: Request, response: Response, name: str, value: str, max_age_s: int | None = None) -> None:
    response.set_cookie(
        _full_name(request, name), value, max_age_s, secure=is_https(request), httponly=True, samesite="lax"
    )


def form_token(secret: str) -> str:
    return hmac.new(secret.encode(), b"form", "sha256").hexdigest()


def check_form(request: Request, cookie: str, token: object) -> None:
    if _is_from_elsewhere(request):
        raise ForeignFormError("the form was sent from another site, so nothing was done")
    secret = read(request, cookie)
    if not (secret and hmac.compare_digest(str(token).encode(), form_token(secret).encode())):
        raise ForeignFormError("the form is out of date, or cookies are blocked; open the page again")


def _is_from_elsewhere(request: Request) -> bool:
    """A neighbouring subdomain could plant a cookie, so the browser's word is taken as well."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    hosts = headers.get("host"), headers.get("x-forwarded-host")
    return "origin" in headers and headers["origin"].partition("://")[2] not in hosts


def is_https(request: Request) -> bool:
    # A false claim only makes the claimant's own cookie stricter, so any proxy may make it.
    return request.scope["scheme"] == "https" or request.headers.get("x-forwarded-proto") == "https"


def _full_name(request: Request, name: str) -> str:
    """Browsers let only this very host set a `__Host-` cookie."""
    return f"__Host-{name}" if is_https(request) else name
