"""Fresh environments, as users make them. These need a package index, and so run only with CI set."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import new_tenant
from tests.support.servers import Server, environment

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")
# It pins older releases of our own dependencies, so it gets an environment of its own.
GENERATOR = "openapi-python-client==0.29.1"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("CI"), reason="installs packages; set CI=true"),
]


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(folder, *what):
    run(UV, "venv", "--python", sys.executable, folder / "env")
    run(UV, "pip", "install", "--python", folder / "env", *what)
    return folder / "env" / "bin"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("installs")) as server:
        yield server


def as_a_wheel(folder):
    run(UV, "build", "--out-dir", folder, ROOT / "client")  # By way of the source distribution.
    return next(folder.glob("*.whl"))


def as_a_git_url(folder):
    repository = folder / "repository"
    for part in ("app", "client"):
        shutil.copytree(ROOT / part, repository / part, ignore=shutil.ignore_patterns("__pycache__"))
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.com commit -m test"):
        run("git", *command.split(), cwd=repository)
    return f"git+{repository.as_uri()}#subdirectory=client"


@pytest.mark.parametrize("source", [as_a_wheel, as_a_git_url])
def test_the_client_installs_alone_beside_a_booking_systems_own_app(server, tmp_path, source):
    python = installed(tmp_path, source(tmp_path)) / "python"
    (tmp_path / "app.py").write_text("raise SystemExit('the booking system was imported')")
    script = (
        "import sys; from leasewise import Client, answers;"
        "print(Client(*sys.argv[1:]).portfolio('p').post_demand('a')['status'], answers.Lease.__module__)"
    )
    output = run(python, "-c", script, server.url, new_tenant(server.http).portfolio().key, cwd=tmp_path)
    assert output == "covered leasewise.answers.decisions\n"
    found = {path.name for path in tmp_path.glob("env/lib/*/site-packages/*")}
    assert found & {"leasewise", "app", "numpy", "highspy", "pydantic"} == {"leasewise"}


@pytest.mark.parametrize("database_kind", ["postgresql"], scope="function")
def test_the_server_runs_on_the_lowest_versions_that_it_declares(empty_database_url, tmp_path):
    programs = installed(
        tmp_path, "--resolution", "lowest-direct", "--requirement", ROOT / "pyproject.toml", ROOT
    )
    run(programs / "python", "-c", "from leasewise import Client; import app.client", cwd=tmp_path)
    command = programs / "leasewise", "serve"
    with Server(tmp_path, workers=2, command=command, database_url=empty_database_url) as server:
        portfolio = new_tenant(server.http).portfolio()
        assert portfolio.demand("a", "2024-03-01")["lease_cost"] == "375.00"
        assert portfolio.get("/report")["committed"] == "375.00"
        for path in ("/", "/docs", "/openapi.json", "/metrics"):
            server.http.get(path).raise_for_status()


def test_a_generated_client_reads_every_list(server, tmp_path):
    programs, portfolio = installed(tmp_path, GENERATOR), new_tenant(server.http).portfolio()
    portfolio.demand("a", "2024-03-01")
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    generate = f"generate --url {server.url}/openapi.json --meta none --config config.yaml --output-path made"
    complaints = subprocess.run(
        [programs / "openapi-python-client", *generate.split()],
        cwd=tmp_path,
        env=environment(),
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Unable to" not in complaints.stdout + complaints.stderr
    script = """
import sys
from made import AuthenticatedClient
from made.api.demands import list_demands, post_demand
from made.api.events_and_webhooks import list_events
from made.api.keys import list_keys
from made.api.leases import list_leases
from made.api.portfolios import list_portfolios
from made.models import DemandIn
client = AuthenticatedClient(sys.argv[1], token=sys.argv[2])
print(post_demand.sync("p", client=client, body=DemandIn(id="b", at="2024-03-01")).status)
print(*(len(call.sync("p", client=client).items) for call in (list_demands, list_leases, list_events)))
print(*(len(call.sync(client=client).items) for call in (list_portfolios, list_keys)))
"""
    output = run(programs / "python", "-c", script, server.url, portfolio.key, cwd=tmp_path)
    assert output == "covered\n2 2 2\n1 1\n"
