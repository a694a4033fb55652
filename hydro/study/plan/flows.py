"""The flow in each interval, as a linear programme that holds every limit exactly.

A line-up's power is a mix of the corners of its curve, and the level follows from the water
balance. Power is flow times head, so the worth of a higher level is taken at a guess of the flows.
Inside, flows are per unit of rated, volumes in hours of that, and money in the dearest hour's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydro.plant import licence
from hydro.study.plan.problem import Problem
from hydro.study.plan.programme import Programme
from hydro.study.river import Floats


class Flows(NamedTuple):
    flows_m3s: Floats
    water_prices: Floats  # per m3: what the licence's volumes cost in each interval


def best_flows(
    problem: Problem, guess_m3s: Floats, line_ups: Sequence[int | None] | None = None
) -> Flows:
    """Without `line_ups`, any part of any line-up may run, and starts are free."""
    outlook, fleet, rated_m3s = problem.outlook, problem.fleet, problem.rated_m3s
    hours, per_m = outlook.length_s / 3600, problem.area_m2 / 3600 / rated_m3s
    per_kw, heads_m = problem.worth_per_kw / problem.dear_hour, problem.mean_heads_m(guess_m3s)
    programme, mixes, flows, excesses = Programme(), [], [], []
    for place, each in enumerate(fleet.line_ups):
        most_m3s = np.minimum(each.most_m3s(heads_m), problem.most_m3s)
        corners_m3s = np.minimum(each.corners_m3s(float(heads_m.mean())), most_m3s[:, None])
        on = (
            np.array([chosen == place for chosen in line_ups or ()])
            if line_ups
            else most_m3s >= each.least_m3s
        )
        worth = per_kw[:, None] * each.power_kw(corners_m3s, heads_m[:, None])
        mixes.append(programme.add(worth, high=on[:, None]))
        if line_ups:
            programme.exactly(on, (1.0, mixes[-1]))
        flows.append(corners_m3s / rated_m3s)
        excesses.append((corners_m3s - each.least_m3s) / rated_m3s)
    mix, flow, excess = np.hstack(mixes), np.hstack(flows), np.hstack(excesses)
    programme.at_most(1.0, (1.0, mix))

    # What is stored counts from the top, at the start and then at each interval's end.
    guess_kw = np.max([each.makes_of_kw(guess_m3s, heads_m) for each in fleet.line_ups], axis=0)
    per_stored = np.maximum(0.0, per_kw) * guess_kw / np.maximum(heads_m, 0.1) / per_m
    standing_m, _ = problem.levels_m(0 * guess_m3s)
    lowest_m = np.minimum(np.append(problem.first_m, problem.lowest_m), standing_m)
    low, high = ((levels_m - outlook.top_m) * per_m for levels_m in (lowest_m, standing_m))
    stored, spill = (
        programme.add(np.convolve(per_stored, [0.5, 0.5]), low, high),
        programme.add(0 * hours),
    )
    gone = (flow * hours[:, None], mix), (hours, spill)
    coming = outlook.inflow_m3s / rated_m3s * hours
    programme.exactly(coming, (1.0, stored[1:]), (-1.0, stored[:-1]), *gone)

    per_m3 = problem.dear_hour / (3600 * rated_m3s)
    held_back = programme.add(-problem.unlicensed_per_m3 / per_m3 * hours)
    programme.at_most(-problem.least_m3s / rated_m3s, (-flow, mix), (-1.0, held_back))
    programme.at_most(problem.most_spill_m3s / rated_m3s, (1.0, spill), (-1.0, held_back))
    if change := licence.enforced(problem.plant).maximum_flow_change_m3s_min:
        most = licence.RATE_MARGIN * change * 60 * hours[1:] / rated_m3s
        for sign in 1, -1:  # the least flow itself comes and goes with a start and a stop
            programme.at_most(most, (sign * excess[1:], mix[1:]), (-sign * excess[:-1], mix[:-1]))
    volumes = [
        (
            chosen,
            programme.at_most(m3 / 3600 / rated_m3s, (gone[0][0][None, chosen], mix[None, chosen])),
        )
        for _, chosen, m3 in outlook.allowances(problem.plant)
    ]
    answer, worths = programme.solve()
    prices = sum((chosen * worths[row] * per_m3 for chosen, row in volumes), 0 * hours)
    return Flows(np.maximum(0.0, (answer[mix] * flow).sum(axis=1)) * rated_m3s, prices)
