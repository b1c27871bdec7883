"""A lean HTTP load generator. A full client would take as much processor time as the server it measures."""

import asyncio
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np

_length = re.compile(rb"content-length: (\d+)", re.IGNORECASE).search


@dataclass
class Timings:
    latencies_s: list[float] = field(default_factory=list)
    elapsed_s: float = 0

    @property
    def per_second(self) -> float:
        return len(self.latencies_s) / self.elapsed_s

    def percentile_ms(self, percent: float) -> float:
        return float(np.percentile(self.latencies_s, percent)) * 1000


def post(path: str, key: str, body: object) -> bytes:
    content = msgspec.json.encode(body)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {key}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
    )
    return head.encode() + content


def drive(
    port: int, connections: Sequence[Iterator[bytes]], seconds: float, timings: Timings | None = None
) -> Timings:
    """Each connection sends its next request once the last is answered, until time or requests run out.

    It always sends its first, so that there is a timing even if connecting took all the time.
    """
    timings = timings or Timings()
    began = time.perf_counter()

    async def send_all(requests: Iterator[bytes]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        try:
            while request := next(requests, None):
                sent = time.perf_counter()
                writer.write(request)
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(match[1])) if (match := _length(head)) else b""
                if not head.startswith(b"HTTP/1.1 2"):
                    raise RuntimeError(f"the server refused a request: {head[:12]!r} {body[:300]!r}")
                timings.latencies_s.append(time.perf_counter() - sent)
                if time.perf_counter() - began >= seconds:
                    break
        finally:
            writer.close()

    async def run() -> None:
        await asyncio.gather(*map(send_all, connections))

    asyncio.run(run())
    timings.elapsed_s += time.perf_counter() - began
    return timings
