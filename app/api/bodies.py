"""Reads request bodies: within limits, and with JSON numbers kept exact."""

from decimal import Decimal
from typing import Annotated, Any

import msgspec
from fastapi import Depends, Query, Request

from app.api.problems import BodyTooLargeError, MediaTypeError
from app.contract.demands import HistoryIn
from app.contract.fields import PRINTABLE
from app.contract.uploads import CsvFile, Source, Upload
from app.contract.validation import parse
from app.engine.errors import InvalidError
from app.files import ReadOptions
from app.files.options import DateOrder, DecimalMark

MAX_BODY_BYTES = 8 * 2**20
MAX_JSON_VALUES = 600_000
"""Decoded, a value takes some hundred bytes however short its text, so the size alone is no bound."""

_CSV_TYPES = ("text/csv", "text/plain", "text/tab-separated-values", "application/vnd.ms-excel")
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class BoundedRequest(Request):
    """Refuses an oversized body as soon as that shows, whether it is announced or chunked."""

    _decoded: Any = msgspec.UNSET

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            announced, received = self.headers.get("content-length", ""), bytearray()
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
) -> Source | None:
    if media_type(request) in _CSV_TYPES:
        charset = (
            request.headers["content-type"].lower().partition("charset=")[2].partition(";")[0].strip('" ')
        )
        # Clients claim UTF-8 by default, whatever the file is, so that claim tells nothing.
        declared = None if charset in ("", "utf-8") else charset
        return CsvFile(await request.body(), ReadOptions(date_order, encoding or declared, decimal))
    if not await request.body():
        return None
    if not is_json(request):
        raise MediaTypeError("send the body as `Content-Type: text/csv` or `application/json`")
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
