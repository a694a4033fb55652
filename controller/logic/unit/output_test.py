"""Commissioning: an engineer works one output of a unit that is at rest and isolated."""

from typing import Final, NamedTuple

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Command, Scan
from controller.logic.core.readings import GATE_SHUT, contact
from controller.logic.station import Station
from controller.logic.unit.local_control import LocalControl
from controller.logic.unit.sequencer import Sequencer
from controller.status import DrivenOutput
from hydro.plant import Plant, signals
from hydro.plant.schema.drives.raise_lower import opposite

MAX_DRIVE_S: Final = 120.0
_STILL: Final = 0.02
_ADMITS_WATER: Final = ("inlet_valve_command", "bypass_command")


class _Driven(NamedTuple):
    output: str
    value: float
    until_s: float
    stated_isolated: bool


class OutputTest(Block):
    _driven: _Driven | None = None

    def __init__(
        self, plant: Plant, name: str, station: Station, local: LocalControl, sequencer: Sequencer
    ) -> None:
        self._name, self._readings, self._offer = (
            name,
            station.readings[name],
            station.exchange.offers[name],
        )
        self._bus, self._tie, self._local, self._sequencer = (
            station.bus,
            station.tie,
            local,
            sequencer,
        )
        self._equipment, owners = station.site.equipment, plant.wired & plant.signals.keys()
        # The owner's outputs of the whole plant can be tested from any unit.
        self._names = {n: n for n in owners if "." not in n} | {
            signals.split(n)[1]: n for n in plant.wired if n.startswith(f"{name}.")
        }
        self._channels = {rest: plant.describe(full) for rest, full in self._names.items()}
        rules = {rest: channel.output for rest, channel in self._channels.items()}
        self._highest = {s: rule.high for s, rule in rules.items() if rule and rule.testable}
        self.outputs = sorted(self._highest)

    @property
    def active(self) -> bool:
        return self._driven is not None

    @property
    def output(self) -> str | None:
        return None if self._driven is None else self._names[self._driven.output]

    @property
    def closes_breaker(self) -> bool:
        return self._driven is not None and self._driven[:2] == ("breaker_command", 1)

    def begin(self, command: Command, time_s: float, *, stopped: bool) -> str | None:
        output = signals.split(str(command.arguments.get("output")))[1]
        value, duration_s = command.arguments.get("value"), command.arguments.get("duration_s")
        if output not in self.outputs:
            return f"`output` must be one of {', '.join(self.outputs)}."
        signal, highest = self._channels[output], self._highest[output]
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
        self._bus.claim(self._name, self.closes_breaker)
        return None

    def release(self) -> None:
        self._driven = None

    def step(self, scan: Scan, report: Report) -> None:
        """Put the driven value among the outputs, or end it and say why."""
        if (driven := self._driven) is None:
            return
        stopped = self._sequencer.key == "stopped" and not (
            self._offer.tripped or scan.shutting_down
        )
        self._bus.claim(self._name, self.closes_breaker)
        over = scan.time_s >= driven.until_s
        if reason := "Its time is up." if over else self._forbidden(driven, stopped):
            self._driven = None
            report.tell(self._name, "drive_ended", f"Driving ended. {reason}")
        else:
            report.outputs[self._names[driven.output]] = driven.value
            if other := opposite(self._names[driven.output]):
                report.outputs[other] = False

    def status(self, time_s: float) -> DrivenOutput | None:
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
        may_be_live = not bus.dead or others_on or self._tie.may_close
        checks = {
            "The switch at the plant is not at local.": not self._local.local,
            "The unit is locked.": self._local.locked,
            "The unit is not stopped and reset.": not stopped,
            "Another unit is not stopped and at local.": self._names[driven.output]
            in self._equipment.shared
            and not self._equipment.may_be_tested,
            "The unit is not known to be at rest.": readings.speed is None
            or abs(readings.speed) > _STILL,
            "The breaker is not known to be open.": readings.breaker_closed is None
            or (readings.breaker_closed and not breaker),
            "The water is not known to be shut off.": not isolated,
            "The bus may be live.": breaker and (may_be_live or not bus.islanded),
        }
        return next((words for words, applies in checks.items() if applies), None)
