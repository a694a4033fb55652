"""Every condition that the logic declares: for the dashboard, the trials and the manual."""

from typing import Final

import controller.logic.controller  # noqa: F401 - its blocks declare them
from controller.logic.core.conditions import DECLARED, Condition
from controller.logic.site import rules
from hydro.plant import Plant

ALARMS: Final = {each.code: each for each in DECLARED if each.effect == "alarm"}
BLOCKERS: Final = {each.code: each for each in DECLARED if each.effect == "block_start"}
TRIPS: Final = {each.code: each for each in DECLARED if each.label}


def trips_of(plant: Plant) -> dict[str, Condition]:
    """Return the built-in trips and the owner's."""
    return TRIPS | rules.trips_of(plant)
