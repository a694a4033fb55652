"""The demo's line to its simulator."""

import asyncio
import json
import socket
import uuid
from collections.abc import Mapping


class DemoPanel:
    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        self._sock = sock
        self._turn = asyncio.Lock()

    async def set(self, changes: Mapping[str, float]) -> dict[str, float]:
        """Change the simulator's conditions and return them all. Raises ValueError if refused."""
        loop, request_id = asyncio.get_running_loop(), uuid.uuid4().hex
        async with self._turn, asyncio.timeout(5):
            await loop.sock_sendall(
                self._sock, json.dumps({"id": request_id, "set": changes}).encode()
            )
            while (reply := json.loads(await loop.sock_recv(self._sock, 65536)))[
                "id"
            ] != request_id:
                pass
        if "error" in reply:
            raise ValueError(reply["error"])
        return dict(reply["conditions"])
