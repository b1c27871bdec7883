"""The wheel and the container files."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from tests.support.databases import unless_in_ci
from tests.support.receivers import receiver
from tests.support.servers import Server, environment

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    script = (
        "import app, leasewise; from app.cli.main import main;"
        "from app.store.migrate import alembic_config;"
        "paths = app.__file__, leasewise.__file__, alembic_config().get_main_option('script_location');"
        f"assert all(path.startswith({str(site)!r}) for path in paths), paths; main()"
    )
    command = [sys.executable, "-c", script, "tenant", "create", "first"]
    variables = environment() | {"PYTHONPATH": str(site)}
    run = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout)["api_key"].startswith("lw_")
    data = [path for path in (ROOT / "app").rglob("*") if path.suffix in (".html", ".css")]
    assert all((site / path.relative_to(ROOT)).exists() for path in data)


def test_the_dockerfile_passes_hadolint():
    hadolint = shutil.which("hadolint", path=TOOLS) or unless_in_ci("no hadolint")
    run = subprocess.run([hadolint, "Dockerfile"], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_the_compose_file_fits_its_schema_and_exposes_no_database_or_admin_key():
    command = [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert "ports" not in services["database"]
    assert services["leasewise"]["environment"]["LEASEWISE_ADMIN_KEY"] == "${LEASEWISE_ADMIN_KEY:-}"


@pytest.mark.slow
def test_the_images_health_check_ignores_a_proxy(tmp_path):
    check = json.loads(
        re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", (ROOT / "Dockerfile").read_text(), re.DOTALL)[1]
    )
    with Server(tmp_path) as server, receiver() as proxy:
        command = [sys.executable, "-c", check[2].replace("http://127.0.0.1:8000", server.url)]
        assert subprocess.run(command, env={"http_proxy": proxy.url}).returncode == 0
