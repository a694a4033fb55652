"""The demo's line to its simulator."""

import asyncio
import json
import socket
import uuid
from collections.abc import Mapping
from typing import Any, Final

_MAX_REPLY_BYTES: Final = 1 << 20


class DemoPanel:
    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        self._sock = sock
        self._turn = asyncio.Lock()
        self._faults: dict[str, float] = {}  # of sensors and devices, which the simulator omits

    async def set(self, changes: Mapping[str, float]) -> dict[str, Any]:
        """Return `conditions`, their `catalogue` and `faults`. Raises ValueError if refused."""
        loop, request_id = asyncio.get_running_loop(), uuid.uuid4().hex
        async with asyncio.timeout(10), self._turn:
            request = json.dumps({"id": request_id, "set": changes})
            await loop.sock_sendall(self._sock, request.encode())
            reply: dict[str, Any] = {}
            while reply.pop("id", None) != request_id:  # an earlier request may have timed out
                reply = json.loads(await loop.sock_recv(self._sock, _MAX_REPLY_BYTES))
        if "error" in reply:
            raise ValueError(reply["error"])
        for name in changes.keys() - reply["conditions"].keys():
            self._note(name, changes[name])
        return reply | {"faults": dict(self._faults)}

    def _note(self, name: str, value: float) -> None:
        target, _, fault = name.rpartition(".")
        self._faults.pop(name, None)
        if value and target.startswith("devices."):  # a device has one fault at a time
            self._faults = {n: v for n, v in self._faults.items() if not n.startswith(f"{target}.")}
        if (value or fault == "frozen_at") and fault != "reboot":  # which ends by itself
            self._faults[name] = value
