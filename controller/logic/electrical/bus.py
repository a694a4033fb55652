"""The bus behind the unit breakers."""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.core.readings import DEAD_VOLTAGE, Readings, contact, per_unit
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from hydro.plant import Plant, derived, grid
from hydro.plant.rules.safety import refresh_s

HEALTHY_VOLTAGE: Final = grid.USUAL.voltage
_LIVE_FREQUENCY: Final = 0.5
# A bus that has truly left the grid is further from it than this within a few cycles.
_JOINED_DEG: Final = 3.0
_JOINED_HZ: Final = 0.1
_SLOWEST_WITNESS_S: Final = 0.1

_CONTRADICTS: Final = alarm(
    "bus_contradiction",
    "The bus shows no voltage, but a frequency or a load. No breaker closes onto it.",
    "Check the meter and its fuses. Set it to show 0 Hz on a dead bus.",
)


class Recovery(Stateful):
    """Whether a low voltage came back just as a breaker opened: the fault lay behind that."""

    closed: bool = False
    _low_s: float = -math.inf
    _opened_s: float = -math.inf

    def __init__(self, plant: Plant, meter: str) -> None:
        self._window_s = 0.1 + 2 * plant.scan_s + refresh_s(plant, meter)

    def __call__(self, time_s: float, closed: bool | None, voltage: float | None) -> bool:
        self.closed = self.closed if closed is None else closed
        low = voltage is not None and voltage < HEALTHY_VOLTAGE[0]
        if self.closed:
            self._opened_s, self._low_s = time_s, time_s if low else self._low_s
            return False
        was_low = self._opened_s - self._low_s < self._window_s
        return was_low and voltage is not None and not low and not self.is_over(time_s)

    def is_over(self, time_s: float) -> bool:
        return time_s - self._opened_s > self._window_s


class Bus(Block):
    # Island regulation begins only once the tie is confirmed open.
    islanded: bool
    tie_told_closed: bool = False
    _contradicts: OnDelay
    _claims: set[str]  # units whose breakers are told to close

    def __init__(self, plant: Plant, readings: Mapping[str, Readings]) -> None:
        self.rated_v, self.rated_hz = derived.bus_voltage_v(plant), plant.plant.frequency_hz
        self._measured = derived.meets_live_bus(plant) or "bus_voltage_v" in plant.wired
        self._readings, self._claims, self._contradicts = readings, set(), OnDelay(10.0)
        self.grid_window, self._live_window = grid.healthy_window(plant), grid.live_window(plant)
        self._live_kw = 0.05 * derived.total_power_kw(plant)
        self.has_tie = plant.plant.connection == "grid-or-island"
        self.islanded = plant.plant.connection == "island"
        self._has_witness = refresh_s(plant, "grid_phase_angle_deg") <= _SLOWEST_WITNESS_S
        self.step(Scan(0.0, {}), Report())

    def holds(self, unit: Readings) -> bool:
        """Whether a healthy grid may be holding this unit's speed, by all that can tell."""
        if self.islanded:
            return False
        speed = unit.speed and unit.speed - 0.02 * unit.is_induction
        own = self._live_window.holds(unit.voltage, speed)
        if own is False and self.live is not True:
            return False
        # A bus meter that shows a frequency without a voltage contradicts itself.
        credible = self.live is False and (self.dead or (self.voltage or 0.0) > DEAD_VOLTAGE)
        return bool(own) or not credible

    def step(self, scan: Scan, report: Report) -> None:
        values = scan.values
        self.voltage = per_unit(values, "bus_voltage_v", self.rated_v)
        self.frequency = per_unit(values, "bus_frequency_hz", self.rated_hz)
        self.consumer_kw = values.get("consumer_power_kw")
        window = grid.USUAL if self.islanded else self.grid_window
        self.health = window.holds(self.voltage, self.frequency)
        self.healthy = bool(self.health)
        # A grid that is not fit to connect to may still hold the speed of a unit that is on it.
        self.live = self.health
        if self.health is False and not self.islanded:
            self.live = self._live_window.holds(self.voltage, self.frequency)
        no_voltage = self.voltage is not None and self.voltage < DEAD_VOLTAGE
        self.dead = not self._measured or (
            no_voltage
            and (self.frequency or 0.0) < _LIVE_FREQUENCY
            and (self.consumer_kw or 0.0) < self._live_kw
        )
        if self._contradicts(scan.time_s, no_voltage and not self.dead):
            report.alarm(_CONTRADICTS, None)
        self.tie_closed = contact(values, "grid_breaker_closed") if self.has_tie else None
        if self.tie_closed is not None:
            self.tie_closed = self.tie_closed or self._stays_joined(values)
            self.islanded = not self.tie_closed
        self._count()

    def _stays_joined(self, values: Mapping[str, float]) -> bool:
        """Whether the meters outvote a contact that shows the tie open, though nobody asked."""
        if self.islanded or not (self.tie_told_closed and self.healthy and self._has_witness):
            return False
        slip_hz = values.get("grid_frequency_hz", math.inf) - values["bus_frequency_hz"]
        angle_deg = values.get("grid_phase_angle_deg", math.inf)
        return abs(slip_hz) < _JOINED_HZ and abs(angle_deg) < _JOINED_DEG

    def claim(self, unit: str, closing: bool) -> None:
        """Count a breaker from the moment it is told to close, so that two never close at once."""
        if closing != (unit in self._claims):
            self._claims ^= {unit}
            self._count()

    def is_joining(self, unit: str) -> bool:
        return unit in self._claims or self._readings[unit].breaker_closed is not False

    def _count(self) -> None:
        self.units_on = 0
        for name, readings in self._readings.items():
            self.units_on += name in self._claims or readings.breaker_closed is not False
