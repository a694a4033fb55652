"""Commissioning: an engineer works one output of a unit that is at rest and isolated."""

from typing import Any, Final, NamedTuple

from controller.logic.bus import Bus
from controller.logic.conditions import GATE_SHUT
from controller.logic.messages import Command, Outputs
from controller.logic.people import People
from controller.logic.readings import Readings, contact
from hydro.plant import signals

MAX_DRIVE_S: Final = 120.0
_STILL: Final = 0.02
# The back-up trip opens other people's breakers, and set-points would start an own governor.
_NEVER: Final = ("backup_trip_command", "speed_command_pct", "power_command_kw")
_ADMITS_WATER: Final = ("inlet_valve_command", "bypass_command")
_HIGHEST: Final[dict[str | None, float]] = {None: 1.0, "%": 100.0, "°": 180.0}


class _Driven(NamedTuple):
    output: str
    value: float
    until_s: float
    stated_isolated: bool


class Drive:
    def __init__(self, readings: Readings, bus: Bus, people: People) -> None:
        self._readings, self._bus, self._people = readings, bus, people
        self.outputs = sorted(s for s in readings.wired if signals.is_output(s) and s not in _NEVER)
        self._driven: _Driven | None = None

    @property
    def active(self) -> bool:
        return self._driven is not None

    @property
    def closes_breaker(self) -> bool:
        return self._driven is not None and self._driven[:2] == ("breaker_command", 1)

    def begin(self, command: Command, time_s: float, *, stopped: bool) -> str | None:
        output = signals.split(str(command.arguments.get("output")))[1]
        value, duration_s = command.arguments.get("value"), command.arguments.get("duration_s")
        if output not in self.outputs:
            return f"`output` must be one of {', '.join(self.outputs)}."
        signal = signals.UNIT_SIGNALS[output]
        highest = _HIGHEST[signal.symbol]
        if signal.is_contact and value not in (0, 1):
            return "`value` must be 0 or 1."
        if not isinstance(value, int | float) or not 0 <= value <= highest:
            return f"`value` must be from 0 to {highest:g}."
        if not isinstance(duration_s, int | float) or not 0 < duration_s <= MAX_DRIVE_S:
            return f"`duration_s` must be above 0 and at most {MAX_DRIVE_S:g}."
        driven = _Driven(output, value, time_s + duration_s, command.arguments.get("isolated") == 1)
        if self._readings.breaker_closed and output != "breaker_command":
            return "The breaker is closed."
        if refusal := self._forbidden(driven, stopped):
            return refusal
        self._driven = driven
        return None

    def release(self) -> None:
        self._driven = None

    def step(self, time_s: float, outputs: Outputs, *, stopped: bool) -> str | None:
        """Put the driven value among the outputs, or end it and say why."""
        if (driven := self._driven) is None:
            return None
        reason = "Its time is up." if time_s >= driven.until_s else self._forbidden(driven, stopped)
        if reason:
            self._driven = None
        else:
            outputs[self._readings.names[driven.output]] = driven.value
        return reason

    def status(self, time_s: float) -> dict[str, Any] | None:
        if (driven := self._driven) is None:
            return None
        left_s = round(driven.until_s - time_s, 1)
        return {"output": driven.output, "value": driven.value, "remaining_s": left_s}

    def _forbidden(self, driven: _Driven, stopped: bool) -> str | None:
        readings, bus = self._readings, self._bus
        shut_off = contact(readings.values, readings.names["inlet_valve_closed"])
        if driven.output in _ADMITS_WATER:
            # The valve cannot be its own isolation, so the gate must hold the water back.
            isolated = readings.gate is not None and readings.gate < GATE_SHUT
        else:
            isolated = bool(shut_off) or driven.stated_isolated
        breaker = driven.output == "breaker_command"
        others_on = bus.units_on > (self.closes_breaker or bool(readings.breaker_closed))
        may_be_live = not bus.dead or others_on or (bus.has_tie and bus.tie_may_close)
        checks = {
            "The switch at the plant is not at local.": not self._people.local,
            "The unit is locked.": self._people.locked,
            "The unit is not stopped and reset.": not stopped,
            "The unit is not known to be at rest.": readings.speed is None
            or abs(readings.speed) > _STILL,
            "The breaker is not known to be open.": readings.breaker_closed is None
            or (readings.breaker_closed and not breaker),
            "The water is not known to be shut off.": not isolated,
            "The bus may be live.": breaker and (may_be_live or not bus.islanded),
        }
        return next((words for words, applies in checks.items() if applies), None)
