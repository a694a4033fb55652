"""What a penstock costs, its economic diameter, and how far down the valley it should go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from hydro.design.basics import (
    HOURS_PER_YEAR,
    require_between,
    require_each,
    require_finite,
    require_fraction,
    require_non_negative,
    require_positive,
)
from hydro.design.penstock import manning_loss_m, minimum_wall_mm
from hydro.design.turbine import power_kw

STEEL_KG_M3: Final = 7850.0
STEEL_EUR_PER_KG: Final = 1.9  # laid; inferred from Vrekos et al., Table II


@dataclass(frozen=True, kw_only=True)
class SteelPenstock:
    """A penstock of any bore, its effective flow, and the prices that bear on it.

    Source: Tuna & Aydin, Table 4. Range: at most 8,760 hours a year, an efficiency of at most 1,
    prices of 0 or more, the rest positive.
    """

    flow_m3s: float
    length_m: float
    manning_n: float
    steel_price_per_m3: float
    price_per_kwh: float
    hours: float
    efficiency: float
    annuity_factor: float

    def __post_init__(self) -> None:
        require_positive(
            flow_m3s=self.flow_m3s,
            length_m=self.length_m,
            manning_n=self.manning_n,
            annuity_factor=self.annuity_factor,
        )
        require_non_negative(
            steel_price_per_m3=self.steel_price_per_m3, price_per_kwh=self.price_per_kwh
        )
        require_between(0, HOURS_PER_YEAR, hours=self.hours)
        require_fraction(efficiency=self.efficiency)


class PenstockCost(NamedTuple):
    capital: float
    lost_energy_kwh: float
    total_per_year: float


def steel_pipe_cost_per_m(
    *, outer_diameter_m: float, wall_mm: float, price_per_kg: float = STEEL_EUR_PER_KG
) -> float:
    """Return the price of a metre of pipe by its weight.

    Source: inferred from Vrekos et al., Table II. Range: positive inputs, a wall thinner than
    the radius.

    >>> round(steel_pipe_cost_per_m(outer_diameter_m=0.8128, wall_mm=10.7))
    402
    """
    require_positive(outer_diameter_m=outer_diameter_m, wall_mm=wall_mm, price_per_kg=price_per_kg)
    require_between(0, 500 * outer_diameter_m, wall_mm=wall_mm)
    wall_m = wall_mm / 1000
    return math.pi * (outer_diameter_m - wall_m) * wall_m * STEEL_KG_M3 * price_per_kg


def penstock_cost(
    penstock: SteelPenstock, *, diameter_m: float, wall_mm: float | None = None
) -> PenstockCost:
    """Return a bore's capital, the energy that its friction takes, and the two as a yearly cost.

    Source: Tuna & Aydin, Table 4, who price the minimum wall; give `wall_mm` for the real one.
    Range: a positive bore and wall.

    >>> pipe = SteelPenstock(
    ...     flow_m3s=4.5, length_m=375, manning_n=0.0123, steel_price_per_m3=44_800,
    ...     price_per_kwh=0.06, hours=8760, efficiency=0.9023, annuity_factor=0.11)
    >>> cost = penstock_cost(pipe, diameter_m=1.7)
    >>> round(cost.capital, -2), round(cost.lost_energy_kwh, -2)
    (740200.0, 243500.0)
    """
    wall_mm = minimum_wall_mm(diameter_m=diameter_m) if wall_mm is None else wall_mm
    require_positive(wall_mm=wall_mm)
    loss_m = manning_loss_m(
        length_m=penstock.length_m,
        diameter_m=diameter_m,
        flow_m3s=penstock.flow_m3s,
        manning_n=penstock.manning_n,
    )
    lost_kw = power_kw(flow_m3s=penstock.flow_m3s, head_m=loss_m, efficiency=penstock.efficiency)
    lost_kwh = lost_kw * penstock.hours
    steel_m3 = math.pi * diameter_m * wall_mm / 1000 * penstock.length_m
    capital = steel_m3 * penstock.steel_price_per_m3
    yearly = capital * penstock.annuity_factor + lost_kwh * penstock.price_per_kwh
    return PenstockCost(capital, lost_kwh, yearly)


def economic_diameter_m(penstock: SteelPenstock, *, diameters_m: Sequence[float]) -> float:
    """Return the bore, of those given, with the least yearly cost.

    Source: Tuna & Aydin, and Munro. Range: positive bores.

    >>> pipe = SteelPenstock(
    ...     flow_m3s=4.5, length_m=375, manning_n=0.0123, steel_price_per_m3=44_800,
    ...     price_per_kwh=0.0845, hours=8760, efficiency=1, annuity_factor=0.11)
    >>> economic_diameter_m(pipe, diameters_m=[1.5, 1.6, 1.7, 1.8, 1.9])
    1.7
    """
    require_each(require_positive, diameters_m=diameters_m)
    return min(diameters_m, key=lambda d: penstock_cost(penstock, diameter_m=d).total_per_year)


def terrain_slope(*, extra_head_m: float, extra_length_m: float) -> float:
    """Return the head gained by each further metre of penstock.

    Source: Vrekos et al. Range: a positive length, a head of 0 or more.

    >>> round(terrain_slope(extra_head_m=69.2, extra_length_m=530), 2)
    0.13
    """
    require_non_negative(extra_head_m=extra_head_m)
    require_positive(extra_length_m=extra_length_m)
    return extra_head_m / extra_length_m


def critical_slope(
    *,
    pipe_cost_per_m: float,
    extra_length_m: float,
    extra_equipment_cost: float,
    extra_loss_m: float,
    annuity_factor: float,
    flow_m3s: float,
    efficiency: float,
    price_per_kwh: float,
    hours: float,
    load_factor: float = 0.7,
) -> float:
    """Return the terrain slope above which it pays to move the powerhouse further down.

    S = (C_pipe dL + dC) a / (g Q eta price hours alpha dL) + dH_loss / dL. Source: Vrekos et al.,
    eq. 8. Range: an even slope and equal other costs; at most 8,760 hours; positive inputs,
    but for the extra cost and loss.

    >>> round(critical_slope(
    ...     pipe_cost_per_m=402, extra_length_m=530, extra_equipment_cost=70_158, extra_loss_m=3,
    ...     annuity_factor=0.173, flow_m3s=0.78, efficiency=0.85, price_per_kwh=0.08785, hours=5240,
    ... ), 3)
    0.05
    """
    require_positive(
        pipe_cost_per_m=pipe_cost_per_m,
        extra_length_m=extra_length_m,
        annuity_factor=annuity_factor,
        price_per_kwh=price_per_kwh,
        hours=hours,
    )
    require_finite(extra_equipment_cost=extra_equipment_cost, extra_loss_m=extra_loss_m)
    require_between(0, HOURS_PER_YEAR, hours=hours)
    require_fraction(load_factor=load_factor)
    kwh_per_m = power_kw(flow_m3s=flow_m3s, head_m=1, efficiency=efficiency) * hours * load_factor
    yearly = (pipe_cost_per_m * extra_length_m + extra_equipment_cost) * annuity_factor
    return (yearly / (kwh_per_m * price_per_kwh) + extra_loss_m) / extra_length_m
