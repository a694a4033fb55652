"""The works at the intake: the reserved flow, the rack cleaner, and the watch for floods."""

import math
from typing import Final

from controller.logic.messages import Outputs, Snapshot
from controller.logic.regulation.pid import clip
from controller.logic.timers import OnDelay
from hydro.plant import Plant

_RESERVED_MARGIN: Final = 1.02
_RESERVED_PLAY: Final = 0.01
_SHORT_BELOW: Final = 0.97  # of the reserved flow: a gauge is no better
_FLOOD_OVER_AFTER_S: Final = 600.0


class ReservedFlow:
    def __init__(self, plant: Plant) -> None:
        self._river, self._outlet = plant.river, plant.reserved_outlet
        self._setpoint_m = plant.forebay.setpoint_level_m
        self._gated = "reserved_gate_command_pct" in plant.wired
        self._trim_s = 30 + 2 * (self._outlet.gate_stroke_s if self._outlet else 0)
        self._trim = 0.0
        self._short = OnDelay(self._trim_s)
        self.opening = 1.0
        self.due_m3s = 0.0
        self.least_level_m = -math.inf  # at which the open outlet just passes what is due
        self.short = False  # measured, and nothing but stopping can help

    def step(self, snapshot: Snapshot, level_m: float | None, dt_s: float) -> None:
        due_m3s = self.due_m3s = self._river.reserved_in(snapshot.month)
        measured_m3s = snapshot.values.get("reserved_flow_m3s")
        if outlet := self._outlet:
            depth_m = self._setpoint_m - outlet.sill_level_m
            self.least_level_m = (
                outlet.sill_level_m + depth_m * (due_m3s / outlet.capacity_m3s) ** 2
            )
            if not due_m3s:
                self.least_level_m = -math.inf
        if self._gated:
            self._move_gate(level_m, measured_m3s, dt_s)
        lacking = measured_m3s is not None and measured_m3s < _SHORT_BELOW * due_m3s
        self.short = self._short(snapshot.time_s, lacking)

    def _move_gate(self, level_m: float | None, measured_m3s: float | None, dt_s: float) -> None:
        outlet, aim_m3s = self._outlet, _RESERVED_MARGIN * self.due_m3s
        if outlet is None or level_m is None or level_m <= outlet.sill_level_m:
            self.opening = 1.0  # in doubt the river gets the water
            return
        depth = (level_m - outlet.sill_level_m) / (self._setpoint_m - outlet.sill_level_m)
        open_m3s = outlet.capacity_m3s * math.sqrt(depth)
        if measured_m3s is not None:
            error = (aim_m3s - measured_m3s) / open_m3s
            # It only ever adds to the rating: the gauge may be counting the spill too.
            self._trim = clip(self._trim + 2 * error * dt_s / (self._trim_s + 4 * dt_s), 0.0, 1.0)
        wanted = aim_m3s / open_m3s + self._trim
        self.opening = min(1.0, clip(self.opening, wanted, wanted * (1 + _RESERVED_PLAY)))

    def write(self, outputs: Outputs) -> None:
        if self._gated:
            outputs["reserved_gate_command_pct"] = 100 * self.opening


class RackCleaner:
    def __init__(self, plant: Plant) -> None:
        given = plant.dispatch
        self._wired = "rack_cleaner_command" in plant.wired
        self._limit_m = given.rack_cleaning_loss_m or 0.1 + 2 * (plant.intake.rack_loss_m or 0.0)
        self._run_s = given.rack_cleaning_s
        self._clogged = OnDelay(5.0)
        self._still_clogged = OnDelay(6 * self._run_s)
        self._started_s = -math.inf
        self.running = self.in_vain = False

    def step(self, snapshot: Snapshot) -> None:
        time_s, loss_m = snapshot.time_s, snapshot.values.get("rack_loss_m", 0.0)
        clogged = self._clogged(time_s, self._wired and loss_m > self._limit_m)
        if clogged and time_s - self._started_s >= 2 * self._run_s:  # it rests as long as it runs
            self._started_s = time_s
        self.running = time_s - self._started_s < self._run_s
        self.in_vain = self._still_clogged(time_s, clogged)

    def write(self, outputs: Outputs) -> None:
        if self._wired:
            outputs["rack_cleaner_command"] = self.running


class FloodWatch:
    def __init__(self, plant: Plant) -> None:
        given = plant.dispatch
        limits = {"river_flow_m3s": given.flood_flow_m3s, "headwater_level_m": given.flood_level_m}
        self._limits = {name: limit for name, limit in limits.items() if limit is not None}
        self._risen, self._fallen = OnDelay(10.0), OnDelay(_FLOOD_OVER_AFTER_S)
        self.flooded = False

    def step(self, snapshot: Snapshot) -> None:
        values = snapshot.values
        high = any(values.get(name, limit) > limit for name, limit in self._limits.items())
        # A flood that has torn its gauge away is not over.
        low = not high and all(name in values for name in self._limits)
        risen, fallen = self._risen(snapshot.time_s, high), self._fallen(snapshot.time_s, low)
        self.flooded = risen or (self.flooded and not fallen)
