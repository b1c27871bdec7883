"""A receiver of webhooks on loopback."""

import json
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import NamedTuple

SECRET_PAGE = b"what only the receiver's own network may see"


class Received(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: int

    @property
    def event(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        length = int(self.headers.get("content-length", 0))
        if len(body := self.rfile.read(length)) < length or not length:
            return  # The sender was killed.
        status, headers = self.server.answer(self), {name.lower(): v for name, v in self.headers.items()}
        self.server.received.append(Received(self.path, headers, body, status))
        with suppress(OSError):
            self.send_response(status)
            for name, value in self.server.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(SECRET_PAGE)

    def log_message(self, *_):
        pass


@contextmanager
def receiver(answer=lambda _: 200, host="127.0.0.1", port=0, tls=None):
    """`answer` gives each request's status. The server has `url` and `received`.

    Its `answer` and the `headers` that it answers with may be replaced.
    """
    with ThreadingHTTPServer((host, port), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answer, server.received, server.url = answer, [], f"http://{host}:{server.server_port}/hook"
        server.headers = {"Location": "/redirected"}
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
