"""What the design models say of a plant's waterways and machines, whatever the river does."""

from typing import Any

from hydro.design import canal, forebay, headworks, penstock, selection
from hydro.design.pipes import pipe_velocity_m_s
from hydro.plant import Plant, derived
from hydro.plant.schema.machines import Turbine


def site_figures(plant: Plant) -> dict[str, Any]:
    flow_m3s = derived.total_flow_m3s(plant)
    return {
        "rated_power_kw": derived.total_power_kw(plant),
        "rated_flow_m3s": flow_m3s,
        "gross_head_m": derived.gross_head_m(plant),
        "net_head_m": derived.net_head_m(plant, flow_m3s),
    }


def penstock_figures(plant: Plant) -> dict[str, Any]:
    pipe, flow_m3s = plant.penstock, derived.total_flow_m3s(plant)
    velocity_m_s = pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=pipe.diameter_m)
    return {
        "length_m": pipe.length_m,
        "diameter_m": pipe.diameter_m,
        "velocity_m_s": velocity_m_s,
        "friction_factor": derived.friction_factor(plant),
        "loss_m": derived.penstock_loss_s2_m5(plant) * flow_m3s**2,
        "steel_wall_mm": penstock.wall_mm(
            diameter_m=pipe.diameter_m, gross_head_m=derived.gross_head_m(plant)
        ),
        "wave_speed_m_s": derived.wave_speed_m_s(plant),
        "water_hammer_m": derived.water_hammer_m(plant),
    }


def headworks_figures(plant: Plant) -> dict[str, Any]:
    flow_m3s, study = derived.total_flow_m3s(plant), plant.study
    figures = {
        # A basin's plan area does not depend on its shape.
        "basin_area_m2": headworks.settling_basin(flow_m3s=flow_m3s, width_m=1, depth_m=1).length_m,
        "submergence_m": forebay.submergence_m(
            flow_m3s=flow_m3s, diameter_m=plant.penstock.diameter_m
        ),
    }
    if plant.canal:
        usual_m3s = canal.canal_flow_m3s(width_m=plant.canal.width_m, depth_m=plant.canal.depth_m)
        figures["canal_length_m"] = plant.canal.length_m
        slope = canal.USUAL_SLOPE * (flow_m3s / usual_m3s) ** 2
        figures["canal_fall_m"] = slope * plant.canal.length_m
    if study.flood_m3s and study.weir_length_m:
        head_m = headworks.weir_head_m(flow_m3s=study.flood_m3s, length_m=study.weir_length_m)
        figures["flood_head_m"] = head_m
        figures["wall_height_m"] = headworks.wall_height_m(flood_head_m=head_m)
    return figures


def turbine_figures(plant: Plant, turbine: Turbine) -> dict[str, Any]:
    head_m, flow_m3s = turbine.rated_head_m, turbine.rated_flow_m3s
    speed = selection.specific_speed(
        speed_rpm=turbine.rated_speed_rpm, flow_m3s=flow_m3s, head_m=head_m
    )
    jets = len(turbine.gates_pct or [100]) if turbine.type == "pelton" else 1
    low, high = selection.specific_speed_range(turbine.type, jets=jets)
    figures: dict[str, Any] = {
        "type": turbine.type,
        "rated_power_kw": turbine.rated_power_kw,
        "rated_flow_m3s": flow_m3s,
        "rated_head_m": head_m,
        "speed_rpm": turbine.rated_speed_rpm,
        "efficiency_pct": 100 * derived.rated_efficiency(turbine),
        "minimum_flow_m3s": flow_m3s * derived.minimum_flow_pu(turbine),
        "specific_speed": speed,
        "types_for_head": [
            name
            for name, application in selection.APPLICATIONS.items()
            if application.head_m[0] <= head_m <= application.head_m[1]
        ],
    }
    # Outside its range the speed is a geared generator's, which says nothing of the runner.
    if turbine.type in selection.THOMA_BY_SPEED and low <= speed <= high:
        figures["suction_head_m"] = selection.suction_head_m(
            head_m=head_m,
            thoma=selection.thoma_coefficient(turbine.type, specific_speed=speed),
            altitude_m=plant.study.altitude_m,
        )
    return figures
