"""This machine's network interfaces."""

import socket
from collections.abc import Collection


def _interfaces() -> dict[str, str]:
    """The IPv4 address of each interface that has one, which is what Dask requires."""
    import psutil

    return {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET
    }


def interface_with(addresses: Collection[str | None]) -> str | None:
    return next((name for name, ip in _interfaces().items() if ip in addresses), None)


def address_of(host: str) -> str | None:
    try:
        return socket.gethostbyname(host)
    except OSError:
        return None


def missing_interface(name: str | None, source: str) -> str | None:
    """The problem with the setting `interface`, if there is one."""
    if name is None or name in _interfaces():
        return None
    return (
        f"{source}: `interface` is {name!r}, which {socket.gethostname()} does not have. "
        f"Give one of {', '.join(_interfaces())}."
    )
