"""Whether the plant keeps to what the grid's operator and other parties have asked of it."""

import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, grid

_TOLERANCE: Final = 0.05  # of rated power
_METER_ERROR: Final = (0.01, 0.0005)  # of voltage and of frequency
_CLOSES_WITHIN_S: Final = 2.0  # a breaker may have been told to close before the grid left

Values = Mapping[str, float]


class GridJudge:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._window = plant, grid.reconnect_window(plant)
        self._rated_kw, self._rated_hz = derived.total_power_kw(plant), plant.plant.frequency_hz
        self.wait_s = plant.grid.reconnect.wait_s if plant.grid.reconnect else 0.0
        self.obeys_within_s = 40 + max(
            derived.closing_time_s(unit) + 15 * derived.water_time_s(plant, unit)
            for unit in plant.units.values()
        )
        self._limits_kw: dict[object, float] = {}
        self._outside_s: tuple[float, float] | None = None  # the last spell's beginning and end
        self._is_outside = False

    def limited(self, arguments: Mapping[str, float | str]) -> None:
        """A party's limit was accepted. One that expires is not judged."""
        lasts = not arguments.get("expires_s")
        power_kw = float(arguments.get("power_kw", math.inf)) if lasts else math.inf
        self._limits_kw[arguments.get("name")] = power_kw

    def may_connect(self, world: Values) -> bool:
        """Whether the grid is inside the window, as far as the file gives one."""
        given = self._plant.grid
        if not (given.reconnect or "healthy" in given.model_fields_set):
            return True
        frequency = world["grid_frequency_hz"] / self._rated_hz
        return bool(self._window.holds(world["grid_voltage_pct"] / 100, frequency))

    def watch(self, truth: Values, world: Values, time_s: float, *, tie_closed: bool) -> None:
        if not self._plant.grid.reconnect:
            return
        volts = truth["bus_voltage_v" if tie_closed else "grid_voltage_v"]
        seen = (
            volts / derived.bus_voltage_v(self._plant),
            world["grid_frequency_hz"] / self._rated_hz,
        )
        outside = any(
            not low - error <= value <= high + error
            for value, (low, high), error in zip(seen, self._window, _METER_ERROR, strict=True)
        )
        if outside:
            began_s = self._outside_s[0] if self._outside_s and self._is_outside else time_s
            self._outside_s = began_s, time_s
        self._is_outside = outside

    def is_early(self, time_s: float) -> bool:
        """Whether a breaker that meets the grid now has not waited as the file says."""
        if self._outside_s is None:
            return False
        began_s, ended_s = self._outside_s
        noticed = ended_s - began_s > _CLOSES_WITHIN_S
        return noticed and (self._is_outside or time_s - ended_s < self.wait_s - 1)

    def is_above_a_limit(self, truth: Values, world: Values) -> bool:
        allowed_kw = min(self._limits_kw.values(), default=math.inf)
        if given := self._plant.grid.over_frequency:
            rise = (world["grid_frequency_hz"] - given.from_hz) / self._rated_hz
            if rise > 0:
                allowed_kw = min(allowed_kw, (1 - 100 * rise / given.droop_pct) * self._rated_kw)
        if allowed_kw == math.inf:
            return False
        made_kw = sum(truth[f"{name}.power_kw"] for name in self._plant.units)
        return made_kw > max(0.0, allowed_kw) + _TOLERANCE * self._rated_kw
