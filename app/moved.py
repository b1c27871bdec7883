"""Keeps the released import path of a module working after it has moved."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Forwarder(MetaPathFinder, Loader):
    """Both paths give the very same module, and only once somebody asks for the old one."""

    def __init__(self, targets: Mapping[str, str]) -> None:
        self._targets = targets

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._targets else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._targets[module.__name__])


def keep_importable(package: str, moved: Mapping[str, str]) -> None:
    """`moved` maps old names to new ones, both within `package`."""
    sys.meta_path.append(_Forwarder({f"{package}.{old}": f"{package}.{new}" for old, new in moved.items()}))
