"""The time constants that decide how well a plant can be governed."""

import math

from hydro.design.basics import GRAVITY_M_S2, require_positive


def water_starting_time_s(
    *, length_m: float, diameter_m: float, flow_m3s: float, head_m: float
) -> float:
    """Return the seconds in which the head brings still water up to this flow.

    Tw = L Q / (g A H). Source: Newton's law for a rigid water column.
    Range: positive inputs; one bore.

    >>> round(water_starting_time_s(length_m=120, diameter_m=0.45, flow_m3s=0.31, head_m=40), 2)
    0.6
    """
    require_positive(length_m=length_m, diameter_m=diameter_m, flow_m3s=flow_m3s, head_m=head_m)
    return length_m * flow_m3s / (GRAVITY_M_S2 * math.pi * diameter_m**2 / 4 * head_m)


def mechanical_starting_time_s(*, inertia_kgm2: float, speed_rpm: float, power_kw: float) -> float:
    """Return the seconds in which rated torque brings the rotor from rest to rated speed.

    Tm = J w^2 / P, twice the inertia constant. Source: Newton's law for a rigid rotor.
    Range: positive inputs.

    >>> round(mechanical_starting_time_s(inertia_kgm2=36, speed_rpm=1000, power_kw=100), 2)
    3.95
    """
    require_positive(inertia_kgm2=inertia_kgm2, speed_rpm=speed_rpm, power_kw=power_kw)
    return inertia_kgm2 * (speed_rpm * math.pi / 30) ** 2 / (power_kw * 1000)
