"""One unit: its commands, trips and place in the sequence."""

from typing import Any, Final

from controller.logic.bus import Bus
from controller.logic.catalogue import TRIPS, Action
from controller.logic.conditions import Conditions
from controller.logic.messages import Command, Event, Outputs, Snapshot
from controller.logic.protection import Protection
from controller.logic.readings import Readings
from controller.logic.regulation.regulator import Regulator
from controller.logic.regulation.water import Water
from controller.logic.sequence import ENTRY, STEPS, STOP_ORDER, State
from hydro.plant import Plant, derived

_BREAKER_CLOSES_WITHIN_S: Final = 2.0
# An external sync-check relay waits for the angle, which takes up to a turn at the final slip.
_RELAY_CLOSES_WITHIN_S: Final = 60.0


class UnitLogic:
    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, water: Water) -> None:
        unit = plant.units[name]
        self.name = name
        self.readings = readings
        self._bus, self._water = bus, water
        self._protection = Protection(plant, name, self.readings)
        self._regulator = Regulator(plant, name, self.readings, bus, water)
        self._conditions = Conditions(plant, name, self.readings, bus, self._regulator)
        self._auto_start = unit.sequence.auto_start
        stroke_s = max(unit.turbine.gate_open_s, unit.turbine.gate_close_s)
        allowance_s = stroke_s + 5 * derived.mechanical_time_s(unit)
        self._limits_s = {
            key: step.limit_s + allowance_s for key, step in STEPS.items() if step.limit_s
        }
        self._limits_s["quick_unload"] = (STEPS["quick_unload"].limit_s or 0) + stroke_s
        self._limits_s["close"] = (
            _RELAY_CLOSES_WITHIN_S
            if unit.sequence.external_sync_check
            else _BREAKER_CLOSES_WITHIN_S
        )
        self._step = "stopped"
        self._entered_s = self._time_s = 0.0
        self._field = False
        self._held = False  # someone stopped it, so it does not start by itself
        self._events: list[Event] = []
        self.breaker_command = self.shutting_down = False
        self.trips: list[str] = []

    @property
    def state(self) -> State:
        return "tripped" if self.trips else STEPS[self._step].state

    def status(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "step": STEPS[self._step].words,
            "trips": list(self.trips),
            "blocked_by": self.blocked_by(),
        }

    def saved_state(self) -> dict[str, Any]:
        active = self._step not in ("stopped", "coast")
        return {"trips": list(self.trips), "active": active, "held": self._held}

    def restore(self, saved: dict[str, Any]) -> None:
        self.trips = list(saved["trips"])
        self._held = saved["held"]
        if saved["active"] and not self.trips:
            self.trip("controller_restart")

    def blocked_by(self) -> list[str]:
        """Answer "why won't it start?"."""
        reasons = [f"Tripped: {TRIPS[code].message} Reset it first." for code in self.trips[:1]]
        reasons += self._protection.causes_present()
        if self._step in ("stopped", "coast"):
            if self.readings.breaker_closed:
                reasons.append("The breaker is closed although the unit is stopped.")
            if not self._bus.islanded and not self._bus.healthy:
                reasons.append("The grid is not healthy.")
            reasons += self._water.blocked_by(self.name)
            reasons += ["The controller is shutting down."] * self.shutting_down
        elif self.state == "stopping":
            reasons.append("The unit is still stopping.")
        return reasons

    def obey(self, command: Command) -> str | None:
        """Carry out a command, or return why not."""
        handlers = {
            "start": self._start,
            "stop": self._stop,
            "emergency-stop": self._emergency_stop,
            "reset": self._reset,
        }
        if command.name not in handlers:
            return f"Unknown command; expected {', '.join(handlers)}."
        return handlers[command.name]()

    def watch(self, snapshot: Snapshot) -> None:
        """Run the protection. Commands are judged after this, on this scan's values."""
        self._time_s = snapshot.time_s
        for code, detail in self._protection.step(snapshot, self._regulator.needs()).items():
            self.trip(code, detail)
        if self._step == "online" and self.readings.breaker_closed is False:
            self.trip("breaker_opened")

    def act(self, snapshot: Snapshot, dt_s: float, outputs: Outputs, events: list[Event]) -> None:
        if self._step == "online" and (reason := self._water.stop_reason(self.name)):
            self._events.append(Event("state", self.name, "water_stop", reason))
            self.stop("normal_stop")
        if (
            self._auto_start
            and self._step == "stopped"
            and not self._held
            and self._water.calls_for(self.name)
        ):
            self._start()
        self._advance(snapshot)

        step, names = STEPS[self._step], self.readings.names
        self._field = step.field == "on" or (step.field == "keep" and self._field)
        kept = self.breaker_command and self.readings.breaker_closed is not False
        self.breaker_command = step.breaker == "on" or (step.breaker == "keep" and kept)
        self._regulator.step(step.duty, snapshot, dt_s, outputs)
        outputs[names["breaker_command"]] = self.breaker_command
        outputs[names["excitation_command"]] = self._field
        outputs[names["trip_command"]] = bool(self.trips)
        events += self._events
        self._events.clear()

    def trip(self, code: str, detail: str = "") -> None:
        if code not in self.trips:
            self.trips.append(code)
            message = f"{TRIPS[code].message} {detail}".strip()
            self._events.append(Event("trip", self.name, code, message))
        self.stop(TRIPS[code].action)

    def stop(self, action: Action) -> None:
        on_grid, otherwise = ENTRY[action]
        entry = on_grid if self._bus.on_healthy_grid else otherwise
        if self._step not in STOP_ORDER or STOP_ORDER.index(entry) > STOP_ORDER.index(self._step):
            self._enter(entry)

    def _start(self) -> str | None:
        if self.state in ("starting", "synchronising", "running"):
            return f"The unit is already {self.state}."
        if reasons := self.blocked_by():
            return " ".join(reasons)
        self._held = False
        self._enter("prepare")
        return None

    def _stop(self) -> None:
        self._held = True
        self.stop("normal_stop")

    def _emergency_stop(self) -> None:
        self.trip("emergency_stop")

    def _reset(self) -> str | None:
        if not self.trips:
            return None
        if causes := self._protection.causes_present():
            return " ".join(causes)
        self.trips.clear()
        self._held = True  # a reset never starts the unit
        return None

    def _enter(self, step: str) -> None:
        self._step, self._entered_s = step, self._time_s
        self._conditions.enter_step()
        self._events.append(Event("state", self.name, step, STEPS[step].words + "."))

    def _advance(self, snapshot: Snapshot) -> None:
        step = STEPS[self._step]
        if step.until is None or step.then is None:
            return
        # The start has not been offered for saving until the scan that accepted it is over.
        if self._step == "prepare" and snapshot.time_s == self._entered_s:
            return
        overrun = snapshot.time_s - self._entered_s > self._limits_s[self._step]
        if getattr(self._conditions, step.until)(snapshot) or (overrun and not step.overrun_trips):
            self._enter(step.then)
        elif overrun:
            self.trip("step_timeout", f"The step was: {step.words.lower()}.")
