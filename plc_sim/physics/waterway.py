"""Forebay, spillway and penstock."""

import math
from typing import Final

from hydro.design.basics import GRAVITY_M_S2
from hydro.plant import Plant, derived

# The spillway is taken to pass the units' rated flow with this depth over its crest.
_SPILL_DEPTH_M: Final = 0.15


class Waterway:
    def __init__(self, plant: Plant) -> None:
        pipe = plant.penstock
        self._forebay = plant.forebay
        self._inertance_s2_m2 = pipe.length_m / (GRAVITY_M_S2 * math.pi * pipe.diameter_m**2 / 4)
        self._loss_s2_m5 = derived.penstock_loss_s2_m5(plant) + derived.intake_loss_s2_m5(plant)
        self._weir = derived.total_flow_m3s(plant) / _SPILL_DEPTH_M**1.5
        self.tailwater_m = plant.tailwater.level_m
        self.level_m = plant.forebay.setpoint_level_m
        self.head_m = self.level_m - self.tailwater_m
        self.flow_m3s = 0.0

    def step(self, dt_s: float, inflow_m3s: float, orifice: float, pumped_m3s: float) -> None:
        """Advance, with turbines that together take `orifice * sqrt(head) + pumped_m3s`."""
        # A rigid column, stepped implicitly: head = still_head - impedance * flow.
        inertia = self._inertance_s2_m2 / dt_s
        impedance = inertia + self._loss_s2_m5 * self.flow_m3s
        still_head_m = self.level_m - self.tailwater_m + inertia * self.flow_m3s
        half = impedance * orifice / 2
        root = math.sqrt(half * half + max(0.0, still_head_m - impedance * pumped_m3s)) - half
        self.head_m = root * root
        self.flow_m3s = max(0.0, orifice * root + pumped_m3s)

        spill_m3s = self._weir * max(0.0, self.level_m - self._forebay.spill_level_m) ** 1.5
        self.level_m += dt_s * (inflow_m3s - self.flow_m3s - spill_m3s) / self._forebay.area_m2
        self.level_m = max(self.level_m, self.tailwater_m)
