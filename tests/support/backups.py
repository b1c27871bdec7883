"""Backups, made and restored as the manual says."""

import subprocess
from shutil import which

from tests.support.databases import unless_in_ci
from tests.support.servers import leasewise


def copy_database(url, empty_url, folder):
    """Back a database up, and restore that into an empty one of the same kind."""
    if url.startswith("sqlite"):
        backup = leasewise("backup", empty_url.removeprefix("sqlite:///"), database_url=url)
        assert backup.returncode == 0, backup.stderr
    elif which("pg_dump") is None:
        unless_in_ci("no pg_dump")
    else:
        dump = folder / "leasewise.dump"
        subprocess.run(["pg_dump", "--format=custom", f"--file={dump}", url], check=True)
        subprocess.run(["pg_restore", "--no-owner", f"--dbname={empty_url}", dump], check=True)
