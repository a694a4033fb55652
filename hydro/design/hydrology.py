"""How much water a site has, and how much of it a plant may take."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Final, NamedTuple

from hydro.design.basics import (
    DAYS_PER_YEAR,
    HOURS_PER_YEAR,
    require_between,
    require_count,
    require_each,
    require_non_negative,
    require_positive,
    require_rising,
)
from hydro.design.turbine import interpolate

FIRM_SHARE: Final = 0.95


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A region's yearly runoff against its rain, and the rain for which that holds."""

    slope: float
    intercept_mm: float
    rain_range_mm: tuple[float, float]


BESTANCA_REGRESSION: Final = Regression(
    slope=0.9261, intercept_mm=-572.54, rain_range_mm=(1680, 2090)
)


class Runoff(NamedTuple):
    depth_mm: float
    volume_hm3: float
    mean_flow_m3s: float


class OperatingWindow(NamedTuple):
    start_flow_m3s: float
    full_load_flow_m3s: float
    running_days: float
    full_load_days: float


@dataclass(frozen=True)
class DurationCurve:
    """Flow against the days a year on which it is reached, linear between points.

    Source: Jelenecký. Range: rising days from 0 to 365; flows of 0 or more that never rise.

    >>> curve = DurationCurve(days=[180, 270], flows_m3s=[0.27, 0.09])
    >>> round(curve.flow_m3s(225), 3), round(curve.days_reached(0.11))
    (0.18, 260)
    """

    days: Sequence[float]
    flows_m3s: Sequence[float]

    def __post_init__(self) -> None:
        require_each(require_non_negative, days=self.days, flows_m3s=self.flows_m3s)
        require_rising(days=self.days)
        require_between(0, DAYS_PER_YEAR, days=self.days[-1])
        if any(after > before for before, after in pairwise(self.flows_m3s)):
            raise ValueError("flows_m3s must not rise as the days do")

    def flow_m3s(self, days: float) -> float:
        """The flow that is reached on this many days, which must lie within the curve."""
        require_between(self.days[0], self.days[-1], days=days)
        return interpolate(list(zip(self.days, self.flows_m3s, strict=True)), days)

    def days_reached(self, flow_m3s: float) -> float:
        """The days with at least this flow, which must lie within the curve."""
        require_between(self.flows_m3s[-1], self.flows_m3s[0], flow_m3s=flow_m3s)
        return interpolate(sorted(zip(self.flows_m3s, self.days, strict=True)), flow_m3s)


def duration_curve(flows_m3s: Sequence[float], *, points: int = 366) -> DurationCurve:
    """Return the duration curve of a record, from its highest flow to its lowest.

    Source: Jelenecký. Range: flows of 0 or more at even steps, without gaps; 2 to 10,000 points.

    >>> duration_curve([1, 5, 3], points=3).flows_m3s
    [5.0, 3.0, 1.0]
    """
    require_count(2, 10_000, points=points)
    require_each(require_non_negative, flows_m3s=flows_m3s)
    ranked = list(enumerate(sorted(map(float, flows_m3s), reverse=True)))
    shares = [point / (points - 1) for point in range(points)]
    return DurationCurve(
        [share * DAYS_PER_YEAR for share in shares],
        [interpolate(ranked, share * (len(ranked) - 1)) for share in shares],
    )


def firm_flow_m3s(curve: DurationCurve) -> float:
    """Return the flow that is reached 95 % of the time.

    Source: Tuna & Aydin, who ask for 25 years of record. Range: a curve that spans day 347.

    >>> round(firm_flow_m3s(DurationCurve([0, 365], [10, 0])), 6)
    0.5
    """
    return curve.flow_m3s(FIRM_SHARE * DAYS_PER_YEAR)


def catchment_rain_mm(*, rain_mm: Sequence[float], areas_km2: Sequence[float]) -> float:
    """Return the gauges' mean rain, each weighted by its Thiessen polygon.

    Source: Munro. Range: positive values, one area for each gauge.

    >>> catchment_rain_mm(rain_mm=[1000, 2000], areas_km2=[3, 1])
    1250.0
    """
    require_each(require_positive, rain_mm=rain_mm, areas_km2=areas_km2)
    return fmean(rain_mm, areas_km2)


def runoff(*, rain_mm: float, area_km2: float, regression: Regression) -> Runoff:
    """Return what a catchment yields in a mean year.

    depth = slope rain + intercept. Source: Munro, eq. 1, whose regression is BESTANCA_REGRESSION.
    Range: the regression's own region and rain; a depth between 0 and the rain.

    >>> round(runoff(rain_mm=2090, area_km2=53.7, regression=BESTANCA_REGRESSION).mean_flow_m3s, 2)
    2.32
    """
    require_between(*regression.rain_range_mm, rain_mm=rain_mm)
    require_positive(area_km2=area_km2)
    depth_mm = regression.slope * rain_mm + regression.intercept_mm
    require_between(0, rain_mm, depth_mm=depth_mm)
    volume_hm3 = depth_mm * area_km2 / 1000
    return Runoff(depth_mm, volume_hm3, volume_hm3 * 1e6 / (HOURS_PER_YEAR * 3600))


def transposition_factor(*, site: float, gauge: float) -> float:
    """Return the factor that turns a gauge's flows into the site's.

    Give both mean flows, or both catchment areas. Source: Jaipradidtham and Munro for means,
    Jelenecký for areas. Range: positive inputs; similar catchments.

    >>> transposition_factor(site=20, gauge=80)
    0.25
    """
    require_positive(site=site, gauge=gauge)
    return site / gauge


def usable_flow_m3s(*, river_flow_m3s: float, reserved_flow_m3s: float) -> float:
    """Return what is left for the plant, max(0, Q - Q_res).

    Source: Jelenecký and Munro. Range: flows of 0 or more.

    >>> usable_flow_m3s(river_flow_m3s=0.05, reserved_flow_m3s=0.07)
    0.0
    """
    require_non_negative(river_flow_m3s=river_flow_m3s, reserved_flow_m3s=reserved_flow_m3s)
    return max(0.0, river_flow_m3s - reserved_flow_m3s)


def monthly_reserved_flows_m3s(*, monthly_means_m3s: Sequence[float], share: float) -> list[float]:
    """Return reserved flows that follow the river's natural monthly means.

    Source: Munro, who prints no share. Range: twelve flows of 0 or more; a share from 0 to 1.

    >>> monthly_reserved_flows_m3s(monthly_means_m3s=[4] * 6 + [2] * 6, share=0.25)[5:7]
    [1.0, 0.5]
    """
    require_each(require_non_negative, monthly_means_m3s=monthly_means_m3s)
    require_between(0, 1, share=share)
    if len(monthly_means_m3s) != 12:
        raise ValueError(f"monthly_means_m3s must be twelve flows, got {len(monthly_means_m3s)}")
    return [share * flow for flow in monthly_means_m3s]


def operating_window(
    curve: DurationCurve, *, reserved_flow_m3s: float, rated_flow_m3s: float, minimum_flow: float
) -> OperatingWindow:
    """Return the river flows at which a unit starts and reaches full load, and their days.

    Source: Jelenecký, eqs. 4.5 to 4.8. Range: `minimum_flow` a share of rated; both flows
    within the curve.

    >>> inya = DurationCurve([180, 270], [0.27, 0.092])
    >>> unit = {"reserved_flow_m3s": 0.07, "rated_flow_m3s": 0.2, "minimum_flow": 0.2}
    >>> round(operating_window(inya, **unit).running_days)
    261
    """
    require_non_negative(reserved_flow_m3s=reserved_flow_m3s)
    require_positive(rated_flow_m3s=rated_flow_m3s)
    require_between(0, 1, minimum_flow=minimum_flow)
    # Rounded, so that a sum that lands on the curve's end is not refused for its last bit.
    start_m3s = round(reserved_flow_m3s + minimum_flow * rated_flow_m3s, 12)
    full_m3s = round(reserved_flow_m3s + rated_flow_m3s, 12)
    return OperatingWindow(
        start_m3s, full_m3s, curve.days_reached(start_m3s), curve.days_reached(full_m3s)
    )
