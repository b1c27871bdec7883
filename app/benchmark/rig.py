"""A scratch database with a server on it, and the portfolios that are measured there."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import msgspec
from sqlalchemy import insert, select, text

from app.benchmark import workload, yardsticks
from app.benchmark.load import drive, post
from app.benchmark.workload import Json
from app.service.access.credentials import Caller
from app.service.access.tenants import create_tenant
from app.service.report.series import FORMAT
from app.service.transactions.service import Service
from app.settings import Settings
from app.store import tables, totals
from app.store.database import Database
from app.store.migrate import migrate

BATCH = 500
PATIENCE_S = 900
"""A bound on steps that are measured by count and not by time."""


@dataclass
class Feed:
    """One tenant's portfolio with the demand that is still to come."""

    key: str
    path: str
    demands: Iterator[Json]

    @property
    def tenant(self) -> int:
        return Caller.from_key(self.key).tenant

    def singly(self) -> Iterator[bytes]:
        return (post(f"{self.path}/demands", self.key, demand) for demand in self.demands)

    def in_batches(self, total: int) -> Iterator[bytes]:
        for sent in range(0, total, BATCH):
            batch = list(islice(self.demands, min(BATCH, total - sent)))
            yield post(f"{self.path}/demands/batch", self.key, {"demands": batch})


@dataclass
class Rig:
    service: Service
    """In this process, on the server's database."""
    folder: Path
    port: int = 0
    pid: int = 0

    @contextmanager
    def server(self, workers: int = 1) -> Iterator[int]:
        """Default settings, logging included. Gives its port."""
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("LEASEWISE_")}
        environment["LEASEWISE_DATABASE_URL"] = self.service.settings.database_url
        command = [sys.executable, "-P", "-m", "app.cli.benchmark_server", str(self.port), str(workers)]
        log = self.folder / f"server-{self.port}.log"
        with log.open("w") as output, subprocess.Popen(command, env=environment, stderr=output) as process:
            try:
                self.pid = process.pid
                deadline = time.monotonic() + PATIENCE_S
                while log.read_text().count("startup complete") < workers or not self._answers():
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError(f"the server did not start: {log.read_text()[-1000:]}")
                    time.sleep(0.1)
                yield self.port
            finally:
                process.terminate()

    def feed(self, portfolio: Json, demands: Iterator[Json], already: int = 0) -> Feed:
        feed = Feed(
            create_tenant(self.service, "benchmark")["api_key"], f"/v1/portfolios/{portfolio['id']}", demands
        )
        self.send(iter([post("/v1/portfolios", feed.key, portfolio)]))
        self.send(feed.in_batches(already))
        return feed

    def with_a_past(self, model: str, days: int, seed: int = 0) -> Feed:
        return self.feed(
            workload.portfolio("p", model), workload.demands(model, seed), days * workload.DEMANDS_A_DAY
        )

    def send(self, requests: Iterator[bytes]) -> float:
        """Returns the seconds that it took."""
        return drive(self.port, [requests], PATIENCE_S).elapsed_s

    def http(self, feed: Feed) -> httpx.Client:
        url = f"http://127.0.0.1:{self.port}"
        headers = {"Authorization": f"Bearer {feed.key}"}
        return httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False)

    def call(self, method: str, feed: Feed, path: str, body: object = None) -> None:
        with self.http(feed) as http:
            http.request(method, feed.path + path, json=msgspec.to_builtins(body)).raise_for_status()

    def copy(self, feed: Feed, count: int) -> range:
        """Portfolios with the state of this one and no other rows. Their ids are `p` and these numbers."""
        numbers = range(2, count + 2)
        database = self.service.database
        for table in (tables.portfolios, tables.definitions, tables.state):
            rows = [
                row._asdict() for row in database.rows(select(table).where(table.c.tenant == feed.tenant))
            ]
            with database.transaction() as transaction:
                for number in numbers:
                    own = {"id": f"p{number}", "last_demand": 0} if table is tables.portfolios else {}
                    transaction.execute(insert(table), [row | own | {"portfolio": number} for row in rows])
        return numbers

    def settle(self) -> None:
        """Wait until the report's totals have caught up with the set-up, which would disturb what follows."""
        deadline = time.monotonic() + PATIENCE_S
        while totals.lagging(self.service.database, FORMAT, 1_000) and time.monotonic() < deadline:
            time.sleep(0.2)

    def peak_memory_mb(self) -> float | None:
        """Of the running server; known on Linux only."""
        status = Path(f"/proc/{self.pid}/status")
        peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        return int(peak[1]) * 1024 / 1e6 if peak else None

    def _answers(self) -> bool:
        try:
            return httpx.get(f"http://127.0.0.1:{self.port}/readyz", trust_env=False).is_success
        except httpx.TransportError:
            return False


@contextmanager
def scratch_rig(postgres_url: str | None) -> Iterator[Rig]:
    # In the working folder, since /tmp may be memory, where a durable commit costs nothing.
    with (
        TemporaryDirectory(prefix="leasewise-benchmark-", dir=".") as name,
        _scratch_url(postgres_url, Path(name).resolve()) as url,
        closing(Service(Settings.model_construct(database_url=url))) as service,
    ):
        migrate(service.database)
        yardsticks.Base.metadata.create_all(service.database.engine)
        yield Rig(service, Path(name))


@contextmanager
def _scratch_url(postgres_url: str | None, folder: Path) -> Iterator[str]:
    if postgres_url is None:
        yield f"sqlite:///{folder / 'benchmark.db'}"
        return
    name = f"leasewise_benchmark_{secrets.token_hex(4)}"
    with closing(Database(postgres_url)) as server, server.connection() as connection:
        connection.execute(text(f"CREATE DATABASE {name}"))
        try:
            yield server.url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))
