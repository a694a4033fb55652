"""The owner of the recorder, the upkeep, the forwarder and the notices."""

import asyncio
import logging
import math
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Final, Protocol

from controller.history.status import OwnEvent, Status
from controller.history.store import History, HistoryError
from controller.history.upkeep import logbook
from controller.history.upkeep.upkeep import Upkeep
from controller.scan.link import Link, Message
from controller.service.alarms import ServiceAlarms
from controller.service.recorder import Recorder
from hydro.plant import Plant

if TYPE_CHECKING:
    from controller.history.forwarder import Forwarder
    from controller.service.notices import Notifier

log = logging.getLogger(__name__)

_FLUSH_S: Final = 2.0  # what a power cut can lose, against the wear of the card
_GATHER_S: Final = 0.05
_SILENT_AFTER_S: Final = 5.0
_AFTER_FAULT_S: Final = 30.0


class _Sender(Protocol):
    @property
    def problem(self) -> str | None: ...

    def step(self) -> float: ...


class Keeper:
    """Use as `async with Keeper(...) as keeper`. Leaving writes what still waits.

    It offers the web `controller.history.status.Keeping`. No fault of the disk makes it raise.
    """

    def __init__(self, plant: Plant, data: Path, link: Link, *, demo: bool = False) -> None:
        self.history = History(data)
        self.alarms = ServiceAlarms(link)
        self._plant, self._link = plant, link
        self._recorder = Recorder(plant, self.history.database)
        folder = data / (logbook.DEMO_FOLDER if demo else logbook.FOLDER)
        self.upkeep = Upkeep(plant, folder, self.history.database, self.alarms.set, self.record)
        self._forwarder: Forwarder | None = None
        self._notifier: Notifier | None = None
        self._senders: dict[str, _Sender] = {}
        self._faults: dict[str, str] = {}
        self._loop = asyncio.get_running_loop()
        self._urgent = asyncio.Event()
        self._leaving = threading.Event()
        self._sampled_s = -math.inf

    async def __aenter__(self) -> "Keeper":
        await asyncio.to_thread(self._prepare)
        self._living = asyncio.create_task(self._show_life())
        self._recording = asyncio.create_task(self._record())
        self._counting = asyncio.create_task(self.upkeep.keep_saving(self._leaving.is_set))
        self._judging = asyncio.create_task(self.upkeep.keep_judging())
        for code in self._senders:
            # Daemons, so that a server that hangs cannot hold up the exit.
            threading.Thread(target=self._keep_sending, args=[code], daemon=True).start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._leaving.set()
        self._urgent.set()
        self._living.cancel()
        self._judging.cancel()
        self.upkeep.wake()
        await self._counting
        await self._recording
        await asyncio.to_thread(self._recorder.flush)
        await asyncio.to_thread(self.history.database.close)

    def on_sample(self, message: Message) -> None:
        self._sampled_s = time.monotonic()
        self._recorder.on_sample(message)
        self.upkeep.on_sample(message)
        if self.upkeep.has_judged:
            self.alarms.complete()

    def on_event(self, message: Message) -> None:
        self._recorder.on_event(message)
        self._urgent.set()

    def record(self, event: OwnEvent) -> None:
        self._recorder.record(event)
        self._loop.call_soon_threadsafe(self._urgent.set)

    def status(self) -> Status:
        try:
            uplink = self._forwarder.status() if self._forwarder else None
        except HistoryError:
            uplink = None  # the storage's error says why
        notices = self._notifier.status() if self._notifier else None
        return Status(storage=self._recorder.status(), uplink=uplink, notices=notices)

    def test_notice(self, user: str) -> str | None:
        if self._notifier is None:
            return "No notices are set up; add a [notices] table to the plant file."
        return self._notifier.test(user)

    def _prepare(self) -> None:
        """Create the file, and import only the senders that the plant has."""
        plant, database = self._plant, self.history.database
        self.upkeep.open()
        try:
            self._recorder.flush()
        except Exception as error:  # noqa: BLE001 - `_record` meets it again, and raises the alarm
            _fault("history", error)
        if plant.influxdb:
            from controller.history.forwarder import Forwarder

            self._forwarder = Forwarder(plant.influxdb, plant.plant.name, database)
            self._senders["influxdb"] = self._forwarder
        if plant.notices:
            from controller.service.heartbeat import Heartbeat
            from controller.service.notices import Notifier

            unwritable = self._recorder.unwritable_events
            self._notifier = Notifier(plant, plant.notices, database, unwritable)
            self._senders["notices"] = self._notifier
            self._senders["outward_heartbeat"] = Heartbeat(
                plant.notices, lambda: time.monotonic() - self._sampled_s < _SILENT_AFTER_S
            )

    async def _show_life(self) -> None:
        while not self._leaving.is_set():
            self.alarms.send()
            await asyncio.sleep(_SILENT_AFTER_S)

    async def _record(self) -> None:
        while not self._leaving.is_set():
            due_s = self._loop.time() + _FLUSH_S
            self._urgent.clear()
            try:
                for event in await asyncio.to_thread(self._recorder.flush):
                    self._link.send({"type": "ack", "uid": event["uid"]})
                await asyncio.to_thread(self._recorder.prune)
                problems = await asyncio.to_thread(self._recorder.problems)
            except Exception as error:  # noqa: BLE001 - the live plant must stay on the screen
                problems = {"history": _fault("history", error)}
            for code, sender in self._senders.items():
                problems[code] = self._faults.get(code) or sender.problem
            for code, message in problems.items():
                self.alarms.set(code, message)
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due_s):
                    await self._urgent.wait()
                    await asyncio.sleep(_GATHER_S)

    def _keep_sending(self, code: str) -> None:
        wait_s = 0.0
        while not self._leaving.wait(wait_s):
            try:
                wait_s = self._senders[code].step()
                self._faults.pop(code, None)
            except Exception as error:  # noqa: BLE001 - becomes an alarm, and is tried again
                self._faults[code], wait_s = _fault(code, error), _AFTER_FAULT_S


def _fault(code: str, error: Exception) -> str:
    """Log where it happened but not its text, which may quote a secret."""
    message = f"A fault in the service's {code} task: {type(error).__name__}. The log has more."
    log.error("%s\n%s", message, "".join(traceback.format_tb(error.__traceback__)))
    return message
