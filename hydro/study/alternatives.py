"""Whether another design flow, bore, canal or route would pay better."""

from typing import Any, Final

import numpy as np

from hydro.design import canal, route
from hydro.design.penstock import diameter_for_velocity_m
from hydro.design.pipes import pipe_velocity_m_s
from hydro.plant import derived
from hydro.study import output, variants
from hydro.study.money import Appraiser, Project

_FLOW_SCALES: Final = [tenths / 10 for tenths in range(2, 26)]
_VELOCITIES_M_S: Final = (0.6, 6.0)
# The R20 preferred numbers, which pipes are sold in.
_R20: Final = (
    10, 11, 12.5, 14, 16, 18, 20, 22.5, 25, 28, 31.5, 35.5, 40, 45, 50, 56, 63, 71, 80, 90,
)  # fmt: skip
_BORES_M: Final = [step / size for size in (1000, 100, 10) for step in _R20]


def design_flows(appraiser: Appraiser) -> dict[str, Any]:
    rows = []
    for scale in _FLOW_SCALES:
        variant = variants.with_flow(appraiser.plant, scale)
        project = appraiser.project(variant)
        rows.append(
            {
                "flow_m3s": derived.total_flow_m3s(variant),
                "power_kw": derived.total_power_kw(variant),
                "energy_kwh": project.energy_kwh,
                "investment": project.investment,
                "npv": project.npv(),
            }
        )
    best = max(rows, key=lambda row: row["npv"])
    return {"best": best, "present": rows[_FLOW_SCALES.index(1)], "rows": rows}


def diameters(appraiser: Appraiser) -> dict[str, Any]:
    """The pipe's capital and the income that its friction takes, both as level yearly sums."""
    plant = appraiser.plant
    flow_m3s, present_m = derived.total_flow_m3s(plant), plant.penstock.diameter_m
    widest_m, narrowest_m = (
        diameter_for_velocity_m(flow_m3s=flow_m3s, velocity_m_s=v) for v in _VELOCITIES_M_S
    )
    frictionless = appraiser.project(variants.with_bore(plant, 1000 * present_m) or plant)
    annuity = frictionless.annuity_factor * frictionless.outlay / frictionless.investment
    level_per_first = frictionless.level_income / (frictionless.income or 1)
    rows = {}
    for bore_m in sorted({present_m, *(d for d in _BORES_M if narrowest_m <= d <= widest_m)}):
        if variant := variants.with_bore(plant, bore_m):
            pipe = appraiser.parts(variant)["penstock"] * annuity
            lost = (frictionless.income - appraiser.project(variant).income) * level_per_first
            rows[bore_m] = {
                "diameter_m": bore_m,
                "velocity_m_s": pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=bore_m),
                "loss_m": derived.penstock_loss_s2_m5(variant) * flow_m3s**2,
                "pipe_per_year": pipe,
                "lost_per_year": lost,
                "total_per_year": pipe + lost,
            }
    best = min(rows.values(), key=lambda row: row["total_per_year"])
    return {"best": best, "present": rows[present_m], "rows": [*rows.values()]}


def critical_slope_pct(appraiser: Appraiser, project: Project) -> float | None:
    """For one more metre of pipe, at no more cost for the machines."""
    plant = appraiser.plant
    length_m, flow_m3s = plant.penstock.length_m, derived.total_flow_m3s(plant)
    pipe_cost = appraiser.parts(plant)["penstock"] * project.outlay / project.investment
    if not (project.income and pipe_cost):
        return None
    efficiency = np.mean([derived.rated_efficiency(unit.turbine) for unit in plant.units.values()])
    return 100 * route.critical_slope(
        pipe_cost_per_m=pipe_cost / length_m,
        extra_length_m=1,
        extra_equipment_cost=0,
        extra_loss_m=derived.penstock_loss_s2_m5(plant) * flow_m3s**2 / length_m,
        annuity_factor=project.annuity_factor,
        flow_m3s=flow_m3s,
        efficiency=float(efficiency),
        price_per_kwh=project.level_income / project.energy_kwh,
        hours=output.working_hours(plant),
        load_factor=min(
            1, project.energy_kwh / output.working_hours(plant) / derived.total_power_kw(plant)
        ),
    )


def canal_depth_m(appraiser: Appraiser, project: Project) -> float | None:
    """Of Tuna & Aydin's lined trapezoid, to 5 cm."""
    plant, terms = appraiser.plant, appraiser.plant.study
    if not (plant.canal and terms.excavation_price_per_m3 and terms.concrete_price_per_m3):
        return None
    flow_m3s = derived.total_flow_m3s(plant)
    # The head that a sloping canal gives up is lost to all the water that the units take.
    share = float(np.minimum(appraiser.river.usable_m3s / flow_m3s, 1).mean())
    lined = canal.LinedCanal(
        flow_m3s=flow_m3s,
        length_m=plant.canal.length_m,
        excavation_price_per_m3=terms.excavation_price_per_m3,
        concrete_price_per_m3=terms.concrete_price_per_m3,
        price_per_kwh=project.level_income / (project.energy_kwh or 1),
        hours=output.working_hours(plant) * share,
        annuity_factor=project.annuity_factor,
    )
    return canal.economic_depth_m(lined, depths_m=[step / 20 for step in range(4, 200)])
