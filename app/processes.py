"""Starts the service's child processes: the file parser, backtests and the report's background updates.

A child runs one module of this package in a new interpreter. Its environment is an allow-list, so it never
inherits a `LEASEWISE_*` setting or an unrelated secret of the server. What else it needs comes through its
arguments and its standard input.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO

_RUNTIME_VARIABLES = (
    # Where the interpreter, its packages and shared libraries are. User packages are below the home folder.
    *("PATH", "PYTHONHOME", "PYTHONPATH", "PYTHONPLATLIBDIR", "PYTHONUSERBASE", "PYTHONNOUSERSITE"),
    *("HOME", "USERPROFILE", "APPDATA", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_*", "LIBPATH"),
    # How the interpreter runs.
    *("PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX", "PYTHONOPTIMIZE", "PYTHONHASHSEED"),
    *("PYTHONUNBUFFERED", "PYTHONWARNINGS", "PYTHONFAULTHANDLER", "PYTHONINTMAXSTRDIGITS"),
    *("PYTHONMALLOC", "MALLOC_*", "GLIBC_TUNABLES"),
    # Locale, encodings and time zones.
    *("LANG", "LANGUAGE", "LC_*", "LOCPATH", "PYTHONUTF8", "PYTHONIOENCODING", "PYTHONCOERCECLOCALE"),
    *("TZ", "TZDIR", "PYTHONTZPATH"),
    # Temporary files.
    *("TMPDIR", "TEMP", "TMP"),
    # Without these, Windows has no sockets and no random numbers.
    *("SYSTEMROOT", "SYSTEMDRIVE", "WINDIR"),
)
"""What every child inherits. None of these holds a secret."""

_DATABASE_VARIABLES = (
    # The drivers' own settings, such as PGPASSWORD, PGSERVICE and PGSSLROOTCERT.
    *("PG*", "PSYCOPG_*", "SQLITE_*"),
    # TLS, Kerberos, and the LDAP lookups of a service file.
    *("SSL_CERT_*", "OPENSSL_*", "KRB5*", "GSS*", "LDAP*"),
    # The default user name, and the lookup of host names.
    *("USER", "LOGNAME", "USERNAME", "NSS_*", "HOSTALIASES", "LOCALDOMAIN", "RES_OPTIONS"),
)
"""What a child also inherits if it connects to the database."""

# A numerical library would start a thread for each core, and take them all from the requests.
_SINGLE_THREADED = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_IMPORT_ROOT = str(Path(__file__).parents[1])


def run_child(module: str, *arguments: str, stdin: bytes, timeout_s: float) -> bytes:
    """Run a module to its end, and return its standard output. Its standard error is discarded.

    Raises `subprocess.CalledProcessError` if it fails. After `timeout_s` it is killed, which raises
    `subprocess.TimeoutExpired`.
    """
    return subprocess.run(
        _command(module, arguments),
        env=_environment(uses_database=False),
        input=stdin,
        capture_output=True,
        timeout=timeout_s,
        check=True,
    ).stdout


def start_child(
    module: str,
    *arguments: str,
    stdin: IO[bytes] | int = subprocess.PIPE,
    buffered: bool = True,
    uses_database: bool = False,
    variables: Mapping[str, str] | None = None,
) -> subprocess.Popen[bytes]:
    """Start a module in the background, with a pipe from its standard output. The caller must end it.

    `variables` are added to its environment. It has a session of its own, so that Ctrl-C reaches only the
    server, which then stops its children in order.
    """
    return subprocess.Popen(
        _command(module, arguments),
        env={**_environment(uses_database), **(variables or {})},
        stdin=stdin,
        stdout=subprocess.PIPE,
        bufsize=-1 if buffered else 0,
        start_new_session=True,
    )


def _command(module: str, arguments: tuple[str, ...]) -> list[str]:
    """Like `python -m module`, but with this very package, even if the working folder has another `app`."""
    program = (
        f"import runpy, sys; sys.path.insert(0, {_IMPORT_ROOT!r}); "
        f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    )
    return [sys.executable, "-P", "-c", program, *arguments]


def _environment(uses_database: bool) -> dict[str, str]:
    allowed = (*_RUNTIME_VARIABLES, *(_DATABASE_VARIABLES if uses_database else ()))
    inherited = {
        name: value
        for name, value in os.environ.items()
        if any(fnmatchcase(name, pattern) for pattern in allowed)
    }
    return inherited | _SINGLE_THREADED
