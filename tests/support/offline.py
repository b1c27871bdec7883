"""Keeps webhooks on loopback. `python -m tests.support.offline` is the `leasewise` command with this stub."""

from ipaddress import ip_address

from app.service.unattended.webhooks import addresses

real_resolve = addresses.resolve


def resolve(host):
    if host == "127.0.0.1":
        return [ip_address(host)]
    raise addresses.UnresolvedError


if __name__ == "__main__":
    from app.cli.main import main

    addresses.resolve = resolve
    main()
