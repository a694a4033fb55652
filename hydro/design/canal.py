"""An open canal: what it carries, and its cheapest depth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from hydro.design.basics import (
    HOURS_PER_YEAR,
    require_between,
    require_each,
    require_fraction,
    require_non_negative,
    require_positive,
)

USUAL_SLOPE: Final = 0.001
_KW_PER_M3S_AND_M: Final = 8.0  # g times the efficiency, as Tuna & Aydin round it


@dataclass(frozen=True, kw_only=True)
class LinedCanal:
    """A trapezoid with 1:1 sides and a bed three times its depth, and the prices that bear on it.

    Source: Tuna & Aydin, who tabulate it for 3 to 15 m3/s. Range: a lining of 0.10 to 0.25 m,
    at most 8,760 hours a year, prices of 0 or more, the rest positive.
    """

    flow_m3s: float
    length_m: float
    excavation_price_per_m3: float
    concrete_price_per_m3: float
    price_per_kwh: float
    hours: float
    annuity_factor: float
    lining_m: float = 0.15
    strickler_k: float = 60.0
    radius_per_depth: float = 0.68

    def __post_init__(self) -> None:
        require_positive(
            flow_m3s=self.flow_m3s,
            length_m=self.length_m,
            annuity_factor=self.annuity_factor,
            strickler_k=self.strickler_k,
        )
        require_non_negative(
            excavation_price_per_m3=self.excavation_price_per_m3,
            concrete_price_per_m3=self.concrete_price_per_m3,
            price_per_kwh=self.price_per_kwh,
        )
        require_between(0, HOURS_PER_YEAR, hours=self.hours)
        require_between(0.10, 0.25, lining_m=self.lining_m)
        require_fraction(radius_per_depth=self.radius_per_depth)


class CanalCost(NamedTuple):
    slope: float
    excavation_per_year: float
    lining_per_year: float
    energy_per_year: float

    @property
    def total_per_year(self) -> float:
        return self.excavation_per_year + self.lining_per_year + self.energy_per_year


def canal_flow_m3s(
    *, width_m: float, depth_m: float, slope: float = USUAL_SLOPE, strickler_k: float = 75.0
) -> float:
    """Return the flow in a rectangular canal.

    Q = k A R^(2/3) sqrt(J). Source: Manning-Strickler, as used by Munro; k is inferred.
    Range: positive inputs, a slope of at most 0.1; uniform flow.

    >>> round(canal_flow_m3s(width_m=1.6, depth_m=1.5), 1)
    3.7
    """
    from fluids.open_flow import V_Manning

    require_positive(width_m=width_m, depth_m=depth_m, slope=slope, strickler_k=strickler_k)
    require_between(0, 0.1, slope=slope)
    area_m2 = width_m * depth_m
    radius_m = area_m2 / (width_m + 2 * depth_m)
    return area_m2 * float(V_Manning(Rh=radius_m, S=slope, n=1 / strickler_k))


def canal_depth_m(
    *,
    flow_m3s: float,
    width_per_depth: float = 1.5,
    slope: float = USUAL_SLOPE,
    strickler_k: float = 75.0,
) -> float:
    """Return the depth of the rectangular canal of this shape that carries this flow.

    Source: Munro's first guess. Range: as for `canal_flow_m3s`.

    >>> round(canal_depth_m(flow_m3s=3.71, strickler_k=68), 2)
    1.3
    """
    require_positive(flow_m3s=flow_m3s, width_per_depth=width_per_depth)
    at_one_metre_m3s = canal_flow_m3s(
        width_m=width_per_depth, depth_m=1, slope=slope, strickler_k=strickler_k
    )
    return math.pow(flow_m3s / at_one_metre_m3s, 3 / 8)


def canal_cost(canal: LinedCanal, *, depth_m: float) -> CanalCost:
    """Return the slope that the canal needs at this depth, and what it costs a year.

    v = Q / (4 (h - e)^2); J = v^2 / (k^2 (0.68 (h - e))^(4/3)). Excavation is 4 h^2 and lining
    5.8 h e per metre. Source: Tuna & Aydin, eq. 2; their tables leave 0.68 outside the power.
    Range: a depth above the lining's; no freeboard.

    >>> canal = LinedCanal(
    ...     flow_m3s=10, length_m=5000, excavation_price_per_m3=25.5, concrete_price_per_m3=66.6,
    ...     price_per_kwh=0.04, hours=2500, annuity_factor=0.08)
    >>> round(canal_cost(canal, depth_m=1.4).total_per_year)
    147742
    """
    water_m = depth_m - canal.lining_m
    require_positive(depth_m_less_lining_m=water_m)
    velocity_m_s = canal.flow_m3s / (4 * water_m**2)
    radius_m = canal.radius_per_depth * water_m
    slope = (velocity_m_s / canal.strickler_k) ** 2 / math.pow(radius_m, 4 / 3)
    yearly_m = canal.length_m * canal.annuity_factor
    lost_kw = _KW_PER_M3S_AND_M * canal.flow_m3s * slope * canal.length_m
    return CanalCost(
        slope,
        4 * depth_m**2 * yearly_m * canal.excavation_price_per_m3,
        5.8 * depth_m * canal.lining_m * yearly_m * canal.concrete_price_per_m3,
        lost_kw * canal.hours * canal.price_per_kwh,
    )


def economic_depth_m(canal: LinedCanal, *, depths_m: Sequence[float]) -> float:
    """Return the depth, of those given, with the least yearly cost.

    Source: Tuna & Aydin, Table 3. Range: as for `canal_cost`.

    >>> canal = LinedCanal(
    ...     flow_m3s=5, length_m=5000, excavation_price_per_m3=25.5, concrete_price_per_m3=66.6,
    ...     price_per_kwh=0.04, hours=2500, annuity_factor=0.08)
    >>> economic_depth_m(canal, depths_m=[0.9, 1.0, 1.1, 1.2, 1.3])
    1.1
    """
    require_each(require_positive, depths_m=depths_m)
    return min(depths_m, key=lambda depth_m: canal_cost(canal, depth_m=depth_m).total_per_year)
