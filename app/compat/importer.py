"""Applies the table of released names while modules are imported.

A released module path gives the very same module as the present path, and a released name the very same
object, so `isinstance` and patching work through either. Nothing is imported until somebody asks for it.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from app.compat.table import MEMBERS, MODULES, NAMES


def install() -> None:
    sys.meta_path.insert(0, _Finder(MODULES))


def keep_importable(package: str, moved: Mapping[str, str]) -> None:
    """Forward more module paths. `moved` maps old names to new ones, both within `package`."""
    sys.meta_path.insert(0, _Finder({f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()}))


class _Finder:
    """Comes before Python's own finder, which would load a module of a moved package a second time."""

    def __init__(self, moved: Mapping[str, str]) -> None:
        self._moved = moved
        self._released_names = {module: dict(names) for module, names in NAMES.items()}
        for old, new in moved.items():  # So that `from package import module` finds it too.
            package, _, name = old.rpartition(".")
            self._released_names.setdefault(moved.get(package, package), {})[name] = f"{new}:"

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self._moved:
            return ModuleSpec(name, _ForwardingLoader(name, self._moved[name]))
        if name not in self._released_names and name not in MEMBERS:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin:
            spec.loader = _AliasingLoader(name, spec.origin, self._released_names.get(name, {}))
        return spec


class _ForwardingLoader(SourceFileLoader):
    """Puts the present module in the place of a released one. Its `path` is the present module's name."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = import_module(self.path)


class _AliasingLoader(SourceFileLoader):
    """Loads a present module, and then gives it and its classes their released names."""

    def __init__(self, name: str, path: str, released_names: Mapping[str, str]) -> None:
        super().__init__(name, path)
        self._released_names = released_names

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        renamed = [name for name, target in self._released_names.items() if not target.endswith(":")]

        def find_released(name: str) -> Any:
            if name == "__all__" and renamed:  # So that `from module import *` brings them too.
                return [*(present for present in vars(module) if not present.startswith("_")), *renamed]
            if name not in self._released_names:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            target = self._released_names[name]
            return resolve_name(target) if ":" in target else getattr(module, target)

        if self._released_names:
            vars(module)["__getattr__"] = find_released
            vars(module).get("__all__", []).extend(renamed)
        for class_name, members in MEMBERS.get(self.name, {}).items():
            for released, target in members.items():
                alias = _RetiredMember(target) if ":" in target else RenamedMember(target)
                setattr(getattr(module, class_name), released, alias)


class RenamedMember:
    """A method or an attribute under its released name."""

    def __init__(self, present_name: str) -> None:
        self.present_name = present_name

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(owner if instance is None else instance, self.present_name)

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self.present_name, value)


class _RetiredMember:
    """A method or a property whose code is in `retired`."""

    def __init__(self, target: str) -> None:
        self._target = target

    def __get__(self, instance: object, owner: type) -> Any:
        return resolve_name(self._target).__get__(instance, owner)
