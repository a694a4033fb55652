"""The forebay: its level, what comes in, and what may be taken out."""

import math
from collections.abc import Iterator
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, blocker
from controller.logic.core.exchange import Exchange
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.core.settings import Setting, Settings
from controller.logic.core.state import Stateful
from controller.logic.governor.tuning import level_times
from controller.logic.water.gauge import LevelGauge
from controller.logic.water.intake import ReservedFlow
from hydro.plant import Plant, derived, licence

_UNSEEN_SPILL: Final = 0.3  # of the plant's rated flow
START_AT: Final = 0.5  # of the pondage
_LEVEL: Final = "headwater_level_m"


class Balance(Stateful):
    """Taking the estimated inflow plus a share of the level error is a PI loop.

    Its integral is the estimate, which follows the flow really taken and so cannot wind up.
    """

    _response_s: float
    _taken_m3s: float = 0.0
    _watched_s: float = 0.0
    level_m: float | None = None  # filtered
    inflow_m3s: float
    spilling: bool = False

    def __init__(self, plant: Plant) -> None:
        self.area_m2 = plant.forebay.area_m2
        self._spill_m = plant.forebay.spill_level_m
        self._rated_m3s = derived.total_flow_m3s(plant)
        self._times = level_times(plant)
        self._response_s = self._times.response_s
        self.inflow_m3s = self._rated_m3s  # what the river leaves for the turbines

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


def level_settings(plant: Plant) -> dict[str, Setting]:
    given = plant.forebay
    if plant.devices and _LEVEL not in plant.wired:
        return {}
    floor_m = licence.floor_m(plant)
    low_m = floor_m + START_AT * (given.setpoint_level_m - floor_m)
    level = Setting(
        label="Headwater level",
        value=given.setpoint_level_m,
        symbol="m",
        low=low_m,
        high=min(given.spill_level_m, licence.highest_m(plant)),
    )
    return {"setpoint_level_m": level}


_TOO_LOW: Final = blocker(
    "headwater_low",
    "The headwater is too low: a start needs {:.2f} m.",
    "Wait for the pond to fill, or look at the intake.",
)
_UNKNOWN: Final = blocker(
    "level_unknown",
    "The headwater level is not known.",
    "Check its sensor and its link. To run without it, take it out of the plant file.",
)


class Pond(Block):
    balance: Balance
    age_s: float = 0.0  # of the level's last reading, on its way here
    floor_m: float  # the lowest permitted level
    target_m: float
    taken_m3s: float = 0.0
    expected_power_kw: float | None = None

    def __init__(
        self,
        plant: Plant,
        exchange: Exchange,
        gauge: LevelGauge,
        reserved: ReservedFlow,
        settings: Settings,
    ) -> None:
        self._given, self._tailwater_m = plant.forebay, plant.tailwater.level_m
        self._offers, self._gauge, self._reserved = exchange.offers, gauge, reserved
        self._model, self.balance = derived.PowerModel(plant), Balance(plant)
        self.setpoint = settings.all.get("setpoint_level_m")  # None if no level is wired
        self._least_m = licence.floor_m(plant)
        self.floor_m, self.target_m = self._least_m, self._given.setpoint_level_m

    @property
    def level_m(self) -> float | None:
        return self._gauge.level_m

    def height_m(self, share: float) -> float:
        """A height in the pondage, from the lowest permitted level (0) to the set-point (1)."""
        return self.floor_m + share * (self.target_m - self.floor_m)

    def step(self, scan: Scan, report: Report) -> None:
        if not self._gauge.span_s:
            return
        self._place_levels()
        self.age_s = scan.ages_s.get(_LEVEL, 0.0)
        level_m, river_m3s = self.level_m, scan.values.get("river_flow_m3s")
        self.taken_m3s = sum(offer.flow_m3s for offer in self._offers.values())
        gauged_m3s = None if river_m3s is None else max(0.0, river_m3s - self._reserved.due_m3s)
        self.balance.step(level_m, self.taken_m3s, gauged_m3s, self._gauge.span_s)
        self.expected_power_kw = None
        if level_m is not None:
            flow_m3s = max(0.0, self.balance.inflow_m3s) if gauged_m3s is None else gauged_m3s
            head_m = level_m - scan.values.get("tailwater_level_m", self._tailwater_m)
            self.expected_power_kw = self._model.power_kw(flow_m3s, head_m)

    def blockers(self) -> Iterator[Finding]:
        if self.level_m is None and self.setpoint:
            yield _UNKNOWN, _UNKNOWN.message
        elif self.level_m is not None and self.level_m < self.height_m(START_AT):
            yield _TOO_LOW, _TOO_LOW.words(self.height_m(START_AT))

    def _place_levels(self) -> None:
        """The level that the reserved flow's outlet needs comes before any set-point."""
        given = self._given
        band_m = given.setpoint_level_m - self._least_m
        highest_m = given.spill_level_m - 0.01 * band_m
        self.floor_m = clip(self._reserved.least_level_m, self._least_m, highest_m)
        clear_m = min(0.15 * band_m, 0.7 * (given.spill_level_m - self.floor_m))
        wanted = self.setpoint
        self.target_m = max(wanted.number if wanted else -math.inf, self.floor_m + clear_m)
