"""The plant, the outlook and the licence as arrays, which both halves of the planner read.

Standing still is always allowed, so a plan always exists. What could forbid that is a heavy cost
instead: holding back water that the licence wants passed.
"""

import math
from typing import Final

import numpy as np

from hydro.plant import Plant, derived, licence
from hydro.study.plan.line_ups import Fleet
from hydro.study.plan.outlook import Outlook
from hydro.study.river import Floats

_UNLICENSED: Final = 100.0  # times the most that the water could earn


class Problem:
    def __init__(self, plant: Plant, outlook: Outlook) -> None:
        self.plant, self.outlook, self.fleet = plant, outlook, Fleet(plant, outlook.ready_in_s)
        given, inflow_m3s = licence.enforced(plant), outlook.inflow_m3s
        self.area_m2, self.rated_m3s = plant.forebay.area_m2, derived.total_flow_m3s(plant)
        self.first_m = min(outlook.level_m, outlook.top_m)
        self.start_cost = plant.schedule.start_cost if plant.schedule else 0.0
        self.rest_s = 86_400 / plant.dispatch.starts_per_day
        self.worth_per_kw = outlook.price_per_mwh * outlook.length_s / 3.6e6
        # What the whole plant earns in an hour at the most extreme price: the scale of all money.
        dearest = max(1.0, float(np.abs(outlook.price_per_mwh).max()))
        self.dear_hour = dearest * derived.total_power_kw(plant) / 1000
        dear = self.dear_hour + 4 * self.start_cost * len(plant.units)
        self.negative_cost = dear * (outlook.price_per_mwh < 0)
        self.unlicensed_per_m3 = _UNLICENSED * dear / (900 * self.rated_m3s)

        # So low that standing still just refills the pond by the end, and no lower.
        coming_m3 = inflow_m3s * outlook.length_s
        refills_m = outlook.top_m - (coming_m3.sum() - np.cumsum(coming_m3)) / self.area_m2
        self.lowest_m = np.maximum(outlook.lowest_m, refills_m)

        per_m_h = licence.RATE_MARGIN * self.area_m2 / 3600
        drawn_m3s = per_m_h * (given.maximum_level_fall_m_h or math.inf)
        self.most_m3s = np.minimum(outlook.most_m3s, inflow_m3s + drawn_m3s)
        full_m3s = self.fleet.line_ups[-1].most_m3s(self.heads_m(outlook.top_m))
        self.capacity_m3s = np.minimum(full_m3s, self.most_m3s)
        stored_m3s = per_m_h * (given.maximum_level_rise_m_h or math.inf)
        self.least_m3s = np.clip(inflow_m3s - stored_m3s, 0.0, self.capacity_m3s)
        spills_m3s = licence.spill_m3s(
            plant, min(licence.highest_aim_m(plant), outlook.top_m + 100)
        )
        self.most_spill_m3s = np.maximum(spills_m3s, inflow_m3s - self.capacity_m3s)

    def heads_m(self, levels_m: Floats | float) -> Floats:
        """The gross head in each interval."""
        below_m = self.plant.forebay.setpoint_level_m - levels_m
        return derived.available_head_m(self.plant, self.outlook.river_m3s) - below_m

    def levels_m(self, flows_m3s: Floats) -> tuple[Floats, Floats]:
        """Return the level at the start and at each end, and the spill. Only a full pond spills."""
        outlook = self.outlook
        stored_m3 = np.cumsum((outlook.inflow_m3s - flows_m3s) * outlook.length_s)
        unspilt_m = self.first_m + np.append(0.0, stored_m3) / self.area_m2
        spilt_m = np.maximum.accumulate(np.maximum(0.0, unspilt_m - outlook.top_m))
        return unspilt_m - spilt_m, np.diff(spilt_m) * self.area_m2 / outlook.length_s

    def mean_heads_m(self, flows_m3s: Floats) -> Floats:
        levels_m, _ = self.levels_m(flows_m3s)
        return self.heads_m((levels_m[1:] + levels_m[:-1]) / 2)

    def revenue(self, power_kw: Floats, starts: float) -> float:
        return float(power_kw @ self.worth_per_kw[: len(power_kw)] - starts * self.start_cost)
