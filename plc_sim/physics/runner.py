"""A runner's torque against opening, head and speed, per unit of rated."""

import math
from typing import Final

from hydro.design.turbine import TYPICAL, interpolate
from hydro.plant import derived, staging
from hydro.plant.schema.machines import Turbine

# At rest this share of the no-load loss is left as dry friction, so that the rotor stops.
_DRY_FRICTION: Final = 0.4


class Runner:
    __slots__ = (
        "_droop", "_efficiency", "_no_load", "_opening", "_rated_efficiency", "_useful_opening",
        "flow_per_speed",
    )  # fmt: skip

    def __init__(self, turbine: Turbine) -> None:
        runaway = derived.runaway_speed_pu(turbine)
        self._efficiency = derived.gate_efficiency_curve(turbine)
        self._rated_efficiency = derived.rated_efficiency(turbine)
        self._no_load = derived.no_load_flow_pu(turbine)
        self._droop = (1 - self._no_load * runaway**2 / self._useful(1.0)) / (runaway - 1)
        self.flow_per_speed = TYPICAL[turbine.type].flow_per_speed
        self._opening = self._useful_opening = 0.0  # the gate mostly stands still

    def _useful(self, opening: float) -> float:
        """The opening that, with no loss but the no-load one, gives the plant's own curve."""
        if opening <= self._no_load:
            return opening
        power = opening * interpolate(self._efficiency, opening) / self._rated_efficiency
        return self._no_load + (1.0 - self._no_load) * power

    def stage(self, gates: list[tuple[float, float]]) -> float:
        """Take each gate's share and its part of that. Return the opening of them all."""
        opening = self._opening = self._useful_opening = sum(share * part for share, part in gates)
        if opening > self._no_load:
            power = staging.yield_of(self._efficiency, gates) / self._rated_efficiency
            self._useful_opening = self._no_load + (1.0 - self._no_load) * power
        return opening

    def flow(self, opening: float, head: float, speed: float) -> float:
        pumped = self.flow_per_speed
        flow = opening * ((1.0 - pumped) * math.sqrt(head) + pumped * speed)
        return flow if flow > 0.0 else 0.0

    def torque(self, opening: float, head: float, speed: float, used: float = 1.0) -> float:
        """Net of all losses to the terminals. `used` is the share of the water that does work."""
        drag = speed * speed
        if speed < 1.0:
            drag += _DRY_FRICTION * (1.0 - drag)
        no_load, droop = self._no_load, self._droop
        if not opening:
            return -no_load * drag / (1.0 - no_load)
        if opening != self._opening:
            self._opening, self._useful_opening = opening, self._useful(opening)
        jet = (1.0 + droop) * head - droop * speed * math.sqrt(head)
        torque = (self._useful_opening * used * jet - no_load * drag) / (1.0 - no_load)
        # Far from its rated point the law could give more power than the water has.
        water = self.flow(opening, head, speed) * head / self._rated_efficiency
        return water / speed if torque * speed > water else torque
