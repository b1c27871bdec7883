"""`leasewise serve`."""

import json
import os
import socket
import sys
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
import uvicorn

from app.api import examples
from app.cli.admin import migrated_service
from app.cli.failure import about
from app.logs import log_config
from app.service.access.tenants import create_first_tenant
from app.settings import METRICS_FOLDER, PAUSED_NOTICE, Settings

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535)]

_GRACE_S = 25
_WORKER_PATIENCE_S = 120  # On a busy host, a worker takes far longer to start than uvicorn's five seconds.
_KEEP_ALIVE_S = 75  # Longer than most proxies keep an idle connection, so that they close first.


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes that answer requests.")] = 1,
    root_path: Annotated[str | None, typer.Option(help="The path below which a proxy shows it.")] = None,
    paused: Annotated[
        bool, typer.Option("--paused", help="Answer calls, but run no clock and deliver no webhook.")
    ] = False,
) -> None:
    """Migrate the database, then serve."""
    # Workers read their settings from the environment.
    if root_path is not None:
        os.environ["LEASEWISE_ROOT_PATH"] = root_path
    if paused:
        os.environ["LEASEWISE_PAUSED"] = "true"
    settings = Settings()
    check_port(host, port)  # Before the one key is printed for a server that would not start.
    with migrated_service(settings) as service:
        first = None if settings.admin_key else create_first_tenant(service, "default")
    url = local_url(host, port)
    if first:
        print(_welcome(url, first["api_key"]))
    if settings.paused:
        print(PAUSED_NOTICE)
    print(f"Dashboard: {url}/   API reference: {url}/docs", flush=True)
    run_server(settings, host, port, workers)


def run_server(
    settings: Settings, host: str, port: int, workers: int, factory: str = "app.cli.worker:create_app"
) -> None:
    with ExitStack() as stack:
        if workers > 1 and METRICS_FOLDER not in os.environ:
            os.environ[METRICS_FOLDER] = stack.enter_context(TemporaryDirectory(prefix="leasewise-metrics-"))
        uvicorn.run(
            factory,
            factory=True,
            host=host,
            port=port,
            workers=workers,
            loop="app.cli.listener:OwnListenerLoop" if workers > 1 and sys.platform == "linux" else "auto",
            access_log=False,
            server_header=False,
            log_config=log_config(settings.log_level),
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_GRACE_S,
            timeout_worker_healthcheck=_WORKER_PATIENCE_S,
        )


def check_port(host: str, port: int) -> None:
    with about(f"cannot listen on {host}, port {port}"):
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()


def local_url(host: str, port: int) -> str:
    name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{name}]' if ':' in name else name}:{port}"


def _welcome(url: str, key: str) -> str:
    portfolio, _ = examples.BY_OPERATION["create_portfolio"]
    demand = {"id": "booking-1", "duration": "P6D", "quantity": 2}
    headers = '-H "Authorization: Bearer $LEASEWISE_API_KEY" -H "Content-Type: application/json"'
    return f"""
Made the tenant "default". Its key is shown only this once. Paste this for a first decision:

export LEASEWISE_API_KEY={key}
curl {url}/v1/portfolios {headers} \\
  -d '{json.dumps(portfolio)}'
curl {url}/v1/portfolios/{examples.PATH_PARAMETERS["portfolio_id"]}/demands {headers} \\
  -d '{json.dumps(demand)}'
"""
