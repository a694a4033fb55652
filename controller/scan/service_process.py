"""The scan's end of the link: it starts the service, and starts it again if it dies."""

import asyncio
import logging
import socket
import subprocess
import sys
import time
import uuid
from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from typing import Final

from controller.logic.messages import Event
from controller.scan.link import Link, Message

log = logging.getLogger(__name__)

_KEPT_EVENTS: Final = 10_000
_KEPT_SAMPLES: Final = 600
_EXIT_WITHIN_S: Final = 5.0


class ServiceProcess:
    def __init__(self, hello: Message, pass_fds: Sequence[int]) -> None:
        self._hello, self._pass_fds = hello, pass_fds
        self._link: Link | None = None
        self._run_id = uuid.uuid4().hex[:12]
        self._event_count = 0
        self._unsent: deque[Message] = deque(maxlen=_KEPT_EVENTS)
        self._unacknowledged: dict[str, Message] = {}
        self._samples: deque[Message] = deque(maxlen=_KEPT_SAMPLES)
        self.commands: list[Message] = []
        self.alarms: dict[str, str] = {}
        self.dropped_samples = 0

    def send(self, message: Message) -> bool:
        return self._link is not None and self._link.send(message)

    def record(self, event: Event) -> None:
        self._event_count += 1
        uid = f"{self._run_id}-{self._event_count}"
        self._unsent.append(
            {
                "type": "event",
                "uid": uid,
                "time": time.time(),
                "monotonic_s": time.monotonic(),
                **asdict(event),
            }
        )

    def sample(self, message: Message) -> None:
        self.dropped_samples += len(self._samples) == _KEPT_SAMPLES
        self._samples.append(message)

    def flush(self) -> None:
        """Send a few of what waits; a backlog must not make one scan long."""
        for _ in range(20):
            if self._unsent and len(self._unacknowledged) < 1000 and self.send(self._unsent[0]):
                event = self._unsent.popleft()
                self._unacknowledged[event["uid"]] = event
            elif self._samples and self.send(self._samples[0]):
                self._samples.popleft()
            else:
                break

    async def run(self) -> None:
        while True:
            status = await self._run_once()
            log.error("The service process ended with status %s; starting it again", status)
            self.record(Event("system", None, "service_restart", "The service was restarted."))
            await asyncio.sleep(1.0)

    async def _run_once(self) -> int:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, so that Ctrl-C reaches the scan, which ends it last.
            process = await asyncio.to_thread(
                subprocess.Popen,
                [sys.executable, "-P", "-m", "controller.service", str(theirs.fileno())],
                pass_fds=[theirs.fileno(), *self._pass_fds],
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        link = await Link.open(ours)
        try:
            link.send(self._hello)
            await self._listen(link)
        finally:
            self._link = None
            self._unsent.extendleft(reversed(self._unacknowledged.values()))
            self._unacknowledged.clear()
            link.close()
            await asyncio.to_thread(_end, process)
        return process.returncode

    async def _listen(self, link: Link) -> None:
        async for message in link:
            self._link = link  # its first message shows that it is ready
            match message["type"]:
                case "command":
                    self.commands.append(message)
                case "ack":
                    self._unacknowledged.pop(message["uid"], None)
                case "alarms":
                    self.alarms = message["alarms"]


def _end(process: subprocess.Popen[bytes]) -> None:
    try:
        process.wait(_EXIT_WITHIN_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
