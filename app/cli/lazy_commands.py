"""Commands that are imported only when they are run.

Together the commands import the server, the database drivers and the solver, which takes over a second.
Listing them needs none of that, so the list is made of placeholders that have only a name and a summary.
"""

from pkgutil import resolve_name
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup


class LazyGroup(TyperGroup):
    """A command group that replaces the chosen placeholder with its real command."""

    # Typer's context and command types are Click's in some versions and private in others.
    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, command, remaining = super().resolve_command(ctx, args)
        if isinstance(command, _Placeholder):
            command = command.load()
        return name, command, remaining


def add_lazy_command(cli: typer.Typer, name: str, target: str, summary: str) -> None:
    """List a command in a `LazyGroup`. `target` is `module:name` of a function or of a `Typer` group."""

    class Placeholder(_Placeholder):
        import_path = target

    cli.command(name, cls=Placeholder, help=summary)(lambda: None)


class _Placeholder(TyperCommand):
    import_path: str

    def load(self) -> Any:
        target = resolve_name(self.import_path)
        parent = typer.Typer()
        if isinstance(target, typer.Typer):
            parent.add_typer(target, name=self.name)
        else:
            parent.command(self.name)(target)
        [command] = typer.main.get_group(parent).commands.values()
        return command
