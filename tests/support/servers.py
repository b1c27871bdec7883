"""Real `leasewise` processes on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx

from tests.support.api import ADMIN_KEY
from tests.support.timeouts import DATABASE_TIMEOUT_S, HANG_S

COMMAND = [sys.executable, "-m", "app"]


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("LEASEWISE_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # Many short-lived processes would each compile anew.
    return inherited | {f"LEASEWISE_{name.upper()}": str(value) for name, value in settings.items()}


def leasewise(*arguments, cwd=None, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), cwd=cwd, capture_output=True, text=True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=HANG_S):
    """Returns the first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.03)
    return value


class Server:
    """`leasewise serve` in a process group of its own. It can be started again on the same port."""

    def __init__(self, folder, *, workers=1, command=(*COMMAND, "serve"), **settings):
        port = free_port()
        self.url, self.log = f"http://127.0.0.1:{port}", folder / f"server-{port}.log"
        self.http = httpx.Client(base_url=self.url, timeout=HANG_S, trust_env=False)
        self._command = [*command, "--port", str(port), *(["--workers", str(workers)] if workers > 1 else [])]
        defaults = {"admin_key": ADMIN_KEY, "database_timeout_s": DATABASE_TIMEOUT_S}
        self.folder, self._environment = folder, environment(**defaults | settings)
        self._environment["TMPDIR"] = str(folder)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def launch(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def start(self):
        self.launch()
        wait_until(self.is_ready)

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.http.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def kill(self):
        """`kill -9` for the server and its workers."""
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
