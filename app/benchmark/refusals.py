"""A request just past each limit, and some far past: how long refusing takes, and how much memory."""

import time
from collections.abc import Iterator
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec

from app.api.bodies import MAX_BODY_BYTES, MAX_JSON_VALUES
from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.rig import Rig
from app.contract import hire
from app.engine import limits
from app.files.unpacking.parent import MAX_REPEATS, MAX_UNPACKED_BYTES

_PORTFOLIOS = "/v1/portfolios"
_PORTFOLIO = "/v1/portfolios/p"
_FULL_ROWS = (
    '<table:table-row table:number-rows-repeated="1000">'
    '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    "</table:table-row>"
)


def refusals(rig: Rig, _: Scale) -> Iterator[Figure]:
    seconds = {}
    with rig.server():
        with rig.http(rig.with_a_past("units", 0)) as http:
            for name, (path, body) in _past_the_limits().items():
                content = body if isinstance(body, bytes | Iterator) else msgspec.json.encode(body)
                kind = "text/csv" if path.endswith("/history") and content is body else "application/json"
                began = time.perf_counter()
                method = "PUT" if name == "version" else "POST"
                status = http.request(
                    method, path, content=content, headers={"Content-Type": kind}
                ).status_code
                seconds[name] = time.perf_counter() - began
                if status not in (413, 422):
                    raise RuntimeError(f"{name}: the server answered {status}")
        peak_mb = rig.peak_memory_mb()
    slowest = max(seconds, key=seconds.__getitem__)
    yield Figure(f"slowest of {len(seconds)} refusals ({slowest})", seconds[slowest], "s", at_most=1)
    if peak_mb:
        yield Figure("peak memory", peak_mb, "MB", at_most=400)


def _past_the_limits() -> dict[str, tuple[str, object]]:
    demands = f"{_PORTFOLIO}/demands"
    history = f"{_PORTFOLIO}/history"
    units = workload.portfolio("new", "units")
    demand = {"id": "a", "at": "2020-01-01"}
    items = [str(n) for n in range(limits.MAX_ITEMS_PER_RESOURCE + 1)]

    def crews(count: int, serves: list[str]) -> object:
        resources = [{"id": str(n), "prices": {"day": 1}, "serves": serves} for n in range(count)]
        return units | {"model": "cover", "resources": resources}

    def yards(count: int, **terms: object) -> object:
        resources = [{"id": str(n), "prices": {"day": 1}, **terms} for n in range(count)]
        return units | {"model": "hire", "resources": resources}

    return {
        "body size": (demands, b" " * (MAX_BODY_BYTES + 1)),
        "chunked body size": (demands, iter([b" " * MAX_BODY_BYTES] * 8)),
        "JSON values": (demands, b"[" + b"[]," * (MAX_BODY_BYTES // 3 - 2) + b"[]]"),
        "nesting": (demands, b"[" * (MAX_JSON_VALUES - 1)),
        "unknown fields": (demands, dict.fromkeys(map(str, range(MAX_JSON_VALUES - 1)), 0)),
        "id": (demands, {"id": "x" * (MAX_BODY_BYTES // 2)}),
        "quantity": (demands, demand | {"quantity": limits.MAX_QUANTITY + 1}),
        "duration": (demands, demand | {"duration": f"P{limits.MAX_DURATION_STEPS + 1}D"}),
        "slack": (demands, demand | {"latest_start": "2999-01-01"}),
        "start": (demands, demand | {"start": "2030-01-02"}),
        "year": (demands, demand | {"at": "1899-12-31"}),
        "batch": (f"{demands}/batch", {"demands": [demand] * 100 * limits.MAX_BATCH}),
        "work": (
            f"{demands}/batch",
            {"demands": [demand | {"id": n, "duration": "P9000D"} for n in items[:1000]]},
        ),
        "history": (history, {"demands": [demand] * (limits.MAX_HISTORY + 1)}),
        "CSV rows": (history, b"at\n" + b"2020-01-01\n" * (MAX_BODY_BYTES // 12)),
        "CSV columns": (history, b"at" + b"," * (MAX_BODY_BYTES - 2)),
        "CSV empty rows": (history, b"at" + b"\n" * (MAX_BODY_BYTES - 2)),
        "terms": (
            _PORTFOLIOS,
            units | {"terms": dict.fromkeys(map(str, range(MAX_JSON_VALUES // 2)), "P1D")},
        ),
        "term length": (_PORTFOLIOS, units | {"terms": units["terms"] | {"day": "P101Y"}}),
        "price": (_PORTFOLIOS, units | {"resources": [{"id": "a", "prices": {"day": limits.MAX_MONEY + 1}}]}),
        "resources": (_PORTFOLIOS, crews(limits.MAX_RESOURCES + 1, [])),
        "sites": (_PORTFOLIOS, workload.portfolio("new", "facility", resources=limits.MAX_SITES + 1)),
        "items of a resource": (_PORTFOLIOS, crews(1, items)),
        "items of a portfolio": (_PORTFOLIOS, crews(50, items[1:])),
        "end": (demands, demand | {"end": "2999-01-01"}),
        "chosen starts": (demands, demand | {"starts_on": ["2020-01-01"] * (MAX_JSON_VALUES - 9)}),
        "version": (f"{demands}/a", {"version": 10**30, "start": "2020-01-01"}),
        "unread body": (f"{demands}/a/cancel", b" " * MAX_BODY_BYTES),
        "suppliers": (_PORTFOLIOS, yards(hire.MAX_SUPPLIERS + 1)),
        "holidays": (_PORTFOLIOS, yards(1, holidays=["2020-01-01"] * (MAX_JSON_VALUES - 99))),
        "notice": (_PORTFOLIOS, yards(1, notice=f"P{hire.MAX_NOTICE_DAYS + 1}D")),
        "webhook URL": ("/v1/webhooks", {"url": "x" * (MAX_BODY_BYTES // 2)}),
        "workbook size": (history, _workbook(" " * (MAX_UNPACKED_BYTES + 1))),
        "workbook cells": (history, _workbook(_FULL_ROWS)),
        "calendar repeats": (history, _calendar(f"FREQ=DAILY;COUNT={MAX_REPEATS + 1}")),
        "endless calendar": (history, _calendar("FREQ=SECONDLY")),
    }


def _workbook(rows: str) -> bytes:
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    sheet = f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    content = (
        f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
    )
    with ZipFile(file := BytesIO(), "w", ZIP_DEFLATED) as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", content)
    return file.getvalue()


def _calendar(rule: str) -> bytes:
    event = f"BEGIN:VEVENT\r\nUID:a\r\nDTSTART:19900101T090000Z\r\nRRULE:{rule}\r\nEND:VEVENT"
    return f"BEGIN:VCALENDAR\r\nVERSION:2.0\r\n{event}\r\nEND:VCALENDAR\r\n".encode()
