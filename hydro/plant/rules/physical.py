"""Values that cannot all be true of one plant, and values that are unlikely to be."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Final

from hydro.design.hydrology import DurationCurve
from hydro.design.turbine import interpolate, power_kw
from hydro.plant import derived
from hydro.plant.problems import Problem
from hydro.plant.schema.plant import Plant

# Keys that only some types of turbine have.
_TYPES_WITH: Final = {
    "deflector_s": ("pelton", "turgo"),
    "blade_stroke_s": ("kaplan",),
    "blade_cam_pct": ("kaplan",),
    "blade_cams": ("kaplan",),
}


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


def outlet_key(plant: Plant, of_orifice: str) -> str:
    rated = plant.reserved_outlet and plant.reserved_outlet.rating
    return f"reserved_outlet.{'rating' if rated else of_orifice}"


def outlet_under_water(plant: Plant) -> Iterator[Problem]:
    outlet, setpoint_m = plant.reserved_outlet, plant.forebay.setpoint_level_m
    if outlet and outlet.dry_level_m >= setpoint_m:
        yield Problem(
            outlet_key(plant, "sill_level_m"),
            f"expected less than forebay.setpoint_level_m ({setpoint_m:g}), or nothing flows",
        )


def duration_curve_falls(plant: Plant) -> Iterator[Problem]:
    points = plant.river.duration_curve
    try:
        if points is not None:
            DurationCurve([days for days, _ in points], [flow for _, flow in points])
    except ValueError as error:
        yield Problem("river.duration_curve", f"expected [days, flow] points, but {error}")


def rack_within_intake(plant: Plant) -> Iterator[Problem]:
    if (plant.intake.rack_loss_m or 0) > plant.intake.loss_m:
        yield Problem(
            "intake.rack_loss_m",
            f"expected at most loss_m ({plant.intake.loss_m:g}), which includes it",
        )


def waterway_passes_rated_flow(plant: Plant) -> Iterator[Problem]:
    try:
        derived.friction_factor(plant)
    except ValueError as error:
        yield Problem("penstock.friction_factor", f"cannot be derived ({error}); add it")
        return
    gross_m = derived.gross_head_m(plant)
    net_m = derived.net_head_m(plant, derived.total_flow_m3s(plant))
    if net_m <= 0 < gross_m:
        yield Problem(
            "penstock.diameter_m",
            f"at rated flow the losses of {gross_m - net_m:.4g} m take all of the "
            f"{gross_m:.4g} m of head; expected a wider bore, or less flow or other loss",
        )


def wall_within_bore(plant: Plant) -> Iterator[Problem]:
    if (plant.penstock.wall_mm or 0) >= 500 * plant.penstock.diameter_m:
        yield Problem("penstock.wall_mm", "expected less than half the bore")


def two_slopes_complete(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        turbine, key = unit.turbine, f"units.{name}.turbine"
        if turbine.slow_close_s is None:
            if turbine.slow_below_pct:
                yield Problem(f"{key}.slow_close_s", "is required with slow_below_pct; add it")
        elif not turbine.slow_below_pct:
            yield Problem(f"{key}.slow_below_pct", "expected more than 0 with slow_close_s")
        elif turbine.slow_close_s < turbine.gate_close_s:
            yield Problem(
                f"{key}.slow_close_s",
                f"expected at least gate_close_s ({turbine.gate_close_s:g}): it is the time "
                "of a full stroke at the slower rate",
            )


def cams_are_curves(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        cam = unit.turbine.blade_cam_pct
        if cam is not None and not (
            len(cam) >= 2
            and all(before[0] < after[0] for before, after in pairwise(cam))
            and all(0 <= value <= 100 for point in cam for value in point)
        ):
            yield Problem(
                f"units.{name}.turbine.blade_cam_pct",
                "expected two or more [gate, blade] points from 0 to 100, in order of rising gate",
            )


def steps_suit_the_ballast(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        ballast, key = unit.ballast, f"units.{name}.ballast.steps_kw"
        if ballast is None:
            continue
        if ballast.type == "stepped" and not ballast.steps_kw:
            yield Problem(key, "is required for a stepped ballast; list each step's power")
        elif ballast.type != "stepped" and ballast.steps_kw:
            yield Problem(key, 'is only for type = "stepped"')
        elif sum(ballast.steps_kw) > ballast.rated_kw * 1.001:
            yield Problem(key, f"expected a sum of at most rated_kw ({ballast.rated_kw:g})")


def units_at_one_voltage(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.generator.rated_voltage_v != derived.bus_voltage_v(plant):
            yield Problem(
                f"units.{name}.generator.rated_voltage_v",
                f"expected {derived.bus_voltage_v(plant):g}, as all units share one bus",
            )


def groups_within_the_load(plant: Plant) -> Iterator[Problem]:
    total_pct = sum(group.share_pct for group in plant.consumer_groups)
    if total_pct > 100.1:
        yield Problem(
            "consumer_groups", f"expected shares of at most 100 % in all, got {total_pct:g}"
        )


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
    peak_m = static_m + derived.water_hammer_m(plant)
    if pipe.maximum_head_m is not None and peak_m > pipe.maximum_head_m:
        yield Problem(
            f"units.{name}.turbine.gate_close_s",
            f"by the design formula, a full closure may raise the head to {peak_m:.0f} m, above "
            f"the penstock's maximum_head_m of {pipe.maximum_head_m:g}; close more slowly",
        )


def rated_head_is_there(plant: Plant) -> Iterator[Problem]:
    net_m = derived.net_head_m(plant, derived.total_flow_m3s(plant))
    for name, unit in plant.units.items():
        if abs(unit.turbine.rated_head_m / net_m - 1) > 0.15:
            yield Problem(
                f"units.{name}.turbine.rated_head_m",
                f"the levels and losses leave {net_m:.4g} m at rated flow; check them",
            )


def curve_meets_the_nameplate(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        by_curve = interpolate(derived.efficiency_curve(unit.turbine), 1.0)
        by_nameplate = derived.rated_efficiency(unit.turbine)
        if by_curve < 0.95 * by_nameplate:
            yield Problem(
                f"units.{name}.turbine.efficiency_pct",
                f"gives {100 * by_curve:.0f} % at rated flow, but rated power needs "
                f"{100 * by_nameplate:.0f} %",
            )


def inertia_is_usual(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        time_s = derived.mechanical_time_s(unit)
        if not 0.3 <= time_s <= 30:
            yield Problem(
                f"units.{name}.generator.inertia_kgm2",
                f"gives a mechanical starting time of {time_s:.2g} s, where 1 to 8 s is usual; "
                "it is J at the turbine's speed, a quarter of GD2",
            )


def sizes_are_in_their_units(plant: Plant) -> Iterator[Problem]:
    if plant.penstock.diameter_m > 15:
        yield Problem("penstock.diameter_m", "is wider than any penstock; it is in m, not mm")
    for name, unit in plant.units.items():
        if unit.generator.rated_voltage_v < 24:
            yield Problem(
                f"units.{name}.generator.rated_voltage_v", "is very low; it is in V, not kV"
            )


def outlet_passes_reserved_flow(plant: Plant) -> Iterator[Problem]:
    outlet = plant.reserved_outlet
    most_m3s = max(plant.river.reserved_in(month) for month in range(1, 13))
    if outlet and derived.outlet_capacity_m3s(plant) < most_m3s:
        yield Problem(
            outlet_key(plant, "capacity_m3s"), f"cannot pass the reserved flow of {most_m3s:g} m3/s"
        )
    if outlet and not outlet.rating and outlet.dry_level_m >= plant.forebay.minimum_level_m:
        yield Problem(
            outlet_key(plant, "sill_level_m"),
            "the outlet runs dry before the units stop at forebay.minimum_level_m",
        )


def keys_suit_the_turbine(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for key, types in _TYPES_WITH.items():
            if key in unit.turbine.model_fields_set and unit.turbine.type not in types:
                yield Problem(
                    f"units.{name}.turbine.{key}", f"has no effect on a {unit.turbine.type} turbine"
                )


RULES = (
    levels_in_order,
    outlet_under_water,
    duration_curve_falls,
    rack_within_intake,
    waterway_passes_rated_flow,
    wall_within_bore,
    ratings_possible,
    two_slopes_complete,
    cams_are_curves,
    steps_suit_the_ballast,
    units_at_one_voltage,
    groups_within_the_load,
)
RISKS = (
    closure_within_pressure_rating,
    rated_head_is_there,
    curve_meets_the_nameplate,
    inertia_is_usual,
    sizes_are_in_their_units,
    outlet_passes_reserved_flow,
    keys_suit_the_turbine,
)
