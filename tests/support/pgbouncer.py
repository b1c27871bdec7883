"""A PgBouncer of the test's own, in transaction mode, in front of a scratch database."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from tests.support.databases import unless_in_ci
from tests.support.servers import free_port, wait_until


@contextmanager
def pgbouncer(database_url):
    """The URL of the same database through the pooler, which gives each transaction the next session."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        unless_in_ci("PgBouncer is not installed")
    with psycopg.connect(database_url) as direct:
        info = direct.info
        host = "127.0.0.1" if info.host.startswith("/") and os.geteuid() == 0 else info.host
        target = f"host={host} port={info.port} dbname={info.dbname} user={info.user}"
        target += f" password={info.password}" if info.password else ""
    port = free_port()
    url = f"postgresql://test@127.0.0.1:{port}/pooled"
    with TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder) / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\npooled = {target}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\nserver_round_robin = 1\ndefault_pool_size = 4\n"
        )
        user = "nobody" if os.geteuid() == 0 else None  # PgBouncer refuses to run as root.
        with subprocess.Popen([program, "--quiet", settings], user=user) as process:
            try:
                wait_until(lambda: process.poll() is not None or _answers(url))
                assert process.poll() is None, "PgBouncer did not start"
                yield url
            finally:
                process.kill()


def _answers(url):
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError:
        return False
    return True
