"""Values that cannot all be true of one plant."""

import math
from collections.abc import Iterator

from hydro.design.penstock import water_hammer_m
from hydro.design.turbine import power_kw
from hydro.plant import derived
from hydro.plant.problems import Problem
from hydro.plant.schema.plant import Plant


def levels_in_order(plant: Plant) -> Iterator[Problem]:
    forebay = plant.forebay
    if forebay.setpoint_level_m > forebay.spill_level_m:
        yield Problem(
            "forebay.setpoint_level_m",
            f"expected at most spill_level_m ({forebay.spill_level_m:g})",
        )
    if forebay.minimum_level_m >= forebay.setpoint_level_m:
        yield Problem(
            "forebay.minimum_level_m",
            f"expected less than setpoint_level_m ({forebay.setpoint_level_m:g})",
        )
    if plant.tailwater.level_m >= forebay.minimum_level_m:
        yield Problem(
            "tailwater.level_m",
            f"expected less than forebay.minimum_level_m ({forebay.minimum_level_m:g})",
        )


def penstock_described(plant: Plant) -> Iterator[Problem]:
    try:
        derived.friction_factor(plant)
    except ValueError as error:
        yield Problem("penstock.friction_factor", f"cannot be derived ({error}); add it")


def ratings_possible(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        turbine = unit.turbine
        water_kw = power_kw(
            flow_m3s=turbine.rated_flow_m3s, head_m=turbine.rated_head_m, efficiency=1
        )
        if turbine.rated_power_kw > water_kw:
            yield Problem(
                f"units.{name}.turbine.rated_power_kw",
                f"expected less than the {water_kw:.4g} kW in the water at rated head and flow",
            )
        if turbine.rated_power_kw > unit.generator.rated_kva:
            yield Problem(
                f"units.{name}.generator.rated_kva",
                f"expected at least the unit's rated power of {turbine.rated_power_kw:g} kW",
            )


def closure_within_pressure_rating(plant: Plant) -> Iterator[Problem]:
    pipe = plant.penstock
    name = min(plant.units, key=lambda name: plant.units[name].turbine.gate_close_s)
    static_m = plant.forebay.spill_level_m - plant.tailwater.level_m
    peak_m = static_m + water_hammer_m(
        length_m=pipe.length_m,
        velocity_m_s=derived.total_flow_m3s(plant) / (math.pi * pipe.diameter_m**2 / 4),
        closing_s=plant.units[name].turbine.gate_close_s,
        wave_speed_m_s=derived.wave_speed_m_s(plant),
    )
    if pipe.maximum_head_m is not None and peak_m > pipe.maximum_head_m:
        yield Problem(
            f"units.{name}.turbine.gate_close_s",
            f"a full closure may raise the head to {peak_m:.0f} m, above the penstock's "
            f"maximum_head_m of {pipe.maximum_head_m:g}; close more slowly",
        )


RULES = (levels_in_order, penstock_described, ratings_possible)
RISKS = (closure_within_pressure_rating,)
