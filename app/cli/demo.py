"""`leasewise demo`."""

import os
import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from app.cli.admin import migrated_service
from app.cli.serve import Host, Port, check_port, local_url, run_server
from app.demo.filling import fill
from app.settings import Settings


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Start a throwaway server with generated demand."""
    check_port(host, port)
    _exit_in_order_on_signals()
    with TemporaryDirectory(prefix="leasewise-demo-") as folder:
        # The server reads its settings from the environment, where those of a real one may be.
        for name in [name for name in os.environ if name.upper().startswith("LEASEWISE_")]:
            del os.environ[name]
        os.environ["LEASEWISE_DATABASE_URL"] = f"sqlite:///{Path(folder, 'demo.db')}"
        settings = Settings(log_level="warning")  # Request logs would scroll the key away.
        print("Filling the demo's portfolios with generated demand...", flush=True)
        with migrated_service(settings) as service:
            key = fill(service)
        print(_directions(local_url(host, port), key), flush=True)
        run_server(settings, host, port, workers=1, factory="app.cli.worker:create_demo_app")


def _exit_in_order_on_signals() -> None:
    """A signal that ended the process on the spot would leave the database behind."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _directions(url: str, key: str) -> str:
    return f"""
Open {url}/ and sign in with this key:

  {key}

The key also works for the API, which is described at {url}/docs
Ctrl-C stops the demo and removes its data."""
