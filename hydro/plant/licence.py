"""What follows from the licence. The logic, the planner and the reports all use this."""

import math
from datetime import date, datetime, time, timedelta
from typing import Final, Literal
from zoneinfo import ZoneInfo

from hydro.plant import derived
from hydro.plant.schema.licence import Licence
from hydro.plant.schema.plant import Plant, Unit

Period = Literal["hour", "day", "year"]

RATE_MARGIN: Final = 0.9  # of a licensed rate of change: what the plant aims for
_NONE: Final = Licence()
_BROAD_WEIR: Final = 1.7  # m^0.5/s
_SPILL_DEPTH_M: Final = 0.15  # a crest of unknown width passes the rated flow with this over it
_WINDOW_M: Final = 0.05  # the inflow is averaged while the rated flow would move the level this far
_WINDOW_S: Final = (15.0, 900.0)
_STEADIED_M: Final = 0.05
_CLEAR: Final = 0.02  # of the pondage


def enforced(plant: Plant) -> Licence:
    """The limits that the controller keeps, which are none unless the file says so."""
    return plant.licence if plant.licence.enforce else _NONE


def volumes_m3(licence: Licence) -> dict[Period, float]:
    given: dict[Period, float | None] = {
        "hour": licence.maximum_hourly_m3,
        "day": licence.maximum_daily_m3,
        "year": licence.maximum_yearly_m3,
    }
    return {period: m3 for period, m3 in given.items() if m3}


def span_s(plant: Plant, period: Period, time_s: float) -> tuple[float, float]:
    """The start and the end of the local hour, day or licence year that holds this Unix time."""
    now = datetime.fromtimestamp(time_s // 1, ZoneInfo(plant.plant.timezone))
    if period == "hour":
        start_s = now.replace(minute=0, second=0).timestamp()
        return start_s, start_s + 3600
    first, after = now.date(), now.date() + timedelta(1)
    if period == "year":
        first = date.fromisoformat(f"{year_of(plant, time_s)}-{plant.licence.year_starts}")
        after = first.replace(year=first.year + 1)
    start, end = (datetime.combine(day, time(), now.tzinfo) for day in (first, after))
    return start.timestamp(), end.timestamp()


def year_of(plant: Plant, time_s: float) -> int:
    """A licence year is named after the year in which it begins."""
    now = datetime.fromtimestamp(time_s // 1, ZoneInfo(plant.plant.timezone))
    return now.year - (f"{now:%m-%d}" < plant.licence.year_starts)


def most_flow_m3s(plant: Plant, above_reserved_m3s: float) -> float:
    """What the enforced licence lets the units take, of this much river above the reserved flow."""
    given = enforced(plant)
    share = given.take_above_reserved_pct
    return min(
        given.maximum_abstraction_m3s or math.inf,
        math.inf if share is None else share / 100 * max(0.0, above_reserved_m3s),
    )


def ramp_pct_s(plant: Plant, unit: Unit) -> float | None:
    """The unit's own ramp, or its share of the licence's if that is slower."""
    own, change = unit.setpoints.ramp_pct_s, enforced(plant).maximum_flow_change_m3s_min
    if change is None:
        return own
    # A gate passes more than its rating with more than its rated head.
    head = (plant.forebay.spill_level_m - plant.tailwater.level_m) / unit.turbine.rated_head_m
    most_m3s = derived.total_flow_m3s(plant) * math.sqrt(max(1.0, head))
    return min(own or 10.0, 100 * RATE_MARGIN * change / 60 / most_m3s)


def inflow_window_s(plant: Plant) -> float:
    """The time constant of each of the two filters through which the inflow is reckoned."""
    window_s = _WINDOW_M * plant.forebay.area_m2 / derived.total_flow_m3s(plant)
    return min(max(window_s, _WINDOW_S[0]), _WINDOW_S[1])


def floor_m(plant: Plant) -> float:
    """The level at which the units stop."""
    licensed_m = enforced(plant).minimum_level_m
    return max(plant.forebay.minimum_level_m, -math.inf if licensed_m is None else licensed_m)


def highest_m(plant: Plant) -> float:
    licensed_m = enforced(plant).maximum_level_m
    return math.inf if licensed_m is None else licensed_m


def highest_aim_m(plant: Plant) -> float:
    """The level that the units hold in order to stay below the licence's highest."""
    most_m, crest_m = highest_m(plant), plant.forebay.spill_level_m
    # A weir with some water over it steadies the level, so the margin need only be part of that.
    from_m = crest_m if most_m - crest_m >= _STEADIED_M else plant.forebay.setpoint_level_m
    return 0.7 * most_m + 0.3 * from_m


def lowest_planned_m(plant: Plant, month: int) -> float:
    """The schedule's lowest level, kept clear of that at which the units stop for low water."""
    forebay, given_m = plant.forebay, plant.schedule.lowest_level_m if plant.schedule else None
    top_m = forebay.setpoint_level_m
    if given_m is None:
        given_m = (top_m + forebay.minimum_level_m) / 2
    stops_m = max(floor_m(plant), derived.outlet_level_m(plant, plant.river.reserved_in(month)))
    clear_m = stops_m * (1 - _CLEAR) + top_m * _CLEAR
    return min(top_m, max(given_m, clear_m + derived.stopping_volume_m3(plant) / forebay.area_m2))


def spill_m3s(plant: Plant, level_m: float) -> float:
    """The flow over the spillway, taken as a broad-crested weir."""
    forebay = plant.forebay
    over_m = max(0.0, level_m - forebay.spill_level_m)
    if forebay.spillway_width_m:
        return _BROAD_WEIR * forebay.spillway_width_m * over_m * math.sqrt(over_m)
    return derived.total_flow_m3s(plant) * math.sqrt(over_m / _SPILL_DEPTH_M) ** 3
