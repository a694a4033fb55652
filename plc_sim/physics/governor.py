"""The governor of a unit that takes speed and power set-points instead of a gate command."""

from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, drives
from plc_sim.physics.drives import Moved

# Left to itself it runs slightly fast, so that a sync-check relay finds its moment.
_IDLE_SPEED: Final = 1.0008
_START_FLOW_MARGIN: Final = 0.2
_WINDUP: Final = 0.1


class OwnGovernor:
    """A PI on speed. In parallel it droops, so that power = set-point + speed error / droop."""

    __slots__ = (
        "_commands", "_droop", "_integral", "_ki_per_s", "_kp", "_loading_s", "_no_load",
        "_rated_kw", "_setter", "_tripped", "_turbine",
    )  # fmt: skip

    def __init__(self, plant: Plant, name: str, commands: Mapping[str, float]) -> None:
        unit = plant.units[name]
        turbine, found = unit.turbine, drives.setter(plant, name, "speed")
        self._setter = found and (Moved(found[0], commands), *found[1:])
        self._tripped = False
        water_s = max(derived.water_time_s(plant, unit), turbine.gate_close_s / 20, 0.3)
        self._commands = commands
        self._turbine = turbine
        self._rated_kw = turbine.rated_power_kw
        self._droop = unit.governor.droop_pct / 100
        self._kp = min(0.4 * derived.mechanical_time_s(unit) / water_s, 5.0)  # Paynter's rule
        self._ki_per_s = self._kp / (5.9 * water_s)
        self._loading_s = max(3.0, 4 * water_s)
        self._no_load = derived.no_load_flow_pu(turbine)
        self._integral = 0.0

    def step(
        self,
        dt_s: float,
        *,
        speed: float,
        gate: float,
        power_kw: float,
        loaded: bool,
        in_parallel: bool,
        on_grid: bool,
    ) -> float:
        """Return the gate's command. A trip, or a speed set-point of zero, shuts it."""
        commands = self._commands
        wanted_kw = commands.get("power_command_kw", 0.0)
        if self._setter:
            motor, low, high = self._setter
            motor.step(dt_s)
            # A trip holds until the set-point has been run down, as a shutdown valve's latch does.
            at_stop = motor.position <= 0.0
            self._tripped = bool(commands.get("trip_command")) or (self._tripped and not at_stop)
            wanted = 0.0 if at_stop or self._tripped else low + (high - low) * motor.position
        elif "speed_command_pct" in commands:
            wanted = commands["speed_command_pct"] / 100
        else:
            wanted = 1.0 if loaded else _IDLE_SPEED if wanted_kw > 0 else 0.0
        if wanted <= 0 or commands.get("trip_command"):
            self._integral = self._no_load
            return 0.0

        error = wanted - speed
        lacking = error + in_parallel * self._droop * (wanted_kw - power_kw) / self._rated_kw
        rate_per_s = 1 / (self._droop * self._loading_s) if on_grid else self._ki_per_s
        limit = 1.0 if loaded or error < 0.1 else self._no_load + _START_FLOW_MARGIN
        flow = self._integral + self._kp * error
        ahead = min(max(flow, 0.0), limit) - derived.flow_at_gate_pu(self._turbine, gate)
        held = flow >= limit or ahead > _WINDUP if lacking > 0 else flow <= 0 or ahead < -_WINDUP
        if not held:
            self._integral += dt_s * rate_per_s * lacking
        return derived.gate_for_flow_pu(self._turbine, min(max(flow, 0.0), limit))
