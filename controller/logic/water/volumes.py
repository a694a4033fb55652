"""What the units have taken in the licence's hour, day and year."""

import math
from typing import Annotated, Final

from pydantic import Field

from controller.logic.core.state import Stateful
from hydro.plant import Plant, derived, licence
from hydro.plant.licence import Period

_SAVED_IN_STEPS_S: Final = 60.0  # of rated flow
_SAVED_IN_STEPS: Final = 0.02  # of the limit, if that is less
_JUMP_S: Final = 60.0  # past a period's end, without having been seen to pass it

_Number = Annotated[float, Field(ge=-1e8, le=1e11)]
# By period: its start and end in Unix time, and the cubic metres.
SavedCounts = dict[str, Annotated[list[_Number], Field(min_length=3, max_length=3)]]


class Count(Stateful):
    """It begins anew only when the clock has moved on, so one that is set back gives no water.

    A count that the clock has jumped out of is kept, in case that jump is taken back.
    """

    taken_m3: float = 0.0
    start_s: float = 0.0
    end_s: float = 0.0
    _behind_s: float = 0.0  # for how long the clock has been before the start
    _jumped_from: list[float]  # that count, as it is saved

    def __init__(self, plant: Plant, period: Period, limit_m3: float) -> None:
        self._plant, self._period, self.limit_m3 = plant, period, limit_m3
        rated_m3s = derived.total_flow_m3s(plant)
        self._step_m3 = min(_SAVED_IN_STEPS_S * rated_m3s, _SAVED_IN_STEPS * limit_m3)
        self._jumped_from = []

    @property
    def left_m3(self) -> float:
        left_m3 = self.limit_m3 - self.taken_m3
        if self._period == "year" and (uncounted := self._plant.licence.uncounted_m3):
            left_m3 -= uncounted.get(str(licence.year_of(self._plant, self.start_s)), 0.0)
        return left_m3

    def add(self, wall_s: float, flow_m3s: float, dt_s: float) -> bool:
        """Return whether it has begun at nothing in the middle of its period."""
        if self._jumped_from and self._jumped_from[0] <= wall_s < self.start_s:
            (self.start_s, end_s, taken_m3), self._jumped_from = self._jumped_from, []
            self.taken_m3 += taken_m3 * (wall_s < end_s)
        jumped = wall_s > self.end_s + dt_s + _JUMP_S
        self._behind_s = self._behind_s + dt_s if wall_s < self.start_s else 0.0
        is_new = wall_s >= self.end_s or self._behind_s > self.end_s - self.start_s
        if is_new:
            left = [self.start_s, self.end_s, self.taken_m3]
            self._jumped_from = left if jumped and self.taken_m3 else []
        if is_new or not self._behind_s:  # the file may have another year or zone by now
            self.start_s, self.end_s = licence.span_s(self._plant, self._period, wall_s)
        if is_new:
            self.taken_m3, dt_s = 0.0, min(dt_s, wall_s - self.start_s)
        self.taken_m3 += flow_m3s * dt_s
        return jumped

    def saved(self, *, taking: bool) -> SavedCounts:
        """While water runs it is rounded up: that spares the disk, and a power cut gives none."""
        steps = math.ceil(self.taken_m3 / self._step_m3 + 0.25)
        now = [self.start_s, self.end_s, steps * self._step_m3 if taking else self.taken_m3]
        both = {self._period: now, f"{self._period}_jumped_from": self._jumped_from}
        return {key: count for key, count in both.items() if count}

    def take_up(self, saved: SavedCounts) -> None:
        self.start_s, self.end_s, self.taken_m3 = saved.get(self._period, (0.0, 0.0, 0.0))
        self._jumped_from = saved.get(f"{self._period}_jumped_from", [])
