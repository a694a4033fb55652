"""A year's energy, by the papers' hand methods."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from hydro.design.basics import (
    DAYS_PER_YEAR,
    HOURS_PER_YEAR,
    require_between,
    require_each,
    require_fraction,
    require_non_negative,
    require_positive,
    require_rising,
)
from hydro.design.hydrology import DurationCurve, usable_flow_m3s
from hydro.design.turbine import Curve, interpolate, power_kw


def energy_from_power_kwh(*, days: Sequence[float], powers_kw: Sequence[float]) -> float:
    """Return the area under a power-duration curve: level before its points, nil after them.

    Source: Jelenecký, Table 13. Range: rising days from 0 to 365, powers of 0 or more.

    >>> energy_from_power_kwh(days=[100, 200], powers_kw=[10, 0])
    36000.0
    """
    require_each(require_non_negative, days=days, powers_kw=powers_kw)
    require_rising(days=days)
    require_between(0, DAYS_PER_YEAR, days=days[-1])
    points = [(0.0, powers_kw[0]), *zip(days, powers_kw, strict=True)]
    return 24 * sum((d1 - d0) * (p0 + p1) / 2 for (d0, p0), (d1, p1) in pairwise(points))


def energy_from_curve_kwh(
    curve: DurationCurve,
    *,
    reserved_flow_m3s: float,
    rated_flow_m3s: float,
    efficiency: Curve,
    reference_power_kw: float,
    maximum_power_kw: float = math.inf,
) -> float:
    """Return a year's energy from a duration curve and a turbine's part-load curve.

    P = min(P_max, P_ref q eta(q)), with q the usable flow over the rated, at most 1; nothing below
    the lowest q. Take P_ref = g Q_rated H_net eta_generator. Source: Jelenecký, Table 13, which
    omits the factor q. Range: `efficiency` as points of (rising q, eta), all from 0 to 1.

    >>> energy_from_curve_kwh(  # 100 days at 10 kW, and 100 that fall to 4 kW
    ...     DurationCurve([100, 300], [3, 1]), reserved_flow_m3s=1, rated_flow_m3s=2,
    ...     efficiency=[(0.5, 0.8), (1, 1)], reference_power_kw=10)
    40800.0
    """
    require_positive(rated_flow_m3s=rated_flow_m3s, reference_power_kw=reference_power_kw)
    require_positive(maximum_power_kw=min(maximum_power_kw, reference_power_kw))
    require_non_negative(reserved_flow_m3s=reserved_flow_m3s)
    shares = [share for share, _ in efficiency]
    require_each(require_non_negative, efficiency=shares)
    require_rising(efficiency=shares)
    for point in efficiency:
        for value in point:
            require_between(0, 1, efficiency=value)

    turbine_m3s = [reserved_flow_m3s + share * rated_flow_m3s for share in (*shares, 1)]
    nodes = dict(zip(curve.days, curve.flows_m3s, strict=True))
    for flow_m3s in turbine_m3s:
        if curve.flows_m3s[-1] <= flow_m3s <= curve.flows_m3s[0]:
            nodes[curve.days_reached(flow_m3s)] = flow_m3s
    days = sorted(day for day, flow_m3s in nodes.items() if flow_m3s >= turbine_m3s[0])

    def power_on_kw(day: float) -> float:
        usable_m3s = usable_flow_m3s(river_flow_m3s=nodes[day], reserved_flow_m3s=reserved_flow_m3s)
        share = min(1.0, usable_m3s / rated_flow_m3s)
        return min(maximum_power_kw, reference_power_kw * share * interpolate(efficiency, share))

    return energy_from_power_kwh(days=days, powers_kw=[*map(power_on_kw, days)]) if days else 0.0


def turbined_volume_hm3(
    *, usable_flows_m3s: Sequence[float], design_flow_m3s: float, minimum_flow_m3s: float = 0
) -> float:
    """Return the mean yearly volume through the turbine. With pondage there is no minimum flow.

    Source: Munro. Range: flows of 0 or more at even steps, a minimum up to the design flow.

    >>> turbined_volume_hm3(usable_flows_m3s=[0.2, 3], design_flow_m3s=2, minimum_flow_m3s=0.5)
    31.536
    """
    require_each(require_non_negative, usable_flows_m3s=usable_flows_m3s)
    require_positive(design_flow_m3s=design_flow_m3s)
    require_between(0, design_flow_m3s, minimum_flow_m3s=minimum_flow_m3s)
    taken = (min(q, design_flow_m3s) if q >= minimum_flow_m3s else 0 for q in usable_flows_m3s)
    return fmean(taken) * HOURS_PER_YEAR * 3600 / 1e6


def energy_from_volume_kwh(*, volume_hm3: float, head_m: float, efficiency: float) -> float:
    """Return E = g eta H V, with H the net head.

    Source: Munro, eq. 2, there with g = 9.8. Range: positive inputs, an efficiency of at most 1.

    >>> round(energy_from_volume_kwh(volume_hm3=3.6, head_m=100, efficiency=1))
    981000
    """
    require_positive(volume_hm3=volume_hm3)
    return power_kw(flow_m3s=1, head_m=head_m, efficiency=efficiency) * volume_hm3 * 1e6 / 3600


def energy_from_hours_kwh(*, power_kw: float, hours: float, load_factor: float) -> float:
    """Return E = P hours load factor.

    Source: Vrekos et al., and Jaipradidtham. Range: a positive power, at most 8,760 hours,
    a factor of at most 1.

    >>> energy_from_hours_kwh(power_kw=100, hours=5000, load_factor=0.7)
    350000.0
    """
    require_positive(power_kw=power_kw)
    require_between(0, HOURS_PER_YEAR, hours=hours)
    require_fraction(load_factor=load_factor)
    return power_kw * hours * load_factor
