"""The exciter's set-point: voltage, matching, reactive power, and volts per hertz."""

import math
from itertools import pairwise
from typing import Final, get_args

from controller.logic.core.exchange import Duty
from controller.logic.core.machine import lateness_s
from controller.logic.core.pid import clip
from controller.logic.core.readings import Readings
from controller.logic.core.settings import Setting
from controller.logic.core.state import Stateful
from controller.logic.electrical.bus import Bus
from controller.logic.electrical.tie import Tie
from hydro.design.turbine import interpolate
from hydro.plant import Plant, derived, drives, grid
from hydro.plant.schema.control import ReactiveControl
from hydro.plant.schema.grid import Grid

_MATCH_ABOVE: Final = 0.015  # so that the machine supplies reactive power as it closes
_MATCH_WITHIN: Final = 0.1  # further off, the field is still building up
_REACTIVE_DROOP: Final = 0.04
# Reactive power per unit of voltage is one over the grid's reactance; this is a stiff grid's.
_STIFF_GRID: Final = 12.0
_FAR_OFF: Final = 0.3  # of rated kVA
_HASTE: Final = 8.0


class Excitation(Stateful):
    _setpoint: float

    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, tie: Tie) -> None:
        unit = plant.units[name]
        given = unit.excitation
        self._readings, self._bus, self._tie = readings, bus, tie
        self._rated_kva = unit.generator.rated_kva
        self._power_share = unit.turbine.rated_power_kw / self._rated_kva
        least, most = derived.closing_voltages_pu(plant, name)
        self._above = clip(_MATCH_ABOVE, least + (most - least) / 4, most - (most - least) / 4)
        self._range = given.range_pct / 100
        self._volts_per_hertz = given.volts_per_hertz_pct / 100
        self._sign = -1.0 if given.absorbing else 1.0
        measured = (f"{name}.voltage_v", f"{name}.reactive_power_kvar", "bus_voltage_v")
        late_s = lateness_s(plant, *measured) + lateness_s(plant, f"{name}.voltage_command_pct")
        self._response_s = 3.0 + 3 * late_s
        self._setpoint = given.voltage_pct / 100
        # An error that no pulse of the regulator's contacts can mend would only make them hunt.
        self._play = 0.0
        if setter := drives.setter(plant, name, "voltage"):
            self._play = (setter[2] - setter[1]) * drives.smallest_move(plant, setter[0])
        asked = plant.grid if grid.sets_reactive_power(plant, name) else Grid()
        self._q_of_u = [(voltage / 100, share / 100) for voltage, share in asked.q_of_u or ()]
        # As the signed distance from unity, so that a curve may pass from supplying to drawing.
        self._cos_phi_of_p = [
            (power / 100, math.copysign(1 - abs(factor), factor))
            for power, factor in asked.cos_phi_of_p or ()
        ]
        # A steep Q(U) adds to the loop's gain, as a stiffer grid would.
        slopes = (
            (q - next_q) / (next_u - u) for (u, q), (next_u, next_q) in pairwise(self._q_of_u)
        )
        self._stiffness = max((_STIFF_GRID, *slopes))
        self.settings: dict[str, Setting] = {}
        if not drives.has(plant, f"{name}.voltage_command_pct"):
            return
        if plant.plant.connection != "grid":
            reach = max(given.range_pct, abs(given.voltage_pct - 100))
            self.settings["voltage_pct"] = Setting(
                label="Voltage",
                value=given.voltage_pct,
                symbol="%",
                low=100 - reach,
                high=100 + reach,
            )
        if self._q_of_u or self._cos_phi_of_p:
            return  # the grid's operator has set the curve, so the plant's cannot change it
        if plant.plant.connection != "island" and "reactive_power_kvar" in readings.wired:
            self.settings |= {
                "reactive_control": Setting(
                    label="Reactive control",
                    value=given.grid_control,
                    choices=get_args(ReactiveControl),
                ),
                "power_factor": Setting(
                    label="Power factor", value=given.power_factor, low=0.7, high=1.0
                ),
                "reactive_power_pct": Setting(
                    label="Reactive power",
                    value=given.reactive_power_pct,
                    symbol="%",
                    low=-60.0,
                    high=60.0,
                ),
            }

    def __call__(self, duty: Duty, dt_s: float) -> float:
        """Return the set-point in %. One integrator serves every mode, so none makes a bump."""
        error = self._error(duty)
        self._setpoint += (error - clip(error, -self._play, self._play)) * dt_s / self._response_s
        self._setpoint = clip(self._setpoint, 1 - self._range, 1 + self._range)
        speed = self._readings.speed
        highest = math.inf if speed is None else self._volts_per_hertz * max(speed, 0.0)
        return 100 * min(self._setpoint, highest)

    def _error(self, duty: Duty) -> float:
        readings, bus = self._readings, self._bus
        home = self.settings["voltage_pct"].number / 100 if "voltage_pct" in self.settings else 1.0
        if not readings.breaker_closed:
            if duty == "synchronise" and bus.healthy and bus.voltage:
                return self._towards(bus.voltage + self._above, readings.voltage)
            return home - self._setpoint
        kvar = readings.values.get(readings.names["reactive_power_kvar"])
        reactive = None if kvar is None else kvar / self._rated_kva
        if not bus.islanded:
            lacking = 0.0 if reactive is None else self._reactive(duty) - reactive
            # A step of the grid's voltage must be followed before an element takes it for a fault.
            beyond = lacking - clip(lacking, -_FAR_OFF, _FAR_OFF)
            return (lacking + _HASTE * beyond) / self._stiffness
        if self._tie.rejoining and self._tie.grid_voltage:
            home = self._tie.grid_voltage + self._above
        if bus.units_on > 1:
            # Machines that each insisted on a voltage would drive current round between them.
            if self._tie.rejoining and bus.voltage:
                home += 2 * clip(home - bus.voltage, -0.02, 0.02)
            return home - _REACTIVE_DROOP * (reactive or 0.0) - self._setpoint
        if readings.voltage is None or abs((readings.speed or 0.0) - 1) > 0.03:
            return home - self._setpoint
        return self._towards(home, bus.voltage if self._tie.rejoining else readings.voltage)

    def _towards(self, wanted: float, voltage: float | None) -> float:
        if voltage is None or abs(self._setpoint - voltage) > _MATCH_WITHIN:
            return 0.0
        return wanted - voltage

    def _reactive(self, duty: Duty) -> float:
        if duty != "generate":
            return 0.0
        load = max(0.0, self._readings.power or 0.0)
        power = load * self._power_share
        if self._q_of_u:
            voltage = self._bus.voltage or self._readings.voltage
            wanted = interpolate(self._q_of_u, voltage) if voltage else 0.0
        elif self._cos_phi_of_p:
            off = interpolate(self._cos_phi_of_p, load)
            wanted = math.copysign(power * math.tan(math.acos(1 - abs(off))), off)
        elif "reactive_control" not in self.settings:
            return 0.0
        elif self.settings["reactive_control"].value == "power-factor":
            wanted = self._sign * power * math.tan(math.acos(self.settings["power_factor"].number))
        else:
            wanted = self.settings["reactive_power_pct"].number / 100
        room = math.sqrt(max(0.0, 1 - power * power))  # within the stator's rating
        return clip(wanted, -room, room)
