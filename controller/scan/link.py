"""The messages between scan and service: one JSON object a line, over a socket pair.

To the service: `hello` (its settings), `status` (five a second, and after each event), `sample`
(one a second, for the history), `event` (sent until acknowledged) and `reply` (to a command).
To the scan: `loaded` (it is ready for its `hello`), `command`, `ack` and `alarms` (the service's
own, all that are active; every 5 s, as a sign of life).
"""

import asyncio
import json
import socket
from collections.abc import AsyncIterator
from typing import Any, Final, Self

Message = dict[str, Any]

_MAX_LINE_BYTES: Final = 4_000_000
_MAX_UNSENT_BYTES: Final = 256_000


class Link:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    async def open(cls, sock: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=sock, limit=_MAX_LINE_BYTES))

    def send(self, message: Message) -> bool:
        """Never waits. Returns False, having sent nothing, if the other side is not keeping up."""
        transport = self._writer.transport
        if transport.is_closing() or transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            return False
        self._writer.write(json.dumps(message, separators=(",", ":")).encode() + b"\n")
        return True

    async def __aiter__(self) -> AsyncIterator[Message]:
        """Yield messages until the other side has gone."""
        try:
            while (line := await self._reader.readline()).endswith(b"\n"):
                yield json.loads(line)
        except ConnectionError:
            return

    def close(self) -> None:
        self._writer.close()
