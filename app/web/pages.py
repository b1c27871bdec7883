"""Turns templates into responses, with the headers that every page has."""

from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

from anyio import to_thread
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app.api.routing import gateway_of
from app.contract.leases import OWNED_SINCE
from app.engine.planning.wording import count
from app.engine.registry import models_by_field
from app.files.cautions import CAUTION_PREFIX
from app.service.report import figures as reports
from app.settings import PAUSED_NOTICE
from app.web import cookies, formats, words

STATIC = Path(__file__).with_name("static")
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def portfolio_path(id: str) -> str:
    return f"/portfolios/{quote(id, safe='')}"


_templates = Environment(
    loader=PackageLoader("app.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters.update(formats.FILTERS, counted=count, path=portfolio_path)
_templates.tests["startswith"] = str.startswith
_templates.globals.update(max_listed=reports.MAX_LISTED, words=words, zip=zip, enumerate=enumerate)
_templates.globals["CAUTION_PREFIX"] = CAUTION_PREFIX
_templates.globals["OWNED_SINCE"] = OWNED_SINCE.isoformat()
_templates.globals["all_resource_fields"] = list(models_by_field("resource"))
# A file's address changes with its content, so no browser keeps an old one after an upgrade.
_templates.globals["static"] = {
    file.name: f"/static/{file.name}?v={sha256(file.read_bytes()).hexdigest()[:8]}"
    for file in STATIC.iterdir()
}


async def page(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    signed_in = "caller" in request.scope
    is_paused = gateway_of(request).service.settings.paused
    shared = {
        "root": root_of(request),
        "signed_in": signed_in,
        "read_only": signed_in and request.scope["caller"].read_only,
        "form_token": cookies.form_token(cookies.read(request, cookies.SESSION)) if signed_in else "",
        "banner": getattr(request.app.state, "banner", PAUSED_NOTICE if is_paused else None),
    }
    html = await to_thread.run_sync(lambda: _templates.get_template(template).render(shared | values))
    return HTMLResponse(html, status, HEADERS)


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303, HEADERS)


def redirect_within(request: Request, path: str) -> Response:
    return redirect(root_of(request) + path)


def root_of(request: Request) -> str:
    """The path below which a proxy serves the dashboard. Every link begins with it."""
    # Inside the mount of the static files, `root_path` includes that mount.
    return str(request.scope.get("app_root_path", request.scope.get("root_path", "")))


def path_within(request: Request) -> str:
    return str(request.scope["path"]).removeprefix(root_of(request))
