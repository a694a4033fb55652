"""Keeps the logbook, raises the alarms of service and wear, and takes the sign-offs."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from controller import pace
from controller.history.database import Database, HistoryError
from controller.history.status import OwnEvent
from controller.history.upkeep import reminders, wear
from controller.history.upkeep.logbook import Logbook, equipment_key
from controller.logic.core.messages import Command, outcome
from controller.status import Job, UpkeepStatus
from hydro.plant import Plant

log = logging.getLogger(__name__)

COMMANDS: Final = ("sign-off", "relearn")

_SAVE_S: Final = 10.0  # the most that a power cut can take off the hours and the energy
_WEAR_S: Final = 3600.0


class Upkeep:
    """Use it on the event loop. No fault of the disk makes it raise."""

    def __init__(
        self,
        plant: Plant,
        folder: Path,
        database: Database,
        set_alarm: Callable[[str, str | None], None],
        record: Callable[[OwnEvent], None],
    ) -> None:
        self._plant, self._database = plant, database
        self._set_alarm, self._record = set_alarm, record
        self.logbook = Logbook(plant, folder)
        self.drifts: list[wear.Drift] = []
        self.has_judged = False
        self._jobs: dict[str, Job] = {}
        self._now_s = time.time()
        self._saved = ""
        self._disk = asyncio.Lock()
        self._news, self._judging = asyncio.Event(), asyncio.Lock()

    def open(self) -> None:
        """Call this first. It waits for the disk."""
        self.logbook.open()
        self._saved = self.logbook.text()

    def on_sample(self, message: Mapping[str, Any]) -> None:
        if message.get("again"):
            return  # the service before this one has counted it
        good = {name: v for name, (v, quality) in message["signals"].items() if quality == "good"}
        self._now_s = message["time"]
        if self.logbook.count(message["monotonic_s"], message["states"], good):
            self._news.set()
        self._remind()

    def status(self) -> UpkeepStatus:
        counters = {unit: self.logbook.counters(unit) for unit in self._plant.units}
        return {"counters": counters, "service": list(self._jobs.values())}

    async def obey(self, command: Command) -> str | None:
        """Return why not, or None once it is on the disk."""
        code, relearns = str(command.arguments["code"]), command.name == "relearn"
        drift = next((each for each in self.drifts if relearns and each.code == code), None)
        job = None if relearns else self._jobs.get(code)
        unit = drift.unit if drift else job["unit"] if job else None
        note = str(command.arguments.get("note", "")) or None
        refusal = None if drift or job else "There is nothing with this code."
        if not refusal:
            whose = equipment_key(job["equipment"]) if job and job["equipment"] else unit
            old = self.logbook.mark(code, whose, self._now_s, command.user, note)
            if refusal := await self.save():
                self.logbook.put_back(code, old)
            self._remind()
        if job and not refusal:
            at = f" at {self.logbook.counters(unit)['running_h']:.0f} h" if unit else ""
            words = f"Service signed off{at}: “{job['name']}”." + f" “{note}”" * bool(note)
        elif drift and not refusal:
            words = f"{drift.label}: what is usual is learnt anew." + f" “{note}”" * bool(note)
            await self.judge()
        else:
            words = outcome(command, refusal).message
        self._record(
            OwnEvent(kind="command", code=command.name, message=words, user=command.user, unit=unit)
        )
        return refusal

    async def save(self) -> str | None:
        """Return why it failed, or None."""
        async with self._disk:
            text, problem = self.logbook.text(), None
            try:
                if text != self._saved:
                    await asyncio.to_thread(self.logbook.write, text)
                    self._saved = text
                self.logbook.add(await asyncio.to_thread(self.logbook.read_new))
            except OSError as error:
                problem = f"The counters and sign-offs cannot be saved: {error.strerror}."
        self._set_alarm("logbook", problem)
        lost = self.logbook.unreadable
        advice = "Restore a backup, then move that file out of the data folder."
        damaged = f"The counters lack what {lost[0]} holds. {advice}" if lost else None
        self._set_alarm("logbook_damaged", damaged)
        return problem

    async def keep_saving(self, leaving: Callable[[], bool]) -> None:
        """After `leaving` turns true, call `wake`, and this saves once more and returns."""
        while not leaving():
            with suppress(TimeoutError):
                async with asyncio.timeout(_SAVE_S):
                    await self._news.wait()
            self._news.clear()
            await self.save()
        await self.save()

    def wake(self) -> None:
        self._news.set()

    async def keep_judging(self) -> None:
        while True:
            await self.judge()
            await asyncio.sleep(_WEAR_S)

    async def judge(self) -> None:
        async with self._judging:
            problem = None
            try:
                self.drifts = await asyncio.to_thread(pace.in_spare_time, self._judge)
            except HistoryError:
                pass  # the history has its own alarm, and the last verdicts stand
            except Exception as error:
                log.exception("The watch for wear failed")
                problem = f"The watch for wear failed: {type(error).__name__}. The log has more."
            self._set_alarm("wear", problem)
            for drift in self.drifts:
                self._set_alarm(drift.code, wear.words(drift) if drift.warned_since else None)
            self.has_judged = True

    def _judge(self) -> list[wear.Drift]:
        def learn_from_s(code: str) -> float:
            since = self.logbook.since(code, None)
            return since.mark.time if since else -math.inf

        with self._database.reading() as db:
            return wear.drifts(db, self._plant, self._now_s, learn_from_s)

    def _remind(self) -> None:
        found = reminders.jobs(self._plant, self.logbook, self._now_s)
        self._jobs = {job["code"]: job for job in found}
        for code, job in self._jobs.items():
            self._set_alarm(code, reminders.words(self._plant, job) if job["due"] else None)
