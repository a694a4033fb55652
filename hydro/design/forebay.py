"""The forebay, and the water stored ahead of it."""

import math
from typing import Final, NamedTuple

from hydro.design.basics import GRAVITY_M_S2, require_non_negative, require_positive
from hydro.design.pipes import pipe_velocity_m_s

_SETTLING_M_S: Final = 0.5
_LENGTH_PER_WIDTH: Final = 2.5


class ForebayPlan(NamedTuple):
    width_m: float
    length_m: float


class Bursts(NamedTuple):
    running_s: float
    filling_s: float


def submergence_m(*, flow_m3s: float, diameter_m: float, coefficient: float = 1.7) -> float:
    """Return the water needed above a penstock's inlet for it to draw no air.

    S = C v sqrt(D / g). Source: Munro, eq. 14. Range: positive inputs; C = 1.7 is for a
    symmetric approach.

    >>> round(submergence_m(flow_m3s=3.71, diameter_m=1.25), 1)
    1.8
    """
    require_positive(coefficient=coefficient)
    velocity_m_s = pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=diameter_m)
    return coefficient * velocity_m_s * math.sqrt(diameter_m / GRAVITY_M_S2)


def least_forebay(*, flow_m3s: float, depth_m: float) -> ForebayPlan:
    """Return the smallest forebay in which sand settles: 0.5 m/s, and 2.5 times as long as wide.

    Source: Munro. Range: positive inputs.

    >>> least_forebay(flow_m3s=3, depth_m=2)
    ForebayPlan(width_m=3.0, length_m=7.5)
    """
    require_positive(flow_m3s=flow_m3s, depth_m=depth_m)
    width_m = flow_m3s / (_SETTLING_M_S * depth_m)
    return ForebayPlan(width_m, _LENGTH_PER_WIDTH * width_m)


def pondage_bursts(*, volume_m3: float, inflow_m3s: float, turbine_flow_m3s: float) -> Bursts:
    """Return how long a unit runs and waits when stored water lets it use a flow below its least.

    Source: continuity, for Munro's pondage. Range: positive inputs, an inflow below the turbine's.

    >>> pondage_bursts(volume_m3=900, inflow_m3s=0.25, turbine_flow_m3s=1)
    Bursts(running_s=1200.0, filling_s=3600.0)
    """
    require_positive(volume_m3=volume_m3, inflow_m3s=inflow_m3s)
    require_positive(turbine_flow_m3s_less_inflow_m3s=turbine_flow_m3s - inflow_m3s)
    return Bursts(volume_m3 / (turbine_flow_m3s - inflow_m3s), volume_m3 / inflow_m3s)


def pondage_volume_m3(*, turbine_flow_m3s: float, running_s: float, inflow_m3s: float = 0) -> float:
    """Return the store that lets a unit run this long at a time.

    V = (Q_turbine - Q_in) t. Source: continuity, for Munro's pondage.
    Range: an inflow from 0 to below the turbine's flow; a positive time.

    >>> pondage_volume_m3(turbine_flow_m3s=1, running_s=1200, inflow_m3s=0.25)
    900.0
    """
    require_non_negative(inflow_m3s=inflow_m3s)
    draw_m3s = turbine_flow_m3s - inflow_m3s
    require_positive(running_s=running_s, turbine_flow_m3s_less_inflow_m3s=draw_m3s)
    return draw_m3s * running_s
