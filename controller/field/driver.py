"""What the polling asks of a protocol."""

import os
import socket
import struct
from collections.abc import AsyncGenerator, Mapping, Sequence
from typing import Any, Final, Protocol

from hydro.plant.schema.devices import Device

# Raw numbers by signal name. Text in place of a number says why there is none.
Raws = dict[str, float | str]
# In place of a refusal: a write's frame or its reply was lost.
UNCONFIRMED: Final = "unconfirmed"
TOO_LATE: Final = "the close was dropped, as it could not be sent in time"


class DeviceError(Exception):
    """The device did not answer. The message is for the owner."""


class NoAnswerError(DeviceError):
    """The link is there, but this device is silent."""


class GarbledError(NoAnswerError):
    """Something answers, but not in frames."""


class Driver(Protocol):
    """Every request ends, at the latest by a timeout. After a DeviceError, connect again."""

    @property
    def retries(self) -> int:
        """How many frames were lost so far, at no more cost than a short wait."""

    async def connect(self) -> None: ...

    def take_inputs(self, device: Device) -> None:
        """Read this description's inputs from the next pass on. A DeviceError changes nothing."""

    def read(self) -> AsyncGenerator[Raws, None]:
        """Yield the inputs a request at a time, so that a write can go in between."""

    async def write(
        self, raws: Mapping[str, float], due: Sequence[str], closes: Mapping[str, float]
    ) -> dict[str, str]:
        """Write those `due`, in that order, and return why each refused one was.

        Other `raws` may travel with them. Nothing else on the device is changed. `closes` has the
        time by which each breaker's close must have left; after it, that is refused as TOO_LATE.
        """

    async def close(self) -> None: ...


def cause(error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, socket.gaierror):
        return "no such host"
    return os.strerror(error.errno).lower() if error.errno else str(error) or "connection lost"


def discard_unsent_on_close(connection: Any) -> None:
    """Otherwise the kernel goes on retrying a command after we have given it up."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
