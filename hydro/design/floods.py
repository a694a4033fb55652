"""The flood that the headworks must pass."""

import math
from typing import NamedTuple

from hydro.design.basics import require_between, require_fraction, require_positive


class ConcentrationTime(NamedTuple):
    giandotti_h: float
    temez_h: float
    nerc_h: float

    @property
    def mean_h(self) -> float:
        return sum(self) / len(self)


def concentration_time(
    *, area_km2: float, stream_length_km: float, stream_slope: float, mean_height_m: float
) -> ConcentrationTime:
    """Return the time that rain takes from the far end of a catchment, by three formulas.

    Giandotti (4 sqrt(A) + 1.5 L) / (0.8 sqrt(h)), with h the mean height above the outlet;
    Témez 0.3 (L / S^0.25)^0.76; NERC 2.8 (L / sqrt(1000 S))^0.47. Source: general practice;
    Munro takes their mean. Range: positive inputs, a slope of at most 1.

    >>> concentration_time(area_km2=25, stream_length_km=8, stream_slope=0.1, mean_height_m=400)[0]
    2.0
    """
    require_positive(
        area_km2=area_km2, stream_length_km=stream_length_km, mean_height_m=mean_height_m
    )
    require_fraction(stream_slope=stream_slope)
    return ConcentrationTime(
        (4 * math.sqrt(area_km2) + 1.5 * stream_length_km) / (0.8 * math.sqrt(mean_height_m)),
        0.3 * (stream_length_km / stream_slope**0.25) ** 0.76,
        2.8 * (stream_length_km / math.sqrt(1000 * stream_slope)) ** 0.47,
    )


def storm_rain_mm(*, daily_rain_mm: float, gauge_rain_mm: float, gauge_daily_mm: float) -> float:
    """Return the site's rain in a storm, from its 24-hour rain and a gauge's depth-duration curve.

    `gauge_rain_mm` is that curve at the storm's duration, `gauge_daily_mm` at 24 hours.
    Source: Munro. Range: positive inputs of one return period.

    >>> storm_rain_mm(daily_rain_mm=160, gauge_rain_mm=50, gauge_daily_mm=125)
    64.0
    """
    require_positive(
        daily_rain_mm=daily_rain_mm, gauge_rain_mm=gauge_rain_mm, gauge_daily_mm=gauge_daily_mm
    )
    return daily_rain_mm * gauge_rain_mm / gauge_daily_mm


def rational_flood_m3s(
    *, area_km2: float, rain_mm: float, duration_h: float, coefficient: float = 0.8
) -> float:
    """Return the peak flow of a storm that lasts the time of concentration.

    Q = C i A. Source: Munro, eq. 3, with C = 0.8 for the 100-year flood.
    Range: positive inputs, up to 500 km2, C at most 1.

    >>> round(rational_flood_m3s(area_km2=53.7, rain_mm=22.8, duration_h=1))
    272
    """
    require_positive(area_km2=area_km2, rain_mm=rain_mm, duration_h=duration_h)
    require_between(0, 500, area_km2=area_km2)
    require_fraction(coefficient=coefficient)
    return coefficient * rain_mm / 1000 / (duration_h * 3600) * area_km2 * 1e6


def transposed_flood_m3s(
    *, known_flood_m3s: float, known_area_km2: float, area_km2: float, exponent: float
) -> float:
    """Return a catchment's flood from that of a neighbour.

    Q2 = Q1 (A2 / A1)^Z. Source: Loureiro, in Munro, eq. 5; the tables imply Z = 0.51 in Portugal's
    zone 3 and 0.49 in zone 4. Range: positive inputs within one zone, Z at most 1.

    >>> known = {"known_flood_m3s": 377, "known_area_km2": 53.7}
    >>> round(transposed_flood_m3s(**known, area_km2=3.1, exponent=0.51))
    88
    """
    require_positive(
        known_flood_m3s=known_flood_m3s, known_area_km2=known_area_km2, area_km2=area_km2
    )
    require_fraction(exponent=exponent)
    return known_flood_m3s * math.pow(area_km2 / known_area_km2, exponent)
