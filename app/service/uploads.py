"""Keeps an uploaded file for a day, so that checking, backtesting and importing it take one upload."""

import secrets
from typing import NamedTuple

import msgspec

from app.files import ReadOptions
from app.service.errors import NotFoundError
from app.service.transactions.service import Service
from app.store import portfolios, uploads
from app.store.portfolios import Address, PortfolioRow

KEPT_HOURS = 24
MAX_KEPT = 5
"""For each tenant."""


class KeptFile(NamedTuple):
    """An uploaded file, with the options by which it is read."""

    id: str
    name: str
    options: ReadOptions
    """Those of its latest backtest."""
    data: bytes = b""


def keep(service: Service, portfolio: PortfolioRow, name: str, data: bytes) -> KeptFile:
    """Store a file. The tenant's oldest are dropped, so that at most `MAX_KEPT` remain."""
    file = KeptFile(secrets.token_hex(12), "".join(filter(str.isprintable, name[:200])), ReadOptions(), data)
    with service.database.transaction() as transaction:
        portfolios.lock(transaction, portfolio.tenant, portfolio.id)
        if portfolios.version(transaction, portfolio.address) is None:
            raise NotFoundError("portfolio", portfolio.id)
        uploads.add(
            transaction, portfolio.address, id=file.id, name=file.name, data=data, created_us=service.now_us()
        )
        uploads.keep_newest(transaction, portfolio.tenant, MAX_KEPT)
    forget_old(service)
    return file


def forget_old(service: Service) -> None:
    """Delete every tenant's files that are older than `KEPT_HOURS`."""
    with service.database.transaction() as transaction:
        uploads.remove_older(transaction, _since_us(service))


def get(service: Service, address: Address, id: str) -> KeptFile | None:
    row = uploads.find(service.database, address, id, _since_us(service))
    return None if row is None else KeptFile(row.id, row.name, _options(row.options), row.data)


def behind(service: Service, address: Address, backtest_id: str) -> KeptFile | None:
    """The file that a backtest was run on, without its data; None if it is not kept."""
    row = uploads.behind(service.database, address, backtest_id, _since_us(service))
    return None if row is None else KeptFile(row.id, row.name, _options(row.options))


def note_backtest(
    service: Service, address: Address, id: str, backtest_id: str, options: ReadOptions
) -> None:
    """Remember that a backtest was started from this file with these options."""
    with service.database.transaction() as transaction:
        uploads.change(
            transaction, address, id, backtest_id=backtest_id, options=msgspec.json.encode(options)
        )


def _since_us(service: Service) -> int:
    return service.now_us() - KEPT_HOURS * 3600 * 10**6


def _options(stored: bytes | None) -> ReadOptions:
    return msgspec.json.decode(stored or b"{}", type=ReadOptions)
