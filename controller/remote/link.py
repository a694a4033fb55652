"""What the links to others have in common."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

from pydantic import ConfigDict, with_config

from controller.status import PlantStatus

Alarm = Callable[[str | None], None]  # raises the link's alarm, or clears it with None


class Feed(Protocol):
    """The scan's latest status."""

    @property
    def time_s(self) -> float: ...

    def status(self) -> PlantStatus: ...


@with_config(ConfigDict(json_schema_serialization_defaults_required=True))
@dataclass(kw_only=True)
class LinkStatus:
    """Counts are since the service started, and times are Unix seconds."""

    name: str
    protocol: Literal["Modbus TCP", "IEC 104", "MQTT"]
    url: str
    up: bool = False  # listening, or connected to the broker
    error: str | None = None  # why it is not up
    peers: list[str] = field(default_factory=list)  # the addresses that are connected
    messages: int = 0  # that a server has received, or that have gone to the broker
    last_message: float | None = None
    refused: int = 0  # connections, frames and requests
    last_refusal: str | None = None

    def refuse(self, who: str, reason: str) -> None:
        self.refused += 1
        self.last_refusal = f"{who}: {reason}"


class Link(Protocol):
    @property
    def status(self) -> LinkStatus: ...

    async def run(self, alarm: Alarm) -> None:
        """Serve until cancelled."""


class Turns:
    """Spaces callers out in the order in which they came. After a pause the first does not wait."""

    def __init__(self, gap_s: float) -> None:
        self._gap_s, self._next_s = gap_s, 0.0

    async def wait(self) -> None:
        now_s = time.monotonic()
        turn_s = max(now_s, self._next_s)
        self._next_s = turn_s + self._gap_s
        await asyncio.sleep(turn_s - now_s)
