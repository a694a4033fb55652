"""What a ballast burnt: by its commands, at rated voltage, and at most what its unit made."""

from collections.abc import Callable
from functools import partial
from typing import Final

import numpy as np

from controller.history import states
from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from controller.logic.core.machine import BALLAST_OUTPUTS
from hydro.plant import Plant
from hydro.plant.schema.machines import Ballast

_IDLE_PU: Final = 0.01


def ballast_kw(plant: Plant, unit: str, minutes: Minutes) -> Floats:
    """NaN while the unit generates and none of its ballast's commands is known."""
    ballast, power = plant.units[unit].ballast, minutes[f"{unit}.power_kw"]
    if ballast is None:
        return power.mean * 0
    burnt_kw = _burnt_kw(ballast, unit, minutes.mean)
    # A dead generator's ballast stands at full, so the means of a start or a stop would blame it
    # for what the consumers got. Such minutes go by their seconds, while those are kept.
    changing = minutes[f"{unit}.{states.RUNNING}"].low == 0
    idle_kw = _IDLE_PU * plant.units[unit].turbine.rated_power_kw
    changing &= power.high > idle_kw
    for minute in np.flatnonzero(changing).tolist():
        seconds_kw = _burnt_kw(ballast, unit, partial(minutes.seconds, minute))
        if np.isfinite(seconds_kw).any():
            burnt_kw[minute] = np.nanmean(seconds_kw)
    commands = [minutes.mean(f"{unit}.{name}") for name in BALLAST_OUTPUTS]
    return np.where(np.isnan(commands).all(axis=0) & (power.high > idle_kw), np.nan, burnt_kw)


def _burnt_kw(ballast: Ballast, unit: str, read: Callable[[str, Floats | float], Floats]) -> Floats:
    angle = np.radians(read(f"{unit}.ballast_firing_command_deg", 180.0))
    fired = 1 - angle / np.pi + np.sin(2 * angle) / (2 * np.pi)
    share = read(f"{unit}.ballast_command_pct", fired * 100) / 100
    burnt_kw = share * max(0.0, ballast.rated_kw - sum(ballast.steps_kw))
    for number, step_kw in enumerate(ballast.steps_kw, 1):
        burnt_kw += step_kw * read(f"{unit}.ballast_step_{number}_command", 0.0)
    return np.minimum(burnt_kw, np.maximum(0, read(f"{unit}.power_kw", np.nan)))
