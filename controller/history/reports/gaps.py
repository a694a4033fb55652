"""What a report could not know, and what was made up, in words."""

from collections.abc import Callable, Iterator
from typing import Final

import numpy as np

from controller.history import states
from controller.history.blocks import Floats
from controller.history.reports.ballast import ballast_kw
from controller.history.reports.minutes import Minutes
from hydro.plant import Plant

SIMULATED_S: Final = 7 * 86_400  # the demo's week
_WORTH_A_WORD: Final = 0.01  # hours, or kWh

_OF_A_UNIT: Final = {
    "power_gap_h": "The power of {} was not measured for {:,.2f} h. What it made then is left out.",
    "state_gap_h": "The state of {} was not known for {:,.2f} h. Its running hours leave that out.",
    "ballast_gap_kwh": "The ballast of {} was not measured while it made {:,.2f} kWh."
    " That is left out of the delivered energy.",
}
_OF_THE_PLANT: Final = {
    "unmatched_kwh": "The possible energy and the losses leave out {:,.2f} kWh that was delivered"
    " while a signal was missing.",
    "simulated_h": "{:,.1f} h of this period are simulated history, made up for the demo.",
}


def amounts(
    plant: Plant, minutes: Minutes, unmatched_kwh: Floats, simulated_until_s: int | None
) -> Iterator[tuple[str, Floats]]:
    """Yield a row's keys with each minute's amounts."""
    length_h = minutes.lengths_s / 3600
    for unit in plant.units:
        hours = minutes.hours(power := f"{unit}.power_kw")
        if power in plant.wired:
            yield f"{unit}.power_gap_h", length_h - hours
        yield f"{unit}.state_gap_h", length_h - minutes.hours(f"{unit}.{states.RUNNING}")
        unknown = np.isnan(ballast_kw(plant, unit, minutes))
        yield f"{unit}.ballast_gap_kwh", unknown * minutes.mean(power) * hours
    yield "unmatched_kwh", unmatched_kwh
    if simulated_until_s is not None:
        ago_s = simulated_until_s - minutes.times_s
        yield "simulated_h", length_h * ((ago_s > 0) & (ago_s <= SIMULATED_S))


def notes(plant: Plant, total: Callable[[str], float | None]) -> Iterator[str]:
    for key, words in _OF_THE_PLANT.items():
        if (amount := total(key) or 0.0) >= _WORTH_A_WORD:
            yield words.format(amount)
    for unit in plant.units:
        for key, words in _OF_A_UNIT.items():
            if (amount := total(f"{unit}.{key}") or 0.0) >= _WORTH_A_WORD:
                yield words.format(unit, amount)
    if {"forebay", "tailwater", "penstock"} & {*plant.left_out}:
        yield (
            "The plant file does not describe the whole waterway, so the possible energy rests on"
            " the rated head and on what the units took."
        )
