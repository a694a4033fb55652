"""The bus with its consumers and its tie to the grid, solved as phasors."""

import cmath
import math
from collections.abc import Sequence
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.physics.actuators import Breaker
from plc_sim.physics.unit import Unit

_GRID_REACTANCE: Final = 0.1
_FAULT_ADMITTANCE: Final = -8j
_CONSUMER_PHASOR: Final = 1 - 0.33j  # a power factor of 0.95
_LIVE: Final = 0.3
# The utility's loss-of-mains relay opens the tie this long after the grid has gone.
_RELAY_S: Final = 0.06


class Network:
    def __init__(self, plant: Plant, units: Sequence[Unit]) -> None:
        self._units = units
        self._kva = sum(unit.kva for unit in units)
        self._rated_v = derived.bus_voltage_v(plant)
        self._rated_hz = plant.plant.frequency_hz
        self._pickup_s = plant.simulation.load_pickup_s
        self._has_grid = plant.plant.connection != "island"
        self._has_relay = plant.plant.connection == "grid-or-island"
        self._tie = Breaker(close_s=plant.tie.breaker_close_s, closed=self._has_grid)
        self._picked_up = float(self._has_grid)
        self._grid_lost_s = 0.0
        self._grid_on = self._has_grid
        self._consumer_kw = 0.0
        self.tie_command = self._has_grid
        self.voltage = complex(self._has_grid)
        self.speed = float(self._has_grid)

    def step(
        self, dt_s: float, *, head_m: float, load_kw: float, grid_on: bool, faulted: bool
    ) -> None:
        self._grid_on = self._has_grid and grid_on
        self._grid_lost_s = 0.0 if self._grid_on else self._grid_lost_s + dt_s
        if self._has_relay and self._grid_lost_s > _RELAY_S:
            self._tie.trip()
        self._tie.step(dt_s, self.tie_command)

        magnitude = abs(self.voltage)
        pickup = self._picked_up + dt_s / max(self._pickup_s, dt_s)
        self._picked_up = min(1.0, pickup) if magnitude > _LIVE else 0.0
        # Half heaters and half motors: power goes with voltage, and with frequency.
        conductance_kw = load_kw * self._picked_up * self.speed / max(magnitude, 0.7)
        source = 0j
        admittance = conductance_kw * _CONSUMER_PHASOR + faulted * _FAULT_ADMITTANCE * self._kva
        tied = self._tie.closed and self._grid_on
        if tied:
            source = -1j * self._kva / _GRID_REACTANCE
            admittance += source

        terminals = [unit.norton() for unit in self._units]
        momentum = inertia = 0.0
        for unit, (current, shunt) in zip(self._units, terminals, strict=True):
            if unit.breaker.closed:
                source += current
                admittance += shunt
                momentum += unit.inertia_kws * unit.speed
                inertia += unit.inertia_kws
        self.voltage = source / admittance if admittance else 0j
        self.speed = 1.0 if tied else momentum / (inertia or 1.0)
        self._consumer_kw = conductance_kw * abs(self.voltage) ** 2
        for unit, (current, shunt) in zip(self._units, terminals, strict=True):
            voltage = self.voltage if unit.breaker.closed else current / shunt
            unit.step(dt_s, head_m=head_m, voltage=voltage, bus_speed=self.speed)

    def signals(self) -> dict[str, float]:
        bus_v = abs(self.voltage) * self._rated_v
        bus_hz = self.speed * self._rated_hz if abs(self.voltage) > _LIVE else 0.0
        grid_v, grid_hz = self._rated_v * self._grid_on, self._rated_hz * self._grid_on
        closed = self._tie.closed
        return {
            "consumer_power_kw": self._consumer_kw,
            "bus_voltage_v": bus_v,
            "bus_frequency_hz": bus_hz,
            "grid_breaker_closed": closed,
            # Through a closed tie the plant keeps the line alive, grid or no grid.
            "grid_voltage_v": bus_v if closed else grid_v,
            "grid_frequency_hz": bus_hz if closed else grid_hz,
            "grid_phase_angle_deg": 0.0 if closed else math.degrees(cmath.phase(self.voltage)),
        }
