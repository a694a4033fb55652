"""Plans as JSON's types."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from hydro.plant import Plant
from hydro.study.plan.outlook import steady_outlook
from hydro.study.plan.planner import Plan, level_control, plan_through
from hydro.study.prices import Prices


def planned(plant: Plant, prices: Prices, river_m3s: float) -> dict[str, Any]:
    """For a steady river. `spill_m3s` is all that passes the units besides the reserved flow."""
    start_s, length_s = prices.start.astype(float), prices.length_s.astype(float)
    outlook = steady_outlook(plant, start_s, length_s, prices.price_per_mwh, river_m3s)
    plans = list(plan_through(plant, outlook))
    found, zone = [step for plan in plans for step in steps(plan)], ZoneInfo(plant.plant.timezone)
    for step, inflow_m3s in zip(found, outlook.inflow_m3s.tolist(), strict=True):
        month = datetime.fromisoformat(step["time"]).astimezone(zone).month
        leak_m3s = max(0.0, river_m3s - plant.river.reserved_in(month) - inflow_m3s)
        step["spill_m3s"] = round(step["spill_m3s"] + leak_m3s, 9)
    revenue, held = sum(plan.revenue for plan in plans), level_control(plant, outlook)
    return {
        "plant": plant.plant.name,
        "currency": prices.currency,
        "revenue": revenue,
        "level_control_revenue": held,
        "gain": revenue - held,
        "starts": sum(int(plan.starts.sum()) for plan in plans),
        "steps": found,
    }


def steps(plan: Plan) -> Iterator[dict[str, Any]]:
    columns = {
        "length_s": plan.outlook.length_s,
        "price_per_mwh": plan.outlook.price_per_mwh,
        "flow_m3s": plan.flow_m3s,
        "spill_m3s": plan.spill_m3s,
        "power_kw": plan.power_kw,
        "level_m": plan.level_m,
    }
    for at, time_s in enumerate(plan.outlook.start_s.tolist()):
        yield {
            "time": datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds"),
            **{name: round(float(values[at]), 9) + 0.0 for name, values in columns.items()},
            "units": list(plan.units[at]),
        }
