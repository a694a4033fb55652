"""A plant for a new site, from its head, its route and its river."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Final

import numpy as np

from hydro.design import canal, penstock, selection
from hydro.design.basics import DAYS_PER_YEAR, require_between, require_count
from hydro.design.hydrology import DurationCurve, duration_curve
from hydro.design.turbine import power_kw
from hydro.plant import Plant
from hydro.plant.schema.study import Study
from hydro.study import alternatives, capital, river
from hydro.study.flows import FlowRecord
from hydro.study.layout import MOST_LOSS, Layout, NewSite, Sized, build, rounded
from hydro.study.money import Appraiser
from hydro.study.river import Floats, River, StudyError

_FLOWS_PER_MEAN: Final = np.geomspace(0.2, 3, 9)
_FINER: Final = np.geomspace(0.75, 1.33, 11)
_POWER_KW: Final = (1, 10_000)  # of the water, for one unit
_RESERVED_SHARE: Final = 0.1
_PRICE_EUR_PER_KWH: Final = 0.1
_CURVE_DAYS: Final = (0, 1, 3, 7, 15, *range(30, 346, 15), 355, 362, DAYS_PER_YEAR)


def size_site(site: NewSite, source: FlowRecord | DurationCurve) -> Sized:
    """Return the design with the best NPV or, if none pays, the cheapest energy."""
    _require_sensible(site)
    water, tables, remarks = _site_tables(site, source)
    found: dict[Layout, Sized] = {}

    def add(layouts: Iterable[Layout]) -> None:
        for layout in layouts:
            if layout not in found and (sized := _with_best_bore(site, layout, water, tables)):
                found[layout] = sized

    mean_m3s = float(water.usable_m3s.mean())
    add(_layouts(site, mean_m3s))
    if not found:
        raise StudyError(
            f"no unit of {_POWER_KW[0]} to {_POWER_KW[1]:,} kW suits {site.gross_head_m:g} m of "
            f"head over {site.length_m:g} m with a mean usable flow of {mean_m3s:.3g} m3/s"
        )
    rough, _ = _best(found, [*found][len(found) // 2], water)
    add(rough._replace(flow_m3s=flow) for flow in _unit_flows(site, rough.flow_m3s * _FINER))
    best, why = _best(found, rough, water)
    sized = found[best]
    return sized._replace(
        remarks=[f"Of {len(found)} designs tried, this one {why}.", *sized.remarks, *remarks]
    )


def _best(found: dict[Layout, Sized], base: Layout, water: River) -> tuple[Layout, str]:
    """The works that all designs share are priced as for `base`."""
    appraiser = _appraiser(found[base].plant, water)
    projects = {layout: appraiser.project(sized.plant) for layout, sized in found.items()}
    best = max(projects, key=lambda layout: projects[layout].npv())
    if projects[best].npv() >= 0:
        return best, "has the best NPV"
    # The best NPV is then merely the smallest plant's.
    best = min(projects, key=lambda layout: projects[layout].cost_per_kwh() or math.inf)
    return best, "makes the cheapest energy; none pays at this price"


def _require_sensible(site: NewSite) -> None:
    try:
        require_between(2.5, 1000, head=site.gross_head_m)
        require_between(1, 50_000, length=site.length_m)
        require_between(16, 70, frequency=site.frequency_hz)
        require_count(1, 8, machines=site.units)
        require_between(0, 1e5, reserved_flow=site.reserved_flow_m3s or 0)
        require_between(0, 100, price=site.price_eur_per_kwh or 0)
        if site.mean_flow_m3s is not None:
            require_between(1e-4, 1e5, mean_flow=site.mean_flow_m3s)
    except ValueError as error:
        flag, rest = str(error).split(" ", 1)
        raise StudyError(f"--{flag.replace('_', '-')} {rest}") from error
    if site.length_m < site.gross_head_m:
        raise StudyError("--length is measured along the route, so it must be at least --head")


def _site_tables(
    site: NewSite, source: FlowRecord | DurationCurve
) -> tuple[River, dict[str, Any], list[str]]:
    """The river, the tables that all designs share, and what was assumed for them."""
    study = {"mean_flow_m3s": site.mean_flow_m3s} if site.mean_flow_m3s else {}

    def river_less(reserved_m3s: float) -> River:
        months_m3s = np.full(12, reserved_m3s)
        if isinstance(source, DurationCurve):
            return river.from_curve(source, months_m3s)
        return river.from_record(source, months_m3s, Study.model_validate(study), "UTC")

    natural_m3s, remarks = river_less(0).flow_m3s, []
    reserved_m3s, price = site.reserved_flow_m3s, site.price_eur_per_kwh
    if reserved_m3s is None:
        reserved_m3s = rounded(_RESERVED_SHARE * natural_m3s.mean())
        remarks.append(
            f"Assumed: a reserved flow of {reserved_m3s:g} m3/s, a tenth of the mean. "
            "Give the licence's with --reserved-flow."
        )
    if price is None:
        price = _PRICE_EUR_PER_KWH
        remarks.append(f"Assumed: {price:.2f} EUR/kWh. Give your own with --price.")
    if isinstance(source, DurationCurve):
        points = [[*point] for point in zip(source.days, source.flows_m3s, strict=True)]
    else:
        curve = duration_curve(natural_m3s.tolist())
        points = [[days, rounded(curve.flow_m3s(days))] for days in _CURVE_DAYS]
    tables = {
        "river": {"reserved_flow_m3s": reserved_m3s, "duration_curve": points},
        "tariff": {"price_per_kwh": price, "currency": "EUR"},
        "study": study,
    }
    return river_less(reserved_m3s).thinned(), tables, remarks


def _unit_flows(site: NewSite, wanted_m3s: Floats) -> list[float]:
    kw_per_m3s = power_kw(flow_m3s=1, head_m=site.gross_head_m, efficiency=1)
    least_m3s, most_m3s = (kw / kw_per_m3s for kw in _POWER_KW)
    return sorted({rounded(min(flow, most_m3s), 2) for flow in wanted_m3s if flow >= least_m3s})


def _layouts(site: NewSite, mean_m3s: float) -> Iterator[Layout]:
    flows = _unit_flows(site, _FLOWS_PER_MEAN * mean_m3s / site.units)
    # On a long, gentle route a canal may carry the water to a pipe that needs no surge tank.
    pipe_m = penstock.LENGTH_PER_HEAD * (site.gross_head_m - canal.USUAL_SLOPE * site.length_m)
    canals_m = (0, math.ceil(site.length_m - pipe_m)) if site.length_m > 2 * pipe_m else (0,)
    for canal_m in canals_m:
        head_m = site.gross_head_m - canal.USUAL_SLOPE * canal_m
        for turbine, application in selection.APPLICATIONS.items():
            if application.head_m[0] <= head_m <= application.head_m[1] / (1 - MOST_LOSS):
                yield from (Layout(turbine, q, canal_m) for q in flows)


def _with_best_bore(
    site: NewSite, layout: Layout, water: River, shared: dict[str, Any]
) -> Sized | None:
    wide_m = penstock.diameter_for_velocity_m(
        flow_m3s=layout.flow_m3s * site.units, velocity_m_s=0.6
    )
    wide = build(site, layout, wide_m, shared)
    if wide is None:
        return None
    rows = alternatives.diameters(_appraiser(wide.plant, water))["rows"]
    for row in sorted(rows, key=lambda row: row["total_per_year"]):
        if row["diameter_m"] == wide_m or row["velocity_m_s"] > penstock.HIGHEST_VELOCITY_M_S:
            continue
        if sized := build(site, layout, row["diameter_m"], shared):
            return sized
    return None


def _appraiser(plant: Plant, water: River) -> Appraiser:
    assert plant.tariff is not None
    return Appraiser(plant, water, plant.tariff, dict.fromkeys(capital.estimate_eur(plant), 1.0))
