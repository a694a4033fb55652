"""How much water the plant may take."""

from collections.abc import Mapping
from typing import Final

from controller.logic.bus import Bus
from controller.logic.messages import Outputs, Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.pid import Pid
from controller.logic.regulation.tuning import level_gains
from controller.logic.settings import Setting
from controller.logic.timers import OnDelay
from hydro.plant import Plant

_FILTER_S: Final = 2.0


class Water:
    def __init__(self, plant: Plant, bus: Bus, readings: Mapping[str, Readings]) -> None:
        self._bus, self._readings = bus, readings
        self._forebay = plant.forebay
        self._pid = Pid(level_gains(plant))
        self._pid.restart(0.7)
        self._low_delay = OnDelay(2.0)
        self._level_m: float | None = None
        self.opening: float | None = None  # that holds the level; None while it is not known
        self._too_low = False
        self.settings: dict[str, Setting] = {}
        self.alarms: dict[str, str] = {}  # code and message, of those present now
        self.can_shed_load = False

    def step(self, snapshot: Snapshot, dt_s: float, outputs: Outputs) -> None:
        level_m = snapshot.values.get("headwater_level_m")
        low = level_m is not None and level_m < self._forebay.minimum_level_m
        self._too_low = self._low_delay(snapshot.time_s, low)
        if level_m is None:
            self._level_m = self.opening = None
            return
        if self._level_m is None:
            self._level_m = level_m
        self._level_m += (level_m - self._level_m) * dt_s / (_FILTER_S + dt_s)
        error_m = self._level_m - self._forebay.setpoint_level_m
        self.opening = min(max(self._pid(error_m, dt_s, low=0.0, high=1.0), 0.0), 1.0)

    def blocked_by(self, unit: str) -> list[str]:
        """Say why the water forbids this unit to start."""
        halfway_m = (self._forebay.minimum_level_m + self._forebay.setpoint_level_m) / 2
        if self._level_m is not None and self._level_m < halfway_m:
            return [f"The headwater is too low: a start needs {halfway_m:.2f} m."]
        return []

    def stop_reason(self, unit: str) -> str | None:
        """Say why this running unit must stop now. That is a normal stop, not a trip."""
        return "Stopping for low water." if self._too_low else None

    def calls_for(self, unit: str) -> bool:
        """Whether a unit that may start by itself should do so now."""
        return not self.blocked_by(unit)
