"""Records the public names of a released commit: `python -m tests.compat.record_release COMMIT NAME`.

The record has a line for each module, and for each of its public constants, functions, classes and members,
such as `app.engine.account:Account.order(offer, start, quantity=)`. A `=` marks a parameter with a default.
"""

import ast
import gzip
import subprocess
import sys
from pathlib import Path

RELEASED = Path(__file__).parent / "released"


def git(*arguments):
    return subprocess.run(["git", *arguments], capture_output=True, text=True, check=True).stdout


def names_at(commit):
    for path in git("ls-tree", "-r", "--name-only", commit, "app").split():
        if path.endswith(".py") and not path.endswith("__main__.py"):
            module = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            yield module
            yield from names_in(ast.parse(git("show", f"{commit}:{path}")), f"{module}:")


def names_in(scope, prefix):
    for node in scope.body:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield prefix + node.name
            yield from names_in(node, f"{prefix}{node.name}.")
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            if node.name == "__init__" or not node.name.startswith("_"):
                yield prefix + node.name + parameters_of(node)
            if node.name == "__init__":
                yield from (prefix + name for name in attributes_set_in(node) if not name.startswith("_"))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            yield from (prefix + name for name in assigned_in(node) if not name.startswith("_"))


def parameters_of(function):
    if any("property" in ast.unparse(decorator) for decorator in function.decorator_list):
        return ""
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    required = len(positional) - len(given.defaults)
    names = [each.arg + ("" if index < required else "=") for index, each in enumerate(positional)]
    if given.kwonlyargs:
        pairs = zip(given.kwonlyargs, given.kw_defaults, strict=True)
        names += ["*", *(each.arg + ("=" if default else "") for each, default in pairs)]
    return f"({', '.join(name for name in names if name not in ('self', 'cls'))})"


def assigned_in(statement):
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]


def attributes_set_in(function):
    stored = (node for node in ast.walk(function) if isinstance(getattr(node, "ctx", None), ast.Store))
    return [
        node.attr for node in stored if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"
    ]


if __name__ == "__main__":
    commit, name = sys.argv[1:]
    lines = "".join(f"{line}\n" for line in dict.fromkeys(names_at(commit)))
    (RELEASED / f"{name}.txt.gz").write_bytes(gzip.compress(lines.encode(), mtime=0))
