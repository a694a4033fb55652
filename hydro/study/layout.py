"""The plant file of one design for a new site."""

import math
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from hydro.design import canal, penstock, pipes, selection
from hydro.design.generator import generator_efficiency
from hydro.design.headworks import local_loss_m
from hydro.design.turbine import TurbineType, power_kw
from hydro.plant import Plant, derived
from hydro.plant.estimate import Connection, Nameplate, estimate_tables
from hydro.plant.load import parse_plant

MOST_LOSS: Final = 0.15
_MOST_WATER_TIME_S: Final = 2.5  # for a turbine that has no deflector
# The cost correlation knows no speed, so it would not see how dear a large, slow machine is.
_LARGE_KW: Final = 500
_SLOWEST_LARGE_RPM: Final = 375
_GEAR_EFFICIENCY: Final = 0.97
_STEEL: Final = pipes.MATERIALS["steel"]


@dataclass(frozen=True, kw_only=True)
class NewSite:
    """What is None is assumed."""

    gross_head_m: float
    length_m: float
    name: str = "New site"
    connection: Connection = "grid"
    frequency_hz: float = 50.0
    units: int = 1
    reserved_flow_m3s: float | None = None
    mean_flow_m3s: float | None = None
    price_eur_per_kwh: float | None = None


class Sized(NamedTuple):
    """`tables` and `notes` are for `plant_toml`."""

    plant: Plant
    tables: dict[str, Any]
    notes: dict[str, str]
    remarks: list[str]


class Layout(NamedTuple):
    turbine: TurbineType
    flow_m3s: float  # of one unit
    canal_m: float


def build(site: NewSite, layout: Layout, diameter_m: float, shared: dict[str, Any]) -> Sized | None:
    """None if the bore loses too much, the turbine does not suit, or it cannot be governed."""
    flow_m3s, length_m = layout.flow_m3s * site.units, site.length_m - layout.canal_m
    gross_m = round(site.gross_head_m - canal.USUAL_SLOPE * layout.canal_m, 2)
    if pipes.reynolds_number(flow_m3s=flow_m3s, diameter_m=diameter_m) < 4000:
        return None
    bore = {"flow_m3s": flow_m3s, "diameter_m": diameter_m}
    factor = pipes.friction_factor(**bore, roughness_mm=_STEEL.roughness_mm)
    # Rack, inlet and bends together take about one velocity head.
    intake_m = rounded(local_loss_m(velocity_m_s=pipes.pipe_velocity_m_s(**bore), coefficient=1), 2)
    loss_m = intake_m + penstock.darcy_loss_m(**bore, length_m=length_m, friction_factor=factor)
    net_m = rounded(gross_m - loss_m, 4)
    if loss_m > MOST_LOSS * gross_m or net_m < 2:
        return None
    choices = selection.suitable_turbines(
        flow_m3s=layout.flow_m3s, head_m=net_m, frequency_hz=site.frequency_hz
    )
    choice = next((choice for choice in choices if choice.type == layout.turbine), None)
    if choice is None:
        return None
    large = power_kw(flow_m3s=layout.flow_m3s, head_m=net_m, efficiency=1) > _LARGE_KW
    if large and choice.type != "kaplan" and choice.speed_rpm < _SLOWEST_LARGE_RPM:
        return None
    tables, notes = estimate_tables(_nameplate(site, layout, choice, net_m, gross_m, diameter_m))

    pipe = tables["penstock"]
    del pipe["friction_factor"], pipe["wave_speed_m_s"]
    pipe["material"] = "steel"
    pipe["wall_mm"] = math.ceil(penstock.wall_mm(diameter_m=diameter_m, gross_head_m=gross_m))
    tables |= {**shared, "intake": {"loss_m": intake_m}}
    tables["simulation"] = {"inflow_m3s": rounded(flow_m3s + shared["river"]["reserved_flow_m3s"])}
    notes["intake.loss_m"] = "assumed: one velocity head"
    remarks = []
    if layout.canal_m:
        depth_m = canal.canal_depth_m(flow_m3s=flow_m3s)
        section = {"width_m": rounded(1.5 * depth_m), "depth_m": rounded(depth_m)}
        tables["canal"] = {"length_m": layout.canal_m, **section}
        remarks.append(f"A canal takes the first {layout.canal_m:g} m, if the hillside allows one.")
    if choice.poles is None:
        remarks.append(f"The runner turns at {choice.speed_rpm:.0f} rpm, behind a belt or gearbox.")
    if choice.type == "pelton":
        remarks.append(f"Jets of the Pelton turbine: {choice.jets}.")
    tables["devices"] = tables.pop("devices")  # the long part goes last
    plant = parse_plant(tables, "the new site")
    unit = next(iter(plant.units.values()))
    if (
        not derived.is_impulse(unit.turbine)
        and derived.water_time_s(plant, unit) > _MOST_WATER_TIME_S
    ):
        return None
    return Sized(plant, tables, notes, remarks)


def _nameplate(
    site: NewSite,
    layout: Layout,
    choice: selection.Choice,
    net_m: float,
    gross_m: float,
    diameter_m: float,
) -> Nameplate:
    efficiency = selection.APPLICATIONS[choice.type].efficiency
    shaft_kw = power_kw(flow_m3s=layout.flow_m3s, head_m=net_m, efficiency=efficiency)
    shaft_kw *= 1 if choice.poles else _GEAR_EFFICIENCY
    return Nameplate(
        name=site.name,
        connection=site.connection,
        frequency_hz=site.frequency_hz,
        units=site.units,
        turbine=choice.type,
        head_m=net_m,
        gross_head_m=gross_m,
        flow_m3s=layout.flow_m3s,
        speed_rpm=rounded(choice.speed_rpm, 6 if choice.poles else 3),
        power_kw=rounded(shaft_kw * generator_efficiency(power_kw=shaft_kw)),
        penstock_length_m=site.length_m - layout.canal_m,
        penstock_diameter_m=diameter_m,
        maximum_head_m=rounded(penstock.SURGE_ALLOWANCE * gross_m),
    )


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
