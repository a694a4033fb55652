"""What a plant costs to build: as its file says, or else by the papers' correlations."""

from typing import Final

from hydro.design import costs
from hydro.design.penstock import wall_mm
from hydro.design.route import steel_pipe_cost_per_m
from hydro.plant import Plant, derived

# From Munro's Table 8: weir, forebay, site and grid against the powerhouse; and the canal's cost
# against its volume of water.
_CIVIL_PER_EQUIPMENT: Final = (137 + 78 + 228 + 200) / 2556
_CANAL_EUR_PER_M3: Final = 1_374_000 / (1730 * 1.95 * 1.3)


def _equipment_eur(plant: Plant) -> float:
    return sum(
        costs.equipment_cost(
            power_kw=unit.turbine.rated_power_kw,
            head_m=unit.turbine.rated_head_m,
            coefficient=costs.PELTON_POWERHOUSE_2018
            if derived.is_impulse(unit.turbine)
            else costs.FRANCIS_POWERHOUSE_2018,
        )
        for unit in plant.units.values()
    )


def estimate_eur(plant: Plant, variant_of: Plant | None = None) -> dict[str, float]:
    """By part. Any penstock is priced as a steel one.

    Weir, site and grid connection hardly depend on the design, so a variant has its original's.
    """
    pipe, canal = plant.penstock, plant.canal
    steel_mm = wall_mm(diameter_m=pipe.diameter_m, gross_head_m=derived.gross_head_m(plant))
    per_m = steel_pipe_cost_per_m(
        outer_diameter_m=pipe.diameter_m + steel_mm / 500, wall_mm=steel_mm
    )
    canal_m3 = canal.length_m * canal.width_m * canal.depth_m if canal else 0
    return {
        "equipment": _equipment_eur(plant),
        "penstock": per_m * pipe.length_m,
        "civil": _CIVIL_PER_EQUIPMENT * _equipment_eur(variant_of or plant)
        + _CANAL_EUR_PER_M3 * canal_m3,
    }


def currency_per_eur(plant: Plant) -> float | None:
    in_euros = plant.tariff is not None and plant.tariff.currency.upper() in ("EUR", "€")
    return plant.study.currency_per_eur or (1.0 if in_euros else None)


def price_levels(plant: Plant) -> dict[str, float] | None:
    """Each part's cost over its estimate, which prices the plant's variants too.

    None if a part has no cost in the tariff's currency.
    """
    estimates, given = estimate_eur(plant), plant.study.given_costs
    unknown = [part for part in estimates if part not in given]
    level = currency_per_eur(plant)
    if plant.study.investment:
        rest = plant.study.investment - sum(given.values())
        level = rest / sum(estimates[part] for part in unknown)
    levels = {part: cost / estimates[part] for part, cost in given.items()}
    if level is None:
        return None if unknown else levels
    return {part: levels.get(part, level) for part in estimates}
