"""The forebay as a water balance: what comes in, and what may be taken out."""

from typing import Final

from controller.logic.regulation.pid import clip, smooth
from controller.logic.regulation.tuning import level_times
from hydro.plant import Plant, derived

_UNSEEN_SPILL: Final = 0.3  # of the plant's rated flow


class Forebay:
    """Taking the estimated inflow plus a share of the level error is a PI loop.

    Its integral is the estimate, which follows the flow really taken and so cannot wind up.
    """

    def __init__(self, plant: Plant) -> None:
        self.area_m2 = plant.forebay.area_m2
        self._spill_m = plant.forebay.spill_level_m
        self._rated_m3s = derived.total_flow_m3s(plant)
        self._times = level_times(plant)
        self._response_s = self._times.response_s
        self._taken_m3s = self._watched_s = 0.0
        self.level_m: float | None = None  # filtered
        self.inflow_m3s = self._rated_m3s  # what the river leaves for the turbines
        self.spilling = False

    @property
    def inflow_is_known(self) -> bool:
        return self.level_m is not None and self._watched_s > self._times.inflow_s

    def step(
        self, level_m: float | None, taken_m3s: float, gauged_m3s: float | None, dt_s: float
    ) -> None:
        last_m, times = self.level_m, self._times
        if level_m is None or last_m is None:
            self.level_m, self._taken_m3s, self.spilling = level_m, taken_m3s, False
            return
        self._response_s = max(times.response_s, 1.5 * dt_s)  # no quicker than it is sampled
        self.level_m = smooth(last_m, level_m, dt_s, times.filter_s)
        self._taken_m3s = smooth(self._taken_m3s, taken_m3s, dt_s, times.filter_s)
        inflow_m3s = self._taken_m3s + self.area_m2 * (self.level_m - last_m) / dt_s
        self.spilling = level_m >= self._spill_m - 0.002
        if self.spilling:
            # The balance misses what goes over the weir, so it can only raise the estimate.
            guess_m3s = taken_m3s + _UNSEEN_SPILL * self._rated_m3s if taken_m3s else 0.0
            unseen_m3s = max(self.inflow_m3s, guess_m3s) if gauged_m3s is None else gauged_m3s
            inflow_m3s = max(inflow_m3s, unseen_m3s)
        self._watched_s += dt_s
        # At first the window is short, so that the opening guess is soon forgotten.
        window_s = min(times.inflow_s, times.response_s + self._watched_s / 3)
        estimate_m3s = smooth(self.inflow_m3s, inflow_m3s, dt_s, window_s)
        self.inflow_m3s = clip(estimate_m3s, -0.1 * self._rated_m3s, 1.3 * self._rated_m3s)

    def flow_to_hold_m3s(self, level_m: float) -> float:
        error_m = 0.0 if self.level_m is None else self.level_m - level_m
        return self.inflow_m3s + self.area_m2 * error_m / self._response_s
