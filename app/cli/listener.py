"""Gives each of several workers a listening socket of its own, on Linux.

From one shared socket, the first worker to wake accepts a whole burst of connections, such as a proxy's pool,
and keeps them while the others stay idle. Between sockets with SO_REUSEPORT the kernel deals them out.
"""

from asyncio import AbstractServer
from socket import socket
from typing import Any

import uvloop


class OwnListenerLoop(uvloop.Loop):
    async def create_server(  # type: ignore[override]
        self, protocol_factory: Any, *, sock: socket, **options: Any
    ) -> AbstractServer:
        """The shared socket only holds the address: nobody listens on it."""
        host, port = sock.getsockname()[:2]
        return await super().create_server(protocol_factory, host, port, reuse_port=True, **options)
