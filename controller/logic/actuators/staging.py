"""Sharing a flow between jets or cells: which are open, and how one hands over to another.

Flows are per unit of the unit's rated flow.
"""

from collections.abc import Sequence
from typing import Final

from controller.logic.core.state import Stateful
from hydro.plant import derived, staging
from hydro.plant.schema.machines import Turbine
from hydro.plant.staging import Stage

_WORTH_CHANGING: Final = 0.003  # of the power
_PATIENCE_S: Final = 30.0
_HEADROOM: Final = 0.98  # a stage is not chosen for a flow that all but fills it
_SAME_SIZE: Final = 0.02
_STARTING_FLOW: Final = 3.0  # of that at no load


class Stager(Stateful):
    """Chooses the stage. A change must pay, and have done so for a while, unless water is short."""

    stage: Stage = ()
    _better_s: float = 0.0
    _used_s: list[float]

    def __init__(self, turbine: Turbine) -> None:
        self._shares, self._curve = staging.shares(turbine), derived.gate_efficiency_curve(turbine)
        self._turn_s = 3600 * turbine.turn_after_h
        self._used_s = [0.0] * len(self._shares)

    @property
    def hours(self) -> list[int]:
        """Whole hours, so that the saved state seldom changes."""
        return [int(used_s / 3600) for used_s in self._used_s]

    def take_up(self, hours: Sequence[int]) -> None:
        if len(hours) == len(self._used_s):
            self._used_s = [3600.0 * each for each in hours]

    def capacity(self, stage: Stage) -> float:
        return sum(self._shares[n] for n in stage)

    def for_starting(self, able: Sequence[int]) -> None:
        """The fewer that move, the finer the speed can be set."""
        needed = _STARTING_FLOW * self._curve[0][0]
        enough = [s for s in staging.stages(able) if self.capacity(s) >= needed] or [tuple(able)]
        self.stage = self._take_turns(min(enough, key=self.capacity), enough)

    def review(self, flow: float, able: Sequence[int], dt_s: float) -> None:
        for n in self.stage:
            self._used_s[n] += dt_s
        stages = staging.stages(able)
        roomy = [s for s in stages if _HEADROOM * self.capacity(s) >= flow] or [tuple(able)]
        sizes = {round(self.capacity(stage), 6): stage for stage in roomy}
        best = max(sizes.values(), key=lambda stage: self._yield(stage, flow))
        if self.stage not in stages or flow > self.capacity(self.stage):
            self.stage, self._better_s = self._take_turns(best, roomy), 0.0
            return
        if self._yield(best, flow) <= (1 + _WORTH_CHANGING) * self._yield(self.stage, flow):
            best = self.stage
        best = self._take_turns(best, [*roomy, best])
        self._better_s = (self._better_s + dt_s) if best != self.stage else 0.0
        if self._better_s >= _PATIENCE_S:
            self.stage, self._better_s = best, 0.0

    def _yield(self, stage: Stage, flow: float) -> float:
        return staging.stage_yield(self._curve, self.capacity(stage), flow)

    def _take_turns(self, like: Stage, choices: Sequence[Stage]) -> Stage:
        """Of the stages of that size, the least used; one that is open stays for its turn."""
        size = self.capacity(like)
        peers = (
            stage
            for stage in choices
            if len(stage) == len(like) and abs(self.capacity(stage) - size) <= _SAME_SIZE
        )
        return min(
            peers, key=lambda s: sum(self._used_s[n] - self._turn_s * (n in self.stage) for n in s)
        )


def hand_over(now: list[float], next_: list[float], wanted: float, pace: float) -> list[float]:
    """Return each gate's flow, between where it is and where it could be by the next scan.

    The sum comes as near to `wanted` as it can. Beyond that, gates that open and gates that close
    move by equal flows, at `pace` times what the slower side can do, so the pipe feels nothing.
    """
    moves = [to - at for at, to in zip(now, next_, strict=True)]
    up, down = sum(m for m in moves if m > 0), -sum(m for m in moves if m < 0)
    net = min(max(wanted - sum(now), -down), up)
    opened, closed = max(net, 0.0), max(-net, 0.0)
    swapped = min(up - opened, down - closed)
    swapped *= pace if swapped > 1e-9 else 1.0
    return [
        at
        + move * ((opened + swapped) / up if move > 0 else (closed + swapped) / down if move else 0)
        for at, move in zip(now, moves, strict=True)
    ]
