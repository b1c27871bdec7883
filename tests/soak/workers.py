"""Workers that are cheap to kill: each is forked from a process that has imported the service already."""

import multiprocessing
import os
import signal
import socket
from contextlib import suppress

import uvicorn

from app.cli import worker
from app.logs import log_config
from tests.support.servers import environment

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "psycopg", "sqlalchemy.dialects.postgresql.psycopg", "uvloop"])


class Worker:
    """Its port stays open between its lives, so a client's retry waits for the next."""

    def __init__(self, log, **settings):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._arguments = self._listener, environment(**settings), log
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._listener.close()

    def start(self):
        self._process = _FORKS.Process(target=_serve, args=self._arguments)
        self._process.start()

    def kill(self):
        """`kill -9` for it and for the helpers that it has started."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        assert self._process.exitcode == -signal.SIGKILL, "the worker had ended by itself"
        self._process.close()


def _serve(listener, variables, log):
    os.setsid()
    os.environ.clear()
    os.environ.update(variables)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    config = uvicorn.Config(worker.create_app(), log_config=log_config("error"), access_log=False)
    uvicorn.Server(config).run([listener])
