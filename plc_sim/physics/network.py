"""The bus with its consumers and its tie to the grid, solved as phasors."""

import math
from collections.abc import Mapping, Sequence
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.physics.actuators import Breaker
from plc_sim.physics.incidents import Incident
from plc_sim.physics.loads import LIVE_VOLTAGE, BusLoads
from plc_sim.physics.unit import FAULT_ADMITTANCE, Unit, lead_deg

# Machines in parallel swing against each other at a few hertz, which needs a shorter step.
_SWING_STEP_S: Final = 0.005
_GRID_REACTANCE: Final = 0.08
# The utility's loss-of-mains relay opens the tie this long after the grid has gone.
_RELAY_S: Final = 0.06
_COILS_NEED_PCT: Final = 50.0
_HARMFUL_DEG, _HARMFUL_HZ = 20.0, 0.5


class Network:
    def __init__(
        self,
        plant: Plant,
        units: Sequence[Unit],
        commands: Mapping[str, float],
        conditions: Mapping[str, float],
        incidents: list[Incident],
    ) -> None:
        self._units, self._commands, self._conditions = units, commands, conditions
        self._incidents = incidents
        self._kva = sum(unit.kva for unit in units)
        self._grid_kva = -1j * self._kva / _GRID_REACTANCE
        self._rated_v, self._rated_hz = derived.bus_voltage_v(plant), plant.plant.frequency_hz
        self._has_grid = plant.plant.connection != "island"
        self._has_relay = plant.plant.connection == "grid-or-island"
        self._tie = Breaker(close_s=plant.tie.breaker_close_s, closed=self._has_grid)
        self._loads = BusLoads(plant, commands, live=self._has_grid)
        self._grid_voltage = self.speed = float(self._has_grid)
        self._grid_speed = 1.0
        self._grid_lost_s = self._exported_kwh = self._imported_kwh = 0.0
        self._load_kva = 0j
        self.voltage = complex(self._has_grid)
        self.on_grid = self._has_grid
        self.in_parallel = False

    def step(self, time_s: float, dt_s: float) -> None:
        conditions, units = self._conditions, self._units
        if self._has_grid:
            self._follow_grid(time_s, dt_s)
        sources, backup_trip, cage_excited = int(self.on_grid), False, False
        for unit in units:
            sources += unit.breaker.closed
            backup_trip = backup_trip or bool(unit.commands.get("backup_trip_command"))
            cage_excited = cage_excited or bool(not unit.synchronous and unit.generator.flux)
        self.in_parallel = sources > 1

        # A back-up trip clears the bus: the feeder, the tie and every breaker that can open.
        demand_kw = 0.0 if backup_trip else conditions["consumer_load_kw"]
        self._loads.step(dt_s, demand_kw, abs(self.voltage), self.speed)
        self._load_kva = 0j if backup_trip else self._loads.admittance_kva
        if conditions["short_circuit"] and not backup_trip:
            self._load_kva += FAULT_ADMITTANCE * self._kva

        count = math.ceil(dt_s / _SWING_STEP_S - 1e-9) if self.in_parallel or cage_excited else 1
        swing_s = dt_s / count
        for _ in range(count):
            self._solve()
            for unit in units:
                unit.turn(swing_s, self.speed, self._grid_speed)
        if self.on_grid:
            sent_kwh = self._export_kw() * dt_s / 3600
            self._exported_kwh += max(0.0, sent_kwh)
            self._imported_kwh += max(0.0, -sent_kwh)
        self._switch(time_s + dt_s, dt_s, backup_trip=backup_trip)

    def _export_kw(self) -> float:
        current_kva = (self.voltage - self._grid_voltage) * self._grid_kva
        return (self.voltage * current_kva.conjugate()).real

    def _follow_grid(self, time_s: float, dt_s: float) -> None:
        conditions = self._conditions
        self._grid_voltage = conditions["grid_on"] * conditions["grid_voltage_pct"] / 100
        self._grid_speed = conditions["grid_frequency_hz"] / self._rated_hz
        if self._grid_lost_s and conditions["grid_on"] and self._tie.closed:
            self._judge(time_s, None, "The grid came back", self._grid_voltage, self._grid_speed)
        self._grid_lost_s = 0.0 if conditions["grid_on"] else self._grid_lost_s + dt_s
        self.on_grid = self._tie.closed and not self._grid_lost_s

    def _solve(self) -> None:
        source, admittance = 0j, self._load_kva
        momentum = inertia = 0.0
        for unit in self._units:
            current, shunt = unit.norton()
            if unit.breaker.closed:
                source += current
                admittance += shunt
                momentum += unit.inertia_kws * unit.rotor.speed
                inertia += unit.inertia_kws
            else:
                unit.meet(current / shunt)
        if self.on_grid:
            source += self._grid_voltage * self._grid_kva
            admittance += self._grid_kva
        self.voltage = source / admittance if admittance else 0j
        self.speed = self._grid_speed if self.on_grid else momentum / (inertia or 1.0)
        for unit in self._units:
            if unit.breaker.closed:
                unit.meet(self.voltage)

    def _switch(self, time_s: float, dt_s: float, *, backup_trip: bool) -> None:
        dead_coils = self._conditions["dc_supply_pct"] < _COILS_NEED_PCT
        for unit in self._units:
            if unit.switch(dt_s, self.voltage, self.speed, trip=backup_trip, dead_coils=dead_coils):
                if unit.breaker.closed and unit.synchronous:
                    what = f"The breaker of {unit.name} closed"
                    self._judge(time_s, unit.name, what, unit.voltage, unit.rotor.speed)
                self._solve()
        if self._has_grid and self._tie.step(
            dt_s,
            bool(self._commands.get("grid_breaker_command", not backup_trip)),
            trip=backup_trip or (self._has_relay and self._grid_lost_s > _RELAY_S - 1e-9),
            stuck=dead_coils or bool(self._conditions["stuck_tie"]),
        ):
            if self._tie.closed:
                self._judge(time_s, None, "The tie closed", self._grid_voltage, self._grid_speed)
            self.on_grid = self._tie.closed and not self._grid_lost_s
            self._solve()

    def _judge(
        self, time_s: float, unit: str | None, what: str, voltage: complex, speed: float
    ) -> None:
        """Note it if this side has just met a live bus out of step."""
        angle_deg, slip_hz = lead_deg(voltage, self.voltage), (speed - self.speed) * self._rated_hz
        both_live = min(abs(voltage), abs(self.voltage)) > LIVE_VOLTAGE
        if both_live and (abs(angle_deg) > _HARMFUL_DEG or abs(slip_hz) > _HARMFUL_HZ):
            message = f"{what} {abs(angle_deg):.0f}° out of phase, at {slip_hz:+.2f} Hz of slip."
            self._incidents.append(Incident(time_s, "out_of_phase_close", unit, message))

    def signals(self) -> dict[str, float]:
        voltage, closed = abs(self.voltage), self._tie.closed
        frequency = self.speed if voltage > LIVE_VOLTAGE else 0.0
        grid_frequency = self._grid_speed if self._grid_voltage > LIVE_VOLTAGE else 0.0
        return {
            "consumer_power_kw": self._loads.consumer_kw * voltage * voltage,
            "bus_voltage_v": voltage * self._rated_v,
            "bus_frequency_hz": frequency * self._rated_hz,
            "grid_breaker_closed": closed,
            # Through a closed tie the plant keeps the line alive, grid or no grid.
            "grid_voltage_v": (voltage if closed else self._grid_voltage) * self._rated_v,
            "grid_frequency_hz": (frequency if closed else grid_frequency) * self._rated_hz,
            "grid_phase_angle_deg": 0.0 if closed else lead_deg(self.voltage, self._grid_voltage),
            "export_power_kw": self._export_kw() if self.on_grid else 0.0,
            "export_energy_kwh": self._exported_kwh,
            "import_energy_kwh": self._imported_kwh,
        }
