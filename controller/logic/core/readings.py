"""A snapshot as the bus and each unit see it: per unit of rated, and None where not good."""

from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Scan
from controller.logic.core.rotor import Rotor
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import refresh_s
from hydro.plant.signals import PHASE_CURRENTS, UNIT_SIGNALS

DEAD_VOLTAGE: Final = 0.1
GATE_SHUT: Final = 0.02
GATE_NEARLY_SHUT: Final = 0.05  # a sensor's zero may be out by this much
METER_VOLTAGE: Final = 0.7  # a frequency meter needs this much to be believed
# Among a scan's values: the opening of all jets alike that would pass what they pass now.
GATES_ALIKE: Final = "{}.gates_alike_pct"
_SLOWEST_WITNESS_S: Final = 0.25
_READ: Final = (
    "speed_rpm",
    "gate_pct",
    "breaker_closed",
    "power_kw",
    "voltage_v",
    "frequency_hz",
    "phase_angle_deg",
    "sync_permitted",
)


def per_unit(values: Mapping[str, float], name: str, base: float) -> float | None:
    value = values.get(name)
    return None if value is None else value / base


def contact(values: Mapping[str, float], name: str) -> bool | None:
    value = values.get(name)
    return None if value is None else bool(value)


class Readings(Block):
    """One unit's measurements, renewed in every scan."""

    rotor: Rotor

    def __init__(self, plant: Plant, name: str) -> None:
        unit = plant.units[name]
        self.names = {rest: f"{name}.{rest}" for rest in UNIT_SIGNALS}
        self._rated_rpm = unit.turbine.rated_speed_rpm
        self._rated_kw = unit.turbine.rated_power_kw
        self._rated_v = unit.generator.rated_voltage_v
        self._rated_a = derived.rated_current_a(unit)
        self._rated_hz = plant.plant.frequency_hz
        self.wired = {rest for rest, full in self.names.items() if full in plant.wired}
        self._currents = [self.names[c] for c in ("current_a", *PHASE_CURRENTS) if c in self.wired]
        self._read = [self.names[signal] for signal in _READ]
        self._alike = GATES_ALIKE.format(name)
        self.is_induction = unit.generator.type == "induction"
        self._has_frequency = "frequency_hz" in self.wired
        self.rotor = Rotor(plant, name)
        # A slow meter would outvote a sound sensor whenever the unit slows quickly.
        sources = (self.names["speed_2_rpm"], self.names["frequency_hz"], "bus_frequency_hz")
        self._second, self._own_hz, self._bus_hz = (
            each if each in plant.wired and refresh_s(plant, each) <= _SLOWEST_WITNESS_S else ""
            for each in sources
        )
        self.step(Scan(0.0, {}), Report())

    def step(self, scan: Scan, report: Report) -> None:
        values = self.values = scan.values  # for signals that have no attribute here
        speed, gate, closed, power, voltage, hz, self.angle_deg, permitted = map(
            values.get, self._read
        )
        self.sensed_speed = None if speed is None else speed / self._rated_rpm
        gate = values.get(self._alike, gate)
        self.gate = None if gate is None else gate / 100
        self.breaker_closed = None if closed is None else bool(closed)
        self.power = None if power is None else power / self._rated_kw
        self.voltage = None if voltage is None else voltage / self._rated_v
        self.frequency = None if hz is None else hz / self._rated_hz
        if not self._has_frequency:
            self.frequency = self.sensed_speed
            # An induction generator runs above its frequency by its slip.
            if self.is_induction and closed and "bus_frequency_hz" in values:
                self.frequency = values["bus_frequency_hz"] / self._rated_hz
        highest_a = -1.0
        for name in self._currents:
            if name in values and abs(values[name]) > highest_a:
                highest_a = abs(values[name])
        self.current = None if highest_a < 0 else highest_a / self._rated_a
        self.angle_age_s = scan.ages_s.get(self.names["phase_angle_deg"], 0.0)
        self.sync_permitted = None if permitted is None else bool(permitted)
        shut = self.gate is not None and self.gate < GATE_NEARLY_SHUT
        self.rotor.step(self.sensed_speed, self._other_speeds(values), shut, scan.dt_s)
        self.speed, self.highest_speed = self.rotor.speed, self.rotor.highest

    def _other_speeds(self, values: Mapping[str, float]) -> list[float]:
        found = []
        if self._second in values:
            found.append(values[self._second] / self._rated_rpm)
        if self._own_hz in values and (self.voltage or 0.0) > METER_VOLTAGE:
            found.append(values[self._own_hz] / self._rated_hz)
        live = values.get("bus_voltage_v", 0.0) > METER_VOLTAGE * self._rated_v
        if self.breaker_closed and live and self._bus_hz in values:
            found.append(values[self._bus_hz] / self._rated_hz)
        return found
