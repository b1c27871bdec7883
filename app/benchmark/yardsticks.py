"""The service with two plain routes beside it. They bypass its logging and metrics, which favours them."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import Depends, FastAPI
from pydantic import BaseModel
from sqlalchemy import Engine, create_engine, event
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from starlette.types import ASGIApp, Receive, Scope, Send

from app.settings import Settings
from app.store.database import parse_url

EMPTY = "/yardstick/empty"
INSERT = "/yardstick/insert"

_POOL_SIZE = 16


class Base(DeclarativeBase):
    pass


class Booking(Base):
    __tablename__ = "yardstick_bookings"

    number: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str]
    at: Mapped[str]


class BookingIn(BaseModel):
    id: str
    at: str


def plain_engine(url: str) -> Engine:
    engine = create_engine(parse_url(url), pool_size=_POOL_SIZE)
    if engine.name == "sqlite":

        @event.listens_for(engine, "connect")
        def as_durable_as_ours(connection: Any, _: object) -> None:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA busy_timeout = 60000")

    return engine


def beside(service: ASGIApp) -> ASGIApp:
    plain = FastAPI()
    engine = plain_engine(Settings().database_url)

    def open_session() -> Iterator[Session]:
        with Session(engine, expire_on_commit=False) as session:
            yield session

    @plain.post(EMPTY)
    async def empty() -> dict[str, str]:
        return {}

    @plain.post(INSERT, status_code=201)
    def insert(body: BookingIn, session: Annotated[Session, Depends(open_session)]) -> dict[str, int]:
        booking = Booking(id=body.id, at=body.at)
        session.add(booking)
        session.commit()
        return {"number": booking.number}

    async def either(scope: Scope, receive: Receive, send: Send) -> None:
        await (plain if scope.get("path") in (EMPTY, INSERT) else service)(scope, receive, send)

    return either
