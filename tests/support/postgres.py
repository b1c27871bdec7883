"""A PostgreSQL server of the test's own, which it may stop and start."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.databases import unless_in_ci
from tests.support.servers import free_port
from tests.support.timeouts import HANG_S

_WAIT = "--wait", f"--timeout={HANG_S}"


class Cluster:
    def __init__(self, programs, folder):
        self._programs, self._folder, self._port = programs, folder, free_port()
        self.url = f"postgresql://test@127.0.0.1:{self._port}/postgres"
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "--username=test", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C")

    def start(self):
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -k {self._folder}"
        self._run("pg_ctl", "start", *_WAIT, f"--log={self._folder}/log", f"--options={options}")

    def crash(self, check=True):
        self._run("pg_ctl", "stop", *_WAIT, "--mode=immediate", check=check)

    def _run(self, program, *arguments, check=True):
        command = [self._programs / program, *arguments, "-D", f"{self._folder}/data"]
        subprocess.run(command, user=self._user, cwd=self._folder, check=check, capture_output=True)


@contextmanager
def own_cluster():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        unless_in_ci("PostgreSQL's server programs are not installed")
    with TemporaryDirectory() as folder:
        cluster = Cluster(Path(initdb).parent, folder)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.crash(check=False)
