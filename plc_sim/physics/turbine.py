"""A turbine with all that steers its water: inlet valve, gate, deflector and blades."""

import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, drives
from hydro.plant.cams import Cam
from plc_sim.physics.actuators import Gate, InletValve, Servo
from plc_sim.physics.drives import Moved
from plc_sim.physics.gates import Gates
from plc_sim.physics.runner import Runner

# Blades that are off their cam by a whole stroke waste this share of the water.
_OFF_CAM_LOSS: Final = 0.5


def _moved(
    found: drives.Actuator | None, commands: Mapping[str, float], stroke_s: float
) -> Moved | Servo:
    """A servo also obeys a command that no device carries, as in a plant that wires nothing."""
    if found and found.kind != "analogue":
        return Moved(found, commands)
    return Servo(open_s=stroke_s, close_s=stroke_s)


class Turbine:
    __slots__ = (
        "_cam", "_commands", "_data", "_full_orifice", "_full_pumped_m3s", "_gate_seen", "_head_m",
        "_head_share", "_impulse", "_on_cam", "_opening", "_rated_m", "_rated_m3s", "_runner",
        "_used", "blades", "deflector", "flow_m3s", "gate", "orifice", "pumped_m3s", "valve",
    )  # fmt: skip

    def __init__(
        self, plant: Plant, name: str, commands: Mapping[str, float], faults: Mapping[str, float]
    ) -> None:
        unit = plant.units[name]
        data = self._data = unit.turbine
        self._commands = commands
        self._runner = Runner(data)
        self._rated_m, self._rated_m3s = data.rated_head_m, data.rated_flow_m3s
        pumped = self._runner.flow_per_speed
        self._full_orifice = self._rated_m3s * (1 - pumped) / math.sqrt(self._rated_m)
        self._full_pumped_m3s = self._rated_m3s * pumped
        self._impulse = derived.is_impulse(data)
        self._cam, self._head_m = Cam(data) if data.type == "kaplan" else None, self._rated_m
        plain = drives.has_plain_gate(plant, name)
        self.gate = Gate(data) if plain else Gates(plant, name, commands, faults)
        self.valve = InletValve(
            unit.inlet_valve,
            has_bypass="bypass_command" in commands,
            is_open="inlet_valve_command" not in commands,
        )
        self.deflector = _moved(drives.deflector(plant, name), commands, data.deflector_s)
        self.blades = _moved(drives.blades(plant, name), commands, data.blade_stroke_s)
        self._gate_seen: object = 0.0
        self._opening = 0.0
        self._on_cam = self._cam(0.0, self._head_m) if self._cam else 0.0
        self._head_share = self._used = 1.0
        self.orifice = self.pumped_m3s = self.flow_m3s = 0.0

    def actuate(self, dt_s: float, speed: float) -> None:
        """Move all but the gate. The flow is then `orifice * sqrt(head) + pumped_m3s`."""
        commands, gate = self._commands, self.gate.position
        seen = self.gate.flows if isinstance(self.gate, Gates) else gate
        moved, self._gate_seen = seen != self._gate_seen, seen
        if moved:
            staged = isinstance(seen, list) and self._runner.stage(seen)
            self._opening = staged or derived.flow_at_gate_pu(self._data, gate)
        if self._cam and (moved or self._cam.follows_head):
            self._on_cam = self._cam(gate, self._head_m)
        passing = self._opening
        if "inlet_valve_command" in commands:
            bypass = commands.get("bypass_command", 0.0)
            self.valve.step(dt_s, commands["inlet_valve_command"], bypass)
            self._head_share = self.valve.head_share(passing)
            passing *= math.sqrt(self._head_share)
        if self._impulse:
            if isinstance(self.deflector, Moved):
                self.deflector.step(dt_s)
            else:
                self.deflector.step(dt_s, commands.get("deflector_command_pct", 0.0) / 100.0)
            self._used = 1.0 - self.deflector.position
        elif self._cam:
            if isinstance(self.blades, Moved):
                self.blades.step(dt_s)
            elif "blade_command_pct" in commands:
                self.blades.step(dt_s, commands["blade_command_pct"] / 100.0)
            else:
                self.blades.position = self._on_cam
            off_cam = self.blades.position - self._on_cam
            self._used = 1.0 - _OFF_CAM_LOSS * off_cam * off_cam
        self.orifice = passing * self._full_orifice
        self.pumped_m3s = passing * self._full_pumped_m3s * speed

    def drive(self, head_m: float, speed: float) -> float:
        """Return the torque per unit, with this head ahead of the inlet valve."""
        if head_m <= 0.0:
            head_m = self.flow_m3s = 0.0
        else:
            flow_m3s = self.orifice * math.sqrt(head_m) + self.pumped_m3s
            self.flow_m3s = flow_m3s if flow_m3s > 0.0 else 0.0
        self._head_m = self._head_share * head_m
        head = self._head_m / self._rated_m
        return self._runner.torque(self._opening, head, speed, self._used)
