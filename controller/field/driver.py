"""What the polling asks of a protocol."""

from collections.abc import Mapping
from typing import Protocol


class DeviceError(Exception):
    """The device did not answer, or refused. The message is for the owner."""


class Driver(Protocol):
    """Speaks raw numbers by signal name. Every call ends within the device's timeout."""

    async def connect(self) -> None: ...

    async def read(self) -> dict[str, float | None]:
        """Return every input; None for one that the device calls bad."""

    async def write(self, raws: Mapping[str, float]) -> None: ...

    async def close(self) -> None: ...
