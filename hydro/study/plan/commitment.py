"""Which units run when: the cheap half of the plan, which only has to be right about that.

A branch-and-bound solver needs tens of seconds to prove this for a small river, because a tenth of
a unit that runs all day looks so good to it. So the worth of each level and line-up is worked
backwards from the end (Bellman), for a few flows, and the best path is then walked forwards.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from hydro.study.plan.problem import Problem
from hydro.study.river import Floats

_LEVELS: Final = 385
_NEVER: Final = -1e30


class Commitment(NamedTuple):
    line_ups: list[int | None]  # by their place in the fleet
    units: list[tuple[str, ...]]
    flows_m3s: Floats
    had_to_wait: bool  # a unit was wanted before it had rested


class _Moves(NamedTuple):
    """What can be done in an interval. The first is to stand still."""

    state: np.typing.NDArray[np.int64]  # 0, or 1 and the line-up's place; in rising order
    flows_m3s: Floats
    power_kw: Floats  # by move and by the level at the start


class Search:
    def __init__(self, problem: Problem) -> None:
        self._problem, outlook = problem, problem.outlook
        self._levels_m = np.linspace(
            min(problem.first_m, problem.lowest_m.min(), outlook.top_m - 1e-6),
            outlook.top_m,
            _LEVELS,
        )
        self._counts = np.vstack([0 * problem.fleet.counts[0], problem.fleet.counts])
        known: dict[tuple[float, ...], _Moves] = {}
        columns = (
            outlook.inflow_m3s,
            problem.most_m3s,
            problem.heads_m(outlook.top_m),
            outlook.length_s,
        )
        self._moves = [
            known.get(key) or known.setdefault(key, self._list_moves(*key))
            for key in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def _list_moves(
        self, inflow_m3s: float, most_m3s: float, head_m: float, length_s: float
    ) -> _Moves:
        problem = self._problem
        heads_m = head_m - problem.outlook.top_m + self._levels_m
        states, flows, powers = [0], [np.zeros(1)], [np.zeros((1, _LEVELS))]
        for state, each in enumerate(problem.fleet.line_ups, 1):
            full_m3s = each.most_m3s(heads_m[[0, -1]])
            wanted_m3s = np.concatenate([each.corners_m3s(head_m), full_m3s, [inflow_m3s]])
            flows_m3s = np.unique(
                np.clip(wanted_m3s, each.least_m3s, min(most_m3s, full_m3s.max()))
            )
            flows_m3s = flows_m3s[flows_m3s >= each.least_m3s]
            risen_m = (inflow_m3s - flows_m3s[:, None]) * length_s / problem.area_m2
            means_m = (heads_m + np.minimum(heads_m + risen_m, head_m)) / 2
            states += [state] * len(flows_m3s)
            flows.append(flows_m3s)
            powers.append(each.power_kw(flows_m3s[:, None], means_m))
        return _Moves(np.array(states), np.concatenate(flows), np.vstack(powers))

    def _outcomes(
        self, step: int, levels_m: Floats, power_kw: Floats, water_price: float, later: Floats
    ) -> tuple[Floats, Floats]:
        """By move and level: the worth from here to the end, and the level after the interval."""
        problem, outlook, moves = self._problem, self._problem.outlook, self._moves[step]
        length_s, flows_m3s = outlook.length_s[step], moves.flows_m3s[:, None]
        per_m3s = length_s / problem.area_m2
        unspilt_m = levels_m + (outlook.inflow_m3s[step] - flows_m3s) * per_m3s
        after_m = np.minimum(unspilt_m, outlook.top_m)
        held_m3s = np.maximum(0.0, (unspilt_m - after_m) / per_m3s - problem.most_spill_m3s[step])
        held_m3s += np.maximum(0.0, problem.least_m3s[step] - flows_m3s)
        costs = (problem.unlicensed_per_m3 * held_m3s + water_price * flows_m3s) * length_s
        worth = problem.worth_per_kw[step] * power_kw - costs
        worth[1:] -= problem.negative_cost[step]
        worth[1:][after_m[1:] < problem.lowest_m[step] - 1e-9] = _NEVER
        grid_m = self._levels_m
        place = np.maximum(0.0, (after_m - grid_m[0]) / (grid_m[1] - grid_m[0]))
        below = np.minimum(place.astype(np.int64), _LEVELS - 2)
        low, high = (later[moves.state[:, None], below + up] for up in (0, 1))
        return worth + low + (high - low) * (place - below), after_m

    def run(self, start_cost: float, water_prices: Floats) -> Commitment:
        """`water_prices`, per m3 in each interval, stand for the licence's volumes."""
        starts = np.maximum(0, self._counts[None] - self._counts[:, None]).sum(axis=2)
        worths = [np.zeros((len(starts), _LEVELS))]
        for step, moves in reversed(list(enumerate(self._moves))):
            worth, _ = self._outcomes(
                step, self._levels_m, moves.power_kw, water_prices[step], worths[-1]
            )
            worths.append((worth - start_cost * starts[:, moves.state, None]).max(axis=1))
        return self._walk(worths[-2::-1], start_cost, water_prices)

    def _walk(self, worths: list[Floats], start_cost: float, water_prices: Floats) -> Commitment:
        """Only here are the rest between starts and the volumes kept exactly."""
        problem, outlook, groups = self._problem, self._problem.outlook, self._problem.fleet.groups
        level_m, running, waited = problem.first_m, outlook.running or (), False
        ready_s = {name: outlook.start_s[0] + wait_s for name, wait_s in outlook.ready_in_s.items()}
        allowances = [(chosen, [m3]) for _, chosen, m3 in outlook.allowances(problem.plant)]
        least_m3s = np.array([0.0, *(each.least_m3s for each in problem.fleet.line_ups)])
        found = Commitment([], [], np.zeros(len(worths)), had_to_wait=False)
        for step, (moves, later) in enumerate(zip(self._moves, worths, strict=True)):
            time_s, counts = outlook.start_s[step], self._counts[moves.state]
            nearest = np.abs(self._levels_m - level_m).argmin()
            power_kw, at_m = moves.power_kw[:, nearest, None], np.array([level_m])
            worth, after_m = self._outcomes(step, at_m, power_kw, water_prices[step], later)
            on = [sum(name in running for name in group) for group in groups]
            worth = worth[:, 0] - start_cost * np.maximum(0, counts - on).sum(axis=1)
            least_m3 = least_m3s[moves.state] * outlook.length_s[step]
            lefts_m3 = [left for chosen, left in allowances if chosen[step]]
            worth[least_m3 > min((left[0] for left in lefts_m3), default=math.inf)] = -math.inf
            usable = [
                [n for n in group if n in running or ready_s[n] <= time_s] for group in groups
            ]
            rested = np.asarray((counts <= [len(names) for names in usable]).all(axis=1))
            waited |= not rested[worth.argmax()]
            move = int(np.where(rested, worth, -math.inf).argmax())
            # Of equal units, one that runs stays, and the one that has rested longest starts.
            chosen = [
                name
                for names, count in zip(usable, counts[move], strict=True)
                for _, _, name in sorted((n not in running, ready_s[n], n) for n in names)[:count]
            ]
            ready_s |= {name: time_s + problem.rest_s for name in chosen if name not in running}
            for left in lefts_m3:
                left[0] = max(0.0, left[0] - least_m3[move])
            level_m, running = float(after_m[move, 0]), tuple(sorted(chosen))
            found.line_ups.append(int(moves.state[move]) - 1 if move else None)
            found.units.append(running)
            found.flows_m3s[step] = moves.flows_m3s[move]
        return found._replace(had_to_wait=waited)
