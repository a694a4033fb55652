"""What a pond would earn in a year, for the design study."""

from typing import Any, Final

import numpy as np

from hydro.plant import Plant, derived, licence
from hydro.study import output
from hydro.study.plan.outlook import steady_outlook
from hydro.study.plan.planner import level_control, make_plan, within_horizon
from hydro.study.prices import Prices
from hydro.study.river import River

_SPELLS: Final = 16
_SPELL_S: Final = 2 * 86_400
_STRIDE: Final = 7  # through the ranks of the flows, so that they do not rise with the date
_OTHER_PONDS_H: Final = (1, 3, 8)


def pond_worth(plant: Plant, river: River, prices: Prices) -> dict[str, Any]:
    """Spells of two days, spread over the prices, each with another flow of that month's river."""
    lowest_m = max(licence.lowest_planned_m(plant, month) for month in range(1, 13))
    depth_m, hour_m3 = (
        plant.forebay.setpoint_level_m - lowest_m,
        3600 * derived.total_flow_m3s(plant),
    )
    held, planned = _yearly(plant, river, prices)
    others = []
    for hours in _OTHER_PONDS_H if depth_m > 0 else ():
        forebay = plant.forebay.model_copy(update={"area_m2": hours * hour_m3 / depth_m})
        before, after = _yearly(plant.model_copy(update={"forebay": forebay}), river, prices)
        others.append({"pond_h": hours, "pond_gain": after - before})
    return {
        "currency": prices.currency,
        "pond_m3": plant.forebay.area_m2 * depth_m,
        "pond_h": plant.forebay.area_m2 * depth_m / hour_m3,
        "level_control_revenue": held,
        "planned_revenue": planned,
        "pond_gain": planned - held,
        "other_ponds": others,
    }


def _yearly(plant: Plant, river: River, prices: Prices) -> tuple[float, float]:
    """Return what level control earns, and what plans do."""
    start_s, length_s = prices.start.astype(float), prices.length_s.astype(float)
    held = planned = hours = 0.0
    for spell, from_s in enumerate(
        np.linspace(start_s[0], max(start_s[0], start_s[-1] - _SPELL_S), _SPELLS)
    ):
        from_s -= (from_s - start_s[0]) % 86_400
        first = int(np.searchsorted(start_s, from_s))
        part = slice(first, int(np.searchsorted(start_s, start_s[first] + _SPELL_S)))
        flows_m3s = river.flow_m3s
        if river.calendar and start_s[-1] - start_s[0] > 180 * 86_400:  # they span the seasons
            in_month = (
                river.calendar.months
                == prices.start[first].astype("datetime64[M]").astype(int) % 12
            )
            flows_m3s = flows_m3s[in_month] if in_month.any() else flows_m3s
        river_m3s = float(np.quantile(flows_m3s, (spell * _STRIDE % _SPELLS + 0.5) / _SPELLS))
        outlook = steady_outlook(
            plant, start_s[part], length_s[part], prices.price_per_mwh[part], river_m3s
        )
        outlook = outlook.part(slice(within_horizon(outlook)))
        held += level_control(plant, outlook)
        planned += make_plan(plant, outlook).revenue
        hours += float(outlook.length_s.sum()) / 3600
    return held * output.working_hours(plant) / hours, planned * output.working_hours(plant) / hours
