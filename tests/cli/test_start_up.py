"""The command starts quickly because it imports only the command that was chosen."""

import subprocess
import sys

import pytest
import typer

from app.cli.main import cli

SLOW_PACKAGES = {"alembic", "fastapi", "highspy", "httpx", "numpy", "pydantic", "sqlalchemy", "uvicorn"}
GROUP = typer.main.get_group(cli)

PROGRAM = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from app.cli.main import main
main()
"""


def modules_imported_by(*arguments):
    run = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return set(run.stderr.split())


def test_help_imports_no_command():
    modules = modules_imported_by("--help")
    own = {name for name in modules if name.startswith("app.") and not name.startswith("app.compat")}
    assert own == {"app.cli", "app.cli.main", "app.cli.lazy_commands"}
    assert not modules & SLOW_PACKAGES


def test_a_command_does_not_import_the_others():
    modules = modules_imported_by("inspect", "--help")
    assert "app.cli.inspect" in modules
    assert not modules & {"app.cli.serve", "app.cli.admin", "sqlalchemy", "uvicorn"}


@pytest.mark.parametrize("name", GROUP.commands)
def test_the_list_describes_a_command_as_its_own_help_does(name):
    _, command, _ = GROUP.resolve_command(typer.Context(GROUP), [name])
    assert command is not GROUP.commands[name]
    assert (command.name, command.help) == (name, GROUP.commands[name].help)
