"""The service's view of the running scan, and its way to command it."""

import asyncio
import itertools
import time
from collections.abc import Mapping
from typing import Final

from controller.scan.link import Link, Message

_SILENT_AFTER_S: Final = 2.0
_COMMAND_LIFE_S: Final = 2.0


class ScanSilentError(Exception):
    """The scan did not answer."""


class Live:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._status: Message | None = None
        self._heard_s = 0.0
        self._ids = itertools.count()
        self._waiting: dict[int, asyncio.Future[str | None]] = {}

    @property
    def scanning(self) -> bool:
        return self._status is not None and time.monotonic() - self._heard_s < _SILENT_AFTER_S

    def on_status(self, message: Message) -> None:
        self._status, self._heard_s = message, time.monotonic()

    def on_reply(self, message: Message) -> None:
        future = self._waiting.get(message["id"])
        if future and not future.done():
            future.set_result(message["refusal"])

    def status(self) -> Message:
        """Return the last status. If the scan has gone quiet, no value in it is good."""
        if self._status is None:
            raise ScanSilentError
        if self.scanning:
            return self._status
        aged = {
            name: (value, "stale" if quality == "good" else quality)
            for name, (value, quality) in self._status["signals"].items()
        }
        return {**self._status, "signals": aged}

    async def command(
        self, name: str, unit: str | None, user: str, arguments: Mapping[str, float | str]
    ) -> str | None:
        """Return the logic's reason for refusing, or None once it has accepted."""
        number = next(self._ids)
        self._waiting[number] = asyncio.get_running_loop().create_future()
        request = {"name": name, "unit": unit, "user": user, "arguments": arguments}
        # Both processes read the same monotonic clock.
        expires_s = time.monotonic() + _COMMAND_LIFE_S
        self._link.send({"type": "command", "id": number, "expires_s": expires_s, **request})
        try:
            return await asyncio.wait_for(self._waiting[number], 2 * _COMMAND_LIFE_S)
        except TimeoutError:
            raise ScanSilentError from None
        finally:
            del self._waiting[number]
