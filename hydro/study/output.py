"""What a plant makes of a river."""

from typing import Any, Final

import numpy as np

from hydro.design.basics import DAYS_PER_YEAR, HOURS_PER_YEAR
from hydro.design.hydrology import FIRM_SHARE
from hydro.plant import Plant, derived
from hydro.study.river import MONTH_DAYS, Calendar, Floats, River

_ARRAYS: Final = derived.Arithmetic(
    np.minimum, np.maximum, lambda curve, x: np.interp(x, *np.transpose(curve))
)
_CURVE_DAYS: Final = np.arange(DAYS_PER_YEAR + 1)


def power_kw(plant: Plant, river: River) -> Floats:
    """The output at each of the river's flows; with pondage, the mean over its bursts."""
    model, head_m = derived.PowerModel(plant), derived.available_head_m(plant, river.flow_m3s)
    least_m3s = least_flow_m3s(plant)
    if not (plant.study.pondage and least_m3s):
        return model.power_kw(river.usable_m3s, head_m, _ARRAYS)
    burst_m3s: Floats = np.maximum(river.usable_m3s, least_m3s)
    return model.power_kw(burst_m3s, head_m, _ARRAYS) * river.usable_m3s / burst_m3s


def least_flow_m3s(plant: Plant) -> float:
    turbines = (unit.turbine for unit in plant.units.values())
    return min(turbine.rated_flow_m3s * derived.minimum_flow_pu(turbine) for turbine in turbines)


def working_hours(plant: Plant) -> float:
    return HOURS_PER_YEAR * plant.study.availability_pct / 100


def annual_energy_kwh(plant: Plant, powers_kw: Floats) -> float:
    return float(powers_kw.mean()) * working_hours(plant)


def firm(values: Floats) -> float:
    """What is there 95 % of the time."""
    return float(np.quantile(values, 1 - FIRM_SHARE))


def river_figures(river: River) -> dict[str, Any]:
    return {
        "mean_m3s": float(river.flow_m3s.mean()),
        "median_m3s": float(np.median(river.flow_m3s)),
        "firm_m3s": firm(river.flow_m3s),
        "highest_m3s": float(river.flow_m3s.max()),
        "mean_usable_m3s": float(river.usable_m3s.mean()),
    }


def energy_figures(plant: Plant, river: River, powers_kw: Floats) -> dict[str, Any]:
    mean_kw = annual_energy_kwh(plant, powers_kw) / HOURS_PER_YEAR
    full = river.usable_m3s >= derived.total_flow_m3s(plant) * (1 - 1e-9)
    figures = {
        "mean_power_kw": mean_kw,
        "highest_power_kw": float(powers_kw.max()),
        "firm_power_kw": firm(powers_kw),
        "capacity_factor_pct": 100 * mean_kw / derived.total_power_kw(plant),
        "running_days": DAYS_PER_YEAR * float((powers_kw > 0).mean()),
        "full_flow_days": DAYS_PER_YEAR * float(full.mean()),
    }
    return figures | (_by_time(plant, river.calendar, powers_kw) if river.calendar else {})


def duration_curves(river: River, powers_kw: Floats) -> dict[str, list[float]]:
    curves = {"river_m3s": river.flow_m3s, "usable_m3s": river.usable_m3s, "power_kw": powers_kw}
    shares = 1 - _CURVE_DAYS / DAYS_PER_YEAR
    found = {name: np.quantile(values, shares).tolist() for name, values in curves.items()}
    return {"days": _CURVE_DAYS.tolist(), **found}


def _by_time(plant: Plant, calendar: Calendar, powers_kw: Floats) -> dict[str, Any]:
    def months_kwh(chosen: Any) -> list[float | None]:
        months = calendar.months[chosen]
        counts, sums = np.bincount(months, minlength=12), np.bincount(months, powers_kw[chosen], 12)
        hours = working_hours(plant) * MONTH_DAYS / DAYS_PER_YEAR
        return [float(sums[m] / counts[m] * hours[m]) if counts[m] else None for m in range(12)]

    def year(number: int) -> slice:
        return slice(*np.searchsorted(calendar.years, [number, number + 1]))

    figures: dict[str, Any] = {"monthly_kwh": months_kwh(slice(None))}
    years = [
        {"year": number, "energy_kwh": annual_energy_kwh(plant, powers_kw[year(number)])}
        for number in calendar.whole_years
    ]
    if len(years) > 1:
        figures["years"] = years
        for name, pick in ("dry_year", min), ("wet_year", max):
            found: dict[str, Any] = pick(years, key=lambda row: row["energy_kwh"])
            figures[name] = {**found, "monthly_kwh": months_kwh(year(found["year"]))}
    return figures
