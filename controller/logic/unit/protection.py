"""What a unit's elements lead to: a trip, or first a remedy such as leaving the grid."""

import math
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Scan
from controller.logic.core.timers import OnDelay
from controller.logic.protection.element import Site
from controller.logic.protection.relay import ELEMENTS, Relay
from controller.logic.protection.stages import Stage
from controller.logic.station import Station
from controller.logic.unit.sequencer import Sequencer

# How long a frequency trip waits for the island to settle, or for load to be shed.
REMEDY_S: Final = 2.0
_DIP_BEGINS_WITHIN_S: Final = 1.0
_RECOVERED_SPEED: Final = 0.995
_UNFIT_SPEED: Final = 0.85
_UNFIT_FOR_S: Final = 9.0


class Protection(Block):
    relay: Relay
    _remedy: OnDelay
    _unfit: OnDelay
    _left_grid: bool = False
    _energised_s: float = -math.inf

    def __init__(self, site: Site, station: Station, sequencer: Sequencer, pickup_s: float) -> None:
        self._name, self._readings, self._station = site.name, site.readings, station
        self._sequencer, self._pickup_s = sequencer, pickup_s
        under = (site.unit.protection.underfrequency, site.unit.protection.undervoltage)
        self._unfit = OnDelay(
            _UNFIT_FOR_S - max((each.delay_s for each in under if each), default=0)
        )
        self.relay, self._remedy = Relay(site), OnDelay(REMEDY_S)

    def step(self, scan: Scan, report: Report) -> None:
        time_s, sequencer, station = scan.time_s, self._sequencer, self._station
        dipping, remedy_tried = self._is_dipping(time_s), False
        stages = self.relay.step(time_s, report, active=sequencer.active, dipping=dipping)
        unloading = [each for each in report.limits.get(self._name, ()) if each.name in ELEMENTS]
        station.sharing.note_unloading(self._name, unloading)
        for stage in stages:
            if stage.element.leaves_grid and not sequencer.breaker:
                continue  # the breaker is already opening
            on_load = (
                sequencer.now.duty in ("generate", "unload") and self._name not in report.trips
            )
            if stage.element.leaves_grid and on_load:
                if station.bus.has_tie and not station.bus.islanded:
                    self._leave_grid(stage, report)
                    continue
                shedding = stage.element.sheds and station.shedding.count_on > 0
                if station.bus.islanded and (self._left_grid or shedding):
                    remedy_tried = True
                    if self._remedy.remaining_s(time_s) != 0:
                        continue
            report.trip(stage.element.trip, self._name, stage.detail())
        self._remedy(time_s, remedy_tried)
        self._left_grid = self._left_grid and bool(stages)

    def _is_dipping(self, time_s: float) -> bool:
        """Without a ballast, taking up a dead bus dips the speed. That ends once it is back."""
        if self._sequencer.energising:
            self._energised_s = time_s
        since_s = time_s - self._energised_s
        if since_s > _DIP_BEGINS_WITHIN_S and (self._readings.speed or 0.0) > _RECOVERED_SPEED:
            self._energised_s = -math.inf
        dipping = time_s - self._energised_s < self._pickup_s
        unfit = dipping and (self._readings.speed or 0.0) < _UNFIT_SPEED
        if self._unfit(time_s, unfit):
            self._energised_s = -math.inf  # the consumers bear no more, so the elements are armed
        return dipping

    def _leave_grid(self, stage: Stage, report: Report) -> None:
        if not self._left_grid:
            message = f"Leaving the grid. {stage.label}: {stage.detail()}"
            report.tell(self._name, "leave_grid", message)
        self._left_grid = True
        self._station.tie.leave_grid(report)
