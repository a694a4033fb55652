"""How much water the plant may take."""

from typing import Final

from controller.logic.messages import Snapshot
from controller.logic.regulation.pid import Pid
from controller.logic.regulation.tuning import level_gains
from controller.logic.timers import OnDelay
from hydro.plant import Plant

_FILTER_S: Final = 2.0


class Water:
    def __init__(self, plant: Plant) -> None:
        self._forebay = plant.forebay
        self._pid = Pid(level_gains(plant))
        self._pid.restart(0.7)
        self._low_delay = OnDelay(2.0)
        self._level_m: float | None = None
        self.opening: float | None = None  # that holds the level; None while it is not known
        self.too_low = False
        self.closed_for: str | None = None

    def step(self, snapshot: Snapshot, dt_s: float) -> None:
        level_m = snapshot.values.get("headwater_level_m")
        low = level_m is not None and level_m < self._forebay.minimum_level_m
        self.too_low = self._low_delay(snapshot.time_s, low)
        if level_m is None:
            self._level_m = self.opening = None
            return
        if self._level_m is None:
            self._level_m = level_m
        self._level_m += (level_m - self._level_m) * dt_s / (_FILTER_S + dt_s)
        error_m = self._level_m - self._forebay.setpoint_level_m
        self.opening = min(max(self._pid(error_m, dt_s, low=0.0, high=1.0), 0.0), 1.0)

    def blocked_by(self) -> list[str]:
        reasons = [self.closed_for] if self.closed_for else []
        halfway_m = (self._forebay.minimum_level_m + self._forebay.setpoint_level_m) / 2
        if self._level_m is not None and self._level_m < halfway_m:
            reasons.append(f"The headwater is too low: a start needs {halfway_m:.2f} m.")
        return reasons
