"""Finds the error cells of an xls workbook, which is BIFF8 records inside a compound file.

The formats are specified in Microsoft's [MS-XLS] and [MS-CFB].
"""

from collections.abc import Iterator, Sequence
from struct import unpack_from

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
_FORMULA = 0x0006
_END_OF_PART = 0x000A
_SHEET = 0x0085
_BOOLEAN_OR_ERROR = 0x0205
_START_OF_PART = 0x0809

_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM_BYTES = 4096
_SMALL_SECTOR_BYTES = 64
_DIRECTORY_ENTRY_BYTES = 128


def xls_errors(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """The text of each error in the sheet, by row and column from 0. Empty for formats before Excel 97."""
    stream = _stream_named(data, "workbook")
    sheets = {_sheet_name(body): body for kind, body in _records(stream, 0) if kind == _SHEET}
    if sheet not in sheets:
        return {}
    errors = {}
    for kind, body in _records(stream, unpack_from("<I", sheets[sheet])[0]):
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            errors[unpack_from("<HH", body)] = _ERRORS.get(body[6], "#VALUE!")
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            errors[unpack_from("<HH", body)] = _ERRORS.get(body[8], "#VALUE!")
    return errors


def _sheet_name(record: bytes) -> str:
    return record[8:].decode("utf-16-le" if record[7] & 1 else "latin-1", errors="replace")


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """The type and body of each record in the part at this offset. A chart is a part within its sheet."""
    depth = 0
    while offset + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, offset)
        depth += (kind == _START_OF_PART) - (kind == _END_OF_PART)
        if depth == 0:
            return
        if depth == 1:
            yield kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _stream_named(data: bytes, name: str) -> bytes:
    """A stream of the compound file; empty if there is none of this name."""
    size = 1 << unpack_from("<H", data, 30)[0]
    sectors = _split(data[size:], size)
    table = _allocation_table(data, sectors)
    entries = _split(_chain(sectors, table, unpack_from("<I", data, 48)[0]), _DIRECTORY_ENTRY_BYTES)
    for entry in entries:
        if entry[:64].decode("utf-16-le", errors="replace").partition("\0")[0].lower() != name:
            continue
        first, length = unpack_from("<II", entry, 116)
        if length < _SMALL_STREAM_BYTES:  # Small streams are packed into the stream of the first entry.
            packed = _chain(sectors, table, unpack_from("<I", entries[0], 116)[0])
            table = _numbers(_chain(sectors, table, unpack_from("<I", data, 60)[0]))
            sectors = _split(packed, _SMALL_SECTOR_BYTES)
        return _chain(sectors, table, first)[:length]
    return b""


def _allocation_table(data: bytes, sectors: Sequence[bytes]) -> list[int]:
    """For each sector, the next one of its stream."""
    places = _numbers(data[76:512])
    more, count = unpack_from("<II", data, 68)
    for _ in range(min(count, len(sectors))):
        *listed, more = _numbers(sectors[more])
        places += listed
    return _numbers(b"".join(sectors[place] for place in places if place < len(sectors)))


def _chain(sectors: Sequence[bytes], table: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector <= _LAST_SECTOR and len(parts) < len(sectors):  # A damaged table can form a loop.
        parts.append(sectors[sector])
        sector = table[sector]
    return b"".join(parts)


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    return list(unpack_from(f"<{len(data) // 4}I", data))
