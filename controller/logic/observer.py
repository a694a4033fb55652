"""The logic for `run --observe`: it has no outputs, infers each state, and only raises alarms."""

from typing import Any, Final

from controller.logic.alarms import ALARM_COMMANDS, Alarms, Notice
from controller.logic.bus import Bus
from controller.logic.catalogue import TRIPS
from controller.logic.conditions import AT_REST, GATE_SHUT
from controller.logic.messages import Event, Result, Snapshot, outcome
from controller.logic.people import People
from controller.logic.protection import Protection, label
from controller.logic.readings import Readings
from controller.logic.sequence import State
from controller.logic.timers import OnDelay
from controller.logic.trips import Trips
from hydro.plant import Plant

OBSERVING: Final = "The controller only observes."
_GENERATING: Final = 0.02  # of rated power or current, where no breaker contact is wired
_SETTLES_S: Final = 0.5


class _ObservedUnit:
    def __init__(self, plant: Plant, name: str, bus: Bus) -> None:
        self._name, self._readings = name, Readings(plant, name)
        self._protection = Protection(plant, name, self._readings, bus)
        self._people = People(plant, self._readings)
        self._no_trips = Trips(plant, name).status()
        self._settled = OnDelay(_SETTLES_S)
        self._known = False
        self.state: State = "stopped"

    def step(self, snapshot: Snapshot, events: list[Event]) -> dict[str, Notice]:
        readings = self._readings
        readings.update(snapshot)
        self._people.update()
        load = readings.current if readings.power is None else abs(readings.power)
        if "breaker_closed" not in readings.wired and load is not None:
            readings.breaker_closed = load > _GENERATING
        state = self._infer()
        self._known = state is not None
        if self._settled(snapshot.time_s, state not in (None, self.state)) and state:
            self.state = state
            events.append(Event("state", self._name, state, f"Seen to be {state}."))
        stages = self._protection.step(snapshot.time_s, active=self.state != "stopped")
        return self._protection.notices | {
            f"{self._name}.{stage.code}": Notice(
                self._name,
                f"{label(stage)} would trip the unit. {stage.detail()}".strip(),
                "high",
                TRIPS[stage.code].advice,
            )
            for stage in stages
        }

    def _infer(self) -> State | None:
        readings = self._readings
        speed = readings.frequency if readings.speed is None else readings.speed
        if readings.breaker_closed:
            return "running"
        if speed is None:
            return None if readings.breaker_closed is None else "stopped"
        if readings.breaker_closed is None and "breaker_closed" in readings.wired:
            return None
        if speed < AT_REST:
            return "stopped"
        shut = readings.gate is not None and readings.gate < GATE_SHUT
        if shut or self.state == "running" or (self.state == "stopping" and readings.gate is None):
            return "stopping"
        if abs(speed - 1) > 0.05:
            return "stopping" if self.state == "stopping" and speed > 1 else "starting"
        # With nothing that shows the load, a unit at its speed is taken to be generating.
        return "running" if readings.breaker_closed is None else "synchronising"

    def status(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "blocked_by": [OBSERVING],
            **self._no_trips,
            "step": self.state.capitalize() if self._known else "Not known: signals are missing",
            "steps": [],
            **dict.fromkeys(("step_s", "step_limit_s", "synchroscope", "drive")),
            "drivable": [],
            "protections": self._protection.status(),
            "settings": {},
            "locked": self._people.locked,
            "locked_by": self._people.locked_by,
            "local": self._people.local,
        }


class Observer:
    def __init__(self, plant: Plant) -> None:
        self._bus = Bus(plant)
        self._alarms = Alarms(plant)
        self.units = {name: _ObservedUnit(plant, name, self._bus) for name in plant.units}

    def step(self, snapshot: Snapshot) -> Result:
        events: list[Event] = []
        self._bus.measure(snapshot)
        notices: dict[str, Notice] = {}
        for unit in self.units.values():
            notices |= unit.step(snapshot, events)
        self._alarms.step(snapshot, notices, events)
        refusals = []
        for command in snapshot.commands:
            allowed = command.name in ALARM_COMMANDS
            refusals.append(self._alarms.obey(command, events) if allowed else OBSERVING)
            events.append(outcome(command, refusals[-1]))
        return Result({}, events, refusals)

    def status(self) -> dict[str, Any]:
        units = {name: unit.status() for name, unit in self.units.items()}
        shared = {"observing": True, "settings": {}, "tie": None, "expected_power_kw": None}
        return {"units": units, **shared, **self._alarms.status()}
