"""What a pipe's material decides: its friction and the speed of a pressure wave in it."""

import math
from dataclasses import dataclass
from typing import Final

from hydro.design.basics import WATER_KG_M3, require_between, require_positive

_VISCOSITY_M2_S: Final = 1.31e-6  # water at 10 degrees Celsius
_BULK_MODULUS_PA: Final = 2.1e9


@dataclass(frozen=True, kw_only=True)
class PipeMaterial:
    """Mid-range values for a clean pipe: general practice, not a maker's data."""

    roughness_mm: float
    modulus_gpa: float
    bore_per_wall: float  # of a common pressure class, for when the wall is not known


MATERIALS: Final[dict[str, PipeMaterial]] = {
    "steel": PipeMaterial(roughness_mm=0.045, modulus_gpa=206, bore_per_wall=100),
    "ductile-iron": PipeMaterial(roughness_mm=0.12, modulus_gpa=170, bore_per_wall=60),
    "grp": PipeMaterial(roughness_mm=0.03, modulus_gpa=12, bore_per_wall=50),
    "pvc": PipeMaterial(roughness_mm=0.005, modulus_gpa=3.0, bore_per_wall=24),
    "hdpe": PipeMaterial(roughness_mm=0.007, modulus_gpa=1.0, bore_per_wall=15),
    "concrete": PipeMaterial(roughness_mm=0.3, modulus_gpa=30, bore_per_wall=10),
}


def pipe_velocity_m_s(*, flow_m3s: float, diameter_m: float) -> float:
    """Return the mean velocity in a full pipe.

    v = 4 Q / (pi D^2). Source: continuity. Range: positive inputs.

    >>> round(pipe_velocity_m_s(flow_m3s=9.5, diameter_m=1.7), 2)
    4.19
    """
    require_positive(flow_m3s=flow_m3s, diameter_m=diameter_m)
    return flow_m3s / (math.pi * diameter_m**2 / 4)


def friction_factor(*, flow_m3s: float, diameter_m: float, roughness_mm: float) -> float:
    """Return the Darcy factor for water at 10 degrees Celsius.

    1 / sqrt(f) = -2 log10(e / 3.7 D + 2.51 / (Re sqrt(f))). Source: Colebrook-White, solved here
    because the scan may not import `fluids`. Range: Re from 4000, e / D up to 0.05.

    >>> round(friction_factor(flow_m3s=0.31, diameter_m=0.45, roughness_mm=0.045), 5)
    0.01397
    """
    reynolds = reynolds_number(flow_m3s=flow_m3s, diameter_m=diameter_m)
    relative = roughness_mm / 1000 / diameter_m
    require_between(4000, math.inf, reynolds_number=reynolds)
    require_between(0, 0.05, relative_roughness=relative)
    inverse_root = 7.0
    for _ in range(20):  # each pass gains about a digit
        inverse_root = -2 * math.log10(relative / 3.7 + 2.51 * inverse_root / reynolds)
    return inverse_root**-2


def reynolds_number(*, flow_m3s: float, diameter_m: float) -> float:
    """Return Re = v D / nu for water at 10 degrees Celsius.

    Source: its definition. Range: positive inputs.

    >>> round(reynolds_number(flow_m3s=1.31 * math.pi / 4, diameter_m=1))
    1000000
    """
    return (
        pipe_velocity_m_s(flow_m3s=flow_m3s, diameter_m=diameter_m) * diameter_m / _VISCOSITY_M2_S
    )


def wave_speed_m_s(*, diameter_m: float, wall_mm: float, modulus_gpa: float) -> float:
    """Return the speed of a pressure wave in an elastic pipe.

    c = sqrt(K / rho / (1 + K D / (E t))). Source: Korteweg.
    Range: positive inputs; a thin wall with expansion joints, and water without air.

    >>> round(wave_speed_m_s(diameter_m=1.0, wall_mm=10, modulus_gpa=206))
    1020
    """
    require_positive(diameter_m=diameter_m, wall_mm=wall_mm, modulus_gpa=modulus_gpa)
    stretch = _BULK_MODULUS_PA * diameter_m / (modulus_gpa * 1e9 * wall_mm / 1000)
    return math.sqrt(_BULK_MODULUS_PA / WATER_KG_M3 / (1 + stretch))
