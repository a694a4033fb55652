"""A turbine with all that steers its water: inlet valve, gate, deflector and blades."""

import math
from collections.abc import Mapping
from typing import Final

from hydro.design.turbine import interpolate
from hydro.plant import derived
from hydro.plant.schema.plant import Unit
from plc_sim.physics.actuators import Gate, InletValve, Servo
from plc_sim.physics.runner import Runner

# Blades that are off their cam by a whole stroke waste this share of the water.
_OFF_CAM_LOSS: Final = 0.5


class Turbine:
    def __init__(self, unit: Unit, commands: Mapping[str, float]) -> None:
        data = self._data = unit.turbine
        self._commands = commands
        self._runner = Runner(data)
        self._rated_m, self._rated_m3s = data.rated_head_m, data.rated_flow_m3s
        pumped = self._runner.flow_per_speed
        self._orifice = self._rated_m3s * (1 - pumped) / math.sqrt(self._rated_m)
        self._pumped_m3s = self._rated_m3s * pumped
        self._impulse = derived.is_impulse(data)
        cam_pct = data.blade_cam_pct or [[0, 0], [100, 100]]
        self._cam = [(y / 100, b / 100) for y, b in cam_pct] if data.type == "kaplan" else None
        self.gate = Gate(data)
        self.valve = InletValve(
            unit.inlet_valve,
            has_bypass="bypass_command" in commands,
            is_open="inlet_valve_command" not in commands,
        )
        self.deflector = Servo(open_s=data.deflector_s, close_s=data.deflector_s)
        self.blades = Servo(open_s=data.blade_stroke_s, close_s=data.blade_stroke_s)
        self._opening = 0.0
        self._head_share = self._used = 1.0
        self._law = (0.0, 0.0)
        self.flow_m3s = 0.0

    def actuate(self, dt_s: float, speed: float) -> tuple[float, float]:
        """Move all but the gate. Return the flow law: Q = first * sqrt(head) + second."""
        commands, gate = self._commands, self.gate.position
        passing = self._opening = derived.flow_at_gate_pu(self._data, gate)
        if "inlet_valve_command" in commands:
            bypass = commands.get("bypass_command", 0.0)
            self.valve.step(dt_s, commands["inlet_valve_command"], bypass)
            self._head_share = self.valve.head_share(passing)
            passing *= math.sqrt(self._head_share)
        if self._impulse:
            self.deflector.step(dt_s, commands.get("deflector_command_pct", 0.0) / 100)
            self._used = 1 - self.deflector.position
        elif self._cam:
            best = interpolate(self._cam, gate)
            if "blade_command_pct" in commands:
                self.blades.step(dt_s, commands["blade_command_pct"] / 100)
            else:
                self.blades.position = best
            self._used = 1 - _OFF_CAM_LOSS * (self.blades.position - best) ** 2
        self._law = (passing * self._orifice, passing * self._pumped_m3s * speed)
        return self._law

    def drive(self, head_m: float, speed: float) -> float:
        """Return the torque per unit, with this head ahead of the inlet valve."""
        if head_m <= 0:
            head_m = self.flow_m3s = 0.0
        else:
            self.flow_m3s = max(0.0, self._law[0] * math.sqrt(head_m) + self._law[1])
        head = self._head_share * head_m / self._rated_m
        return self._runner.torque(self._opening, head, speed, self._used)
