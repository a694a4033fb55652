"""Choosing a turbine: its type, its speed and its height above the tailwater."""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

from hydro.design.basics import (
    GRAVITY_M_S2,
    WATER_KG_M3,
    require_between,
    require_count,
    require_positive,
)
from hydro.design.generator import synchronous_speed_rpm
from hydro.design.turbine import TurbineType

_DIRECT_POLES: Final = range(4, 26, 2)
_CHOSEN_JETS: Final = range(1, 5)


@dataclass(frozen=True, kw_only=True)
class Application:
    """Where a type of turbine is used, and the efficiency of a small one at rated flow."""

    head_m: tuple[float, float]
    specific_speed: tuple[float, float]  # of one jet, for a Pelton
    efficiency: float


# Heads and specific speeds are Jelenecký's, with the misprinted 0.065 for Pelton put right.
# The efficiencies, and the Turgo's and cross-flow's specific speeds, are general practice.
APPLICATIONS: Final[dict[TurbineType, Application]] = {
    "pelton": Application(head_m=(60, 1000), specific_speed=(0.005, 0.025), efficiency=0.89),
    "turgo": Application(head_m=(50, 250), specific_speed=(0.02, 0.07), efficiency=0.86),
    "francis": Application(head_m=(25, 350), specific_speed=(0.05, 0.33), efficiency=0.90),
    "kaplan": Application(head_m=(2, 40), specific_speed=(0.19, 1.55), efficiency=0.89),
    "crossflow": Application(head_m=(5, 200), specific_speed=(0.04, 0.2), efficiency=0.80),
}
# General practice for reaction turbines, each as a factor and an exponent.
_USUAL_SPEED_BY_HEAD: Final = {"francis": (1.924, -0.512), "kaplan": (2.294, -0.486)}
THOMA_BY_SPEED: Final = {"francis": (1.2715, 1.41), "kaplan": (1.5241, 1.46)}


class Choice(NamedTuple):
    type: TurbineType
    speed_rpm: float  # the runner's
    specific_speed: float
    jets: int  # 1 for all but a Pelton
    poles: int | None  # of a directly coupled generator; None if a belt or gearbox is needed


class Similar(NamedTuple):
    flow_m3s: float
    speed_rpm: float


def specific_speed(*, speed_rpm: float, flow_m3s: float, head_m: float) -> float:
    """Return n_QE = n sqrt(Q) / (g H)^0.75, with n in revolutions a second and H the net head.

    Source: Jelenecký, eq. 4.4. Range: positive inputs.

    >>> round(specific_speed(speed_rpm=750, flow_m3s=0.315, head_m=21.6), 3)
    0.126
    """
    require_positive(speed_rpm=speed_rpm, flow_m3s=flow_m3s, head_m=head_m)
    return speed_rpm / 60 * math.sqrt(flow_m3s) / math.pow(GRAVITY_M_S2 * head_m, 0.75)


def specific_speed_range(turbine: TurbineType, *, jets: int = 1) -> tuple[float, float]:
    """Return the n_QE that a type covers. A Pelton's grows with the root of its jets.

    Source: Jelenecký, Table 1, whose exponent for the jets is 0.6; 0.5 follows from the
    definition. Range: 1 to 6 jets for a Pelton, else 1.

    >>> specific_speed_range("pelton", jets=4)
    (0.01, 0.05)
    """
    if turbine not in APPLICATIONS:
        raise ValueError(f"turbine must be one of {', '.join(APPLICATIONS)}, got {turbine!r}")
    require_count(1, 6 if turbine == "pelton" else 1, jets=jets)
    low, high = APPLICATIONS[turbine].specific_speed
    return low * math.sqrt(jets), high * math.sqrt(jets)


def suitable_turbines(*, flow_m3s: float, head_m: float, frequency_hz: float = 50) -> list[Choice]:
    """Return each type that suits this net head and flow, at the highest speed that it allows.

    Direct coupling to 4 to 24 poles is preferred. A Pelton has up to four jets, and a reaction
    turbine keeps below the n_QE that is usual for its head.
    Source: Jelenecký. Range: heads of 2 to 1000 m.

    >>> {c.type: c.speed_rpm for c in suitable_turbines(flow_m3s=3.71, head_m=118)}["francis"]
    1000.0
    """
    require_between(2, 1000, head_m=head_m)
    per_rpm = specific_speed(speed_rpm=1, flow_m3s=flow_m3s, head_m=head_m)
    speeds = {p: synchronous_speed_rpm(frequency_hz=frequency_hz, poles=p) for p in _DIRECT_POLES}
    choices = []
    for turbine, application in APPLICATIONS.items():
        if not application.head_m[0] <= head_m <= application.head_m[1]:
            continue
        factor, exponent = _USUAL_SPEED_BY_HEAD.get(turbine, (math.inf, 0))
        direct = []
        for jets in _CHOSEN_JETS if turbine == "pelton" else (1,):
            low, high = specific_speed_range(turbine, jets=jets)
            high = min(high, factor * head_m**exponent)
            direct += [
                Choice(turbine, rpm, rpm * per_rpm, jets, poles)
                for poles, rpm in speeds.items()
                if low <= rpm * per_rpm <= high
            ]
        # A runner that is too slow for any generator is geared up; one too fast is no choice.
        geared = Choice(turbine, high / per_rpm, high, jets, None)
        if direct:
            choices.append(max(direct, key=lambda choice: (choice.speed_rpm, -choice.jets)))
        elif geared.speed_rpm < max(speeds.values()):
            choices.append(geared)
    return choices


def similar_turbine(
    *, flow_m3s: float, speed_rpm: float, diameter_ratio: float, head_ratio: float
) -> Similar:
    """Return the flow and speed of a runner of another size under another head.

    Q goes with D^2 sqrt(H) and n with sqrt(H) / D. Source: Jelenecký.
    Range: positive inputs; geometrically similar runners.

    >>> similar_turbine(flow_m3s=1, speed_rpm=600, diameter_ratio=2, head_ratio=9)
    Similar(flow_m3s=12.0, speed_rpm=900.0)
    """
    require_positive(
        flow_m3s=flow_m3s, speed_rpm=speed_rpm, diameter_ratio=diameter_ratio, head_ratio=head_ratio
    )
    root = math.sqrt(head_ratio)
    return Similar(flow_m3s * diameter_ratio**2 * root, speed_rpm * root / diameter_ratio)


def thoma_coefficient(turbine: TurbineType, *, specific_speed: float) -> float:
    """Return a first guess at a runner's cavitation coefficient, until its maker gives one.

    sigma = 1.2715 n_QE^1.41 (Francis) or 1.5241 n_QE^1.46 (Kaplan). Source: general practice.
    Range: those two types, within their specific speeds.

    >>> round(thoma_coefficient("kaplan", specific_speed=1), 2)
    1.52
    """
    if turbine not in THOMA_BY_SPEED:
        raise ValueError(f"turbine must be {' or '.join(THOMA_BY_SPEED)}, got {turbine!r}")
    require_between(*specific_speed_range(turbine), specific_speed=specific_speed)
    factor, exponent = THOMA_BY_SPEED[turbine]
    return factor * math.pow(specific_speed, exponent)


def suction_head_m(
    *, head_m: float, thoma: float, altitude_m: float = 0, vapour_pressure_pa: float = 2340
) -> float:
    """Return the highest that a reaction runner may stand above the tailwater; below, if negative.

    h = (p_atm - p_vapour) / (rho g) - sigma H, in the standard atmosphere. Source: Munro, eq. 15.
    Range: a positive net head and sigma; -500 to 6000 m; up to 10 kPa (2340 Pa is at 20 C).

    >>> round(suction_head_m(head_m=118.04, thoma=0.104, altitude_m=120), 1)
    -2.3
    """
    from fluids.atmosphere import ATMOSPHERE_1976

    require_positive(head_m=head_m, thoma=thoma)
    require_between(-500, 6000, altitude_m=altitude_m)
    require_between(0, 10_000, vapour_pressure_pa=vapour_pressure_pa)
    pressure_pa = float(ATMOSPHERE_1976(altitude_m).P) - vapour_pressure_pa
    return pressure_pa / (WATER_KG_M3 * GRAVITY_M_S2) - thoma * head_m
