"""Slows the guessing of passwords without giving a guesser the power to lock the owner out."""

import ipaddress
import time
from collections.abc import Callable, Hashable

from controller.web.limits import Allowance, too_many


class Guessing:
    """Counts wrong passwords by where they come from, and by the name that they are for.

    A browser that has signed in before is counted by itself, so nobody else can use up its tries.
    The count by name binds only addresses that have been wrong, so a new one always gets a try.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._by_source = Allowance(5, 60.0, clock)
        self._by_name = Allowance(20, 60.0, clock)

    def charge(self, name: str, address: str, device: str | None) -> None:
        """Count a try before it is checked, so that tries sent together all count."""
        source = _source(address, device)
        wait_s = self._by_source.wait_s(source)
        if device is None and self._by_source.owed_s(source):
            wait_s = max(wait_s, self._by_name.wait_s(name))
        if wait_s:
            raise too_many("wrong passwords", wait_s)
        self._by_source.use(source)
        if not self._by_name.wait_s(name):
            self._by_name.use(name)

    def refund(self, name: str, address: str, device: str | None) -> None:
        self._by_source.use(_source(address, device), -1)
        self._by_name.use(name, -1)


def _source(address: str, device: str | None) -> Hashable:
    if device is not None:
        return "device", device
    try:
        ip = ipaddress.ip_address(address)
    except ValueError:
        return address
    if isinstance(ip, ipaddress.IPv6Address):
        return ip.ipv4_mapped or ip.packed[:8]  # one subscriber holds a whole /64
    return ip
