"""Checks webhook URLs against server-side request forgery: none may reach the server's own network.

A name is resolved once for each round of deliveries. All its addresses must be allowed, and the connection
goes to one of those very addresses, so a name that changes its answer (DNS rebinding) gains nothing.
"""

import re
import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

import httpx

from app.engine.errors import InvalidError

IpAddress = IPv4Address | IPv6Address
Networks = Sequence[IPv4Network | IPv6Network]

_GLOBAL_UNICAST = ip_network("2000::/3")
_CARRYING_IPV4 = ip_network("::ffff:0:0/96"), ip_network("64:ff9b::/96")
# What `is_global` lets through in some Python releases: protocol assignments, tunnels and documentation.
# The single address is Azure's host agent.
_NOT_PUBLIC = tuple(
    map(
        ip_network,
        ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16/32", "2001::/23", "2002::/16", "3fff::/20"),
    )
)
_is_host = re.compile(r"[a-z0-9_.-]{1,253}|[0-9a-f:.]+").fullmatch
_is_local_name = re.compile(r"[^.]*|.*\.(localhost|local|localdomain|internal|home\.arpa)").fullmatch


class UnresolvedError(Exception):
    """A host name could not be resolved."""

    pass


def resolve(host: str) -> list[IpAddress]:
    """The addresses of a host name, or of a numeric address in any spelling. This blocks."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise UnresolvedError from None
    return list(dict.fromkeys(ip_address(entry[4][0]) for entry in found))


def parse(text: str) -> httpx.URL:
    """An http or https URL with a valid host and no credentials. Anything else is refused."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii").lower()
    except (httpx.InvalidURL, UnicodeError):
        raise InvalidError("is not a URL", "url") from None
    if url.scheme not in ("http", "https") or not _is_host(host) or url.port == 0 or (url.port or 0) >> 16:
        raise InvalidError("expected an address such as https://example.com/leasewise", "url")
    if url.userinfo:
        raise InvalidError("cannot hold a user or a password; check the signature instead", "url")
    return url


def allowed(url: httpx.URL, networks: Networks) -> list[IpAddress]:
    """The addresses to connect to. Each must be in `networks`, or else be public and reached by https.

    The refusal names no address, since they may be internal.
    """
    addresses = resolve(url.raw_host.decode("ascii"))
    for address in map(_unwrapped, addresses):
        if not any(address in network for network in networks):
            if not is_public(address):
                raise _not_public()
            if url.scheme != "https":
                raise _not_https()
    return addresses


def check_new(text: str, networks: Networks) -> None:
    """Refuse a URL that may not be registered. A public name need not resolve yet: deliveries check again."""
    url = parse(text)
    try:
        allowed(url, networks)
    except UnresolvedError:
        if _is_local_name(url.raw_host.decode("ascii").lower().rstrip(".")):
            raise _not_public() from None
        if url.scheme != "https":
            raise _not_https() from None


def is_public(address: IpAddress) -> bool:
    address = _unwrapped(address)
    unicast = address in _GLOBAL_UNICAST if address.version == 6 else not address.is_multicast
    return unicast and address.is_global and not any(address in network for network in _NOT_PUBLIC)


def _unwrapped(address: IpAddress) -> IpAddress:
    """The IPv4 address inside an IPv4-mapped or NAT64 address; any other address as it is."""
    carries = any(address in network for network in _CARRYING_IPV4)
    return IPv4Address(address.packed[-4:]) if carries else address


def _not_public() -> InvalidError:
    return InvalidError("is not a public address, nor in the server's LEASEWISE_WEBHOOK_NETWORKS", "url")


def _not_https() -> InvalidError:
    return InvalidError("must use https, unless it is in the server's LEASEWISE_WEBHOOK_NETWORKS", "url")
