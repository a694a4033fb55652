"""The scan: read, freeze, logic, guard, write, and only then report."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Final, NamedTuple
from zoneinfo import ZoneInfo

from controller.field.field import Field
from controller.logic import handover, setpoints
from controller.logic.controller import Advisor, Controller, Observer
from controller.logic.core.block import Report
from controller.logic.core.messages import STATE_NOT_SAVED, Command, Event, Snapshot, outcome
from controller.records.recorder import TripRecorder
from controller.scan.beat import Beat
from controller.scan.link import Message
from controller.scan.service_process import ServiceProcess
from controller.scan.state_file import StateFile
from controller.scan.supervisor import Supervisor
from hydro.plant import Plant
from hydro.plant.schema.schedule import PLAN_SETPOINT

log = logging.getLogger(__name__)

_STATUS_PERIOD_S: Final = 0.2
# Nothing is reported before it is saved, unless the disk takes longer than this.
_WAIT_FOR_DISK_S: Final = 3.0
_LAST_WORDS_S: Final = 0.3  # long enough for the last outputs and events to leave
# A second error this soon means that the logic cannot even stop the units.
_FAILS_AGAIN_WITHIN_S: Final = 60.0
_NEVER_LATE: Final = ("stop", "emergency-stop")
_LOCK_NOT_SAVED: Final = (
    "The unit is locked now, but the lock could not be saved, so it will not survive a restart. "
    "Lock the unit at the plant."
)


class Successor(NamedTuple):
    """What is built from a changed plant file, ready to take over."""

    plant: Plant
    logic: Controller | Observer
    recorder: TripRecorder | None
    zone: ZoneInfo


class Scan:
    def __init__(
        self,
        plant: Plant,
        field: Field,
        service: ServiceProcess,
        state_file: StateFile,
        *,
        logic: Callable[[Plant], Controller | Observer] = Controller,
        records: Path | None = None,
    ) -> None:
        self._plant, self._field, self._service, self._state = plant, field, service, state_file
        self._zone = ZoneInfo(plant.plant.timezone)
        self._month = datetime.now(self._zone).month
        self._epoch_s = time.time() - time.monotonic()
        self._replies: list[tuple[Message, str | None]] = []  # a request, and its refusal
        self._reported_s = self._failed_s = -math.inf
        self._sampled_second = 0
        self._news = self._leaving = False
        self._beat = Beat(plant.scan_s)
        self._supervisor = Supervisor()
        self._new_logic, self._records = logic, records
        self._swap: tuple[Successor, asyncio.Future[str | None]] | None = None
        self._logic = logic(plant)
        self._saved: Any = None
        if isinstance(self._logic, Controller | Advisor):
            if state_file.exists():
                self._logic.restore(state_file.load())
            self._saved = self._logic.saved_state()
        self._recorder = TripRecorder(plant, records, self._logic) if records else None

    def shut_down(self) -> None:
        """Stop the units in order; `run` then returns."""
        self._leaving = True

    @property
    def plant(self) -> Plant:
        return self._plant

    @property
    def is_observing(self) -> bool:
        return isinstance(self._logic, Observer)

    def prepare(self, plant: Plant) -> Successor:
        """This takes many scans' time, so it is for a thread. It touches nothing that runs."""
        logic = self._new_logic(plant)
        handover.rehearse(logic)
        recorder = TripRecorder(plant, self._records, logic) if self._records else None
        return Successor(plant, logic, recorder, ZoneInfo(plant.plant.timezone))

    def overruled(self, successor: Successor, changed: Sequence[str]) -> list[str]:
        return list(handover.overruled(self._logic, successor.logic, changed))

    async def swap(self, successor: Successor) -> str | None:
        """Let it make the next step, and all after that. Return what stood in the way."""
        done: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._swap, recorder = (successor, done), self._recorder
        objection = await done
        if recorder and not objection:
            asyncio.get_running_loop().run_in_executor(None, recorder.close)
        return objection

    async def run(self) -> None:
        """Scan until shut down. If it raises, the heartbeat has stopped with it."""
        self._service.record(Event("system", None, "controller_start", "The controller started."))
        try:
            await self._run_until_safe()
        finally:
            if self._recorder:
                await asyncio.to_thread(self._recorder.close)

    async def _run_until_safe(self) -> None:
        safe_s = leaving_s = 0.0
        while safe_s < _LAST_WORDS_S:
            await self._beat.wait()
            leaving = self._leaving
            await self._scan()
            leaving_s += leaving * self._plant.scan_s
            safe = leaving and (
                isinstance(self._logic, Observer) or self._logic.is_safe_to_leave(leaving_s)
            )
            safe_s = safe_s + self._plant.scan_s if safe else 0.0
        if isinstance(self._logic, Controller):
            self._state.offer(self._logic.saved_state())

    async def _scan(self) -> None:
        swap, self._swap = self._swap, None
        inputs = await self._field.read(with_tried=swap is not None)
        now_s = time.monotonic()
        requests = self._take_commands(now_s)
        snapshot = Snapshot(
            time_s=now_s,
            values=inputs.values,
            ages_s=inputs.ages_s,
            commands=[Command(r["name"], r["unit"], r["user"], r["arguments"]) for r in requests],
            month=self._month,
            epoch_s=self._epoch_s,
            state_saved=not self._state.busy and self._state.error is None,
            outside_alarms=self._alarms(),
            shutting_down=self._leaving,
            undelivered=self._field.undelivered() if isinstance(self._logic, Controller) else (),
        )
        result = self._hand_over(*swap, snapshot) if swap else None
        if isinstance(self._logic, Observer):
            result = result or self._logic.step(snapshot)
            if PLAN_SETPOINT in result.outputs:  # without a plan its heartbeat stops too
                self._field.write(result.outputs)
            if isinstance(self._logic, Advisor) and now_s - self._reported_s >= _STATUS_PERIOD_S:
                self._state.offer(self._logic.saved_state())
        else:
            result = result or self._step(self._logic, snapshot)  # which may replace the logic
            await self._act(self._logic, result, now_s)
        if self._recorder:
            self._recorder.add(snapshot, result)

        for request, refusal in zip(requests, result.refusals, strict=True):
            if request["name"] == "reset":
                refusal = self._reset_watchdogs(request["unit"], refusal)
            self._replies.append((request, refusal))
        for event in result.events:
            self._service.record(event)
            self._news = True
        self._report(now_s)
        self._supervisor.feed(now_s, stopping=self._leaving)

    def _hand_over(
        self, new: Successor, done: asyncio.Future[str | None], snapshot: Snapshot
    ) -> Report | None:
        """Return the new logic's step, or None if the old one stays."""
        old, result = self._logic, None
        objection = "the controller is shutting down" if self._leaving else None
        try:
            if not (objection := objection or handover.lost_trip(old, new.logic)):
                handover.hand_over(old, self._plant, new.logic, new.plant)
                if new.recorder:
                    new.recorder.follow(new.logic)
                result = new.logic.step(snapshot)
                new.logic.status()
                objection = handover.lost_signal(old, new.logic)
        except Exception as error:
            log.exception("The logic of the changed plant file failed; the old one goes on")
            objection = f"its logic failed with {type(error).__name__}; see the controller's log"
        if not done.cancelled():
            done.set_result(objection)
        if objection:
            return None
        self._plant, self._logic, self._recorder, self._zone = new
        self._field.keep_tried(new.plant)
        self._service.hold()
        return result

    def _step(self, logic: Controller, snapshot: Snapshot) -> Report:
        try:
            return logic.step(snapshot)
        except Exception as error:
            if snapshot.time_s - self._failed_s < _FAILS_AGAIN_WITHIN_S:
                raise
            log.exception("The logic failed; every unit is tripped")
            return self._replace_logic(error, snapshot).step(snapshot)

    async def _act(self, logic: Controller, result: Report, now_s: float) -> None:
        self._field.write(result.outputs)
        await asyncio.sleep(0)  # lets the writes leave before the book-keeping
        if result.events or now_s - self._reported_s >= _STATUS_PERIOD_S:
            self._saved = logic.saved_state()
            self._state.offer(self._saved)

    def _replace_logic(self, error: Exception, snapshot: Snapshot) -> Controller:
        """What failed half-way cannot be trusted, so a new controller stops the units."""
        self._failed_s, cause = snapshot.time_s, f"{type(error).__name__}: {error!s:.200}"
        logic = self._logic = self._new_logic(self._plant)
        assert isinstance(logic, Controller)
        logic.restore(self._saved)
        logic.fail(cause)
        self._state.offer(logic.saved_state())
        if self._recorder:
            # One record leads up to the error, and a second shows the stop.
            (failed := Report()).events.append(Event("trip", None, "logic_error", cause))
            self._recorder.add(snapshot, failed)
            self._recorder.follow(logic)
        return logic

    def _take_commands(self, now_s: float) -> list[Message]:
        waiting, self._service.commands = self._service.commands, []
        timely = []
        for request in waiting:
            if request["expires_s"] >= now_s or request["name"] in _NEVER_LATE:
                timely.append(request)
                continue
            refusal = "The command arrived too late."
            self._replies.append((request, refusal))
            command = Command(request["name"], request["unit"], request["user"])
            self._service.record(outcome(command, refusal))
        return timely

    def _reset_watchdogs(self, unit: str | None, refusal: str | None) -> str | None:
        """A refused reset counts too: an expired coupler withholds the inputs that it lacked."""
        devices = self._field.reset_watchdogs(unit)
        if refusal and devices:
            return f"{refusal} The watchdog of {', '.join(devices)} is being reset, so try again."
        return refusal

    def _alarms(self) -> dict[str, str]:
        alarms = self._service.alarms | self._field.alarms()
        if error := self._state.error:
            alarms[STATE_NOT_SAVED] = f"The state cannot be saved: {error}"
        if self._recorder and self._recorder.error:
            alarms["trip_record"] = self._recorder.error
        return alarms

    def _report(self, now_s: float) -> None:
        since_s = now_s - self._reported_s
        if self._state.busy and self._state.busy_s < _WAIT_FOR_DISK_S:
            return
        if self._news or since_s >= _STATUS_PERIOD_S:
            self._news, self._reported_s = False, now_s
            self._send_status()
        for request, refusal in self._replies:
            self._reply(request, refusal)
        self._replies.clear()
        self._service.flush()

    def _reply(self, request: Message, refusal: str | None) -> None:
        if request["name"] == "lock" and not refusal and (self._state.busy or self._state.error):
            refusal = _LOCK_NOT_SAVED  # someone may be about to climb into the machine
            self._service.record(
                Event("command", request["unit"], "lock", refusal, request["user"])
            )
        self._service.send({"type": "reply", "id": request["id"], "refusal": refusal})

    def _send_status(self) -> None:
        values = self._logic.station.offsets.shown(self._field.signals())
        values |= self._logic.computed()
        values |= {name: (values[name][0], "bad") for name in self._logic.disbelieved}
        wall_s = time.time()
        scan = {**self._beat.status(), "dropped_samples": self._service.dropped_samples}
        status = {"time": wall_s, "signals": values, "scan": scan, "devices": self._field.devices()}
        logic = self._logic.status()
        self._service.send({"type": "status", **status, **logic})
        if int(wall_s) != self._sampled_second:
            self._sampled_second = int(wall_s)
            self._month = datetime.now(self._zone).month
            if abs((epoch_s := time.time() - time.monotonic()) - self._epoch_s) > 0.5:
                self._epoch_s = epoch_s  # the clock was set
            asked = {name: (v, "good") for name, _, v in setpoints.channels(self._plant, logic)}
            self._service.sample(
                {
                    "type": "sample",
                    "time": int(wall_s),
                    "monotonic_s": time.monotonic(),
                    "signals": values | asked,
                    "states": {name: unit["state"] for name, unit in logic["units"].items()},
                }
            )
