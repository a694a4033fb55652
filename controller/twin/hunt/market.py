"""A licence for a drawn plant, and a planner that orders whatever it likes."""

from collections.abc import Iterator
from random import Random
from typing import Any

from hydro.plant import Plant, derived
from plc_sim.scenario import Step


def equip(tables: dict[str, Any], seed: int) -> None:
    chance, forebay, units = Random(f"market {seed}"), tables["forebay"], tables["units"].values()
    if tables["plant"]["connection"] == "island" or chance.random() > 0.4:
        return
    depth_m = forebay["setpoint_level_m"] - forebay["minimum_level_m"]
    rated_m3s = sum(unit["turbine"]["rated_flow_m3s"] for unit in units)
    terms = {
        "minimum_level_m": forebay["minimum_level_m"] + 0.2 * depth_m,
        "maximum_abstraction_m3s": chance.choice((0.8, 1.1)) * rated_m3s,
        "maximum_daily_m3": 80_000 * rated_m3s,
    }
    tables["licence"] = {"enforce": True, **terms}
    for unit in units:
        if unit["grid_control"] == "level":
            unit["grid_control"], tables["schedule"] = "schedule", {}


def passing_faults(plant: Plant) -> Iterator[tuple[str, list[Step]]]:
    """None for a plant without `[schedule]`. The largest order would empty the pond."""
    for share in (0.0, 0.05, 0.6, 3.0) if plant.schedule else ():
        order: dict[str, float | str] = {
            "flow_m3s": share * derived.total_flow_m3s(plant),
            "for_s": 120,
        }
        yield "operator.plan", [Step(command="plan", arguments=order)]
