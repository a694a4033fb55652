"""The scan: read, freeze, logic, guard, write, and only then report."""

import asyncio
import math
import time
from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from controller.field.field import Field
from controller.logic.controller import Controller
from controller.logic.messages import Command, Event, Outputs, Snapshot
from controller.scan.beat import Beat
from controller.scan.link import Message
from controller.scan.service_process import ServiceProcess
from controller.scan.state_file import StateFile
from hydro.plant import Plant, signals

_STATUS_PERIOD_S: Final = 0.2
# Nothing is reported before it is saved, unless the disk takes longer than this.
_WAIT_FOR_DISK_S: Final = 1.0


class Scan:
    def __init__(
        self, plant: Plant, field: Field, service: ServiceProcess, state_file: StateFile
    ) -> None:
        self._plant, self._field, self._service, self._state = plant, field, service, state_file
        self._zone = ZoneInfo(plant.plant.timezone)
        self._wired_outputs = sorted(filter(signals.is_output, plant.wired - {signals.HEARTBEAT}))
        self._month = datetime.now(self._zone).month
        self._replies: list[Message] = []
        self._reported_s = -math.inf
        self._sampled_second = 0
        self._news = False
        self._beat = Beat(plant.scan_s)
        self._leaving = False
        self._controller = Controller(plant)
        if state_file.exists():
            self._controller.restore(state_file.load())

    def shut_down(self) -> None:
        """Stop the units in order; `run` then returns."""
        self._controller.shut_down()
        self._leaving = True

    async def run(self) -> None:
        period_s = self._plant.scan_s
        self._service.record(Event("system", None, "controller_start", "The controller started."))
        safe_scans = 0
        while safe_scans * period_s < 0.3:  # long enough for the last outputs and events to leave
            await self._beat.wait()
            await self._scan()
            safe_scans += self._leaving and self._controller.is_safe_to_leave()

    async def _scan(self) -> None:
        inputs = await self._field.read()
        now_s = time.monotonic()
        requests = self._take_commands(now_s)
        result = self._controller.step(
            Snapshot(
                time_s=now_s,
                values=inputs.values,
                ages_s=inputs.ages_s,
                commands=[
                    Command(r["name"], r["unit"], r["user"], r["arguments"]) for r in requests
                ],
                month=self._month,
                state_saved=not self._state.busy and self._state.error is None,
                outside_alarms=self._alarms(),
            )
        )
        self._field.write(result.outputs)
        await asyncio.sleep(0)  # lets the writes leave before the book-keeping

        for request, refusal in zip(requests, result.refusals, strict=True):
            self._replies.append({"type": "reply", "id": request["id"], "refusal": refusal})
        for event in result.events:
            self._service.record(event)
        if result.events:
            self._state.offer(self._controller.saved_state())
            self._news = True
        self._report(now_s, result.outputs)

    def _take_commands(self, now_s: float) -> list[Message]:
        waiting, self._service.commands = self._service.commands, []
        for request in waiting:
            if request["expires_s"] < now_s:
                refusal = "The command arrived too late."
                self._replies.append({"type": "reply", "id": request["id"], "refusal": refusal})
        return [request for request in waiting if request["expires_s"] >= now_s]

    def _alarms(self) -> dict[str, str]:
        if error := self._state.error:
            return {
                **self._service.alarms,
                "state_not_saved": f"The state cannot be saved: {error}",
            }
        return self._service.alarms

    def _report(self, now_s: float, outputs: Outputs) -> None:
        since_s = now_s - self._reported_s
        if self._state.busy and since_s < _WAIT_FOR_DISK_S:
            return
        if self._news or since_s >= _STATUS_PERIOD_S:
            self._news, self._reported_s = False, now_s
            self._send_status(outputs)
        for reply in self._replies:
            self._service.send(reply)
        self._replies.clear()
        self._service.flush()

    def _send_status(self, outputs: Outputs) -> None:
        values = self._field.signals()
        for name in self._wired_outputs:
            values[name] = outputs.get(name), "good" if name in outputs else "bad"
        wall_s = time.time()
        scan = {**self._beat.status(), "dropped_samples": self._service.dropped_samples}
        status = {"time": wall_s, "signals": values, "scan": scan, "devices": self._field.devices()}
        logic = self._controller.status()
        self._service.send({"type": "status", **status, **logic})
        if int(wall_s) != self._sampled_second:
            self._sampled_second = int(wall_s)
            self._month = datetime.now(self._zone).month
            self._service.sample(
                {
                    "type": "sample",
                    "time": int(wall_s),
                    "monotonic_s": time.monotonic(),
                    "signals": values,
                    "states": {name: unit["state"] for name, unit in logic["units"].items()},
                }
            )
