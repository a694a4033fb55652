"""What the water could have given, less what it did, by cause.

The causes are taken off one after another, so that they add up to the difference exactly.
"""

from collections.abc import Collection
from typing import Any, Final

import numpy as np

from controller.history import states
from controller.history.blocks import Floats
from controller.history.reports.ballast import ballast_kw
from controller.history.reports.limits import withheld_kwh
from controller.history.reports.minutes import Minutes
from controller.history.reports.water import Water
from hydro.design.turbine import Curve
from hydro.plant import Plant, derived

CAUSES: Final = {
    "trips": "Trips",
    "grid_outage": "Grid outage",
    "rack": "Clogged rack",
    "spill": "Spill",
    "ballast": "Ballast",
    "efficiency": "Falling efficiency",
}

_LIVE_GRID_PU: Final = 0.8
_WIDE_OPEN_PCT: Final = 97.0
_BROAD_WEIR: Final = 1.7  # m^0.5/s
_USUAL_OVERFLOW_M: Final = 0.15  # at the units' rated flow
_CLOGGED_PU: Final = 0.01


def _interpolate(curve: Curve, x: Floats) -> Any:
    return np.interp(x, [point[0] for point in curve], [point[1] for point in curve])


_ARRAYS: Final = derived.Arithmetic(np.minimum, np.maximum, _interpolate)


def blind_spill_h(plant: Plant, minutes: Minutes) -> Floats:
    """For how long water that the units had room for went over the crest, with no gauge on it."""
    blind = _spilling(plant, minutes) & ~_flat_out(plant, minutes)
    blind &= np.isnan(minutes.mean("river_flow_m3s"))
    return np.where(blind, minutes.hours("headwater_level_m"), 0)


def _spilling(plant: Plant, minutes: Minutes) -> Any:
    has_crest = "forebay" not in plant.left_out
    return has_crest & (minutes.mean("headwater_level_m") >= plant.forebay.spill_level_m)


def _overflow_m3s(plant: Plant, minutes: Minutes) -> Floats:
    """By the law of a broad-crested weir, and the plant file's width or its default."""
    forebay = plant.forebay
    usual = derived.total_flow_m3s(plant) / _USUAL_OVERFLOW_M**1.5
    rating = _BROAD_WEIR * forebay.spillway_width_m if forebay.spillway_width_m else usual
    return rating * np.maximum(0, minutes.mean("headwater_level_m") - forebay.spill_level_m) ** 1.5


def _wide_open(plant: Plant, minutes: Minutes) -> Any:
    gates_pct = [minutes.mean(f"{unit}.gate_pct") for unit in plant.units]
    return np.min(gates_pct, axis=0) >= _WIDE_OPEN_PCT


def _flat_out(plant: Plant, minutes: Minutes) -> Any:
    """Whether every unit is at the limit of its gate or of its rating."""
    limits_pct = [
        np.fmax(
            minutes.mean(f"{name}.gate_pct"),
            100 * minutes.mean(f"{name}.power_kw") / unit.turbine.rated_power_kw,
        )
        for name, unit in plant.units.items()
    ]
    return np.min(limits_pct, axis=0) >= _WIDE_OPEN_PCT


class Losses:
    """Give it the days in order: without a river gauge it remembers the last flow that it knew."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._models: dict[frozenset[str], derived.PowerModel] = {}
        self._last_m3s: dict[str, float] = {}

    def split_kw(self, minutes: Minutes, water: Water, month: int) -> dict[str, Floats]:
        """Return `possible` and each cause; all are NaN where the power is not known."""
        plant, units = self._plant, list(self._plant.units)
        made_kw = np.sum([minutes.mean(f"{unit}.power_kw") for unit in units], axis=0)
        offered_m3s = self.offered_m3s(minutes, water, month)
        head_m = water.gross_head_m - water.clog_m
        possible_kw = self._power_kw(units, offered_m3s, water.gross_head_m)

        # Behind a clogged rack, gates that are wide open pass less water too.
        choked = _wide_open(plant, minutes) & (water.clog_m > _CLOGGED_PU * water.gross_head_m)
        passing_m3s = np.where(choked, np.minimum(offered_m3s, water.flow_m3s), offered_m3s)
        past_rack_kw = self._power_kw(units, passing_m3s, head_m)

        due_kw = np.sum([self._due_kw(unit, minutes, water) for unit in units], axis=0)
        unused_kw = past_rack_kw - due_kw
        outage_kw = np.where(self._grid_down(minutes), np.maximum(0, unused_kw), 0)
        by_trips_kw = past_rack_kw - self._without_tripped_kw(minutes, passing_m3s, head_m)
        trips_kw = np.clip(by_trips_kw, 0, np.maximum(0, unused_kw - outage_kw))
        split = {
            "possible": possible_kw,
            "trips": trips_kw,
            "grid_outage": outage_kw,
            "rack": possible_kw - past_rack_kw,
            "spill": unused_kw - outage_kw - trips_kw,
            "ballast": np.sum([ballast_kw(plant, unit, minutes) for unit in units], axis=0),
            "efficiency": due_kw - made_kw,
        }
        known = np.isfinite(np.sum(list(split.values()), axis=0))
        return {cause: np.where(known, kw, np.nan) for cause, kw in split.items()}

    def offered_m3s(self, minutes: Minutes, water: Water, month: int) -> Floats:
        """The river less the reserved flow. Without a gauge, what the units last took of all."""
        plant = self._plant
        steady = ~self._grid_down(minutes) & np.isfinite(water.flow_m3s)
        steady &= np.any([minutes[f"{u}.{states.RUNNING}"].low == 1 for u in plant.units], axis=0)
        for unit in plant.units:
            steady &= minutes[f"{unit}.{states.TRIPPED}"].high == 0
        limited = sum(withheld_kwh(minutes).values(), np.zeros_like(water.flow_m3s)) > 0
        steady &= ~limited  # what a limited plant takes says nothing of the river
        spilling = _spilling(plant, minutes)
        surplus = spilling & _flat_out(plant, minutes)
        seen_m3s = np.where(
            surplus, np.fmax(water.flow_m3s, derived.total_flow_m3s(plant)), water.flow_m3s
        )
        known_m3s = self._held("known", seen_m3s, steady & (surplus | ~spilling))
        at_least_m3s = np.fmax(self._held("taken", water.flow_m3s, steady), water.flow_m3s)
        at_least_m3s = np.fmax(
            at_least_m3s, water.flow_m3s + limited * _overflow_m3s(plant, minutes)
        )
        reserved_m3s = plant.river.reserved_in(month)
        guess_m3s = np.fmax(known_m3s, at_least_m3s) + reserved_m3s
        return np.maximum(0, minutes.mean("river_flow_m3s", guess_m3s) - reserved_m3s)

    def _held(self, name: str, flows_m3s: Floats, valid: Any) -> Floats:
        """Return the last valid flow at each minute, from an earlier day if need be."""
        last = np.maximum.accumulate(np.where(valid, np.arange(len(valid)), -1))
        held_m3s = np.where(last >= 0, flows_m3s[last], self._last_m3s.get(name, np.nan))
        self._last_m3s[name] = held_m3s[-1]
        return held_m3s

    def _power_kw(self, units: Collection[str], flow_m3s: Floats, head_m: Floats) -> Floats:
        key = frozenset(units)
        if key not in self._models:
            self._models[key] = derived.PowerModel(self._plant, key)
        return self._models[key].power_kw(flow_m3s, head_m, _ARRAYS)

    def _due_kw(self, unit: str, minutes: Minutes, water: Water) -> Floats:
        """What the unit should make of the water it took; outside steady running, what it made."""
        flow_m3s = water.unit_flows_m3s[unit]
        others_m = derived.waterway_loss_s2_m5(self._plant) * (water.flow_m3s**2 - flow_m3s**2)
        due_kw = self._power_kw([unit], flow_m3s, water.gross_head_m - water.clog_m - others_m)
        steady = (minutes[f"{unit}.{states.RUNNING}"].low == 1) & (due_kw > 0)
        return np.where(steady, due_kw, minutes.mean(f"{unit}.power_kw"))

    def _without_tripped_kw(self, minutes: Minutes, flow_m3s: Floats, head_m: Floats) -> Floats:
        units = list(self._plant.units)
        tripped = np.array([minutes[f"{unit}.{states.TRIPPED}"].high == 1 for unit in units])
        cases = (1 << np.arange(len(units))) @ tripped
        power_kw = np.empty_like(flow_m3s)
        for case in np.unique(cases):
            healthy = [unit for bit, unit in enumerate(units) if not case >> bit & 1]
            at = cases == case
            power_kw[at] = self._power_kw(healthy, flow_m3s[at], head_m[at])
        return power_kw

    def _grid_down(self, minutes: Minutes) -> Any:
        plant = self._plant
        if plant.plant.connection == "island":
            return np.zeros(len(minutes.times_s), bool)
        name = "grid_voltage_v" if "grid_voltage_v" in plant.wired else "bus_voltage_v"
        voltage_v, live_v = minutes[name], _LIVE_GRID_PU * derived.bus_voltage_v(plant)
        # A fault that trips a unit dips the voltage too, but the rest of that minute is the trip's.
        tripped = np.any([minutes[f"{u}.{states.TRIPPED}"].high == 1 for u in plant.units], axis=0)
        return np.where(tripped, voltage_v.mean, voltage_v.low) < live_v
