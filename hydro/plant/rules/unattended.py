"""What a plant needs to ride through a gap, and to come back, with nobody there."""

import math
from collections.abc import Iterator
from typing import Final

from hydro.plant import derived, signals, site
from hydro.plant.problems import Problem
from hydro.plant.rules.safety import refresh_s
from hydro.plant.schema.plant import Plant

_LEVEL: Final = "headwater_level_m"
_SLOW_SIGNALS: Final = ("_level_m", "_temperature_c", "_kwh", "rack_loss_m")
_HEATERS: Final = "ballast_temperature_c"  # they overheat within a minute
_RIVER_FLOWS: Final = ("river_flow_m3s", "reserved_flow_m3s")


def _may_be_old(name: str) -> bool:
    is_slow = not signals.built_in(name) or name.endswith(_SLOW_SIGNALS) or name in _RIVER_FLOWS
    return is_slow and not (signals.is_output(name) or name.endswith(_HEATERS))


def _quick_uses(plant: Plant) -> dict[str, str]:
    """Return, by input, what rests on it that may not be old."""
    uses = {name: name for name in sorted(plant.computed) if not _may_be_old(name)}
    for key, each in plant.equipment.items():
        ends = ("pct", "open", "shut") if each.sluice else ()
        uses |= {f"{each.stem}_{end}": f"the sluice equipment.{key}" for end in ends}
    return {source: use for name, use in uses.items() for source in site.inputs_of(plant, name)}


def only_slow_signals_may_be_old(plant: Plant) -> Iterator[Problem]:
    for key, device in plant.devices.items():
        for name, point in device.points.items():
            if point.max_age_s and not _may_be_old(name):
                yield Problem(
                    f"devices.{key}.points.{name}.max_age_s",
                    "only levels, the rack's loss, the river's flows, temperatures but the "
                    "ballast's, energy counts and your own inputs may be old; remove it",
                )
            elif point.max_age_s and (use := _quick_uses(plant).get(name)):
                yield Problem(
                    f"devices.{key}.points.{name}.max_age_s",
                    f"{use} rests on it, and needs a fresh value; remove it",
                )


def pond_lasts_s(plant: Plant) -> int:
    """How long the units can take their full flow from a pond with no inflow, and still stop."""
    spare_m3 = derived.pondage_m3(plant) - derived.stopping_volume_m3(plant)
    return math.floor(spare_m3 / derived.total_flow_m3s(plant))


def pond_outlasts_a_gap(plant: Plant) -> Iterator[Problem]:
    if (lasts_s := pond_lasts_s(plant)) < 0:
        return  # which has its own warning
    why = f"if the intake blocks at full flow, a stop must begin within {lasts_s} s"
    if (plant.forebay.level_lost_s or 0) > lasts_s:
        yield Problem("forebay.level_lost_s", f"{why}; leave the key out to be safe from that")
    if (late_s := refresh_s(plant, _LEVEL)) > max(lasts_s, 1):
        yield Problem("forebay.area_m2", f"the level may be {late_s:g} s old, but {why}")


def relay_suits_the_connection(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        relay, key = unit.protection.mains_relay, f"units.{name}.protection.mains_relay"
        if relay and plant.plant.connection == "island":
            yield Problem(key, "it is blocked in an island, so it can never operate")
        if relay and plant.plant.connection == "grid-or-island" and relay.delay_s < 0.5:
            yield Problem(
                key,
                "it trips the unit before the tie has opened; give it a `delay_s` of 0.5 or more "
                "if the unit is to carry on as an island",
            )


RULES = (only_slow_signals_may_be_old,)
RISKS = (pond_outlasts_a_gap, relay_suits_the_connection)
