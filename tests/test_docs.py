"""The `bash` and `python` examples of every page run as they stand, and the links between pages hold."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from app.api.problems import STATUS_BY_CODE
from app.settings import Settings
from tests.support.servers import Server, environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(command, script, server, folder):
    """With the key that the server printed on its first start."""
    key = re.search("LEASEWISE_API_KEY=(lw_\\w+)", server.log.read_text())[1]
    variables = environment(api_key=key) | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    script = script.replace("http://127.0.0.1:8000", server.url)
    done = subprocess.run([*command, script], env=variables, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def last_json(output):
    return json.loads(output[output.rindex('{"id":"booking') :])


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:bash|python)")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    with Server(tmp_path, admin_key="") as server:
        run([sys.executable, "-c"], "\n".join(blocks(page, "python")), server, tmp_path)
        output = run(["bash", "-ec"], "\n".join(blocks(page, "bash")), server, tmp_path)
    if page.name == "README.md":
        assert [lease["quantity"] for lease in json.loads(output.splitlines()[-2])["buy"]] == [2]
        assert json.loads(output.splitlines()[-1]).items() >= json.loads(blocks(page, "json")[0]).items()


@pytest.mark.slow
def test_what_the_first_start_prints_can_be_pasted_and_is_printed_once(tmp_path):
    with Server(tmp_path, admin_key="") as server:
        pasted = re.search("^export .*?\n\n", server.log.read_text(), re.DOTALL | re.MULTILINE)[0]
        assert last_json(run(["bash", "-ec"], pasted, server, tmp_path))["lease_cost"] == "1792.00"
        server.kill()
        server.start()
    assert server.log.read_text().count("lw_") == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub("[^\\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_error_code_and_setting_is_documented():
    api, operation = ((ROOT / "docs" / name).read_text() for name in ("api.md", "operation.md"))
    assert [code for code, status in STATUS_BY_CODE.items() if f"| {status} | `{code}` |" not in api] == []
    assert [name for name in Settings.model_fields if f"`LEASEWISE_{name.upper()}`" not in operation] == []
