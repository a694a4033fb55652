"""One unit: when it trips, stops and starts."""

from typing import Any, Final

from controller.logic.alarms import Notice
from controller.logic.bus import Bus
from controller.logic.catalogue import TRIPS
from controller.logic.changes import Changes, describe
from controller.logic.closing import NO_MEANS_TO_SYNCHRONISE
from controller.logic.drive import Drive
from controller.logic.elements import Stage
from controller.logic.guard import Guard
from controller.logic.messages import STATE_NOT_SAVED, Event, Outputs, Snapshot
from controller.logic.people import People
from controller.logic.protection import PickUp, Protection, label
from controller.logic.readings import Readings
from controller.logic.regulation.regulator import Regulator
from controller.logic.regulation.water import Water
from controller.logic.sequence import START, State
from controller.logic.sequencer import Sequencer
from controller.logic.supervision import Follow, SignalLoss
from controller.logic.timers import OnDelay
from controller.logic.trips import Trips
from hydro.plant import Plant

_LEAVES_THE_GRID: Final = ("overfrequency", "underfrequency", "loss_of_mains")
_STANDING_BY: Final = "Standing by: it starts by itself when there is water for it"
# How long a frequency trip waits for the island to settle, or for load to be shed.
REMEDY_S: Final = 2.0
# A fault that outlasts the open breaker by this long is inside the machine.
FAULT_STAYS_S: Final = 1.0


class UnitLogic:
    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, water: Water) -> None:
        unit = plant.units[name]
        self.name, self.readings = name, readings
        self._bus, self._water = bus, water
        self._protection = Protection(plant, name, readings, bus)
        self._signals = SignalLoss(plant, name, readings, bus)
        self._follow = Follow(plant, name, readings)
        self.regulator = Regulator(plant, name, readings, bus, water)
        self.sequencer = Sequencer(plant, name, readings, bus, self.regulator)
        self.guard = Guard(plant, name, readings)
        self.people = People(plant, readings)
        self.drive = Drive(readings, bus, self.people)
        self.latch = Trips(plant, name)
        self.changes = Changes()
        self._induction = unit.generator.type == "induction"
        self._pick_up = PickUp(self.regulator.pickup_s)
        self._remedy = OnDelay(REMEDY_S)
        self._fault_stays = OnDelay(FAULT_STAYS_S)
        self._left_grid = False
        self._auto_start = unit.sequence.auto_start
        self._wanted = self._auto_start  # it runs whenever the water allows
        self._held = False  # a person stopped it
        self._snapshot = Snapshot(0.0, {})
        self.events: list[Event] = []

    @property
    def trips(self) -> list[str]:
        return list(self.latch.details)

    @property
    def state(self) -> State:
        return "tripped" if self.latch.details else self.sequencer.step.state

    def watch(self, snapshot: Snapshot) -> None:
        """Run the protection. Commands are judged after this, on this scan's values."""
        sequencer, time_s = self.sequencer, snapshot.time_s
        self._snapshot, sequencer.time_s = snapshot, time_s
        self.people.update()
        active = sequencer.key in START or sequencer.breaker
        dipping = self._pick_up.step(time_s, self.readings.speed, sequencer.energising)
        self._act_on(self._protection.step(time_s, active=active, dipping=dipping), time_s)
        if detail := self._signals.step(snapshot, self.regulator.needs(), active=active):
            self.trip("signal_loss", detail)
        if sequencer.key == "online" and self.readings.breaker_closed is False:
            self.trip("breaker_opened")
        if self._bus.tie_stuck and sequencer.breaker:
            self.trip("tie_failure")
        self._supervise(time_s)
        if self.latch.details and sequencer.key == "brake":
            self._escalate(time_s)

    def act(self, snapshot: Snapshot, dt_s: float, outputs: Outputs, events: list[Event]) -> None:
        sequencer, regulator, names = self.sequencer, self.regulator, self.readings.names
        self._stop_or_start_by_itself(snapshot)
        overrun = sequencer.advance(snapshot, gate_stuck="gate_failure" in self.latch.details)
        if overrun and not self.latch.details:
            self.trip(*overrun)
        events += self.events
        self.events.clear()

        tripped = bool(self.latch.details)
        regulator.power_limit = self._protection.power_limit
        regulator.target.manual_slip_hz = sequencer.closing.manual_slip_hz
        regulator.step(sequencer.step.duty, snapshot, dt_s, outputs)
        sequencer.write(outputs, events)
        outputs[names["trip_command"]] = tripped
        outputs[names["backup_trip_command"]] = "breaker_failure" in self.latch.details
        if self.drive.active:
            stopped = self.state == "stopped" and not snapshot.shutting_down
            if reason := self.drive.step(snapshot.time_s, outputs, stopped=stopped):
                events.append(Event("state", self.name, "drive_ended", f"Driving ended. {reason}"))
        self.guard.apply(outputs, dt_s, tripped=tripped, locked=self.people.locked)

    def trip(self, code: str, detail: str = "") -> None:
        if code not in self.latch.details:
            on_grid = not self._bus.islanded
            self.events.append(self.latch.latch(code, detail, on_grid=on_grid, wanted=self._wanted))
        self.sequencer.stop(self.latch.action(code))

    def recover(self, code: str, detail: str) -> None:
        """Trip a unit whose state is not known."""
        self.sequencer.close_water()
        self.trip(code, detail)

    def start(self, *, manual: bool = False) -> None:
        self._wanted, self._held = True, False
        self.sequencer.start(manual=manual)

    def stop(self) -> None:
        """Stop for a person. Only a person starts it again."""
        self._wanted = self.latch.may_restart = False
        self._held = True
        self.drive.release()
        self.sequencer.stop("normal_stop")

    def causes_present(self) -> list[str]:
        """Say what forbids a reset."""
        reasons = [f"There is no good value of {name}." for name in self._signals.missing]
        reasons += self._protection.causes_present(self.latch.details)
        reasons += ["The gate does not follow its command."] * self._follow.gate_stuck
        reasons += ["The breaker does not open."] * self._follow.breaker_stuck
        return reasons + ["The grid tie does not open."] * self._bus.tie_stuck

    def blocked_by(self) -> list[str]:
        """Answer "why won't it start?"."""
        first = self.trips[:1]
        return [f"Tripped: {TRIPS[c].message} Reset it first." for c in first] + self._obstacles()

    def notices(self) -> dict[str, Notice]:
        found = self.latch.notices() if self.latch.details else {}
        for code, message in self.regulator.alarms.items():
            found[f"{self.name}.{code}"] = Notice(self.name, message, "medium")
        return found | self._protection.notices

    def status(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "blocked_by": self.blocked_by(),
            **self.latch.status(),
            **self.sequencer.status(),
            **({"step": _STANDING_BY} if self._wanted and self.state == "stopped" else {}),
            "protections": self._protection.status(),
            "settings": describe(self.regulator.settings),
            "locked": self.people.locked,
            "locked_by": self.people.locked_by,
            "local": self.people.local,
            "drive": self.drive.status(self.sequencer.time_s),
            "drivable": self.drive.outputs if self.people.has_switch else [],
        }

    def saved_state(self) -> dict[str, Any]:
        return {
            "trips": dict(self.latch.details),
            "active": not self.sequencer.water_is_off,
            "held": self._held,
            "lock": self.people.lock_note,
            "settings": dict(self.changes.saved),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.latch.details = dict(saved["trips"])
        self._held, self.people.lock_note = saved["held"], saved["lock"]
        self._wanted = self._auto_start and not self._held
        self.events += self.changes.restore(self.regulator.settings, saved["settings"], self.name)
        if saved["active"]:
            self.sequencer.close_water()
            if not self.trips:
                self.trip("controller_restart")

    def is_safe_to_leave(self) -> bool:
        readings, sequencer = self.readings, self.sequencer
        if sequencer.breaker or self.guard.gate_command > 0:
            return False
        if readings.gate is None or readings.breaker_closed is None:
            return True  # nothing can be seen, so all that can be done is to finish the commands
        shut = sequencer.conditions.gate_shut() and not readings.breaker_closed
        return sequencer.switched_off and (shut or self.people.local or self.people.locked)

    def _act_on(self, stages: list[Stage], time_s: float) -> None:
        bus, remedy_tried = self._bus, False
        for stage in stages:
            if stage.code in _LEAVES_THE_GRID and not self.sequencer.breaker:
                continue  # the breaker is already opening
            if stage.code in _LEAVES_THE_GRID and self.sequencer.step.duty in (
                "generate",
                "unload",
            ):
                if bus.has_tie and not bus.islanded:
                    self._leave_grid(stage)
                    continue
                shedding = stage.code == "underfrequency" and self._water.can_shed_load
                if bus.islanded and (self._left_grid or shedding):
                    remedy_tried = True
                    if self._remedy.remaining_s(time_s) != 0:
                        continue
            self.trip(stage.code, stage.detail())
        self._remedy(time_s, remedy_tried)
        self._left_grid = self._left_grid and bool(stages)

    def _leave_grid(self, stage: Stage) -> None:
        if not self._left_grid:
            message = f"Leaving the grid. {label(stage)}: {stage.detail()}"
            self.events.append(Event("state", self.name, "leave_grid", message))
        self._left_grid = True
        self._bus.leave_grid()

    def _supervise(self, time_s: float) -> None:
        sequencer, follow, gate = self.sequencer, self._follow, self.guard.expected_gate
        if sequencer.step.duty in ("close", "brake") and not self.drive.active:
            # A device's watchdog may have shut the gate already, which is no failure.
            gate = min(gate or 0.0, self.readings.gate or 0.0)
        if sequencer.water_is_off and (self.people.local or self.people.locked):
            follow.step(time_s, gate=None, breaker=True)  # they may move both by hand
            return
        follow.step(time_s, gate=gate, breaker=sequencer.breaker)
        if follow.gate_stuck:
            self.trip("gate_failure", f"It stood at {100 * (self.readings.gate or 0):.0f} %.")
        if follow.breaker_stuck:
            self.trip("breaker_failure")

    def _escalate(self, time_s: float) -> None:
        stays = self.readings.breaker_closed is False and any(
            self.latch.action(code) == "separate" and self._protection.still_sees(code)
            for code in self.latch.details
        )
        if self._fault_stays(time_s, stays):
            self._fault_stays(time_s, False)
            message = "The fault stayed with the breaker open, so the field is dropped."
            self.events.append(Event("state", self.name, "fault_stays", message))
            self.sequencer.stop("electrical")

    def _obstacles(self) -> list[str]:
        reasons = self.people.blocked_by() + self.causes_present()
        if self.sequencer.key in START:
            return reasons
        bus, snapshot = self._bus, self._snapshot
        missing = self._signals.also_missing_for_a_start()
        reasons += [f"There is no good value of {name}." for name in missing]
        unfit_island = bus.islanded and not bus.healthy
        fed_from_elsewhere = not bus.dead and bus.voltage is not None and bus.units_on == 0
        checks = {
            "The unit is still stopping.": not self.sequencer.water_is_off,
            "The breaker is closed although the unit is stopped.": self.sequencer.water_is_off
            and self.readings.breaker_closed,
            "The grid is not healthy.": not bus.islanded and not bus.healthy,
            "An induction generator needs a live bus.": self._induction and unfit_island,
            NO_MEANS_TO_SYNCHRONISE: fed_from_elsewhere
            and not self.sequencer.closing.can_meet_live_bus,
            "The controller cannot save its state.": STATE_NOT_SAVED in snapshot.outside_alarms,
            "The controller is shutting down.": snapshot.shutting_down,
        }
        reasons += [words for words, applies in checks.items() if applies]
        return reasons + self._water.blocked_by(self.name)

    def _stop_or_start_by_itself(self, snapshot: Snapshot) -> None:
        sequencer, people, latch = self.sequencer, self.people, self.latch
        online = sequencer.key == "online"
        latch.note_running(snapshot.time_s, online)
        if latch.awaits_restart:
            self._restart_when_healthy(snapshot.time_s)
        if people.locked or (people.local and not online):
            # Unless the file asks for automatic starts, turning the switch back starts nothing.
            if sequencer.key in START or (self._wanted and not self._auto_start):
                self.stop()
        elif snapshot.shutting_down:
            sequencer.stop("normal_stop")
        elif sequencer.key in START:
            if reason := self._water.stop_reason(self.name):
                self.events.append(Event("state", self.name, "water_stop", reason))
                sequencer.stop("normal_stop")
        elif self._wanted and self.state == "stopped" and self._may_run():
            self.start()

    def _may_run(self) -> bool:
        return not self._obstacles() and self._water.calls_for(self.name)

    def _restart_when_healthy(self, time_s: float) -> None:
        if self.latch.restart_is_due(time_s, healthy=not self._obstacles()):
            self.latch.clear(by_person=False)
            message = "The fault is over, so the unit restarts by itself."
            self.events.append(Event("state", self.name, "auto_restart", message))
            self.start()
