"""Weir, intake, rack and settling basin."""

import math
from typing import Final, NamedTuple

from hydro.design.basics import (
    GRAVITY_M_S2,
    require_fraction,
    require_non_negative,
    require_positive,
)

WES_CREST: Final = 0.48
SIDE_SPILLWAY: Final = 0.40
_ROOT_2G: Final = math.sqrt(2 * GRAVITY_M_S2)


class TyroleanIntake(NamedTuple):
    head_m: float
    depth_m: float
    rack_length_m: float


class SettlingBasin(NamedTuple):
    velocity_m_s: float
    settling_time_s: float
    length_m: float


def weir_head_m(*, flow_m3s: float, length_m: float, coefficient: float = WES_CREST) -> float:
    """Return the head over a crest that passes this flow.

    Q = C L sqrt(2g) H^1.5. Source: Munro, eq. 6.
    Range: positive inputs, C at most 1; free overflow.

    >>> round(weir_head_m(flow_m3s=265, length_m=19), 1)
    3.5
    """
    require_positive(flow_m3s=flow_m3s, length_m=length_m)
    require_fraction(coefficient=coefficient)
    return math.pow(flow_m3s / (coefficient * length_m * _ROOT_2G), 2 / 3)


def weir_length_m(*, flow_m3s: float, head_m: float, coefficient: float = SIDE_SPILLWAY) -> float:
    """Return the crest that passes this flow at this head.

    The law of `weir_head_m`. Source: Munro, eq. 13, which misprints H^1.5 inside the root.
    Range: positive inputs, C at most 1; free overflow.

    >>> round(weir_length_m(flow_m3s=33.3, head_m=0.8), 1)
    26.3
    """
    require_positive(flow_m3s=flow_m3s, head_m=head_m)
    require_fraction(coefficient=coefficient)
    return flow_m3s / (coefficient * _ROOT_2G * math.pow(head_m, 1.5))


def wall_height_m(*, flood_head_m: float, freeboard_m: float = 1.0) -> float:
    """Return the height of a weir's side walls above its crest.

    Source: Munro. Range: a positive head, a freeboard of 0 or more.

    >>> wall_height_m(flood_head_m=3.5)
    4.5
    """
    require_positive(flood_head_m=flood_head_m)
    require_non_negative(freeboard_m=freeboard_m)
    return flood_head_m + freeboard_m


def tyrolean_intake(
    *, flow_m3s: float, width_m: float, chi: float = 0.9, rack_factor: float = 0.303
) -> TyroleanIntake:
    """Return the head, the depth and the length of a bottom rack that takes all of this flow.

    H = h + q^2 / (2g h^2) with h = 2/3 chi H; length = 1.1848 H / rack_factor, which is
    (1 - alpha) Cv Ca. Source: Munro, eqs. 10 and 11; the defaults are inferred from Table 10.
    Range: positive inputs; chi and rack_factor at most 1.

    >>> round(tyrolean_intake(flow_m3s=3.71, width_m=9).rack_length_m, 1)
    1.5
    """
    require_positive(flow_m3s=flow_m3s, width_m=width_m)
    require_fraction(chi=chi, rack_factor=rack_factor)
    share = 2 / 3 * chi
    head_m = math.cbrt((flow_m3s / width_m) ** 2 / (2 * GRAVITY_M_S2 * share**2 * (1 - share)))
    return TyroleanIntake(head_m, share * head_m, 1.1848 * head_m / rack_factor)


def orifice_flow_m3s(*, area_m2: float, head_m: float, coefficient: float = 0.6) -> float:
    """Return what an opening passes, such as a rack drowned by a flood.

    Q = C A sqrt(2g h). Source: Munro, eq. 12. Range: positive inputs, C at most 1.

    >>> round(orifice_flow_m3s(area_m2=1, head_m=4.905), 3)
    5.886
    """
    require_positive(area_m2=area_m2, head_m=head_m)
    require_fraction(coefficient=coefficient)
    return coefficient * area_m2 * _ROOT_2G * math.sqrt(head_m)


def local_loss_m(*, velocity_m_s: float, coefficient: float) -> float:
    """Return the head lost in a trash rack, an inlet or a bend.

    dH = K v^2 / 2g. Source: Munro, who prints no K; `fluids.fittings` and `fluids.filters` have
    many. Range: inputs of 0 or more.

    >>> round(local_loss_m(velocity_m_s=3, coefficient=0.5), 3)
    0.229
    """
    from fluids.core import head_from_K

    require_non_negative(velocity_m_s=velocity_m_s, coefficient=coefficient)
    return float(head_from_K(K=coefficient, V=velocity_m_s, g=GRAVITY_M_S2))


def settling_basin(
    *, flow_m3s: float, width_m: float, depth_m: float, settling_velocity_m_s: float = 0.025
) -> SettlingBasin:
    """Return the least basin in which a grain sinks from the surface to the floor.

    length = u depth / w, with u = Q / (width depth). Source: Munro, Table 12.
    Range: positive inputs; turbulence is ignored.

    >>> round(settling_basin(flow_m3s=3.71, width_m=3.2, depth_m=2.5).length_m, 1)
    46.4
    """
    require_positive(
        flow_m3s=flow_m3s,
        width_m=width_m,
        depth_m=depth_m,
        settling_velocity_m_s=settling_velocity_m_s,
    )
    velocity_m_s, time_s = flow_m3s / (width_m * depth_m), depth_m / settling_velocity_m_s
    return SettlingBasin(velocity_m_s, time_s, velocity_m_s * time_s)
