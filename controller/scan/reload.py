"""Taking up a changed plant file while the units run.

1. A thread compares the files, and builds the new logic. The scan goes on.
2. The added inputs are read, as yet unseen by the logic, and a second service process loads.
3. In one scan the new logic copies the old one's state and makes the step. If it fails or objects,
   the old logic makes that step instead, and nothing has changed.
4. The version is kept, and the second service takes over from the first.
"""

import asyncio
import logging
import os
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Final, NamedTuple

from controller.field.driver import DeviceError
from controller.field.field import Field
from controller.logic.core.messages import Event
from controller.scan import reload_port
from controller.scan.link import Link, Message
from controller.scan.loop import Scan, Successor
from controller.scan.reload_port import Answer
from controller.scan.service_process import ServiceProcess
from hydro.plant import Plant, versions
from hydro.plant.changes import Change, changes

log = logging.getLogger(__name__)

_ASKS_WITHIN_S: Final = 120.0
_INPUTS_WITHIN_S: Final = 8.0
_SERVICE_WITHIN_S: Final = 30.0
_PAUSE_S: Final = 1.0
_LONGEST_EVENT: Final = 900


class PlantFile(NamedTuple):
    path: Path
    plant: Plant  # as the file has it
    adapt: Callable[[Plant], Plant] | None = None  # into a demo's, whose simulator stays as it is


def keep_first_version(data: Path, plant: Plant) -> None:
    try:
        versions.keep_if_changed(data, plant, time.time(), f"{reload_port.user_name()}, at a start")
    except OSError as error:  # such a folder raises its own alarm
        log.error("This version of the plant file cannot be kept: %s", error)


def _outrank_ordinary_programs() -> None:
    """A thread that the kernel sets aside while it holds the interpreter would hold up the scan."""
    with suppress(AttributeError, OSError):  # the scan has then warned of the same
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))


class Reloader:
    def __init__(
        self, file: PlantFile, data: Path, scan: Scan, field: Field, service: ServiceProcess
    ) -> None:
        self._file, self._data = file, data
        self._scan, self._field, self._service = scan, field, service
        self._builder = ThreadPoolExecutor(1, initializer=_outrank_ordinary_programs)

    async def run(self) -> None:
        """Serve `headrace reload`, one at a time, until cancelled."""
        try:
            owner_uid, address = self._data.stat().st_uid, reload_port.address(self._data)
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(address)
            listener.listen()
        except OSError as error:
            log.warning("`headrace reload` will not reach this controller: %s", error)
            return
        with listener:
            listener.setblocking(False)
            while True:
                try:
                    peer, _ = await asyncio.get_running_loop().sock_accept(listener)
                    if reload_port.is_trusted(peer, owner_uid):
                        await self._talk(await Link.open(peer))
                    else:
                        peer.close()
                        await asyncio.sleep(_PAUSE_S)  # a stranger gets little of the scan's time
                except OSError as error:
                    log.error("`headrace reload` could not be served: %s", error)
                    await asyncio.sleep(_PAUSE_S)

    async def _talk(self, link: Link) -> None:
        try:
            link.send({"source": str(self._file.path), "observe": self._scan.is_observing})
            async with asyncio.timeout(_ASKS_WITHIN_S):
                request = await anext(aiter(link), None)
            if request:
                link.send(dict(await self.reload(request["plant"], str(request["user"])[:100])))
        except Exception as error:  # whatever goes wrong here, the units run on
            log.exception("The reload failed")
            why = f"the reload failed with {type(error).__name__}; see the controller's log"
            link.send(dict(Answer(applied=False, changes=[], refused=[why], notes=[])))
        finally:
            link.close()

    async def reload(self, tables: Message, user: str) -> Answer:
        loop = asyncio.get_running_loop()
        plant, found = await loop.run_in_executor(self._builder, self._compare, tables)
        words = [change.words for change in found]
        refused = [f"needs a restart: {change.words}" for change in found if change.needs_restart]
        notes: list[str] = []
        if found and not refused:
            successor = await loop.run_in_executor(self._builder, self._build, plant)
            notes = self._scan.overruled(successor, words)
            refused = await self._swap(successor)
        if found and refused:
            self._record("reload_refused", "The changed plant file was refused", refused, user)
        elif found:
            self._file = self._file._replace(plant=plant)
            self._record("reload", "The plant file was reloaded", words, user)
            is_back, unkept = await asyncio.gather(  # so that a slow disk holds no page up
                self._service.replace(successor.plant, _SERVICE_WITHIN_S),
                self._keep_version(plant, user, words),
            )
            notes += unkept + ["the dashboard is not back yet; see the log"] * (not is_back)
        return Answer(
            applied=not refused, changes=words, refused=refused, notes=[] if refused else notes
        )

    def _compare(self, tables: Message) -> tuple[Plant, list[Change]]:
        plant = Plant.model_validate(tables)
        found = changes(self._file.plant, plant)
        if self._file.adapt:
            found = [
                c._replace(needs_restart=True) if c.words.startswith("devices.") else c
                for c in found
            ]
        return plant, found

    def _build(self, plant: Plant) -> Successor:
        return self._scan.prepare(self._file.adapt(plant) if self._file.adapt else plant)

    async def _swap(self, successor: Successor) -> list[str]:
        """Return what stood in the way."""
        objection: str | None = "it was interrupted"
        try:
            self._field.try_inputs(successor.plant)
            await self._service.load_spare(_SERVICE_WITHIN_S)
            await self._field.await_tried(_INPUTS_WITHIN_S)
            objection = await self._scan.swap(successor)
        except DeviceError as error:
            objection = str(error)
        finally:
            if objection:
                self._field.try_inputs(self._scan.plant)
                await self._service.drop_spare()
        return [objection] if objection else []

    async def _keep_version(self, plant: Plant, user: str, words: list[str]) -> list[str]:
        try:
            if not self._file.adapt:  # a demo's file must not pass for a real plant's
                await asyncio.to_thread(versions.keep, self._data, plant, time.time(), user, words)
        except OSError as error:
            return [f"this version could not be kept, so reports will not know it: {error}"]
        return []

    def _record(self, code: str, what: str, lines: list[str], user: str) -> None:
        listed = "; ".join(lines)
        listed = listed[:_LONGEST_EVENT] + "…" * (len(listed) > _LONGEST_EVENT)
        self._service.record(Event("command", None, code, f"{what}: {listed}.", user))
