"""A turbine's flow and torque against opening, head and speed, per unit of rated."""

import math
from typing import Final

from hydro.design.turbine import TYPICAL, interpolate
from hydro.plant import derived
from hydro.plant.schema.machines import Turbine

# This share of the no-load loss is dry friction, without which a rotor would never come to rest.
_DRY_FRICTION: Final = 0.4


class Runner:
    def __init__(self, turbine: Turbine) -> None:
        typical = TYPICAL[turbine.type]
        self._efficiency = derived.efficiency_curve(turbine)
        self._rated_efficiency = derived.rated_efficiency(turbine)
        self._no_load = derived.no_load_flow_pu(turbine)
        self._droop = (1 - self._loss(typical.runaway_speed)) / (typical.runaway_speed - 1)
        self.flow_per_speed = typical.flow_per_speed

    def _loss(self, speed: float) -> float:
        return self._no_load * (_DRY_FRICTION + (1 - _DRY_FRICTION) * speed * speed)

    def flow(self, opening: float, head: float, speed: float) -> float:
        pumped = self.flow_per_speed
        return max(0.0, opening * ((1 - pumped) * math.sqrt(head) + pumped * speed))

    def torque(self, opening: float, head: float, speed: float) -> float:
        """Follows the plant's efficiency curve at rated head and speed."""
        if opening > self._no_load:
            power = opening * interpolate(self._efficiency, opening) / self._rated_efficiency
            opening = self._no_load + (1 - self._no_load) * power
        jet = (1 + self._droop) * head - self._droop * speed * math.sqrt(head)
        return (opening * jet - self._loss(speed)) / (1 - self._no_load)
