"""The whole plant's logic: one snapshot in, one set of outputs out."""

from typing import Any, Final

from controller.logic.alarms import Alarms
from controller.logic.bus import Bus
from controller.logic.catalogue import TRIPS
from controller.logic.guard import Guard
from controller.logic.messages import Command, Event, Outputs, Result, Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.water import Water
from controller.logic.unit import UnitLogic
from hydro.plant import Plant

STATE_FORMAT: Final = 1
# After a stall the loops take one ordinary step, not one that is as long as the stall.
_LONGEST_STEP_SCANS: Final = 3


class Controller:
    def __init__(self, plant: Plant) -> None:
        self._scan_s = plant.scan_s
        self._bus = Bus(plant)
        readings = {name: Readings(plant, name) for name in plant.units}
        self._water = Water(plant, self._bus, readings)
        self._alarms = Alarms(plant)
        self.units = {
            name: UnitLogic(plant, name, readings[name], self._bus, self._water)
            for name in plant.units
        }
        self._guards = {n: Guard(plant, n, unit.readings) for n, unit in self.units.items()}
        self._last_s: float | None = None

    def step(self, snapshot: Snapshot) -> Result:
        dt_s = self._scan_s if self._last_s is None else snapshot.time_s - self._last_s
        dt_s = min(max(dt_s, 1e-6), _LONGEST_STEP_SCANS * self._scan_s)
        self._last_s = snapshot.time_s
        outputs: Outputs = {}
        events: list[Event] = []
        units = self.units.values()

        for unit in units:
            unit.readings.update(snapshot)
        self._count_units_on()
        self._bus.step(snapshot, outputs, events)
        self._water.step(snapshot, dt_s, outputs)
        for unit in units:
            unit.watch(snapshot)
        refusals = [self._obey(command, events) for command in snapshot.commands]
        for unit in units:
            unit.act(snapshot, dt_s, outputs, events)
            self._guards[unit.name].apply(outputs, dt_s, tripped=bool(unit.trips))
            self._count_units_on()  # so that two units never close on one dead bus
        self._alarms.step(snapshot, events)
        return Result(outputs, events, refusals)

    def status(self) -> dict[str, Any]:
        units = {name: unit.status() for name, unit in self.units.items()}
        return {"units": units, "alarms": self._alarms.status()}

    def saved_state(self) -> dict[str, Any]:
        """Return what must survive a power cut, as JSON's types."""
        units = {name: unit.saved_state() for name, unit in self.units.items()}
        return {"format": STATE_FORMAT, "units": units}

    def restore(self, saved: Any) -> None:
        """Take up a `saved_state`. Anything else leaves every unit tripped."""
        for name, unit in self.units.items():
            if not _is_saved_state(saved):
                unit.trip("controller_restart", "The saved state could not be read.")
            elif name in saved["units"]:
                unit.restore(saved["units"][name])

    def shut_down(self) -> None:
        """Stop every unit in order, and let none start."""
        for unit in self.units.values():
            unit.shutting_down = True
            unit.stop("normal_stop")

    def is_safe_to_leave(self) -> bool:
        """Whether the water is shut and the breakers are open, as far as can be known."""
        return all(
            not unit.saved_state()["active"] and (unit.readings.gate or 0.0) < 0.02
            for unit in self.units.values()
        )

    def _count_units_on(self) -> None:
        self._bus.units_on = sum(
            unit.breaker_command or unit.readings.breaker_closed is not False
            for unit in self.units.values()
        )

    def _obey(self, command: Command, events: list[Event]) -> str | None:
        unit = self.units.get(command.unit or "")
        refusal = unit.obey(command) if unit else "There is no such unit."
        outcome = "accepted." if refusal is None else f"refused. {refusal}"
        message = f"Command {command.name} {outcome}"
        events.append(Event("command", command.unit, command.name, message, command.user))
        return refusal


def _is_saved_state(saved: Any) -> bool:
    try:
        return saved["format"] == STATE_FORMAT and all(
            isinstance(unit["active"], bool)
            and isinstance(unit["held"], bool)
            and all(code in TRIPS for code in unit["trips"])
            for unit in saved["units"].values()
        )
    except (AttributeError, KeyError, TypeError):
        return False
