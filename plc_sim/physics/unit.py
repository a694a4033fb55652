"""One generating unit: servo, runner, rotor, generator, ballast and breaker."""

import cmath
import math
from typing import Final

from hydro.plant import Plant, derived
from plc_sim.physics.actuators import Breaker, Servo
from plc_sim.physics.generator import SynchronousGenerator
from plc_sim.physics.turbine import Runner

_SERVO_LAG_S: Final = 0.2
_DAMPING: Final = 20.0
_SELF_EXCITED_SPEED: Final = 0.7


class Unit:
    def __init__(self, plant: Plant, name: str) -> None:
        unit = plant.units[name]
        turbine = self._turbine = unit.turbine
        self.name = name
        self.kva = unit.generator.rated_kva
        self.inertia_kws = derived.mechanical_time_s(unit) * turbine.rated_power_kw
        self._rated_v = unit.generator.rated_voltage_v
        self._rated_a = derived.rated_current_a(unit)
        self._rated_hz = plant.plant.frequency_hz
        self._ballast_kw = unit.ballast.rated_kw if unit.ballast else 0.0
        self._self_excited = bool(plant.devices) and f"{name}.excitation_command" not in plant.wired
        self._runner = Runner(turbine)
        self._generator = SynchronousGenerator()
        self._gate = Servo(
            open_s=turbine.gate_open_s,
            close_s=turbine.gate_close_s,
            lag_s=_SERVO_LAG_S if turbine.servo_lag_s is None else turbine.servo_lag_s,
        )
        self.breaker = Breaker(close_s=unit.sequence.breaker_close_s)
        self.commands = {
            "gate_command_pct": 0.0,
            "ballast_command_pct": 0.0,
            "breaker_command": 0.0,
            "excitation_command": 0.0,
            "trip_command": 0.0,
        }
        self.speed = 0.0
        self._head_m = derived.gross_head_m(plant)
        self._voltage = self._current = self._emf = self._admittance = 0j

    def actuate(self, dt_s: float) -> tuple[float, float]:
        """Move gate and breaker. Return the flow law: Q = first * sqrt(head) + second."""
        self._gate.step(dt_s, self.commands["gate_command_pct"] / 100)
        self.breaker.step(dt_s, bool(self.commands["breaker_command"]))
        flow_m3s = self._gate.position * self._turbine.rated_flow_m3s
        pumped = self._runner.flow_per_speed
        orifice = flow_m3s * (1 - pumped) / math.sqrt(self._turbine.rated_head_m)
        return orifice, flow_m3s * pumped * self.speed

    def norton(self) -> tuple[complex, complex]:
        """Return the current source and admittance at the terminals, ballast included, in kVA."""
        self._emf, self._admittance = self._generator.source(self.speed)
        share = min(max(self.commands["ballast_command_pct"] / 100, 0.0), 1.0)
        admittance_kva = self._admittance * self.kva
        return self._emf * admittance_kva, admittance_kva + share * self._ballast_kw

    def step(self, dt_s: float, *, head_m: float, voltage: complex, bus_speed: float) -> None:
        self._head_m, self._voltage = head_m, voltage
        self._current = (self._emf - voltage) * self._admittance
        air_gap = (self._emf * self._current.conjugate()).real / max(self.speed, 0.01)
        if self.breaker.closed:
            air_gap += _DAMPING * (self.speed - bus_speed)
        head = head_m / self._turbine.rated_head_m
        water = self._runner.torque(self._gate.position, head, self.speed)
        surplus_kw = water * self._turbine.rated_power_kw - air_gap * self.kva
        self.speed = max(0.0, self.speed + dt_s * surplus_kw / self.inertia_kws)
        self._generator.angle_rad += dt_s * math.tau * self._rated_hz * (self.speed - 1)

        excited = bool(self.commands["excitation_command"])
        if self._self_excited:
            excited = self.speed > _SELF_EXCITED_SPEED
        self._generator.step(
            dt_s, excited=excited, speed=self.speed, voltage=abs(voltage), current=self._current
        )

    def signals(self, bus_voltage: complex, bus_speed: float) -> dict[str, float]:
        turbine = self._turbine
        current_a = abs(self._current) * self._rated_a
        angle_deg = math.degrees(cmath.phase(self._voltage * bus_voltage.conjugate()))
        flow = self._runner.flow(
            self._gate.position, self._head_m / turbine.rated_head_m, self.speed
        )
        in_step = (
            abs(angle_deg) < 10
            and abs(self.speed - bus_speed) * self._rated_hz < 0.1
            and abs(abs(self._voltage) - abs(bus_voltage)) < 0.05
        )
        return {
            "speed_rpm": self.speed * turbine.rated_speed_rpm,
            "gate_pct": self._gate.position * 100,
            "breaker_closed": self.breaker.closed,
            "power_kw": (self._voltage * self._current.conjugate()).real * self.kva,
            "current_a": current_a,
            "current_l1_a": current_a,
            "current_l2_a": current_a,
            "current_l3_a": current_a,
            "voltage_v": abs(self._voltage) * self._rated_v,
            "frequency_hz": self.speed * self._rated_hz,
            "phase_angle_deg": angle_deg,
            "sync_permitted": in_step,
            "flow_m3s": flow * turbine.rated_flow_m3s,
            "pressure_head_m": self._head_m,
        }
