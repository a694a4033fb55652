"""systemd's readiness and watchdog messages, where `NOTIFY_SOCKET` asks for them."""

import logging
import math
import os
import socket

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = min(1.0, int(limit_us) / 4e6) if limit_us.isdecimal() else 1.0
        self._fed_s = -math.inf
        self._failing = False

    def feed(self, now_s: float, *, stopping: bool) -> None:
        """Call this after each scan. It never waits; a lost message is made good by the next."""
        if not self._address or now_s - self._fed_s < self._period_s:
            return
        self._fed_s = now_s
        message = b"WATCHDOG=1\n" + (b"STOPPING=1" if stopping else b"READY=1")
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message, socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            if not self._failing:
                log.warning("Cannot reach the service manager: %s", error)
            self._failing = True
        else:
            self._failing = False
