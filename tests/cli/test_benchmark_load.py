"""The benchmark's load generator."""

from itertools import repeat

from app.benchmark.load import drive, post
from tests.support.receivers import receiver


def test_each_connection_gives_a_timing_even_if_its_time_is_up_before_it_connects():
    with receiver() as server:
        server.RequestHandlerClass = type(
            "Http11", (server.RequestHandlerClass,), {"protocol_version": "HTTP/1.1"}
        )
        timings = drive(server.server_port, [repeat(post("/", "key", {}))] * 3, seconds=0)
    assert len(timings.latencies_s) == len(server.received) == 3
