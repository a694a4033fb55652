"""Constants that follow from the plant file. Controller, simulator and study all use these."""

import math

from hydro.design.dynamics import mechanical_starting_time_s, water_starting_time_s
from hydro.design.penstock import darcy_loss_m
from hydro.design.turbine import TYPICAL, Curve, power_kw
from hydro.plant.schema.machines import Turbine
from hydro.plant.schema.plant import Plant, Unit


def total_flow_m3s(plant: Plant) -> float:
    return sum(unit.turbine.rated_flow_m3s for unit in plant.units.values())


def total_power_kw(plant: Plant) -> float:
    return sum(unit.turbine.rated_power_kw for unit in plant.units.values())


def gross_head_m(plant: Plant) -> float:
    return plant.forebay.setpoint_level_m - plant.tailwater.level_m


def bus_voltage_v(plant: Plant) -> float:
    """The units share one bus, so the first one's rating is the bus's."""
    return next(iter(plant.units.values())).generator.rated_voltage_v


def meets_live_bus(plant: Plant) -> bool:
    return plant.plant.connection != "island" or len(plant.units) > 1


def friction_factor(plant: Plant) -> float:
    assert plant.penstock.friction_factor is not None
    return plant.penstock.friction_factor


def wave_speed_m_s(plant: Plant) -> float:
    assert plant.penstock.wave_speed_m_s is not None
    return plant.penstock.wave_speed_m_s


def penstock_loss_s2_m5(plant: Plant) -> float:
    """The penstock's head loss over the square of the flow."""
    return darcy_loss_m(
        length_m=plant.penstock.length_m,
        diameter_m=plant.penstock.diameter_m,
        flow_m3s=1.0,
        friction_factor=friction_factor(plant),
    )


def intake_loss_s2_m5(plant: Plant) -> float:
    """The clean intake's head loss over the square of the flow."""
    return plant.intake.loss_m / total_flow_m3s(plant) ** 2


def net_head_m(plant: Plant, flow_m3s: float) -> float:
    """The head at the turbines when they take this flow together, at the level's set-point."""
    losses_s2_m5 = penstock_loss_s2_m5(plant) + intake_loss_s2_m5(plant)
    return gross_head_m(plant) - losses_s2_m5 * flow_m3s**2


def water_time_s(plant: Plant, unit: Unit) -> float:
    """Tw with every unit at rated flow, which is the hardest case to govern."""
    return water_starting_time_s(
        length_m=plant.penstock.length_m,
        diameter_m=plant.penstock.diameter_m,
        flow_m3s=total_flow_m3s(plant),
        head_m=unit.turbine.rated_head_m,
    )


def mechanical_time_s(unit: Unit) -> float:
    return mechanical_starting_time_s(
        inertia_kgm2=unit.generator.inertia_kgm2,
        speed_rpm=unit.turbine.rated_speed_rpm,
        power_kw=unit.turbine.rated_power_kw,
    )


def rated_current_a(unit: Unit) -> float:
    return unit.generator.rated_kva * 1000 / (math.sqrt(3) * unit.generator.rated_voltage_v)


def rated_efficiency(turbine: Turbine) -> float:
    """Water to wire, as the nameplate implies."""
    water_kw = power_kw(flow_m3s=turbine.rated_flow_m3s, head_m=turbine.rated_head_m, efficiency=1)
    return turbine.rated_power_kw / water_kw


def minimum_flow_pu(turbine: Turbine) -> float:
    given_pct = turbine.minimum_flow_pct
    return TYPICAL[turbine.type].minimum_flow if given_pct is None else given_pct / 100


def efficiency_curve(turbine: Turbine) -> Curve:
    """Water-to-wire efficiency against flow per unit, from zero at the no-load flow upwards."""
    typical = TYPICAL[turbine.type]
    if turbine.efficiency_pct is None:
        rated = rated_efficiency(turbine)
        points = [(flow, min(1.0, share * rated)) for flow, share in typical.part_load]
    else:
        points = [(flow / 100, share / 100) for flow, share in turbine.efficiency_pct]
    first_flow = next(flow for flow, efficiency in points if flow > 0 and efficiency > 0)
    no_load = min(typical.no_load_flow, 0.8 * first_flow)
    return [(no_load, 0.0), *(point for point in points if point[0] >= first_flow)]


def no_load_flow_pu(turbine: Turbine) -> float:
    return efficiency_curve(turbine)[0][0]


def has_own_governor(plant: Plant, name: str) -> bool:
    """Whether the unit takes speed or power set-points instead of a gate command."""
    setpoints = {f"{name}.speed_command_pct", f"{name}.power_command_kw"}
    return f"{name}.gate_command_pct" not in plant.wired and not setpoints.isdisjoint(plant.wired)


def is_impulse(turbine: Turbine) -> bool:
    return turbine.type in ("pelton", "turgo")


def flow_at_gate_pu(turbine: Turbine, gate: float) -> float:
    """The flow at rated head and speed. A needle opens quickly at first."""
    return gate * (2 - gate) if is_impulse(turbine) else gate


def gate_for_flow_pu(turbine: Turbine, flow: float) -> float:
    return 1 - math.sqrt(max(0.0, 1 - flow)) if is_impulse(turbine) else flow


def runaway_speed_pu(turbine: Turbine) -> float:
    given_pct = turbine.runaway_speed_pct
    return TYPICAL[turbine.type].runaway_speed if given_pct is None else given_pct / 100


def outlet_flow_m3s(plant: Plant, level_m: float, opening: float = 1.0) -> float | None:
    """The reserved outlet's flow by its rating, or None if the file describes none."""
    outlet = plant.reserved_outlet
    if outlet is None:
        return None
    depth = (level_m - outlet.sill_level_m) / (plant.forebay.setpoint_level_m - outlet.sill_level_m)
    return opening * outlet.capacity_m3s * math.sqrt(max(0.0, depth))
