"""The whole study, as the plain data that the JSON, the summary and the report all show."""

from collections.abc import Iterator
from typing import Any

from hydro.design import penstock
from hydro.plant import Plant, derived
from hydro.plant.rules import physical
from hydro.study import alternatives, capital, money, output, works
from hydro.study.flows import FlowRecord
from hydro.study.river import Floats, River, river_of


def study_plant(plant: Plant, record: FlowRecord | None = None) -> dict[str, Any]:
    """Return the study. A part without data is absent, and `left_out` says what it needs."""
    study: dict[str, Any] = {
        "plant": plant.plant.name,
        "annual_energy_kwh": None,
        **works.site_figures(plant),
        "units": {name: works.turbine_figures(plant, u.turbine) for name, u in plant.units.items()},
        "penstock": works.penstock_figures(plant),
        "headworks": works.headworks_figures(plant),
        "notes": [],
        "left_out": [],
    }
    if river := river_of(plant, record):
        powers_kw = output.power_kw(plant, river)
        _add_energy(study, plant, river, powers_kw)
        _add_money(study, plant, river, powers_kw)
    else:
        study["left_out"].append(
            "Energy and economics: give a river record with --flows, or river.duration_curve."
        )
    if record is not None:
        keys = ("count", "missing", "first", "last", "understood")
        study["record"] = {key: getattr(record, key) for key in keys}
    study["notes"] += _remarks(study, plant)
    return study


def _add_energy(study: dict[str, Any], plant: Plant, river: River, powers_kw: Floats) -> None:
    study["annual_energy_kwh"] = output.annual_energy_kwh(plant, powers_kw)
    study["river"] = output.river_figures(river)
    study["energy"] = output.energy_figures(plant, river, powers_kw)
    study["duration"] = output.duration_curves(river, powers_kw)
    study["notes"] += river.notes
    if river.calendar is None:
        study["left_out"].append("Months, dry and wet years: give a river record with --flows.")
    elif "years" not in study["energy"]:
        study["left_out"].append("Dry and wet years: the record needs two whole calendar years.")


def _add_money(study: dict[str, Any], plant: Plant, river: River, powers_kw: Floats) -> None:
    levels = capital.price_levels(plant)
    if plant.tariff is None:
        study["left_out"].append("Economics: give tariff.price_per_kwh.")
    elif levels is None:
        study["left_out"].append(
            "Economics: the cost estimates are in euros; give study.investment or "
            "study.currency_per_eur."
        )
    else:
        appraiser = money.Appraiser(plant, river, plant.tariff, levels)
        project = appraiser.project(plant, powers_kw)
        study["economics"] = money.money_figures(appraiser, project)
        study["sensitivity"] = money.sensitivity(project)
        study["design_flow"] = alternatives.design_flows(appraiser)
        study["diameter"] = alternatives.diameters(appraiser)
        study["penstock"]["critical_slope_pct"] = alternatives.critical_slope_pct(
            appraiser, project
        )
        if depth_m := alternatives.canal_depth_m(appraiser, project):
            study["headworks"]["economic_canal_depth_m"] = depth_m
        study["notes"] += _money_remarks(study, plant)


def _money_remarks(study: dict[str, Any], plant: Plant) -> Iterator[str]:
    terms = plant.study
    if unknown := [part for part in capital.estimate_eur(plant) if part not in terms.given_costs]:
        parts = ", ".join(unknown)
        yield (
            f"The investment is given; its share for these parts is estimated: {parts}."
            if terms.investment
            else f"These costs are estimated, by correlations of 2010 to 2018 that suit plants of "
            f"a few MW best: {parts}. Get quotations."
        )
    keys = ("discount_rate_pct", "life_years", "yearly_cost")
    if assumed := [key for key in keys if key not in terms.model_fields_set]:
        yield f"Assumed, as [study] does not give them: {', '.join(assumed)}."
    if plant.tariff and plant.tariff.periods:
        yield "All energy earns tariff.price_per_kwh; the tariff's periods are not counted."
    if len(study["economics"]["all_irr_pct"]) > 1:
        yield "The cash flows have several rates of return. The highest is shown; trust the NPV."
    flows = study["design_flow"]
    if flows["best"]["npv"] < 0:
        yield "No design flow that was tried pays at this price and discount rate."
    elif flows["best"] in (flows["rows"][0], flows["rows"][-1]):
        yield "The best design flow is at the end of those tried, so it may lie beyond."


def _remarks(study: dict[str, Any], plant: Plant) -> Iterator[str]:
    if plant.plant.connection == "island" and "energy" in study:
        yield "All energy is counted as used, though an island sends its surplus to the ballast."
    if plant.licence.enforce and "energy" in study:
        yield "The energy ignores the limits of [licence]; `headrace trial` of a year keeps them."
    for name, unit in study["units"].items():
        if unit["type"] not in unit["types_for_head"]:
            yield f"Unit {name}: {unit['rated_head_m']:g} m is outside its type's usual heads."
    pipe = study["penstock"]
    if pipe["velocity_m_s"] > 1.02 * penstock.HIGHEST_VELOCITY_M_S:
        yield f"The penstock runs at {pipe['velocity_m_s']:.1f} m/s, above the usual 3 m/s."
    long = penstock.may_need_surge_tank(
        length_m=pipe["length_m"], gross_head_m=study["gross_head_m"]
    )
    deflected = all(derived.is_impulse(unit.turbine) for unit in plant.units.values())
    if long and not deflected and plant.surge_tank is None:
        yield "The penstock is over five times as long as the head: it may need a surge tank."
    for rule in physical.RISKS:
        yield from (f"{problem}." for problem in rule(plant))
