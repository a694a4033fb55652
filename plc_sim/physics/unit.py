"""One generating unit: turbine, rotor, generator, ballast and breaker."""

import cmath
import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, drives
from plc_sim.physics.actuators import Breaker
from plc_sim.physics.drives import Moved
from plc_sim.physics.generator import TRANSIENT_REACTANCE, InductionGenerator, SynchronousGenerator
from plc_sim.physics.governor import OwnGovernor
from plc_sim.physics.heat import Heat
from plc_sim.physics.loads import LIVE_VOLTAGE, Ballast
from plc_sim.physics.rotor import Rotor
from plc_sim.physics.turbine import Turbine

FAULT_ADMITTANCE: Final = 1 / (0.01 + 0.03j)

# Machines in parallel swing against each other at a few hertz, which needs a shorter step.
_SWING_STEP_S: Final = 0.005
_DAMPING: Final = 20.0
_BRAKE_TORQUE: Final = 0.15
_CAPACITORS: Final = 0.25  # nine tenths of what an induction machine draws at no load
_SELF_EXCITED_SPEED: Final = 0.7
# An exciter without a set-point sits a little high, as the closing rules want it.
_OWN_VOLTAGE_PCT: Final = 102.0
_UNBALANCED: Final = (1.2, 1.2, 0.6)
_LEAKED_OIL, _OIL_S, _OIL_FOR_FULL_RATE = 0.3, 20.0, 0.5
_RELAY_DEG, _RELAY_HZ, _RELAY_VOLTAGE = 7.0, 0.1, 0.05
_HEAT_STEP_S: Final = 0.1


class Unit:
    """`commands` holds the outputs that reach it and `faults` its conditions, by short name."""

    __slots__ = (
        "_admittance", "_ballast", "_close_s", "_current", "_emf", "_faults", "_governor",
        "_has_relay", "_has_release", "_kva_per_kw", "_ramp_s", "_ramped_s", "_rated_hz",
        "_rated_kw", "_rated_rad_s", "_setter", "_shunt_kva", "_stirred", "_torque", "_unheated_s",
        "_water_torque", "breaker", "commands", "energy_kwh", "generator", "heat", "inertia_kws",
        "kva", "name", "oil", "power_kva", "rotor", "synchronous", "turbine", "turned_s", "voltage",
    )  # fmt: skip

    def __init__(
        self, plant: Plant, name: str, commands: Mapping[str, float], faults: Mapping[str, float]
    ) -> None:
        unit = plant.units[name]
        self.name, self.commands, self._faults = name, commands, faults
        self.kva, self._rated_kw = unit.generator.rated_kva, unit.turbine.rated_power_kw
        self._rated_hz = plant.plant.frequency_hz
        self._has_release = plant.simulation.trip_opens_breaker
        self._close_s = unit.sequence.breaker_close_s
        self.synchronous = unit.generator.type == "synchronous"
        self._has_relay = unit.sequence.external_sync_check and self.synchronous

        self.turbine = Turbine(plant, name, commands, faults)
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
        self._governor = OwnGovernor(plant, name, commands) if own_governor else None
        self._setter = None
        if found := drives.setter(plant, name, "voltage"):
            motor, low, high = found
            at = min(1.0, (_OWN_VOLTAGE_PCT / 100 - low) / (high - low))
            self._setter = Moved(motor, commands, at), low, high
        self._ramp_s, self._ramped_s = unit.generator.soft_start_s, 0.0
        self.turned_s = 0.0  # the time that its turns so far would take at rated speed
        self.heat = Heat(unit.ballast)
        self._kva_per_kw, self._rated_rad_s = self.kva / self._rated_kw, math.tau * self._rated_hz
        self._unheated_s = self._water_torque = self._torque = 0.0
        self.oil = 1.0
        self.energy_kwh = 0.0
        self._emf = self._admittance = self._shunt_kva = self._current = 0j
        self.voltage = self.power_kva = 0j
        self._stirred = (0j, 0.0, 0.0)

    def actuate(self, dt_s: float, in_parallel: bool, on_grid: bool) -> None:
        """Obey the commands."""
        commands, faults, speed = self.commands, self._faults, self.rotor.speed
        gate, generator = self.turbine.gate, self.generator
        wanted = commands["gate_command_pct"] / 100.0
        if self._governor:
            closed = self.breaker.closed
            # A wired ballast holds the speed too, and the two would fight without droop.
            dumping = any(name.startswith("ballast_") for name in commands)
            wanted = self._governor.step(
                dt_s,
                speed=speed,
                gate=gate.position,
                power_kw=self.power_kva.real,
                loaded=closed,
                in_parallel=(closed and in_parallel) or dumping,
                on_grid=closed and on_grid,
            )
        if faults["low_oil"] or self.oil < 1.0:
            self.oil += ((_LEAKED_OIL if faults["low_oil"] else 1.0) - self.oil) * dt_s / _OIL_S
        if not faults["stuck_gate"]:
            rate = self.oil / _OIL_FOR_FULL_RATE
            gate.step(dt_s * rate if rate < 1.0 else dt_s, wanted)
        self.turbine.actuate(dt_s, speed)

        self._shunt_kva = self.kva * FAULT_ADMITTANCE if faults["short_circuit"] else 0j
        if self._ballast:
            self._ballast.step(dt_s, faults["burnt_ballast"] > 0.0)
            self._shunt_kva += self._ballast.conductance_kw
        if commands.get("capacitor_command"):
            self._shunt_kva += 1j * _CAPACITORS * speed * self.kva
        if isinstance(generator, SynchronousGenerator):
            excited = commands.get("excitation_command", speed > _SELF_EXCITED_SPEED)
            setpoint = commands.get("voltage_command_pct", _OWN_VOLTAGE_PCT) / 100.0
            if self._setter:
                motor, low, high = self._setter
                motor.step(dt_s)
                setpoint = low + (high - low) * motor.position
            field_on = excited and setpoint > 0.0 and not faults["lost_excitation"]
            generator.setpoint = setpoint if field_on else 0.0
        else:
            self._ramped_s = self._ramped_s + dt_s if self.breaker.closed else 0.0
        self.turned_s += speed * dt_s

    @property
    def soft_start_done(self) -> bool:
        return self._ramped_s >= self._ramp_s and not self._faults["stuck_soft_starter"]

    def take_water(self, dt_s: float, head_m: float) -> None:
        speed = self.rotor.speed
        before, self._water_torque = self._water_torque, self.turbine.drive(head_m, speed)
        self._torque = (before + self._water_torque) * 0.5
        if self.commands.get("brake_command"):
            self._torque -= _BRAKE_TORQUE
        if (power_kw := self.power_kva.real) > 0.0:
            self.energy_kwh += power_kw * dt_s / 3600.0
        self._unheated_s += dt_s
        if self._unheated_s >= _HEAT_STEP_S:
            ballast = self._ballast
            share = ballast.conductance_kw / ballast.rated_kw if ballast else 0.0
            share *= abs(self.voltage) ** 2
            self.heat.step(self._unheated_s, self._faults, speed, self.phase_currents(), share)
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
        self.voltage = voltage
        self._current = current = (self._emf - voltage) * self._admittance
        self.power_kva = voltage * current.conjugate() * self.kva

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

    def stir(self, bus_speed: float) -> float:
        """Return by how much, per unit, the forces on it have changed since the last call."""
        power_kva, torque, slip = self._stirred
        self._stirred = self.power_kva, self._torque, self.rotor.speed - bus_speed
        return (
            abs(self.power_kva - power_kva) / self.kva
            + abs(self._torque - torque)
            + abs(self.rotor.speed - bus_speed - slip) * _DAMPING
        )

    def run_alone(self, dt_s: float, grid_speed: float) -> None:
        """Take a whole step behind an open breaker."""
        if not (self.voltage or self.generator.flux):  # no field, so nothing to solve
            self.turn(dt_s, 0.0, grid_speed)
            return
        # A cage that its capacitors excite is as quick as a swing.
        count = swing_steps(dt_s) if self._shunt_kva and not self.synchronous else 1
        for _ in range(count):
            self.meet_own_load()
            self.turn(dt_s / count, 0.0, grid_speed)

    def meet_own_load(self) -> None:
        source, admittance = self.norton()
        self.meet(source / admittance)

    def switch(
        self, dt_s: float, bus_voltage: complex, bus_speed: float, trip: bool, dead_coils: bool
    ) -> bool:
        """Work the breaker, and return whether it switched."""
        breaker, faults = self.breaker, self._faults
        trip = trip or (self._has_release and bool(self.commands.get("trip_command")))
        command, trip = (
            self.commands["breaker_command"] != 0.0,
            trip or faults["breaker_trip"] > 0.0,
        )
        if command == breaker.closed and not (trip or breaker.tripped or breaker.moving_s):
            return False
        waiting = (
            self._has_relay
            and command
            and not (breaker.closed or breaker.moving_s)
            and abs(bus_voltage) > LIVE_VOLTAGE
            and not self.in_step(bus_voltage, bus_speed, lead_deg(self.voltage, bus_voltage))
        )
        stuck = waiting or dead_coils or faults["stuck_breaker"] > 0.0
        switched = breaker.step(dt_s, command, trip, stuck)
        if switched and breaker.closed and isinstance(self.generator, InductionGenerator):
            self.generator.connect(bus_voltage, self.rotor.speed - bus_speed)
        return switched

    def in_step(self, bus_voltage: complex, bus_speed: float, angle_deg: float) -> bool:
        """Whether a sync-check relay would let the breaker close."""
        slip_hz = (self.rotor.speed - bus_speed) * self._rated_hz
        return (
            abs(slip_hz) < _RELAY_HZ
            and abs(bus_voltage) > LIVE_VOLTAGE
            and abs(abs(self.voltage) - abs(bus_voltage)) < _RELAY_VOLTAGE
            and abs(angle_deg + 360.0 * slip_hz * self._close_s) < _RELAY_DEG
        )

    def phase_currents(self) -> tuple[float, ...]:
        current = abs(self._current)
        if self._faults["unbalance"]:
            return tuple(current * share for share in _UNBALANCED)
        return current, current, current


def swing_steps(dt_s: float) -> int:
    return math.ceil(dt_s / _SWING_STEP_S - 1e-9) or 1


def lead_deg(voltage: complex, other: complex) -> float:
    """The angle by which one phasor leads another; zero if either is dead."""
    product = voltage * other.conjugate()
    return math.degrees(cmath.phase(product)) if product else 0.0
