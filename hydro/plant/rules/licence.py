"""Whether the licence can be kept, and the schedule followed."""

import math
from collections.abc import Iterator

from hydro.plant import derived, licence, signals
from hydro.plant.problems import Problem, key_path
from hydro.plant.rules.needs import needs
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.schedule import PLAN_SETPOINT

_FOLLOWS_IN = 4  # time constants, in which two filters pass nine tenths of a step
_BY_LEVEL = (
    "minimum_level_m",
    "maximum_level_m",
    "maximum_level_fall_m_h",
    "maximum_level_rise_m_h",
)


def _setpoint_outside(plant: Plant) -> Iterator[Problem]:
    given, setpoint_m = plant.licence, plant.forebay.setpoint_level_m
    for key, words, sign in ("minimum_level_m", "above", 1), ("maximum_level_m", "below", -1):
        if (level_m := getattr(given, key)) is not None and sign * (setpoint_m - level_m) <= 0:
            yield Problem(
                "forebay.setpoint_level_m", f"must be {words} licence.{key} ({level_m:g})"
            )


def enforcing_is_possible(plant: Plant) -> Iterator[Problem]:
    given = plant.licence
    if not given.enforce:
        return
    yield from _setpoint_outside(plant)
    for key in _BY_LEVEL:
        if getattr(given, key) is not None:
            yield from needs(plant, f"licence.{key}", "keeping it", "headwater_level_m")
    if given.take_above_reserved_pct:
        gauges = "river_flow_m3s", "headwater_level_m"
        yield from needs(plant, "licence.take_above_reserved_pct", "keeping it", *gauges)


def schedule_is_whole(plant: Plant) -> Iterator[Problem]:
    modes = {name: unit.grid_control for name, unit in plant.units.items()}
    for name, mode in modes.items():
        key = f"units.{name}.grid_control"
        if mode == "schedule" and plant.schedule is None:
            yield Problem(key, "needs a [schedule] table; add one")
        if mode == "level" and "schedule" in modes.values():
            yield Problem(key, 'would take the water that the plan stores; make it "schedule" too')
    for table in (
        sorted({"forebay", "tailwater"}.intersection(plant.left_out)) if plant.schedule else ()
    ):
        yield Problem(table, "a plan needs this table; add it")
    forebay, lowest_m = plant.forebay, plant.schedule.lowest_level_m if plant.schedule else None
    if lowest_m is not None and not forebay.minimum_level_m <= lowest_m < forebay.setpoint_level_m:
        yield Problem(
            "schedule.lowest_level_m",
            f"expected at least forebay.minimum_level_m ({forebay.minimum_level_m:g}) and less "
            f"than setpoint_level_m ({forebay.setpoint_level_m:g})",
        )


def plan_setpoint_can_lapse(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        key = key_path("devices", name, "points", PLAN_SETPOINT)
        if PLAN_SETPOINT not in device.points:
            continue
        if all(unit.grid_control != "schedule" for unit in plant.units.values()):
            yield Problem(key, 'needs units with grid_control = "schedule"')
        if signals.HEARTBEAT not in device.points:
            yield Problem(
                key, "needs `heartbeat` on this device, which stops when no plan is valid"
            )


def advisor_misses_water(plant: Plant) -> Iterator[Problem]:
    if PLAN_SETPOINT in plant.wired and licence.volumes_m3(licence.enforced(plant)):
        yield Problem(
            "licence.enforce",
            "under --advise what the PLC takes while headrace is down is not counted; "
            "let the PLC keep the volumes too",
        )


def licence_suits_the_plant(plant: Plant) -> Iterator[Problem]:
    given, forebay = plant.licence, plant.forebay
    if not given.enforce:
        yield from _setpoint_outside(plant)
        return
    turbines = [unit.turbine for unit in plant.units.values()]
    least_m3s = min(each.rated_flow_m3s * derived.minimum_flow_pu(each) for each in turbines)
    if (given.maximum_abstraction_m3s or 2 * least_m3s) < 1.07 * least_m3s:
        yield Problem(
            "licence.maximum_abstraction_m3s",
            f"leaves no room above the least flow of {least_m3s:.3g} m3/s, so no unit will start",
        )
    for key in "maximum_daily_m3", "maximum_yearly_m3":
        if (getattr(given, key) or math.inf) < 3600 * least_m3s:
            yield Problem(f"licence.{key}", "lasts less than an hour at the least flow")
    gauged = "river_flow_m3s" in plant.wired or forebay.spillway_width_m
    if given.take_above_reserved_pct and not gauged:
        yield Problem(
            "licence.take_above_reserved_pct",
            "the river is reckoned from the spill, which is a guess; "
            "give forebay.spillway_width_m, or wire `river_flow_m3s`",
        )
    lag_min = _FOLLOWS_IN * licence.inflow_window_s(plant) / 60
    if given.take_above_reserved_pct and "river_flow_m3s" not in plant.wired and lag_min > 10:
        yield Problem(
            "licence.take_above_reserved_pct",
            f"this pond takes about {lag_min:.0f} min to show a fall of the river, and the units "
            "take too much meanwhile; wire `river_flow_m3s`",
        )
    if (given.take_above_reserved_pct or 100) < 100 and not licence.spill_m3s(
        plant, min(licence.highest_m(plant), forebay.spill_level_m + 1)
    ):
        yield Problem(
            "licence.maximum_level_m", "is below the spillway, over which the river's share must go"
        )
    if (change := given.maximum_flow_change_m3s_min) is not None:
        rated_m3s = derived.total_flow_m3s(plant)
        drawn_m3 = 60 * rated_m3s**2 / (2 * licence.RATE_MARGIN * change)
        if drawn_m3 > forebay.area_m2 * (forebay.setpoint_level_m - licence.floor_m(plant)):
            yield Problem(
                "licence.maximum_flow_change_m3s_min",
                "is too slow for this pond: a quick fall of the river stops the units",
            )


def schedule_is_of_use(plant: Plant) -> Iterator[Problem]:
    given = plant.schedule
    if given is None:
        return
    if not (given.prices_file or given.prices_url):
        yield Problem("schedule", "has no prices_file or prices_url, so the level is simply held")
    lowest_m = min(licence.lowest_planned_m(plant, month) for month in range(1, 13))
    if given.lowest_level_m is not None and given.lowest_level_m < lowest_m - 0.05:
        yield Problem(
            "schedule.lowest_level_m",
            f"the plan stays above {lowest_m:.2f}, clear of the lowest level that the forebay, "
            "the licence and the reserved flow's outlet allow",
        )
    for name, unit in plant.units.items():
        armed = unit.protection.low_headwater
        if armed and armed.stop_m >= licence.lowest_planned_m(plant, 1):
            yield Problem(
                f"units.{name}.protection.low_headwater.stop_m",
                "the plan draws the pond down to this trip; raise schedule.lowest_level_m",
            )


RULES = (enforcing_is_possible, schedule_is_whole, plan_setpoint_can_lapse)
RISKS = (advisor_misses_water, licence_suits_the_plant, schedule_is_of_use)
