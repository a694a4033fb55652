"""The works at the intake: the reserved flow, the rack cleaner, and the watch for floods."""

import math
from collections.abc import Collection
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, alarm, blocker
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip
from controller.logic.core.timers import OnDelay
from controller.logic.water.gauge import LevelGauge
from hydro.plant import Plant, derived

_RESERVED_MARGIN: Final = 1.02
_RESERVED_PLAY: Final = 0.01
_SHORT_BELOW: Final = 0.97  # of the reserved flow: a gauge is no better
_FLOOD_OVER_AFTER_S: Final = 600.0

_OUTLET: Final = "Clear the outlet, and check its gate and its gauge."
_SHORT: Final = alarm("reserved_flow_short", "The reserved flow is too small.", _OUTLET)
_NOT_GETTING: Final = blocker(_SHORT.code, "The river is not getting its reserved flow.", _OUTLET)
_CLOGGED: Final = alarm(
    "rack_clogged", "The cleaner does not get the rack clear.", "Clear it by hand."
)
_FLOOD: Final = alarm("flood", "The river is in flood.", "The units return ten minutes after it.")
_IN_FLOOD: Final = blocker(_FLOOD.code, _FLOOD.message, _FLOOD.advice)


class ReservedFlow(Block):
    _trim: float = 0.0
    due_m3s: float = 0.0
    _lacking: OnDelay
    opening: float = 1.0
    least_level_m: float = -math.inf  # at which the open outlet just passes what is due
    short: bool = False  # measured, and nothing but stopping can help

    def __init__(self, plant: Plant, gauge: LevelGauge) -> None:
        self._plant, self._gauge, outlet = plant, gauge, plant.reserved_outlet
        self._gated = "reserved_gate_command_pct" in plant.wired
        self._trim_s = 30 + 2 * (outlet.gate_stroke_s if outlet else 0)
        self._lacking = OnDelay(self._trim_s)

    def step(self, scan: Scan, report: Report) -> None:
        if self._gauge.span_s:
            self._review(scan, self._gauge.level_m, self._gauge.span_s)
        if self._gated:
            report.outputs["reserved_gate_command_pct"] = 100 * self.opening
        if self.short:
            report.alarm(_SHORT, None)

    def blockers(self) -> list[Finding]:
        return [(_NOT_GETTING, _NOT_GETTING.message)] * self.short

    def _review(self, scan: Scan, level_m: float | None, dt_s: float) -> None:
        due_m3s = self.due_m3s = self._plant.river.reserved_in(scan.month)
        measured_m3s = scan.values.get("reserved_flow_m3s")
        self.least_level_m = derived.outlet_level_m(self._plant, due_m3s)
        if self._gated:
            self._move_gate(level_m, measured_m3s, dt_s)
        lacking = measured_m3s is not None and measured_m3s < _SHORT_BELOW * due_m3s
        self.short = self._lacking(scan.time_s, lacking)

    def _move_gate(self, level_m: float | None, measured_m3s: float | None, dt_s: float) -> None:
        aim_m3s = _RESERVED_MARGIN * self.due_m3s
        open_m3s = None if level_m is None else derived.outlet_flow_m3s(self._plant, level_m)
        if not open_m3s:
            self.opening = 1.0  # in doubt the river gets the water
            return
        if measured_m3s is not None:
            error = (aim_m3s - measured_m3s) / open_m3s
            # It only ever adds to the rating: the gauge may be counting the spill too.
            self._trim = clip(self._trim + 2 * error * dt_s / (self._trim_s + 4 * dt_s), 0.0, 1.0)
        wanted = aim_m3s / open_m3s + self._trim
        self.opening = min(1.0, clip(self.opening, wanted, wanted * (1 + _RESERVED_PLAY)))


class RackCleaner(Block):
    _clogged: OnDelay
    _still_clogged: OnDelay
    _started_s: float = -math.inf
    running: bool = False
    in_vain: bool = False

    def __init__(self, plant: Plant, gauge: LevelGauge, offers: Collection[Offer]) -> None:
        self._gauge, self._offers = gauge, list(offers)
        given = plant.dispatch
        self._wired = "rack_cleaner_command" in plant.wired
        self._limit_m = given.rack_cleaning_loss_m or 0.1 + 2 * (plant.intake.rack_loss_m or 0.0)
        self._run_s = given.rack_cleaning_s
        self._clogged = OnDelay(5.0)
        self._still_clogged = OnDelay(6 * self._run_s)

    def step(self, scan: Scan, report: Report) -> None:
        if not self._wired:
            return
        if self._gauge.span_s:
            self._review(scan)
        locked = all(offer.locked for offer in self._offers)  # someone may be at the rack
        report.outputs["rack_cleaner_command"] = self.running and not locked
        if self.in_vain:
            report.alarm(_CLOGGED, None)

    def _review(self, scan: Scan) -> None:
        time_s, loss_m = scan.time_s, scan.values.get("rack_loss_m", 0.0)
        clogged = self._clogged(time_s, loss_m > self._limit_m)
        # It rests as long as it runs. Once that is in vain, it tries only now and then.
        if clogged and time_s - self._started_s >= (3600 if self.in_vain else 2 * self._run_s):
            self._started_s = time_s
        self.running = time_s - self._started_s < self._run_s
        self.in_vain = self._still_clogged(time_s, clogged)


class FloodWatch(Block):
    _risen: OnDelay
    _fallen: OnDelay
    flooded: bool = False

    def __init__(self, plant: Plant, gauge: LevelGauge) -> None:
        self._gauge = gauge
        given = plant.dispatch
        limits = {"river_flow_m3s": given.flood_flow_m3s, "headwater_level_m": given.flood_level_m}
        self._limits = {name: limit for name, limit in limits.items() if limit is not None}
        self._risen, self._fallen = OnDelay(10.0), OnDelay(_FLOOD_OVER_AFTER_S)

    def step(self, scan: Scan, report: Report) -> None:
        if self._gauge.span_s:
            self._review(scan)
        if self.flooded:
            report.alarm(_FLOOD, None)

    def blockers(self) -> list[Finding]:
        return [(_IN_FLOOD, _IN_FLOOD.message)] * self.flooded

    def _review(self, scan: Scan) -> None:
        values = scan.values
        high = any(values.get(name, limit) > limit for name, limit in self._limits.items())
        # A flood that has torn its gauge away is not over.
        low = not high and all(name in values for name in self._limits)
        risen, fallen = self._risen(scan.time_s, high), self._fallen(scan.time_s, low)
        self.flooded = risen or (self.flooded and not fallen)
