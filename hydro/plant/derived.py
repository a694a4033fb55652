"""Constants that follow from the plant file. Controller, simulator and study all use these."""

import math
from collections.abc import Callable, Collection
from itertools import combinations
from typing import Any, Final, NamedTuple, TypeVar, cast

from hydro.design import penstock, pipes
from hydro.design.basics import GRAVITY_M_S2
from hydro.design.dynamics import mechanical_starting_time_s, water_starting_time_s
from hydro.design.turbine import TYPICAL, Curve, interpolate, power_kw
from hydro.plant import drives, staging
from hydro.plant.schema.machines import Turbine
from hydro.plant.schema.plant import Plant, Unit

NOTICE_S: Final = 7.0  # from a falling level to a closing gate
STOP_SHARE: Final = (
    0.8  # a normal stop passes as much as full flow for this share of a closing stroke
)

Values = TypeVar("Values", bound=Any)  # a float, or the study's array of them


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


def pipe_material(plant: Plant) -> pipes.PipeMaterial:
    """The penstock is steel unless the file says otherwise."""
    return pipes.MATERIALS[plant.penstock.material or "steel"]


def friction_factor(plant: Plant) -> float:
    """As given, or from the material at the units' rated flow."""
    return plant.penstock.friction_factor or pipes.friction_factor(
        flow_m3s=total_flow_m3s(plant),
        diameter_m=plant.penstock.diameter_m,
        roughness_mm=pipe_material(plant).roughness_mm,
    )


def wave_speed_m_s(plant: Plant) -> float:
    """As given, or from the material and the wall, which is a common one unless given."""
    pipe, material = plant.penstock, pipe_material(plant)
    return pipe.wave_speed_m_s or pipes.wave_speed_m_s(
        diameter_m=pipe.diameter_m,
        wall_mm=pipe.wall_mm or 1000 * pipe.diameter_m / material.bore_per_wall,
        modulus_gpa=material.modulus_gpa,
    )


def penstock_loss_s2_m5(plant: Plant) -> float:
    """The penstock's head loss over the square of the flow."""
    return penstock.darcy_loss_m(
        length_m=plant.penstock.length_m,
        diameter_m=plant.penstock.diameter_m,
        flow_m3s=1.0,
        friction_factor=friction_factor(plant),
    )


def intake_loss_s2_m5(plant: Plant) -> float:
    """The clean intake's head loss over the square of the flow."""
    return plant.intake.loss_m / total_flow_m3s(plant) ** 2


def tunnel_loss_s2_m5(plant: Plant) -> float:
    """The head loss ahead of the surge tank over the square of the flow."""
    tank = plant.surge_tank
    return tank.tunnel_loss_m / total_flow_m3s(plant) ** 2 if tank else 0.0


def waterway_loss_s2_m5(plant: Plant) -> float:
    """All head loss from the forebay to the turbines over the square of the flow."""
    return intake_loss_s2_m5(plant) + tunnel_loss_s2_m5(plant) + penstock_loss_s2_m5(plant)


def tailwater_rise_m(plant: Plant, river_flow_m3s: Values) -> Values:
    """How far the tailwater stands above its `level_m` when the river carries this flow."""
    share = river_flow_m3s / total_flow_m3s(plant)
    return cast(Values, plant.tailwater.rise_m * share**plant.tailwater.rise_exponent)


def available_head_m(plant: Plant, river_flow_m3s: Values) -> Values:
    """The gross head at this river flow. A nozzle stands clear of the tailwater and its rise."""
    submerged = not all(is_impulse(unit.turbine) for unit in plant.units.values())
    rise_m = submerged * tailwater_rise_m(plant, river_flow_m3s)
    return cast(Values, gross_head_m(plant) - rise_m)


def net_head_m(plant: Plant, flow_m3s: float) -> float:
    """The head at the turbines when they take the whole river, at the level's set-point."""
    return available_head_m(plant, flow_m3s) - waterway_loss_s2_m5(plant) * flow_m3s**2


def water_hammer_m(plant: Plant, closing_s: float | None = None) -> float:
    """The rise in head if the whole flow stops in this time, or else in the quickest gate's."""
    pipe = plant.penstock
    return penstock.water_hammer_m(
        length_m=pipe.length_m,
        velocity_m_s=pipes.pipe_velocity_m_s(
            flow_m3s=total_flow_m3s(plant), diameter_m=pipe.diameter_m
        ),
        closing_s=closing_s or min(unit.turbine.gate_close_s for unit in plant.units.values()),
        wave_speed_m_s=wave_speed_m_s(plant),
    )


def water_time_s(plant: Plant, unit: Unit) -> float:
    """Tw with every unit at rated flow, which is the hardest case to govern."""
    return water_starting_time_s(
        length_m=plant.penstock.length_m,
        diameter_m=plant.penstock.diameter_m,
        flow_m3s=total_flow_m3s(plant),
        head_m=unit.turbine.rated_head_m,
    )


def mechanical_time_s(unit: Unit) -> float:
    given = unit.generator
    return mechanical_starting_time_s(
        inertia_kgm2=given.inertia_kgm2 + given.geared_inertia_kgm2 * given.gear_ratio**2,
        speed_rpm=unit.turbine.rated_speed_rpm,
        power_kw=unit.turbine.rated_power_kw,
    )


def closing_time_s(unit: Unit) -> float:
    """How long the gate takes to close from fully open."""
    turbine = unit.turbine
    slow = turbine.slow_below_pct / 100 if turbine.slow_close_s else 0.0
    return (1 - slow) * turbine.gate_close_s + slow * (turbine.slow_close_s or 0.0)


def pondage_m3(plant: Plant) -> float:
    """From the forebay's set-point down to its minimum level."""
    forebay = plant.forebay
    return forebay.area_m2 * (forebay.setpoint_level_m - forebay.minimum_level_m)


def stopping_volume_m3(plant: Plant) -> float:
    """What the units take, from full flow, between the level saying stop and their being shut."""
    return sum(
        unit.turbine.rated_flow_m3s * (NOTICE_S + STOP_SHARE * closing_time_s(unit))
        for unit in plant.units.values()
    )


def rated_current_a(unit: Unit) -> float:
    return unit.generator.rated_kva * 1000 / (math.sqrt(3) * unit.generator.rated_voltage_v)


def rated_efficiency(turbine: Turbine) -> float:
    """Water to wire, as the nameplate implies."""
    water_kw = power_kw(flow_m3s=turbine.rated_flow_m3s, head_m=turbine.rated_head_m, efficiency=1)
    return turbine.rated_power_kw / water_kw


def minimum_flow_pu(turbine: Turbine) -> float:
    """Unless the file says, the smallest jet or cell may run as low as a lone gate may."""
    least = _gate_minimum_pu(turbine)
    if turbine.minimum_flow_pct is not None or not turbine.gates_pct:
        return least
    return min(least, max(least * min(staging.shares(turbine)), 2 * no_load_flow_pu(turbine)))


def _gate_minimum_pu(turbine: Turbine) -> float:
    given_pct = turbine.minimum_flow_pct
    return TYPICAL[turbine.type].minimum_flow if given_pct is None else given_pct / 100


def efficiency_curve(turbine: Turbine) -> Curve:
    """Water-to-wire efficiency against flow per unit, from zero at the no-load flow upwards."""
    curve = gate_efficiency_curve(turbine)
    return staging.best_curve(curve, staging.shares(turbine)) if turbine.gates_pct else curve


def gate_efficiency_curve(turbine: Turbine) -> Curve:
    """The same with all jets or cells moved together, which is also that of each."""
    typical = TYPICAL[turbine.type]
    if turbine.efficiency_pct is None:
        rated = rated_efficiency(turbine)
        points = [(flow, min(1.0, share * rated)) for flow, share in typical.part_load]
    else:
        points = [(flow / 100, share / 100) for flow, share in turbine.efficiency_pct]
    least = max(_gate_minimum_pu(turbine), typical.no_load_flow)
    points = sorted({*points, (least, interpolate(points, least))})
    first_flow = next(flow for flow, efficiency in points if flow > 0 and efficiency > 0)
    no_load = min(typical.no_load_flow, 0.8 * first_flow)
    return [(no_load, 0.0), *(point for point in points if point[0] >= first_flow)]


def no_load_flow_pu(turbine: Turbine) -> float:
    return gate_efficiency_curve(turbine)[0][0]


def has_own_governor(plant: Plant, name: str) -> bool:
    """Whether the unit takes speed or power set-points instead of a gate command."""
    setpoints = (
        drives.has(plant, f"{name}.{s}") for s in ("speed_command_pct", "power_command_kw")
    )
    return any(setpoints) and not drives.has(plant, f"{name}.gate_command_pct")


def closing_voltages_pu(plant: Plant, name: str) -> tuple[float, float]:
    """How far above the bus a unit may close. One whose voltage cannot be steered may be below."""
    steered = drives.has(plant, f"{name}.voltage_command_pct")
    least, most = plant.units[name].sequence.closing_voltage_pct or (0 if steered else -5, 5)
    return least / 100, most / 100


def valve_bursts_pipe(plant: Plant, name: str) -> bool:
    """Whether the inlet valve, closing by itself on the full flow, would pass the pipe's rating."""
    limit_m, close_s = plant.penstock.maximum_head_m, plant.units[name].inlet_valve.close_s
    static_m = plant.forebay.spill_level_m - plant.tailwater.level_m
    if limit_m is None or f"{name}.inlet_valve_command" not in plant.wired:
        return False
    quicker = close_s < plant.units[name].turbine.gate_close_s
    return quicker and static_m + water_hammer_m(plant, close_s) > limit_m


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
    if outlet.rating:
        return opening * float(interpolate([(m, m3s) for m, m3s in outlet.rating], level_m))
    depth = (level_m - outlet.dry_level_m) / (plant.forebay.setpoint_level_m - outlet.dry_level_m)
    return opening * (outlet.capacity_m3s or 0.0) * math.sqrt(max(0.0, depth))


def outlet_capacity_m3s(plant: Plant) -> float:
    """What the open outlet passes at the forebay's set-point."""
    return outlet_flow_m3s(plant, plant.forebay.setpoint_level_m) or 0.0


def outlet_level_m(plant: Plant, flow_m3s: float) -> float:
    """The level that the open outlet needs to pass this flow."""
    outlet = plant.reserved_outlet
    if outlet is None or not flow_m3s:
        return -math.inf
    if outlet.rating and flow_m3s > outlet.rating[-1][1]:
        return math.inf
    if outlet.rating:
        return float(interpolate([(m3s, m) for m, m3s in outlet.rating], flow_m3s))
    depth_m = plant.forebay.setpoint_level_m - outlet.dry_level_m
    return outlet.dry_level_m + depth_m * (flow_m3s / outlet_capacity_m3s(plant)) ** 2


class Arithmetic(NamedTuple):
    """The three operations that differ between one number and an array of them."""

    minimum: Callable[[Any, Any], Any]
    maximum: Callable[[Any, Any], Any]
    interpolate: Callable[[Curve, Any], Any]


_NUMBERS: Final = Arithmetic(min, max, interpolate)


class _Runner(NamedTuple):
    flow_m3s: float
    power_kw: float
    minimum_pu: float
    efficiency: Curve


class PowerModel:
    """What these units (all, unless named) make of a flow. Build it once for repeated use."""

    def __init__(self, plant: Plant, units: Collection[str] | None = None) -> None:
        self._loss_s2_m5 = waterway_loss_s2_m5(plant)
        turbines = [plant.units[name].turbine for name in (plant.units if units is None else units)]
        runners = sorted(
            _Runner(t.rated_flow_m3s, t.rated_power_kw, minimum_flow_pu(t), (*efficiency_curve(t),))
            for t in turbines
        )
        # Equal units give equal line-ups, which need trying only once.
        line_ups = {
            line_up for size in range(len(runners)) for line_up in combinations(runners, size + 1)
        }
        self._line_ups = [
            (sum(r.flow_m3s for r in line_up), max(r.minimum_pu for r in line_up), line_up)
            for line_up in line_ups
        ]

    def power_kw(
        self, flow_m3s: Values, gross_head_m: Values | float, using: Arithmetic = _NUMBERS
    ) -> Values:
        """The best line-up's output. Its units share the flow by their ratings; the rest spills."""
        best_kw: Values = flow_m3s * 0.0
        for capacity_m3s, minimum_pu, line_up in self._line_ups:
            share = using.minimum(flow_m3s / capacity_m3s, 1.0)
            head_m = gross_head_m - self._loss_s2_m5 * (share * capacity_m3s) ** 2
            water_kw_per_m3s = GRAVITY_M_S2 * share * head_m
            made_kw = sum(
                using.minimum(
                    water_kw_per_m3s
                    * runner.flow_m3s
                    * using.interpolate(runner.efficiency, share),
                    runner.power_kw,
                )
                for runner in line_up
            )
            # The margin keeps rounding from stopping a unit at exactly its minimum flow.
            best_kw = using.maximum(best_kw, made_kw * (share >= minimum_pu - 1e-9))
        return best_kw


def expected_power_kw(
    plant: Plant,
    flow_m3s: float,
    *,
    head_m: float | None = None,
    river_flow_m3s: float | None = None,
    units: Collection[str] | None = None,
) -> float:
    """What the plant should make of the flow that it may take, the reserved flow already deducted.

    `head_m` is headwater less tailwater. Without it the set-point counts, and the tailwater
    rises with `river_flow_m3s`, which is `flow_m3s` unless given.
    """
    if head_m is None:
        river_m3s = max(0.0, flow_m3s if river_flow_m3s is None else river_flow_m3s)
        head_m = available_head_m(plant, river_m3s)
    return PowerModel(plant, units).power_kw(max(0.0, flow_m3s), head_m)
