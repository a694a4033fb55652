"""The same site, built for another flow or with another bore."""

from typing import Any, TypeVar

from hydro.plant import Plant, derived
from hydro.plant.schema.table import Table

T = TypeVar("T", bound=Table)


def with_flow(plant: Plant, scale: float) -> Plant:
    """Waterways grow with the flow so that they lose the same head."""
    canal, tailwater = plant.canal, plant.tailwater
    side = scale**0.375
    return _changed(
        _rerated(plant, flow_scale=scale, head_scale=1),
        penstock=_bored(plant, plant.penstock.diameter_m * scale**0.4),
        canal=canal and _changed(canal, width_m=canal.width_m * side, depth_m=canal.depth_m * side),
        # The rise is stated at rated flow, and the river's rating curve does not change.
        tailwater=_changed(tailwater, rise_m=tailwater.rise_m * scale**tailwater.rise_exponent),
    )


def with_bore(plant: Plant, diameter_m: float) -> Plant | None:
    """The units are rated for the head that is left. None if the pipe takes half of it."""
    other = _changed(plant, penstock=_bored(plant, diameter_m))
    flow_m3s = derived.total_flow_m3s(plant)
    head_scale = derived.net_head_m(other, flow_m3s) / derived.net_head_m(plant, flow_m3s)
    return _rerated(other, flow_scale=1, head_scale=head_scale) if head_scale > 0.5 else None


def _bored(plant: Plant, diameter_m: float) -> Table:
    factor = derived.friction_factor(plant)
    return _changed(plant.penstock, diameter_m=diameter_m, friction_factor=factor)


def _rerated(plant: Plant, *, flow_scale: float, head_scale: float) -> Plant:
    units = {}
    for name, unit in plant.units.items():
        turbine = _changed(
            unit.turbine,
            rated_flow_m3s=unit.turbine.rated_flow_m3s * flow_scale,
            rated_head_m=unit.turbine.rated_head_m * head_scale,
            rated_power_kw=unit.turbine.rated_power_kw * flow_scale * head_scale,
        )
        units[name] = _changed(unit, turbine=turbine)
    return _changed(plant, units=units)


def _changed(table: T, **changes: Any) -> T:
    return table.model_copy(update=changes)
