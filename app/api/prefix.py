"""Lets the service stand below a path of a proxy, whether or not the proxy strips that path."""

import re

from starlette.types import ASGIApp, Receive, Scope, Send

from app.settings import PATH_PREFIX

_is_prefix = re.compile(PATH_PREFIX).fullmatch


class PathPrefix:
    """Sets ASGI's `root_path`, which links begin with. As ASGI has it, `path` then begins with it too."""

    def __init__(self, app: ASGIApp, configured: str) -> None:
        self._app = app
        self._configured = configured

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (prefix := (self._configured or _forwarded(scope)).rstrip("/")):
            scope["root_path"] = prefix
            if not f"{scope['path']}/".startswith(f"{prefix}/"):
                scope["path"] = prefix + scope["path"]
            elif scope["path"] == prefix:
                scope["path"] += "/"
        await self._app(scope, receive, send)


def _forwarded(scope: Scope) -> str:
    """Anybody may send this header, since it can only move their own links within this host."""
    for name, value in scope["headers"]:
        if name == b"x-forwarded-prefix" and _is_prefix(prefix := value.decode("latin-1")):
            return str(prefix)
    return ""
