"""The armed elements of one unit. They only detect; the catalogue says what follows."""

import math
from collections.abc import Collection
from typing import Any, Final

from controller.logic import arming
from controller.logic.alarms import Notice
from controller.logic.bus import Bus
from controller.logic.catalogue import TRIPS
from controller.logic.elements import Stage
from controller.logic.readings import Readings
from hydro.plant import Plant

# The share of rated power that an "unload" stage leaves.
_UNLOADED_POWER: Final = {"overload": 0.8}
_HALF_POWER: Final = 0.5
_DIP_BEGINS_WITHIN_S: Final = 1.0
_RECOVERED_SPEED: Final = 0.995
_DIPS: Final = ("underfrequency", "undervoltage")
_PARTS: Final = {"bearing": "Bearing temperature", "winding": "Winding temperature"}


def label(stage: Stage) -> str:
    return _PARTS.get(stage.source, TRIPS[stage.code].label)


class PickUp:
    """The dip that follows when a unit without a ballast takes up a dead bus's load."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._closed_s = -math.inf

    def step(self, time_s: float, speed: float | None, energising: bool) -> bool:
        """Return whether it lasts. It ends for good once the speed is back."""
        if energising:
            self._closed_s = time_s
        elif time_s - self._closed_s > _DIP_BEGINS_WITHIN_S and (speed or 0.0) > _RECOVERED_SPEED:
            self._closed_s = -math.inf
        return time_s - self._closed_s < self._longest_s


class Protection:
    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus) -> None:
        self._name, self._readings, self._bus = name, readings, bus
        table = plant.units[name].protection
        self._window_s = table.post_acceleration.window_s if table.post_acceleration else 0.0
        self._open_s = -math.inf  # when the breaker was last seen open
        self._measures: dict[str, arming.Measure] = {}
        self._stages: dict[str, Stage] = {}  # by a name that other settings leave as it is
        for code, setting in table:
            for stage in arming.stages(code, setting) if setting else ():
                self._arm(plant, stage)
        self.power_limit = 1.0
        self.notices: dict[str, Notice] = {}

    def _arm(self, plant: Plant, stage: Stage) -> None:
        source = stage.source
        if source not in arming.READ_DIRECTLY and source not in self._measures:
            measure = arming.measure(plant, self._name, source, self._readings, self._bus)
            if measure is None:
                return
            self._measures[source] = measure
        key = f"{source} {stage.role} {stage.when}"
        self._stages[f"{key} 2" if key in self._stages else key] = stage

    def step(self, time_s: float, *, active: bool, dipping: bool = False) -> list[Stage]:
        """Return the tripping stages that operate. The others set `power_limit` and `notices`."""
        readings, islanded = self._readings, self._bus.islanded
        on_bus = bool(readings.breaker_closed)
        if readings.breaker_closed is False:
            self._open_s = time_s
        blocked = {
            "always": False,
            "active": not active,
            "on_bus": not on_bus,
            "on_grid": not on_bus or islanded,
            "in_island": not (on_bus and islanded),
            "just_closed": not on_bus or time_s - self._open_s > self._window_s,
        }
        values = {source: measure(time_s) for source, measure in self._measures.items()}
        direct = arming.READ_DIRECTLY
        self.power_limit, self.notices = 1.0, {}
        tripping = []
        for stage in self._stages.values():
            source = stage.source
            value = getattr(readings, direct[source]) if source in direct else values[source]
            if stage.step(time_s, value, blocked[stage.when] or (dipping and source in _DIPS)):
                if stage.role == "trip":
                    tripping.append(stage)
                else:
                    self._warn(stage)
        return tripping

    def _warn(self, stage: Stage) -> None:
        message = f"{label(stage)}: {stage.detail()}"
        if stage.role == "unload":
            limit = _UNLOADED_POWER.get(stage.code, _HALF_POWER)
            self.power_limit = min(self.power_limit, limit)
            message += f" The power is held to {100 * limit:g} %."
        code = f"{self._name}.{stage.source}_{stage.role}"
        self.notices[code] = Notice(self._name, message, "medium", TRIPS[stage.code].advice)

    def still_sees(self, code: str) -> bool:
        return any(
            stage.code == code and stage.role == "trip" and stage.beyond and not stage.blocked
            for stage in self._stages.values()
        )

    def causes_present(self, trips: Collection[str]) -> list[str]:
        """Say what forbids a reset or a start."""
        return [
            f"{label(stage)} is present. {stage.detail()}".strip()
            for stage in self._stages.values()
            if stage.beyond
            and stage.role == "trip"
            # A unit off the bus is always below its voltage and frequency, which is no cause.
            and (
                not stage.blocked
                or stage.when == "active"
                or (stage.code in trips and not stage.below)
            )
        ]

    def status(self) -> list[dict[str, Any]]:
        return [
            {"code": s.code, "label": label(s), "ansi": TRIPS[s.code].ansi, **s.status()}
            for s in self._stages.values()
            if s.role == "trip"
        ]
