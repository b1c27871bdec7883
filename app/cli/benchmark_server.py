"""The server that the benchmark measures: `python -m app.cli.benchmark_server PORT WORKERS`."""

import sys

from starlette.types import ASGIApp

from app.benchmark import yardsticks
from app.cli import worker
from app.cli.serve import run_server
from app.settings import Settings


def create_app() -> ASGIApp:
    return yardsticks.beside(worker.create_app())


if __name__ == "__main__":
    port, workers = map(int, sys.argv[1:])
    run_server(Settings(), "127.0.0.1", port, workers, "app.cli.benchmark_server:create_app")
