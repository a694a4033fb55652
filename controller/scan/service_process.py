"""The scan's end of the link: it starts the service, and starts it again if it dies or hangs."""

import asyncio
import logging
import os
import socket
import subprocess
import sys
import time
import uuid
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Final, NamedTuple

from controller.logic.core.messages import Event
from controller.scan.link import Link, Message
from hydro.plant import Plant

log = logging.getLogger(__name__)

_KEPT_EVENTS: Final = 10_000
_KEPT_SAMPLES: Final = 600
_UNWRITTEN_S: Final = 30.0  # a service that died may not have written what it got in this time
_UNACKNOWLEDGED_EVENTS: Final = 1000
_EXIT_WITHIN_S: Final = 5.0
_STUCK_AFTER_S: Final = 60.0
_LONGEST_PAUSE_S: Final = 30.0
# Left to itself, glibc keeps a heap for each thread, and never returns a large export's buffers.
_THRIFTY_MALLOC: Final = {"MALLOC_ARENA_MAX": "2", "MALLOC_MMAP_THRESHOLD_": "131072"}


class _Child(NamedTuple):
    process: subprocess.Popen[bytes]
    link: Link

    async def end(self) -> None:
        self.link.close()
        await asyncio.to_thread(_end, self.process)


class ServiceProcess:
    def __init__(self, hello: Message, pass_fds: Sequence[int]) -> None:
        self._hello, self._pass_fds = hello, pass_fds
        self._link: Link | None = None
        self._run_id = uuid.uuid4().hex[:12]
        self._event_count = 0
        self._unsent: deque[Message] = deque(maxlen=_KEPT_EVENTS)
        self._unacknowledged: dict[str, Message] = {}
        self._samples: deque[Message] = deque(maxlen=_KEPT_SAMPLES)
        self._sent_samples: deque[tuple[float, Message]] = deque()
        self._dropped_events = 0
        self._child: _Child | None = None
        self._spare: _Child | None = None  # it has loaded its libraries, and waits for its hello
        self._is_held = self._is_replaced = False
        self._ready = asyncio.Event()
        self.commands: list[Message] = []
        self.alarms: dict[str, str] = {}
        self.dropped_samples = 0

    def send(self, message: Message) -> bool:
        return self._link is not None and not self._is_held and self._link.send(message)

    def record(self, event: Event) -> None:
        self._dropped_events += len(self._unsent) == _KEPT_EVENTS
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
        if self._dropped_events and not self._unsent:
            message = f"{self._dropped_events} events were lost while the history took none."
            self._dropped_events = 0
            self.record(Event("system", None, "events_dropped", message))
        for _ in range(20):
            room = len(self._unacknowledged) < _UNACKNOWLEDGED_EVENTS
            if self._unsent and room and self.send(self._unsent[0]):
                event = self._unsent.popleft()
                self._unacknowledged[event["uid"]] = event
            elif self._samples and self.send(self._samples[0]):
                now_s = time.monotonic()
                self._sent_samples.append((now_s, self._samples.popleft()))
                while now_s - self._sent_samples[0][0] > _UNWRITTEN_S:
                    self._sent_samples.popleft()
            else:
                break

    async def load_spare(self, within_s: float) -> None:
        """Start the next service ahead, so that the dashboard is away for only a moment."""
        self._spare = await self._spawn()
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                await anext(aiter(self._spare.link), None)

    async def drop_spare(self) -> None:
        spare, self._spare = self._spare, None
        if spare:
            await spare.end()

    def hold(self) -> None:
        """Send nothing until `replace`: this service knows only the former plant file."""
        self._is_held = True

    async def replace(self, plant: Plant, within_s: float) -> bool:
        """Return whether a service with this plant has come up in time."""
        self._hello = self._hello | {"plant": plant.model_dump(mode="json", exclude_unset=True)}
        self._is_held, self._is_replaced, self._link = False, True, None
        self._ready.clear()
        if self._child:
            self._child.link.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                await self._ready.wait()
        return self._ready.is_set()

    async def run(self) -> None:
        pause_s = 1.0
        while True:
            self._ready.clear()
            try:
                why = f"ended with status {await self._run_once()}"
            except (OSError, ValueError) as error:  # it cannot start, is silent, or talks nonsense
                why = f"failed with {error!r}"
            if self._is_replaced:
                continue
            log.error("The service process %s; starting it again", why)
            self.record(Event("system", None, "service_restart", "The service was restarted."))
            pause_s = 1.0 if self._ready.is_set() else min(2 * pause_s, _LONGEST_PAUSE_S)
            await asyncio.sleep(pause_s)

    async def _spawn(self) -> _Child:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, so that Ctrl-C reaches the scan, which ends it last.
            process = await asyncio.to_thread(
                subprocess.Popen,
                [sys.executable, "-P", "-m", "controller.service", str(theirs.fileno())],
                pass_fds=[theirs.fileno(), *self._pass_fds],
                stdin=subprocess.DEVNULL,
                env=_THRIFTY_MALLOC | os.environ,
                start_new_session=True,
            )
        return _Child(process, await Link.open(ours))

    async def _run_once(self) -> int:
        is_replaced, self._is_replaced = self._is_replaced, False
        child = self._child = (is_replaced and self._spare) or await self._spawn()
        if self._is_replaced:  # while that one was being started
            await child.end()
            return 0
        self._spare = None if is_replaced else self._spare
        try:
            child.link.send(self._hello)
            await self._listen(child.link)
        finally:
            self._link = self._child = None
            self._take_back()
            await child.end()
        return child.process.returncode

    def _take_back(self) -> None:
        """Queue again what the service may have taken with it."""
        self._dropped_events += max(0, len(self._unsent) + len(self._unacknowledged) - _KEPT_EVENTS)
        self._unsent.extendleft(reversed(self._unacknowledged.values()))
        self._unacknowledged.clear()
        if self._is_replaced:  # or each of several reloads would pass on what the last one did
            oldest_s = time.monotonic() - _UNWRITTEN_S
            self._sent_samples = deque(
                each for each in self._sent_samples if each[1]["monotonic_s"] > oldest_s
            )
        self.dropped_samples += max(0, len(self._samples) + len(self._sent_samples) - _KEPT_SAMPLES)
        self._samples.extendleft(each | {"again": True} for _, each in reversed(self._sent_samples))
        self._sent_samples.clear()

    async def _listen(self, link: Link) -> None:
        async with asyncio.timeout(_STUCK_AFTER_S) as patience:
            async for message in link:
                if message["type"] != "loaded" and not self._is_replaced:
                    self._link = link
                    self._ready.set()
                patience.reschedule(asyncio.get_running_loop().time() + _STUCK_AFTER_S)
                match message["type"]:
                    case "command":
                        self.commands.append(message)
                    case "ack":
                        self._unacknowledged.pop(message["uid"], None)
                    case "alarms":
                        kept = self.alarms if message.get("partial") else {}
                        self.alarms = kept | message["alarms"]


def _end(process: subprocess.Popen[bytes]) -> None:
    try:
        process.wait(_EXIT_WITHIN_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
