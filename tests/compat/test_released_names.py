"""Every module, constant, function, class and member of each release is still there under its name."""

import gzip
import inspect
import subprocess
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

import pytest

from app.compat.importer import RenamedMember
from app.compat.table import MEMBERS, MODULES, NAMES
from tests.compat.record_release import RELEASED

ROOT = Path(__file__).parents[2]

CHANGED_BY_FORMAT_2 = (
    "app.engine.learners.assigned.",
    "app.engine.learners.pool.",
    "app.service.baseline:Baseline.",
    "app.service.tally:Tally.",
    "app.api.routes.health:metrics",
    "app.web.routes.home:sign_in_again",
    "app.web.routes.portfolio:show_portfolio",
)
"""Parts of the first release that the second replaced. They are held to their form in the second."""


def released_names(release):
    return gzip.decompress((RELEASED / f"{release}.txt.gz").read_bytes()).decode().splitlines()


def fault_of(line):
    """What a program that uses this line of a release's record would run into; None if nothing."""
    path, _, rest = line.partition(":")
    name, is_callable, parameters = rest.removesuffix(")").partition("(")
    try:
        found = import_module(path)
    except ImportError:
        return "cannot be imported"
    for part in name.split(".") if name else ():
        if isinstance(alias := inspect.getattr_static(found, part, None), RenamedMember):
            part = alias.present_name
        if not hasattr(found, part):
            return None if inspect.isclass(found) and part in instance_attributes(found) else "is missing"
        owner, found = found, getattr(found, part)
    if is_callable and not accepts(owner, found, parameters.split(", ") if parameters else []):
        return f"now takes {inspect.signature(found)}"
    return None


def instance_attributes(cls):
    constructors = (vars(base).get("__init__") for base in cls.__mro__)
    assigned = {name for each in constructors if inspect.isfunction(each) for name in each.__code__.co_names}
    present = assigned | {name for base in cls.__mro__ for name in vars(base).get("__annotations__", ())}
    renamed = MEMBERS.get(cls.__module__, {}).get(cls.__name__, {})
    return present | {released for released, name in renamed.items() if name in present}


def accepts(owner, function, released):
    """Whether it takes the released arguments by position and by name, with or without the optional ones."""
    if hasattr(function, "__signature__"):
        return True  # A command, whose options a decorator has put in the place of the recorded parameter.
    signature = inspect.signature(function)
    is_static = isinstance(inspect.getattr_static(owner, function.__name__, None), staticmethod)
    if inspect.isclass(owner) and inspect.isfunction(function) and not is_static:
        signature = signature.replace(parameters=list(signature.parameters.values())[1:])
    positional = released[: released.index("*")] if "*" in released else released
    names = [name.removesuffix("=") for name in released if name != "*"]
    required = [name for name in released if name != "*" and not name.endswith("=")]
    try:
        for given in (names, required):
            by_position = [name for name in given if name in names[: len(positional)]]
            by_name = {name: name for name in given if name not in by_position}
            bound = signature.bind(*by_position, **by_name).arguments
            if any(name != value for name, value in bound.items() if isinstance(value, str)):
                return False
    except TypeError:
        return False
    return True


@pytest.mark.parametrize(("release", "left_out"), [("format-1", CHANGED_BY_FORMAT_2), ("format-2", ())])
def test_every_released_name_is_still_there(release, left_out):
    lines = [line for line in released_names(release) if not line.startswith(left_out)]
    assert [f"{line} {fault}" for line in lines if (fault := fault_of(line))] == []


def test_the_check_sees_what_would_break_a_program():
    order = "app.engine.account:Account.order"
    assert fault_of(f"{order}(offer, start, quantity=)") is None
    assert fault_of("app.engine.nowhere") == "cannot be imported"
    assert fault_of("app.engine.account:Account.sell(offer)") == "is missing"
    for parameters in ("start, offer", "offer, begin", "offer, start=", "offer, start, quantity=, more="):
        assert fault_of(f"{order}({parameters})").startswith("now takes")


@pytest.mark.parametrize(("released", "present"), MODULES.items())
def test_a_released_path_gives_the_present_module_and_hides_no_other(released, present):
    package, _, name = released.rpartition(".")
    assert import_module(released) is import_module(present)
    assert getattr(import_module(package), name) is import_module(present)
    beside = PathFinder.find_spec(name, list(import_module(package).__path__))
    assert beside is None or beside.origin in (None, import_module(present).__file__)


def test_the_table_holds_nothing_but_released_names():
    released = {line.partition("(")[0] for name in ("format-1", "format-2") for line in released_names(name)}
    last_parts = {name.replace(":", ".").rpartition(".")[2] for name in released}
    listed = {name for names in NAMES.values() for name in names}
    listed |= {name for classes in MEMBERS.values() for members in classes.values() for name in members}
    assert MODULES.keys() <= released
    assert listed <= last_parts


def test_released_paths_work_as_the_first_import_of_a_program():
    program = """
from app.engine.hire import returns
from app.engine import calendar, wording
import app.engine.learners.pool.planner
from app.engine.hire.fleet import Fleet
from app.engine.models.hire.fleet import Fleet as PresentFleet
from app.engine.windows import windows_over
assert Fleet is PresentFleet and returns.release and app.engine.learners.pool.planner.Planner
days = calendar.Calendar("day", None)
print(list(windows_over(days, 0, calendar.Length(days=7), 5, 9)), wording.count(2, "lift"))
"""
    ran = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("[(0, 7), (7, 14)] 2 lifts\n", "")


@pytest.mark.parametrize(
    ("module", "released", "present"),
    [("app.engine.memory", "Shelf", "Memory"), ("app.engine.learners.forecast", "MOST_AGES", "Forecast")],
)
def test_importing_everything_brings_the_released_names_too(module, released, present):
    names = {}
    exec(f"from {module} import *", names)
    assert {released, present} <= names.keys()
