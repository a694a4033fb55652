"""What each input of a given plant can truly read, and how quickly that can change."""

import math
from typing import Final, NamedTuple

from hydro.plant import derived, drives, signals, site
from hydro.plant.rules.safety import refresh_s
from hydro.plant.schema.plant import Plant

_FLOOD_M: Final = 20.0  # over the weir, or in the tailrace
_DRAINED_M: Final = 50.0
_FAULT_CURRENT: Final = 50.0  # of rated
_WITNESSES: Final = {"pressure_head_m": 0.003, "power_kw": 0.015}  # the least pondage, of the head


class Range(NamedTuple):
    """Wide enough for every real fault: outside it the sensor or its link is wrong."""

    low: float
    high: float
    full_scale: float  # what a transmitter that fails high would show
    jump: float = math.inf  # the most that it can move from one reading to the next


def plausible(plant: Plant, name: str) -> Range:
    """Return the range of an input."""
    low, high = site.range_of(plant, name)
    if signals.built_in(name):
        found = _built_in(plant, name)
        return found._replace(low=max(low, found.low), high=min(high, found.high))
    full_scale = 1.0 if plant.describe(name).is_contact else 1000.0
    return Range(low, high, high if math.isfinite(high) else full_scale)


def _built_in(plant: Plant, name: str) -> Range:
    unit_name, rest = signals.split(name)
    if signals.describe(name).is_contact:
        return Range(-math.inf, math.inf, 1.0)
    units = [plant.units[unit_name]] if unit_name else list(plant.units.values())
    unit, forebay, tail_m = units[0], plant.forebay, plant.tailwater.level_m
    kva = sum(each.generator.rated_kva for each in units)
    flow_m3s, gross_m = derived.total_flow_m3s(plant), derived.gross_head_m(plant)
    band_m = forebay.setpoint_level_m - forebay.minimum_level_m
    late_s = 1 + refresh_s(plant, name)
    surge_m = max(0.25 * band_m, 0.1, 5 * late_s * flow_m3s / forebay.area_m2)

    def times(rated: float, low: float, high: float, full_scale: float) -> Range:
        return Range(low * rated, high * rated, full_scale * rated)

    if rest.endswith("water_level_m") and {"forebay", "tailwater"} & {*plant.left_out}:
        return Range(-math.inf, math.inf, 1e4)  # its datum is not known
    by_name = {
        "headwater_level_m": Range(
            max(tail_m, forebay.minimum_level_m - _DRAINED_M),
            forebay.spill_level_m + _FLOOD_M,
            forebay.spill_level_m + band_m,
            surge_m,
        ),
        "tailwater_level_m": Range(tail_m - _FLOOD_M, tail_m + _FLOOD_M + gross_m, tail_m + 5, 1.0),
        "rack_loss_m": Range(-5.0, gross_m + 5, 2.0),
        "pressure_head_m": Range(-gross_m - 10, 10 * gross_m + 100, 2.5 * gross_m),
        "river_flow_m3s": times(flow_m3s, -1, math.inf, 20),
        "reserved_flow_m3s": times(flow_m3s, -1, math.inf, 2),
        "dc_voltage_v": times(plant.auxiliaries.dc_voltage_v, -0.1, 3, 1.5),
        "oil_pressure_bar": times(plant.auxiliaries.oil_pressure_bar, -0.1, 3, 1.5),
    }
    by_symbol = {
        "rpm": times(unit.turbine.rated_speed_rpm, -0.5, 5, 3),
        "%": Range(-10.0, 110.0, 100.0),
        "kW": times(kva, -20, 20, 2),
        "kvar": times(kva, -50, 50, 2),
        "kWh": Range(-math.inf, math.inf, 1e9),
        "A": times(derived.rated_current_a(unit), -_FAULT_CURRENT, _FAULT_CURRENT, 4),
        "V": times(unit.generator.rated_voltage_v, -0.1, 5, 1.5),
        "Hz": times(plant.plant.frequency_hz, -0.1, 5, 1.3),
        "°": Range(-720.0, 720.0, 180.0),
        "m³/s": times(flow_m3s, -1, 10, 1.5 / len(plant.units)),
        "°C": Range(-60.0, 1000.0, 250.0, 30.0),
        "1/s": times(drives.rated_pulses_hz(plant, unit_name or next(iter(plant.units))), 0, 5, 3),
        "ms": Range(0.0, math.inf, 65_535.0),
        "pulses": Range(-math.inf, math.inf, 65_535.0),
        "": Range(-2.0, 2.0, 1.0),
    }
    return by_name.get(rest) or by_symbol[signals.describe(name).symbol or ""]


def level_witness(plant: Plant, unit: str) -> str | None:
    """Return the signal of this unit that is fine enough to show the pond falling, if any."""
    band_m = plant.forebay.setpoint_level_m - plant.forebay.minimum_level_m
    share = band_m / derived.gross_head_m(plant)
    able = (s for s, least in _WITNESSES.items() if share >= least and f"{unit}.{s}" in plant.wired)
    return next(able, None)


def full_scale(plant: Plant, name: str) -> float:
    return round(plausible(plant, name).full_scale, 4)
