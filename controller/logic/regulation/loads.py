"""Loads that the controller switches: useful loads for a surplus, consumer groups for a lack."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

from controller.logic.messages import Outputs
from controller.logic.regulation.pid import clip
from controller.logic.regulation.share import Share
from controller.logic.timers import OnDelay
from hydro.plant import Plant, derived

_FILL_S: Final = 3.0
_EMPTY_S: Final = 10.0
_OVERLOADED_SPEED: Final = 0.97  # with the gates open as far as they may
_COLLAPSING_SPEED: Final = 0.91
_PICK_UP_S: Final = 4.0
_SHED_FOR_WATER_S: Final = 30.0
_LONGEST_WAIT_S: Final = 3600.0


class UsefulLoads:
    """They fill in the file's order, and give way at once when the ballast runs empty."""

    def __init__(self, plant: Plant) -> None:
        named = (
            (f"useful_load_{number}_command_pct", load.rated_kw)
            for number, load in enumerate(plant.useful_loads, 1)
        )
        self._loads = [(name, rated_kw) for name, rated_kw in named if name in plant.wired]
        self.rated_kw = sum(rated_kw for _, rated_kw in self._loads)
        self.power_kw = 0.0

    def step(
        self, dumping: Sequence[Share], export_spare_kw: float | None, dt_s: float, outputs: Outputs
    ) -> None:
        if dumping:
            dump_kw = sum(share.dump * share.machine.rated_kw for share in dumping)
            kept_kw = sum(share.dump_kept * share.machine.rated_kw for share in dumping)
            haste = 0.5 if dump_kw < 0.3 * kept_kw else dt_s / (_FILL_S + dt_s)
            change_kw = haste * (dump_kw - kept_kw)
        elif export_spare_kw is not None:
            change_kw = export_spare_kw * dt_s / (_FILL_S + dt_s)
        else:
            change_kw = -self.rated_kw * dt_s / _EMPTY_S
        left_kw = self.power_kw = clip(self.power_kw + change_kw, 0.0, self.rated_kw)
        for name, rated_kw in self._loads:
            outputs[name] = 100 * clip(left_kw / rated_kw, 0.0, 1.0)
            left_kw -= rated_kw


class Supply(NamedTuple):
    """An island's state, as the consumer groups need it."""

    running: Sequence[Share]
    served_kw: float
    water_kw: float  # what the inflow can carry for good
    draining: bool  # the forebay is low and still falling


class ConsumerGroups:
    def __init__(self, plant: Plant) -> None:
        named = (
            (f"consumer_group_{number}_command", group)
            for number, group in enumerate(plant.consumer_groups, 1)
        )
        wired = [(name, group) for name, group in named if name in plant.wired]
        self._names = [name for name, _ in wired]
        self._labels = [group.name for _, group in wired]
        self._shares = [group.share_pct / 100 for _, group in wired]
        self._least_wait_s = self._wait_s = plant.dispatch.restore_after_s
        water_s = max(derived.water_time_s(plant, unit) for unit in plant.units.values())
        self._overloaded = OnDelay(0.5 + 2 * water_s)
        self._collapsing, self._settled = OnDelay(0.4), OnDelay(2.0)
        self._switched_s = self._restored_s = -math.inf
        self._demand_kw = 0.0
        self._picking_up = False
        self.count_on = self.count = len(wired)

    def shed_names(self) -> list[str]:
        return [] if self._picking_up else self._labels[self.count_on :]

    def write(self, outputs: Outputs) -> None:
        for index, name in enumerate(self._names):
            outputs[name] = index < self.count_on

    def on_grid(self, time_s: float) -> None:
        if self.count_on < self.count and time_s - self._switched_s >= 1:
            self._switch(time_s, +1)
        self._wait_s, self._picking_up = self._least_wait_s, False

    def in_island(self, time_s: float, supply: Supply) -> None:
        if not supply.running:
            # A black start then meets the least load, and takes the groups on one by one.
            self.count_on, self._picking_up, self._switched_s = 0, True, time_s
            return
        speeds = [share.readings.speed for share in supply.running]
        speed = min((speed for speed in speeds if speed is not None), default=1.0)
        flat_out = all(share.flow > 0.97 * min(1.0, share.power_limit) for share in supply.running)
        since_s = time_s - self._switched_s
        # The dip that follows a restored group is the governor's to mend.
        expected = time_s - self._restored_s < 15 and not flat_out
        overloaded = self._overloaded(time_s, flat_out and speed < _OVERLOADED_SPEED)
        collapsing = self._collapsing(time_s, speed < _COLLAPSING_SPEED and not expected)
        settled = self._settled(time_s, speed > 0.99)
        if (served := 1 - sum(self._shares[self.count_on :])) > 0.05 and settled:
            self._demand_kw = supply.served_kw / served
        too_slow = (overloaded or collapsing) and since_s > 0.8
        if too_slow or (supply.draining and since_s > _SHED_FOR_WATER_S):
            self._shed(time_s)
        elif settled and self.count_on < self.count:
            self._restore(time_s, supply)

    def _shed(self, time_s: float) -> None:
        if self.count_on:
            failed_try = not self._picking_up and time_s - self._restored_s < _LONGEST_WAIT_S
            doubled_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
            self._wait_s = doubled_s if failed_try else self._least_wait_s
            self._picking_up = False
            self._switch(time_s, -1)

    def _restore(self, time_s: float, supply: Supply) -> None:
        if time_s - self._switched_s < (_PICK_UP_S if self._picking_up else self._wait_s):
            return
        needed_kw = supply.served_kw + self._shares[self.count_on] * self._demand_kw
        most_kw = sum(
            share.machine.rated_kw * min(share.power_limit, share.machine.power(1.0))
            for share in supply.running
        )
        if self._picking_up:
            self._picking_up = fits = needed_kw <= most_kw
        else:
            # The margin is what keeps a group from being shed again at once.
            fits = 1.05 * needed_kw <= min(most_kw, supply.water_kw)
        if fits:
            self._restored_s = time_s
            self._switch(time_s, +1)
            self._picking_up &= self.count_on < self.count

    def _switch(self, time_s: float, change: int) -> None:
        self.count_on += change
        self._switched_s = time_s
