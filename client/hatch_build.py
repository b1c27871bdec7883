"""Puts the package `leasewise` together from the server's `app/client` and `app/answers`."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Gather(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if Path(self.root, "PKG-INFO").exists():
            return  # A source distribution has the package already.
        app = Path(self.root).parent / "app"
        for folder, package in (("client", "leasewise"), ("answers", "leasewise/answers")):
            for file in (app / folder).iterdir():
                if file.suffix in (".py", ".typed") and file != app / "client" / "answers.py":
                    build_data["force_include"][str(file)] = f"{package}/{file.name}"
