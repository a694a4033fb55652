"""The service's keeper alone in a process, and a stand-in for the scan that feeds it quickly."""

import asyncio
import json
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from controller.scan.link import Link
from controller.service.keeper import Keeper
from hydro.plant import Plant


class Feeder:
    def __init__(self, spawn, plant, data, **options):
        self._socket, theirs = socket.socketpair()
        with theirs:
            fd = theirs.fileno()
            self.process = spawn(sys.executable, "-P", __file__, fd, pass_fds=[fd], **options)
        self.acknowledged, self.alarms = set(), {}
        self.send({"plant": plant.model_dump(mode="json", exclude_unset=True), "data": str(data)})
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *messages):
        self._socket.sendall("".join(f"{json.dumps(message)}\n" for message in messages).encode())

    def _listen(self):
        with suppress(ConnectionError), self._socket.makefile() as lines:
            for message in map(json.loads, lines):
                if message["type"] == "ack":
                    self.acknowledged.add(message["uid"])
                else:
                    self.alarms = message["alarms"]


async def _keep(link_fd):
    link = await Link.open(socket.socket(fileno=link_fd))
    messages = aiter(link)
    hello = await anext(messages)
    async with Keeper(Plant.model_validate(hello["plant"]), Path(hello["data"]), link) as keeper:
        async for message in messages:
            getattr(keeper, f"on_{message['type']}")(message)


if __name__ == "__main__":
    asyncio.run(_keep(int(sys.argv[1])))
