"""The service's view of the running scan, and its way to command it."""

import asyncio
import itertools
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Final, cast

from pydantic_core import to_json

from controller.gateway.gateway import ScanSilentError
from controller.logic.core.messages import Command
from controller.scan.link import Message
from controller.status import PlantStatus
from controller.web.shapes import iso

_SILENT_AFTER_S: Final = 2.0
_ANSWER_WITHIN_S: Final = 8.0


class Live:
    def __init__(self, plant_name: str, send: Callable[[Message], bool]) -> None:
        self._plant_name, self._send = plant_name, send
        self._message: Message | None = None
        self._heard_s = 0.0
        self._status: PlantStatus | None = None
        self._json: bytes | None = None
        self._ids = itertools.count(
            time.monotonic_ns() // 1000
        )  # unlike those of an earlier service
        self._waiting: dict[int, asyncio.Future[str | None]] = {}
        self.ended = False
        self.own_status: Callable[[], Mapping[str, object]] = dict  # what the service adds

    @property
    def scanning(self) -> bool:
        return self._message is not None and time.monotonic() - self._heard_s < _SILENT_AFTER_S

    @property
    def time_s(self) -> float:
        """Of the last status, in Unix seconds."""
        if self._message is None:
            raise ScanSilentError
        return float(self._message["time"])

    def on_status(self, message: Message) -> None:
        self._message, self._heard_s, self._status = message, time.monotonic(), None

    def on_reply(self, message: Message) -> None:
        future = self._waiting.get(message["id"])
        if future and not future.done():
            future.set_result(message["refusal"])

    def status(self) -> PlantStatus:
        """Return the API's status. If the scan has gone quiet, no value in it is good."""
        if self._message is None:
            raise ScanSilentError
        scanning = self.scanning
        if self._status is None or self._status["scanning"] != scanning:
            self._json = None
            status = {
                **{key: value for key, value in self._message.items() if key != "type"},
                **self.own_status(),
                "plant": self._plant_name,
                "time": iso(self._message["time"]),
                "clock_s": self._heard_s,
                "scanning": scanning,
                "signals": {
                    name: {"value": value, "quality": q if scanning or q != "good" else "stale"}
                    for name, (value, q) in self._message["signals"].items()
                },
            }
            self._status = cast(PlantStatus, status)  # it crossed the link as JSON
        return self._status

    def status_json(self) -> bytes:
        """Encoded once for all who ask."""
        status = self.status()
        self._json = self._json or to_json(status, inf_nan_mode="null")
        return self._json

    async def deliver(self, command: Command, expires_s: float) -> str | None:
        """Return the logic's reason for refusing, or None once it has accepted.

        Only the gateway and the planner call this. `expires_s` is on the monotonic clock.
        """
        number, request = next(self._ids), asdict(command)
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            if not self._send({"type": "command", "id": number, "expires_s": expires_s, **request}):
                raise ScanSilentError
            return await asyncio.wait_for(self._waiting[number], _ANSWER_WITHIN_S)
        except TimeoutError:
            raise ScanSilentError from None
        finally:
            del self._waiting[number]
