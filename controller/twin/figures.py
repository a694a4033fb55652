"""The figures by which a trial is judged."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Final

from controller.twin.trace import Trace
from hydro.plant import Plant

SPEED_BAND: Final = 0.005
POWER_BAND: Final = 0.02

FIGURES: Final = {
    "peak_speed_pct": "The highest speed of any unit, in % of rated",
    "lowest_speed_pct": "The lowest speed of any unit with its breaker closed; 100 if none was",
    "peak_head_m": "The highest head at the turbines",
    "lowest_head_m": "The lowest head at the turbines",
    "highest_level_m": "The highest headwater level",
    "lowest_level_m": "The lowest headwater level",
    "settling_s": "From the last step until speed stays within 0.5 % and power within 2 % of rated "
    "of their final values",
    "gate_strokes": "The travel of the busiest gate, in full strokes",
    "energy_kwh": "The energy that the generators made",
}


def measure(plant: Plant, trace: Trace, last_step_s: float) -> dict[str, float]:
    speeds_pct: list[float] = []
    on_bus_pct: list[float] = []
    heads_m: list[float] = []
    settling_s = strokes = energy_kwh = 0.0
    for name, unit in plant.units.items():
        rated_rpm, rated_kw = unit.turbine.rated_speed_rpm, unit.turbine.rated_power_kw
        speed_rpm = trace.column(f"{name}.speed_rpm")
        closed = trace.column(f"{name}.breaker_closed")
        speeds_pct.append(100 * max(speed_rpm) / rated_rpm)
        on_bus_pct += [100 * s / rated_rpm for s, on in zip(speed_rpm, closed, strict=True) if on]
        heads_m += trace.column(f"{name}.pressure_head_m")
        travel_pct = sum(abs(a - b) for a, b in pairwise(trace.column(f"{name}.gate_pct")))
        strokes = max(strokes, travel_pct / 100)
        energy_kwh += sum(trace.column(f"{name}.power_kw")) * trace.period_s / 3600
        for signal, band in (
            ("speed_rpm", SPEED_BAND * rated_rpm),
            ("power_kw", POWER_BAND * rated_kw),
        ):
            scans = _scans_to_settle(trace.column(f"{name}.{signal}", last_step_s), band)
            settling_s = max(settling_s, scans * trace.period_s)
    levels_m = trace.column("headwater_level_m")
    return {
        "peak_speed_pct": max(speeds_pct),
        "lowest_speed_pct": min(on_bus_pct, default=100.0),
        "peak_head_m": max(heads_m),
        "lowest_head_m": min(heads_m),
        "highest_level_m": max(levels_m),
        "lowest_level_m": min(levels_m),
        "settling_s": settling_s,
        "gate_strokes": strokes,
        "energy_kwh": energy_kwh,
    }


def _scans_to_settle(values: Sequence[float], band: float) -> int:
    outside = (n for n in range(len(values), 0, -1) if abs(values[n - 1] - values[-1]) > band)
    return next(outside, 0)
