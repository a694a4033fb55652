"""One generating unit: turbine, rotor, generator, ballast and breaker."""

import cmath
import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.physics.actuators import Breaker
from plc_sim.physics.generator import TRANSIENT_REACTANCE, InductionGenerator, SynchronousGenerator
from plc_sim.physics.governor import OwnGovernor
from plc_sim.physics.heat import Heat
from plc_sim.physics.loads import LIVE_VOLTAGE, Ballast
from plc_sim.physics.rotor import Rotor
from plc_sim.physics.turbine import Turbine

FAULT_ADMITTANCE: Final = 1 / (0.01 + 0.03j)

_DAMPING: Final = 20.0
_BRAKE_TORQUE: Final = 0.15
_CAPACITORS: Final = 0.25  # nine tenths of what an induction machine draws at no load
_SELF_EXCITED_SPEED: Final = 0.7
# An exciter without a set-point sits a little high, as the closing rules want it.
_OWN_VOLTAGE_PCT: Final = 102.0
_UNBALANCED: Final = (1.2, 1.2, 0.6)
_LEAST_METERED: Final = 1e-4
_EARTH_CURRENT: Final = 0.3
_LEAKED_OIL, _OIL_S, _OIL_FOR_FULL_RATE = 0.3, 20.0, 0.5
_RELAY_DEG, _RELAY_HZ, _RELAY_VOLTAGE = 7.0, 0.1, 0.05
_HEAT_STEP_S: Final = 0.1


class Unit:
    """`commands` holds the outputs that reach it and `faults` its conditions, by short name."""

    def __init__(
        self, plant: Plant, name: str, commands: Mapping[str, float], faults: Mapping[str, float]
    ) -> None:
        unit = plant.units[name]
        self.name, self.commands, self._faults = name, commands, faults
        self.kva, self._rated_kw = unit.generator.rated_kva, unit.turbine.rated_power_kw
        self._rated_v, self._rated_a = unit.generator.rated_voltage_v, derived.rated_current_a(unit)
        self._rated_rpm, self._rated_hz = unit.turbine.rated_speed_rpm, plant.plant.frequency_hz
        self._rated_bar = plant.auxiliaries.oil_pressure_bar
        self._close_s = unit.sequence.breaker_close_s
        self.synchronous = unit.generator.type == "synchronous"
        self._has_relay = unit.sequence.external_sync_check and self.synchronous

        self.turbine = Turbine(unit, commands)
        self.rotor = Rotor(derived.mechanical_time_s(unit))
        self.inertia_kws = self.rotor.mechanical_time_s * self._rated_kw
        self.generator = (
            SynchronousGenerator()
            if self.synchronous
            else InductionGenerator(
                rated_slip=unit.generator.rated_slip_pct / 100,
                rated_power=self._rated_kw / self.kva,
                rated_hz=self._rated_hz,
            )
        )
        self.breaker = Breaker(close_s=self._close_s)
        self._ballast = unit.ballast and Ballast(unit.ballast, commands, self._rated_hz)
        own_governor = derived.has_own_governor(plant, name)
        self._governor = OwnGovernor(plant, unit, commands) if own_governor else None
        self._heat = Heat(unit.ballast)
        self._kva_per_kw, self._rated_rad_s = self.kva / self._rated_kw, math.tau * self._rated_hz
        self._unheated_s = self._water_torque = self._torque = 0.0
        self._oil = 1.0
        self._energy_kwh = 0.0
        self._emf = self._admittance = self._shunt_kva = self._current = self.voltage = 0j

    def actuate(self, dt_s: float, *, in_parallel: bool, on_grid: bool) -> tuple[float, float]:
        """Obey the commands. Return the flow law: Q = first * sqrt(head) + second."""
        commands, faults, speed = self.commands, self._faults, self.rotor.speed
        gate = self.turbine.gate
        wanted = commands["gate_command_pct"] / 100
        if self._governor:
            closed = self.breaker.closed
            # A wired ballast holds the speed too, and the two would fight without droop.
            dumping = any(name.startswith("ballast_") for name in commands)
            wanted = self._governor.step(
                dt_s,
                speed=speed,
                gate=gate.position,
                power_kw=self._power_kva().real,
                loaded=closed,
                in_parallel=(closed and in_parallel) or dumping,
                on_grid=closed and on_grid,
            )
        self._oil += ((_LEAKED_OIL if faults["low_oil"] else 1.0) - self._oil) * dt_s / _OIL_S
        if not faults["stuck_gate"]:
            gate.step(dt_s * min(1.0, self._oil / _OIL_FOR_FULL_RATE), wanted)

        self._shunt_kva = self.kva * FAULT_ADMITTANCE if faults["short_circuit"] else 0j
        if self._ballast:
            self._ballast.step(dt_s, burnt=bool(faults["burnt_ballast"]))
            self._shunt_kva += self._ballast.conductance_kw
        if commands.get("capacitor_command"):
            self._shunt_kva += 1j * _CAPACITORS * speed * self.kva
        if isinstance(self.generator, SynchronousGenerator):
            excited = commands.get("excitation_command", speed > _SELF_EXCITED_SPEED)
            setpoint = max(0.0, commands.get("voltage_command_pct", _OWN_VOLTAGE_PCT)) / 100
            self.generator.setpoint = setpoint if excited and not faults["lost_excitation"] else 0.0
        return self.turbine.actuate(dt_s, speed)

    def take_water(self, dt_s: float, head_m: float) -> None:
        speed = self.rotor.speed
        before, self._water_torque = self._water_torque, self.turbine.drive(head_m, speed)
        self._torque = (before + self._water_torque) / 2
        if self.commands.get("brake_command"):
            self._torque -= _BRAKE_TORQUE
        self._energy_kwh += max(0.0, self._power_kva().real) * dt_s / 3600
        self._unheated_s += dt_s
        if self._unheated_s >= _HEAT_STEP_S:
            ballast = self._ballast
            share = ballast.conductance_kw / ballast.rated_kw if ballast else 0.0
            share *= abs(self.voltage) ** 2
            self._heat.step(self._unheated_s, self._faults, speed, self._phase_currents(), share)
            self._unheated_s = 0.0

    def norton(self) -> tuple[complex, complex]:
        """Return the current source and admittance at the terminals, ballast included, in kVA."""
        speed = self.rotor.speed
        self._emf = speed * self.generator.flux
        self._admittance = -1j / (TRANSIENT_REACTANCE * (speed if speed > 0.01 else 0.01))
        admittance_kva = self._admittance * self.kva
        return self._emf * admittance_kva, admittance_kva + self._shunt_kva

    def meet(self, voltage: complex) -> None:
        """Take the terminal voltage that the network found."""
        self.voltage, self._current = voltage, (self._emf - voltage) * self._admittance

    def turn(self, dt_s: float, bus_speed: float, grid_speed: float) -> None:
        rotor, generator, current = self.rotor, self.generator, self._current
        air_gap = (generator.flux * current.conjugate()).real * self._kva_per_kw
        if self.synchronous and self.breaker.closed:
            # The limit keeps the step stable on a rotor with next to no inertia.
            damping, limit = _DAMPING * self._kva_per_kw, rotor.mechanical_time_s / dt_s
            air_gap += (damping if damping < limit else limit) * (rotor.speed - bus_speed)
        rotor.step(dt_s, self._torque - air_gap)
        turn_rad = dt_s * self._rated_rad_s * (rotor.speed - grid_speed)
        generator.step(dt_s, rotor.speed, turn_rad, self.voltage, current)

    def switch(
        self, dt_s: float, bus_voltage: complex, bus_speed: float, *, trip: bool, dead_coils: bool
    ) -> bool:
        """Work the breaker, and return whether it switched."""
        breaker, faults = self.breaker, self._faults
        command = bool(self.commands["breaker_command"])
        waiting = (
            self._has_relay
            and command
            and not (breaker.closed or breaker.moving_s)
            and abs(bus_voltage) > LIVE_VOLTAGE
            and not self._in_step(bus_voltage, bus_speed)
        )
        switched = breaker.step(
            dt_s,
            command,
            trip=trip or bool(faults["breaker_trip"]),
            stuck=waiting or dead_coils or bool(faults["stuck_breaker"]),
        )
        if switched and breaker.closed and isinstance(self.generator, InductionGenerator):
            self.generator.connect(bus_voltage, self.rotor.speed - bus_speed)
        return switched

    def _in_step(self, bus_voltage: complex, bus_speed: float) -> bool:
        slip_hz = (self.rotor.speed - bus_speed) * self._rated_hz
        return (
            abs(slip_hz) < _RELAY_HZ
            and abs(bus_voltage) > LIVE_VOLTAGE
            and abs(abs(self.voltage) - abs(bus_voltage)) < _RELAY_VOLTAGE
            and abs(lead_deg(self.voltage, bus_voltage) + 360 * slip_hz * self._close_s)
            < _RELAY_DEG
        )

    def _power_kva(self) -> complex:
        return self.voltage * self._current.conjugate() * self.kva

    def _phase_currents(self) -> tuple[float, ...]:
        current = abs(self._current)
        if self._faults["unbalance"]:
            return tuple(current * share for share in _UNBALANCED)
        return current, current, current

    def signals(
        self, bus_voltage: complex, bus_speed: float, head_m: float, leak_m3s: float
    ) -> dict[str, float]:
        """Return every input of the catalogue by its short name, always in the same order."""
        turbine, faults, heat, rated_a = self.turbine, self._faults, self._heat, self._rated_a
        speed, closed, voltage = self.rotor.speed, self.breaker.closed, abs(self.voltage)
        power_kva, (first, second, third) = self._power_kva(), self._phase_currents()
        frequency = bus_speed if closed and not self.synchronous else speed
        metered = abs(power_kva) > _LEAST_METERED * self.kva
        shorted, earthed = faults["short_circuit"], faults["earth_fault"]
        return {
            "speed_rpm": speed * self._rated_rpm,
            "speed_2_rpm": speed * self._rated_rpm,
            "gate_pct": turbine.gate.position * 100,
            "breaker_closed": closed,
            "power_kw": power_kva.real,
            "reactive_power_kvar": power_kva.imag,
            "power_factor": abs(power_kva.real / abs(power_kva)) if metered else 1.0,
            "energy_kwh": self._energy_kwh,
            "current_a": (first + second + third) / 3 * rated_a,
            "current_l1_a": first * rated_a,
            "current_l2_a": second * rated_a,
            "current_l3_a": third * rated_a,
            "voltage_v": voltage * self._rated_v,
            "frequency_hz": frequency * self._rated_hz,
            "phase_angle_deg": 0.0 if closed else lead_deg(self.voltage, bus_voltage),
            "sync_permitted": self._in_step(bus_voltage, bus_speed),
            "flow_m3s": turbine.flow_m3s + leak_m3s,
            "pressure_head_m": head_m,
            "earth_current_a": earthed * _EARTH_CURRENT * voltage * rated_a,
            "differential_current_a": shorted * abs(FAULT_ADMITTANCE) * voltage * rated_a,
            "earth_fault_contact": earthed > 0,
            "differential_contact": shorted > 0,
            "gas_contact": faults["gas"] > 0,
            "external_contact": faults["external_contact"] > 0,
            "bearing_1_temperature_c": heat.first_bearing_c,
            "bearing_2_temperature_c": heat.other_bearings_c,
            "bearing_3_temperature_c": heat.other_bearings_c,
            "bearing_4_temperature_c": heat.other_bearings_c,
            "winding_1_temperature_c": heat.windings_c[0],
            "winding_2_temperature_c": heat.windings_c[1],
            "winding_3_temperature_c": heat.windings_c[2],
            "ballast_temperature_c": heat.ballast_c,
            "oil_pressure_bar": self._oil * self._rated_bar,
            "inlet_valve_open": turbine.valve.position >= 1,
            "inlet_valve_closed": turbine.valve.position <= 0,
            "deflector_pct": turbine.deflector.position * 100,
            "blade_pct": turbine.blades.position * 100,
            "local_mode": faults["local_mode"] > 0,
            "maintenance_lock": faults["maintenance_lock"] > 0,
        }


def lead_deg(voltage: complex, other: complex) -> float:
    """The angle by which one phasor leads another; zero if either is dead."""
    product = voltage * other.conjugate()
    return math.degrees(cmath.phase(product)) if product else 0.0
