"""Commands that work on the database directly: tenants, keys and backups."""

import json
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from app.answers import Scope
from app.cli.failure import CommandError, about
from app.contract.tenants import TenantIn
from app.contract.validation import parse
from app.service.access import tenants
from app.service.access.credentials import parse_tenant_id
from app.service.paging import Paging
from app.service.transactions.service import Service
from app.settings import Settings
from app.store.backup import copy_sqlite
from app.store.migrate import migrate

tenant_commands = typer.Typer(no_args_is_help=True, help="Create and list tenants.")
key_commands = typer.Typer(no_args_is_help=True, help="Add, list and revoke a tenant's keys.")

TenantId = Annotated[str, typer.Argument(help="As `leasewise tenant list` shows it.")]
_EVERYTHING = Paging(limit=sys.maxsize - 1)


@contextmanager
def migrated_service(settings: Settings) -> Iterator[Service]:
    with closing(Service(settings)) as service:
        migrate(service.database)
        yield service


@tenant_commands.command("create")
def create_tenant(name: str) -> None:
    """Make a tenant and print its key, which is shown only once."""
    with migrated_service(Settings()) as service, about("tenant"):
        _print(tenants.create_tenant(service, parse(TenantIn, {"name": name}).name))


@tenant_commands.command("list")
def list_tenants() -> None:
    """Print every tenant."""
    with migrated_service(Settings()) as service:
        _print(tenants.list_tenants(service, _EVERYTHING)["items"])


@key_commands.command("create")
def create_key(
    tenant: TenantId, scope: Annotated[Scope, typer.Option(help="`read` can only read and quote.")] = "full"
) -> None:
    """Add a key and print it, this once."""
    with migrated_service(Settings()) as service, about("key"):
        _print(tenants.create_key(service, parse_tenant_id(tenant), scope))


@key_commands.command("list")
def list_keys(tenant: TenantId) -> None:
    """Print the ids of a tenant's keys."""
    with migrated_service(Settings()) as service, about("key"):
        _print(tenants.list_keys(service, parse_tenant_id(tenant), _EVERYTHING)["items"])


@key_commands.command("revoke")
def revoke_key(tenant: TenantId, key_id: str) -> None:
    """Make a key stop working at once."""
    with migrated_service(Settings()) as service, about("key"):
        tenants.revoke_key(service, parse_tenant_id(tenant), key_id)


def backup(destination: Path) -> None:
    """Copy the SQLite database to a new file, safely while the server runs."""
    with closing(Service(Settings())) as service:
        if not service.database.is_sqlite:
            raise CommandError("back up PostgreSQL with pg_dump")
        if destination.exists():
            raise CommandError(f"{destination} exists already")
        copy_sqlite(service.database, destination)


def _print(answer: object) -> None:
    print(json.dumps(answer, indent=2))
