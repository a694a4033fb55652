"""A unit's speed, from all that can tell it."""

from typing import Final

from controller.logic.core.state import Stateful
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import refresh_s

_APART: Final = 0.05
_LEAST_JUMP: Final = 0.3
_HARDEST_BRAKING: Final = 4.0  # of rated torque
_TURNING: Final = 0.1
_LIKELY: Final = 0.5  # any slower, and the voltage would not be up
_PROOF_S: Final = 2.0


class Rotor(Stateful):
    """`highest` is for protection and the brake, and `speed` for control. Both may be None."""

    doubted: bool = False  # it reads slow, but may be turning
    _last: float = 0.0
    _floor: float = 0.0  # the slowest that it can have become
    _coasted_s: float = 0.0
    _turned_s: float = 0.0

    def __init__(self, plant: Plant, name: str) -> None:
        unit = plant.units[name]
        rotor_s, late_s = derived.mechanical_time_s(unit), refresh_s(plant, f"{name}.speed_rpm")
        self._fall_per_s = _HARDEST_BRAKING / rotor_s
        self._jump = _LEAST_JUMP + self._fall_per_s * (late_s + 3 * plant.scan_s)
        # From runaway to rest on its no-load losses alone.
        self.coast_s = min(1500.0, 3 * rotor_s / derived.no_load_flow_pu(unit.turbine))
        self._has_brake = f"{name}.brake_command" in plant.wired
        self.speed: float | None = None
        self.highest: float | None = None
        self.dropped = False  # in this scan it fell faster than a rotor can
        self.outvoted = False  # every other source says that the main sensor reads low
        self.disputed = False  # but there is just one, and either may be wrong

    def step(self, sensed: float | None, others: list[float], shut: bool, dt_s: float) -> None:
        self.speed, self.highest, self.dropped = sensed, sensed, False
        self.outvoted = bool(others) and (sensed is None or min(others) > sensed + _APART)
        self.disputed = self.outvoted and len(others) == 1 and (sensed or 0.0) > _LIKELY
        if others:
            self.highest = max(sensed or 0.0, *others)
            self.speed = min(others) if self.outvoted else sensed
        if (highest := self.highest) is None:
            return
        dropped = self.dropped = highest < min(self._floor - self._jump, _LEAST_JUMP)
        if dropped and (self._has_brake or not shut):
            self.doubted = True
        elif self.doubted:
            # It is believed again once it moves like a rotor, or the rotor must have stopped.
            self._coasted_s = (self._coasted_s + dt_s) * shut
            self._turned_s = (self._turned_s + dt_s) * (highest > _TURNING)
            alive = highest != self._last and (highest > self._jump or self._turned_s > _PROOF_S)
            if alive or self._coasted_s > self.coast_s:
                self.doubted, self._coasted_s, self._turned_s = False, 0.0, 0.0
        self._floor = highest if dropped else max(highest, self._floor - self._fall_per_s * dt_s)
        self._last = highest
        if self.doubted:
            self.speed = None

    def doubt(self) -> None:
        """Something else has shown that the reading does not follow the rotor."""
        self.doubted = True

    def is_below(self, speed: float) -> bool:
        return self.highest is not None and self.highest < speed and not self.doubted
