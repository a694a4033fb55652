"""Which of the units that follow the level should run, and what each of them takes."""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.exchange import Offer
from controller.logic.core.pid import clip
from controller.logic.core.state import Stateful
from controller.logic.governor.tuning import LEVEL_PLAY
from controller.logic.water import flow_split
from hydro.plant import Plant, derived

_REVIEW_S: Final = 20.0
_CONVINCED_S: Final = 100.0
_WORTH_A_START: Final = 0.005  # of the power
_NO_SPILL: Final = 1.05
_RESHARE_S: Final = 10.0
_BOUND_PLAY: Final = 0.003  # of a flow that the licence or the plan sets


class LineUp(Stateful):
    flows_m3s: dict[str, float]
    _total_m3s: float = 0.0
    _burst_m3s: float = 0.0
    _turn: int = 0
    _reshared_s: float = -math.inf
    _reviewed_s: float = -math.inf
    _proposed_s: float = -math.inf
    _proposal: list[str]
    better: list[str] | None = None  # that should replace the running one

    def __init__(self, plant: Plant, offers: Mapping[str, Offer]) -> None:
        self._offers = offers
        self._best = plant.dispatch.sharing == "best"
        self._automatic = [name for name, unit in plant.units.items() if unit.sequence.auto_start]
        self._gross_m = derived.gross_head_m(plant)
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
        self.start_interval_s = 86_400 / plant.dispatch.starts_per_day
        self.flows_m3s = {}
        self._proposal = []

    def share_out(
        self,
        time_s: float,
        running: list[str],
        total_m3s: float,
        inflow_m3s: float,
        pond_m3: float,
        within_m3s: tuple[float, float],
    ) -> None:
        machines = [self._offers[name].machine for name in running]
        least_m3s = sum(machine.minimum_flow * machine.rated_m3s for machine in machines)
        rated_m3s = sum(machine.rated_m3s for machine in machines)
        changed = running != list(self.flows_m3s)
        if changed and len(running) == 1 and not self.flows_m3s:
            self._burst_m3s = self._burst_flow_m3s(running[0], inflow_m3s, pond_m3)
        if inflow_m3s > 1.05 * least_m3s or len(running) != 1:
            self._burst_m3s = 0.0
        if not running:
            self.flows_m3s = {}
            return
        # Play spares the gate far better than a dead band on the level does.
        play_m3s = LEVEL_PLAY * rated_m3s
        total_m3s = max(total_m3s, self._burst_m3s)
        low_m3s, high_m3s = (
            clip(
                total_m3s + side * play_m3s, *(m3s * (1 + side * _BOUND_PLAY) for m3s in within_m3s)
            )
            for side in (-1, 1)
        )
        held_m3s = clip(self._total_m3s, low_m3s, high_m3s)
        self._total_m3s = clip(held_m3s, least_m3s, rated_m3s)
        if changed or not self._best:
            flows_m3s = flow_split.even(machines, self._total_m3s)
        else:
            flows_m3s = flow_split.fit(machines, list(self.flows_m3s.values()), self._total_m3s)
        if self._best and len(running) > 1 and time_s - self._reshared_s >= _RESHARE_S:
            self._reshared_s, self._turn = time_s, self._turn + 1
            flow_split.improve(machines, flows_m3s, self._turn)
        self.flows_m3s = dict(zip(running, flows_m3s, strict=True))

    def review(self, time_s: float, running: list[str], idle: list[str], flow_m3s: float) -> None:
        """Look for a better line-up one start, one stop or one swap away."""
        if running == self.better or not running or not set(self.better or ()) <= {*running, *idle}:
            self.better = None
        if time_s - self._reviewed_s < _REVIEW_S or not running:
            return
        self._reviewed_s = time_s
        # Only a unit that starts by itself may be stopped for the sake of efficiency.
        kept = [[n for n in running if n != gone] for gone in running if gone in self._automatic]
        choices = [[*rest, new] for rest in (running, *kept) for new in idle]
        best, best_worth = running, self._worth(running, flow_m3s) * (1 + _WORTH_A_START)
        capacity_m3s, holds = self._capacity_m3s(running), best_worth > 0
        for choice in (*filter(None, kept), *choices):
            # A line-up that spills hides the inflow, and would soon call the other unit back.
            spills = self._capacity_m3s(choice) < min(_NO_SPILL * flow_m3s, capacity_m3s)
            if (worth := self._worth(choice, flow_m3s)) > best_worth and not (spills and holds):
                best, best_worth = [name for name in self._offers if name in choice], worth
        if best != self._proposal:
            self._proposal, self._proposed_s = best, time_s
        convinced = best != running and time_s - self._proposed_s >= _CONVINCED_S
        self.better = best if convinced else None

    def first(self, idle: list[str], flow_m3s: float) -> str:
        """The unit to start when none runs."""
        return max(idle, key=lambda name: self._worth([name], flow_m3s))

    def _capacity_m3s(self, names: list[str]) -> float:
        """With more than its rated head, a unit reaches its rated power on less than full flow."""
        machines = [self._offers[name].machine for name in names]
        head_m = self._gross_m - self._loss_s2_m5 * sum(m.rated_m3s for m in machines) ** 2
        return sum(m.rated_m3s * m.rated_head_m / max(head_m, m.rated_head_m) for m in machines)

    def _worth(self, names: list[str], flow_m3s: float) -> float:
        """Rises with the power. Below the line-up's minimum it is negative: the shortfall."""
        machines = [self._offers[name].machine for name in names]
        flows_m3s = flow_split.even(machines, min(flow_m3s, self._capacity_m3s(names)))
        taken_m3s = sum(flows_m3s)
        if taken_m3s > flow_m3s * (1 + 1e-9):
            return flow_m3s - taken_m3s
        if not self._best:
            return len(names) + taken_m3s / max(flow_m3s, 1e-9)
        head_m = self._gross_m - self._loss_s2_m5 * taken_m3s**2
        return head_m * sum(map(flow_split.power_kw, machines, flows_m3s))

    def _burst_flow_m3s(self, name: str, inflow_m3s: float, pond_m3: float) -> float:
        """As near the best efficiency as still fills the time between two permitted starts."""
        machine = self._offers[name].machine
        if not 0 < inflow_m3s < machine.minimum_flow * machine.rated_m3s:
            return 0.0
        flows = [step / 20 for step in range(1, 21)]
        best_m3s = machine.rated_m3s * max(flows, key=lambda flow: machine.power(flow) / flow)
        run_s = self.start_interval_s - pond_m3 / inflow_m3s
        return best_m3s if run_s <= 0 else min(best_m3s, inflow_m3s + pond_m3 / run_s)
