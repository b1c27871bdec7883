"""Workers that are cheap to kill: each life is forked from a parent that has built the application."""

import multiprocessing
import os
import signal
import socket
from contextlib import suppress

import uvicorn

from app.cli import worker
from app.logs import log_config
from tests.support.servers import environment


class Worker:
    """Its port stays open between its lives, so a client's retry waits for the next."""

    def __init__(self, log, **settings):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._orders, theirs = multiprocessing.Pipe()
        arguments = theirs, self._listener, environment(**settings), log
        self._parent = multiprocessing.get_context("spawn").Process(target=_be_parent, args=arguments)

    def __enter__(self):
        self._parent.start()
        self.start()
        return self

    def __exit__(self, *_):
        self._orders.close()
        self._parent.join()
        self._listener.close()

    def start(self):
        self._orders.send("start")

    def kill(self):
        self._orders.send("kill")
        assert self._orders.poll(300), "the worker's parent does not answer"
        assert self._orders.recv() == -signal.SIGKILL, "the worker had ended by itself"


def _be_parent(orders, listener, variables, log):
    """It opens no connection and starts no thread, so a life inherits nothing from the one before."""
    os.environ.clear()
    os.environ.update(variables)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    config = uvicorn.Config(worker.create_app(), log_config=log_config("error"), access_log=False)
    config.load()
    with suppress(EOFError):
        while orders.recv():
            if (pid := os.fork()) == 0:
                try:
                    uvicorn.Server(config).run([listener])
                finally:
                    os._exit(1)
            try:
                orders.recv()
            finally:
                os.kill(pid, signal.SIGKILL)
                status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            orders.send(status)
