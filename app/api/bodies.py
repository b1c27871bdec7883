"""Reads request bodies: within limits, and with JSON numbers kept exact."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import msgspec
from fastapi import Depends, Query, Request
from pydantic import Field

from app.api.problems import BodyTooLargeError, MediaTypeError
from app.contract.demands import HistoryIn
from app.contract.fields import PRINTABLE
from app.contract.uploads import CsvFile, Source, Upload
from app.contract.validation import parse
from app.engine.errors import InvalidError
from app.files import ReadOptions
from app.files.options import MAX_REPEATED_OPTIONS, DateOrder, DecimalMark, DurationUnit

MAX_BODY_BYTES = 8 * 2**20
MAX_JSON_VALUES = 600_000
"""Decoded, a value takes some hundred bytes however short its text, so the size alone is no bound."""

FILE_TYPES = (
    "text/csv",
    "text/calendar",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/vnd.oasis.opendocument.spreadsheet",
    "application/vnd.ms-excel",
    "application/octet-stream",
)
"""Any of them will do for any file, since its content tells its format."""
_ALSO_FILES = ("text/plain", "text/tab-separated-values", "application/vnd.ms-excel.sheet.macroenabled.12")
_Option = Annotated[str, Field(max_length=500, pattern=PRINTABLE)]
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class BoundedRequest(Request):
    """Refuses an oversized body as soon as that shows, whether it is announced or chunked."""

    _decoded: Any = msgspec.UNSET

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            announced = self.headers.get("content-length", "")
            received = bytearray()
            _check_size(int(announced) if announced.isdecimal() else 0)
            async for chunk in self.stream():
                received += chunk
                _check_size(len(received))
            self._body = bytes(received)
        return self._body

    async def json(self) -> Any:
        if self._decoded is msgspec.UNSET:
            if not is_json(self):
                raise MediaTypeError("send the body as `Content-Type: application/json`")
            self._decoded = _decode_json(await self.body())
        return self._decoded


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def is_json(request: Request) -> bool:
    kind = media_type(request)
    return kind in ("", "application/json") or (kind.startswith("application/") and kind.endswith("+json"))


async def _past_demands(
    request: Request,
    date_order: Annotated[DateOrder | None, Query(description="For CSV dates such as 01/02/2026.")] = None,
    decimal: Annotated[DecimalMark | None, Query(description="For CSV numbers such as 1.234.")] = None,
    encoding: Annotated[
        str | None, Query(max_length=40, pattern=PRINTABLE, description="For CSV that is not Unicode.")
    ] = None,
    column: Annotated[
        list[_Option] | None,
        Query(
            max_length=MAX_REPEATED_OPTIONS, description="`FIELD=HEADER`, or `FIELD=` if no column holds it."
        ),
    ] = None,
    where: Annotated[
        list[_Option] | None,
        Query(
            max_length=MAX_REPEATED_OPTIONS, description="Only rows with `HEADER=VALUE`, or `HEADER!=VALUE`."
        ),
    ] = None,
    end_inclusive: Annotated[bool, Query(description="A date in the end column is the last day.")] = False,
    duration_unit: Annotated[
        DurationUnit | None, Query(description="Of bare numbers. Default: steps.")
    ] = None,
    sheet: Annotated[_Option | None, Query(description="Of a workbook.")] = None,
    open_until: Annotated[
        date | None,
        Query(description="Rows with a blank end are still out, and count up to this date, exclusive."),
    ] = None,
) -> Source | None:
    if media_type(request) in FILE_TYPES + _ALSO_FILES:
        charset = (
            request.headers["content-type"].lower().partition("charset=")[2].partition(";")[0].strip('" ')
        )
        # Clients claim UTF-8 by default, whatever the file is, so that claim tells nothing.
        declared = None if charset in ("", "utf-8") else charset
        options = ReadOptions(
            date_order=date_order,
            encoding=encoding or declared,
            decimal=decimal,
            column=tuple(column or ()),
            where=tuple(where or ()),
            end_inclusive=end_inclusive,
            duration_unit=duration_unit,
            sheet=sheet,
            open_until=open_until.isoformat() if open_until else None,
        )
        return CsvFile(await request.body(), options)
    if not await request.body():
        return None
    if not is_json(request):
        raise MediaTypeError(
            "send the body as `Content-Type: text/csv`, `application/octet-stream` or `application/json`"
        )
    data = await request.json()
    return None if data == {} else Upload(parse(HistoryIn, data).demands)


PastDemands = Annotated[Source | None, Depends(_past_demands)]


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise BodyTooLargeError(f"a body may have at most {MAX_BODY_BYTES // 2**20} MiB")


def _decode_json(body: bytes) -> Any:
    if len(body) > MAX_JSON_VALUES and sum(map(body.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES:
        raise BodyTooLargeError(f"a body may have at most {MAX_JSON_VALUES:,} JSON values")
    try:
        return _decode(body.removeprefix(b"\xef\xbb\xbf"))
    except RecursionError:
        raise InvalidError("the body is nested too deeply") from None
    except ArithmeticError:
        raise InvalidError("the body has a number that is out of range") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InvalidError(f"the body is not JSON in UTF-8 ({error})") from None
