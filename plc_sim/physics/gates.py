"""A gate behind contacts, or several jets or cells, each with its drive and its faults."""

from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, drives, staging
from plc_sim.physics.actuators import Gate
from plc_sim.physics.drives import drive_of

_SLOWED: Final = 0.45


class Gates:
    """`position` is their weighted sum, and `flows` has each one's share and part of it."""

    __slots__ = ("_commands", "_drives", "_faults", "_turbine", "each", "flows", "position")

    def __init__(
        self, plant: Plant, name: str, commands: Mapping[str, float], faults: Mapping[str, float]
    ) -> None:
        turbine = self._turbine = plant.units[name].turbine
        self._commands, self._faults, found = commands, faults, drives.gates(plant, name)
        self._drives = [drive_of(gate) if gate.kind else None for gate in found]
        self.each = [Gate(turbine, has_servo=gate.kind != "raise_lower") for gate in found]
        self.flows = [(share, 0.0) for share in staging.shares(turbine)]
        self.position = 0.0

    def step(self, dt_s: float, command: float) -> None:
        """One that has no drive of its own follows `command`."""
        faults, moved = self._faults, False
        for n, (gate, drive) in enumerate(zip(self.each, self._drives, strict=True)):
            heading = drive.heading(dt_s, self._commands) if drive else command
            if heading is None or faults[f"stuck_gate_{n + 1}"]:
                continue
            before = gate.position
            if faults["reversed_gate"]:
                heading = 1.0 - heading
            gate.step(dt_s * _SLOWED if faults["slow_gate"] else dt_s, heading)
            moved |= gate.position != before
        if moved:
            pairs = [
                (share, g.position) for (share, _), g in zip(self.flows, self.each, strict=True)
            ]
            self.position = sum(share * at for share, at in pairs)
            self.flows = [
                (share, derived.flow_at_gate_pu(self._turbine, at)) for share, at in pairs
            ]
