"""The generator, and the demand that it is to meet."""

import math
from collections.abc import Sequence
from typing import Final

from hydro.design.basics import (
    require_between,
    require_count,
    require_each,
    require_non_negative,
    require_positive,
)
from hydro.design.turbine import interpolate

SEASON_FACTORS: Final = {"winter": 1.0, "spring": 0.8, "summer": 0.7, "autumn": 0.9}
_OTHERS_AT_ONCE: Final = 0.75
_EFFICIENCY_BY_LOG_KW: Final = ((0, 0.85), (1, 0.91), (2, 0.95), (3, 0.97))


def synchronous_speed_rpm(*, frequency_hz: float, poles: int) -> float:
    """Return n = 120 f / poles.

    Source: Jelenecký. Range: a positive frequency; an even number of poles from 2 to 120.

    >>> synchronous_speed_rpm(frequency_hz=50, poles=8)
    750.0
    """
    require_positive(frequency_hz=frequency_hz)
    require_count(2, 120, poles=poles)
    if poles % 2:
        raise ValueError(f"poles must be even, got {poles}")
    return 120 * frequency_hz / poles


def generator_efficiency(*, power_kw: float) -> float:
    """Return the usual efficiency of a generator of this size, level above 1 MW and below 1 kW.

    Source: Jelenecký at 100 kW and 1 MW; general practice below. Range: up to 100 MW.

    >>> generator_efficiency(power_kw=100), generator_efficiency(power_kw=1000)
    (0.95, 0.97)
    """
    require_positive(power_kw=power_kw)
    require_between(0, 100_000, power_kw=power_kw)
    return interpolate(_EFFICIENCY_BY_LOG_KW, math.log10(power_kw))


def demand_kw(
    *,
    counts: Sequence[float],
    unit_loads_kw: Sequence[float],
    others_peak_kw: float = 0,
    season: str = "winter",
) -> float:
    """Return a village's peak: its homes, by kind and season, and 75 % of the other consumers.

    Source: Jelenecký, eqs. 4.1 to 4.3. Range: values of 0 or more; a key of SEASON_FACTORS.

    >>> demand_kw(counts=[10], unit_loads_kw=[2], others_peak_kw=8, season="summer")
    20.0
    """
    require_each(require_non_negative, counts=counts, unit_loads_kw=unit_loads_kw)
    require_non_negative(others_peak_kw=others_peak_kw)
    if season not in SEASON_FACTORS:
        raise ValueError(f"season must be one of {', '.join(SEASON_FACTORS)}, got {season!r}")
    homes_kw = sum(count * load for count, load in zip(counts, unit_loads_kw, strict=True))
    return SEASON_FACTORS[season] * homes_kw + _OTHERS_AT_ONCE * others_peak_kw
