"""Losses, wall and water hammer of a pressure pipe."""

import math
from collections.abc import Sequence
from typing import Final

from hydro.design.basics import GRAVITY_M_S2, require_each, require_non_negative, require_positive
from hydro.design.pipes import pipe_velocity_m_s

HIGHEST_VELOCITY_M_S: Final = 3.0
SURGE_ALLOWANCE: Final = 1.5  # the head that `wall_mm` allows for, over the gross head
LENGTH_PER_HEAD: Final = 5.0  # up to which no surge tank is needed
_STEEL_STRESS_KG_CM2: Final = 1200.0


def darcy_loss_m(
    *, length_m: float, diameter_m: float, flow_m3s: float, friction_factor: float
) -> float:
    """Return the head lost to wall friction.

    dH = f (L / D) v^2 / 2g. Source: Darcy-Weisbach, as used by Vrekos et al.
    Range: positive inputs; a full pipe in turbulent flow.

    >>> round(darcy_loss_m(length_m=120, diameter_m=0.45, flow_m3s=0.31, friction_factor=0.015), 2)
    0.77
    """
    require_positive(
        length_m=length_m, diameter_m=diameter_m, flow_m3s=flow_m3s, friction_factor=friction_factor
    )
    velocity_m_s = pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=diameter_m)
    return friction_factor * length_m / diameter_m * velocity_m_s**2 / (2 * GRAVITY_M_S2)


def water_hammer_m(
    *, length_m: float, velocity_m_s: float, closing_s: float, wave_speed_m_s: float
) -> float:
    """Return the rise in head when the flow is stopped evenly.

    dH = 2 L v / (g T); a closure within the wave's round trip 2 L / c gives c v / g.
    Source: Michaud, as used by Tuna & Aydin; Joukowsky. Range: positive inputs.

    >>> round(water_hammer_m(length_m=375, velocity_m_s=4.19, closing_s=8, wave_speed_m_s=1000))
    40
    """
    require_positive(
        length_m=length_m,
        velocity_m_s=velocity_m_s,
        closing_s=closing_s,
        wave_speed_m_s=wave_speed_m_s,
    )
    return min(2 * length_m / closing_s, wave_speed_m_s) * velocity_m_s / GRAVITY_M_S2


def manning_loss_m(
    *, length_m: float, diameter_m: float, flow_m3s: float, manning_n: float
) -> float:
    """Return the head lost to wall friction, by Manning's roughness.

    dH = L n^2 v^2 / (D / 4)^(4/3). Source: Munro; inferred in Tuna & Aydin, with n = 0.0123.
    Range: positive inputs; a full pipe in turbulent flow.

    >>> round(manning_loss_m(length_m=375, diameter_m=1, flow_m3s=4.5, manning_n=0.0123), 1)
    11.8
    """
    require_positive(length_m=length_m, manning_n=manning_n)
    velocity_m_s = pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=diameter_m)
    return length_m * (manning_n * velocity_m_s) ** 2 / math.pow(diameter_m / 4, 4 / 3)


def loss_coefficient_s2_m5(*, losses_m: Sequence[float], flow_m3s: float) -> float:
    """Return C of H_net = H_gross - C Q^2, from the losses at one flow.

    Source: Munro, eq. 17. Range: losses of 0 or more, a positive flow.

    >>> round(loss_coefficient_s2_m5(losses_m=[0.03, 0.019, 0.018, 1.9], flow_m3s=3.71), 3)
    0.143
    """
    require_each(require_non_negative, losses_m=losses_m)
    require_positive(flow_m3s=flow_m3s)
    return sum(losses_m) / flow_m3s**2


def diameter_for_velocity_m(
    *, flow_m3s: float, velocity_m_s: float = HIGHEST_VELOCITY_M_S
) -> float:
    """Return the bore in which this flow has this velocity.

    Source: Munro, who keeps below 3 m/s. Range: positive inputs.

    >>> round(diameter_for_velocity_m(flow_m3s=3.71), 2)
    1.25
    """
    require_positive(flow_m3s=flow_m3s, velocity_m_s=velocity_m_s)
    return math.sqrt(4 * flow_m3s / (math.pi * velocity_m_s))


def minimum_wall_mm(*, diameter_m: float) -> float:
    """Return the thinnest steel wall that can be handled, 2.5 D + 4.

    Source: inferred from Tuna & Aydin, Table 4. Range: a positive bore.

    >>> minimum_wall_mm(diameter_m=1.7)
    8.25
    """
    require_positive(diameter_m=diameter_m)
    return 2.5 * diameter_m + 4


def wall_mm(*, diameter_m: float, gross_head_m: float, corrosion_mm: float = 2.0) -> float:
    """Return a steel wall for the head and a surge of 50 %, or the minimum wall if that is more.

    t = 1.5 p D / (2 stress) + corrosion, with 1200 kg/cm2. Source: Munro, eq. 7.
    Range: positive inputs, an allowance of 0 or more.

    >>> round(wall_mm(diameter_m=1.25, gross_head_m=120, corrosion_mm=0), 1)
    9.4
    """
    require_positive(diameter_m=diameter_m, gross_head_m=gross_head_m)
    require_non_negative(corrosion_mm=corrosion_mm)
    pressure_kg_cm2 = SURGE_ALLOWANCE * gross_head_m / 10
    hoop_mm = pressure_kg_cm2 * 1000 * diameter_m / (2 * _STEEL_STRESS_KG_CM2)
    return max(hoop_mm + corrosion_mm, minimum_wall_mm(diameter_m=diameter_m))


def closing_time_s(*, length_m: float, velocity_m_s: float, rise_m: float) -> float:
    """Return the quickest even closure that raises the head by no more than this.

    Source: Michaud's formula, solved for the time. Range: positive inputs.

    >>> round(closing_time_s(length_m=375, velocity_m_s=4.185, rise_m=40), 1)
    8.0
    """
    require_positive(length_m=length_m, velocity_m_s=velocity_m_s, rise_m=rise_m)
    return 2 * length_m * velocity_m_s / (GRAVITY_M_S2 * rise_m)


def hammer_is_negligible(*, length_m: float, closing_s: float, wave_speed_m_s: float) -> bool:
    """Return whether a closure lasts over ten round trips of the pressure wave.

    The column then acts as if rigid, but its inertia still raises the head.
    Source: Jelenecký. Range: positive inputs.

    >>> [hammer_is_negligible(length_m=400, closing_s=t, wave_speed_m_s=1000) for t in (7, 9)]
    [False, True]
    """
    require_positive(length_m=length_m, closing_s=closing_s, wave_speed_m_s=wave_speed_m_s)
    return closing_s > 10 * 2 * length_m / wave_speed_m_s


def may_need_surge_tank(*, length_m: float, gross_head_m: float) -> bool:
    """Return whether the pipe is more than five times as long as the head.

    Source: Jelenecký. Range: positive inputs.

    >>> [may_need_surge_tank(length_m=length, gross_head_m=100) for length in (375, 700)]
    [False, True]
    """
    require_positive(length_m=length_m, gross_head_m=gross_head_m)
    return length_m > LENGTH_PER_HEAD * gross_head_m
