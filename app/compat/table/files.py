"""Released names of the file readers and of the command."""

MODULES: dict[str, str] = {}

NAMES: dict[str, dict[str, str]] = {}

MEMBERS: dict[str, dict[str, dict[str, str]]] = {}
