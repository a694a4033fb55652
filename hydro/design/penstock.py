"""Losses and water hammer in a pressure pipe."""

import math

from hydro.design.basics import GRAVITY_M_S2, require_positive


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
    velocity_m_s = flow_m3s / (math.pi * diameter_m**2 / 4)
    return friction_factor * length_m / diameter_m * velocity_m_s**2 / (2 * GRAVITY_M_S2)


def water_hammer_m(
    *, length_m: float, velocity_m_s: float, closing_s: float, wave_speed_m_s: float
) -> float:
    """Return the rise in head when the flow is stopped evenly.

    dH = 2 L v / (g T) (Michaud, as used by Tuna & Aydin). A closure within the wave's round
    trip 2 L / c gives c v / g (Joukowsky). Range: positive inputs.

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
