"""From an outlook to a plan, and to what level control would earn instead."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from numpy.typing import NDArray

from hydro.plant import Plant, licence
from hydro.study.plan.commitment import Commitment, Search
from hydro.study.plan.flows import best_flows
from hydro.study.plan.outlook import Outlook
from hydro.study.plan.problem import Problem
from hydro.study.river import Floats

_HORIZON_S: Final = 50 * 3600  # two days, one of which may have 25 hours
_KEPT_S: Final = 24 * 3600  # of each horizon, in a longer file
# The search knows the rest between starts and the licence's volumes only as prices, so a few of
# each are tried: shares of the dearest hour for each hour of rest, and of the water's worth.
_FOR_REST: Final = (0.0, 0.004, 0.015, 0.05)
_FOR_VOLUME: Final = (0.98, 0.9, 0.7)


@dataclass(frozen=True, eq=False)
class Plan:
    outlook: Outlook
    units: Sequence[tuple[str, ...]]
    starts: NDArray[np.int64]
    flow_m3s: Floats
    spill_m3s: Floats
    power_kw: Floats
    level_m: Floats  # at each interval's end
    revenue: float  # less the cost of the starts


def make_plan(plant: Plant, outlook: Outlook) -> Plan:
    """Raises PlanError if the solver fails."""
    problem = Problem(plant, outlook)
    if outlook.running is None:
        problem = Problem(plant, replace(outlook, running=_under_level_control(problem)))
    water_prices = 0 * outlook.length_s
    if any(outlook.allowances(plant)):
        water_prices = best_flows(problem, outlook.inflow_m3s).water_prices
    search, found = Search(problem), {}
    for volume_share in _FOR_VOLUME[: None if water_prices.any() else 1]:
        for rest_share in _FOR_REST:
            start_cost = problem.start_cost + rest_share * problem.dear_hour * problem.rest_s / 3600
            each = search.run(start_cost, volume_share * water_prices)
            found[tuple(each.units)] = each
            if not each.had_to_wait:
                break
    return max((_completed(problem, each) for each in found.values()), key=lambda p: p.revenue)


def _completed(problem: Problem, chosen: Commitment) -> Plan:
    """Its figures come from the true curves and the water balance, not from the programme."""
    outlook, units = problem.outlook, chosen.units
    flows_m3s = best_flows(problem, chosen.flows_m3s, chosen.line_ups).flows_m3s
    (levels_m, spill_m3s), heads_m = problem.levels_m(flows_m3s), problem.mean_heads_m(flows_m3s)
    made_kw = [each.power_kw(flows_m3s, heads_m) for each in problem.fleet.line_ups]
    power_kw = np.array(
        [0.0 if n is None else made_kw[n][at] for at, n in enumerate(chosen.line_ups)]
    )
    before = [outlook.running or (), *units]
    starts = np.array([len({*now} - {*was}) for was, now in zip(before, units, strict=False)])
    revenue = problem.revenue(power_kw, starts.sum())
    return Plan(outlook, units, starts, flows_m3s, spill_m3s, power_kw, levels_m[1:], revenue)


def _steady_kw(problem: Problem, offered_m3s: Floats) -> Floats:
    """What each line-up makes of these flows, with the pond full."""
    heads_m = problem.heads_m(problem.outlook.top_m)
    flows_m3s = np.minimum(offered_m3s, problem.outlook.most_m3s)
    return np.array([each.makes_of_kw(flows_m3s, heads_m) for each in problem.fleet.line_ups])


def _under_level_control(problem: Problem) -> tuple[str, ...]:
    fleet, made_kw = problem.fleet, _steady_kw(problem, problem.outlook.inflow_m3s)[:, 0]
    counts = fleet.counts[made_kw.argmax()] * made_kw.any()
    return tuple(
        n for group, count in zip(fleet.groups, counts, strict=True) for n in group[:count]
    )


def level_control(plant: Plant, outlook: Outlook) -> float:
    """What holding the level earns from the same water, at whatever price.

    It first refills the pond. A river below the least flow is used in bursts, each with a start.
    """
    problem, length_s = Problem(plant, outlook), outlook.length_s
    missing_m3 = problem.area_m2 * (outlook.top_m - problem.first_m)
    offered_m3 = outlook.inflow_m3s * length_s
    least_m3s = min(each.least_m3s for each in problem.fleet.line_ups)
    flows_m3s = np.maximum(outlook.inflow_m3s, least_m3s)
    duty = outlook.inflow_m3s / flows_m3s * (outlook.most_m3s >= least_m3s)
    share = duty * np.clip(
        (np.cumsum(offered_m3) - missing_m3) / np.maximum(offered_m3, 1e-9), 0, 1
    )
    for _, chosen, volume_m3 in outlook.allowances(plant):
        wanted_m3 = (share * np.minimum(flows_m3s, problem.capacity_m3s) * length_s)[chosen]
        left_m3 = volume_m3 - np.cumsum(wanted_m3) + wanted_m3
        share[chosen] *= np.clip(left_m3 / np.maximum(wanted_m3, 1e-9), 0, 1)
    pond_m3 = problem.area_m2 * (outlook.top_m - licence.floor_m(plant))
    bursts_per_s = np.minimum(share * (1 - duty) * least_m3s / pond_m3, 1 / problem.rest_s)
    power_kw = share * _steady_kw(problem, flows_m3s).max(axis=0)
    return problem.revenue(power_kw, float(bursts_per_s @ length_s))


def within_horizon(outlook: Outlook) -> int:
    """How many intervals one plan covers: up to the first gap, and for two days at most."""
    start_s, end_s = outlook.start_s, outlook.start_s + outlook.length_s
    joined = np.append(True, start_s[1:] == end_s[:-1]) & (end_s <= start_s[0] + _HORIZON_S)
    return int(np.logical_and.accumulate(joined).sum())


def plan_through(plant: Plant, outlook: Outlook) -> Iterator[Plan]:
    """Yield plans that follow on, for an outlook of any length. Each looks a horizon ahead."""
    rest_s = 86_400 / plant.dispatch.starts_per_day
    while len(outlook.start_s):
        plan = make_plan(plant, outlook.part(slice(seen := within_horizon(outlook))))
        if seen == len(outlook.start_s):
            yield plan
            return
        after_s = plan.outlook.start_s[-1] + plan.outlook.length_s[-1]
        kept = int(np.searchsorted(outlook.start_s, outlook.start_s[0] + _KEPT_S))
        kept = seen if outlook.start_s[seen] > after_s else kept  # the pond is full before a gap
        plan, after_s = _first(plant, plan, kept), float(outlook.start_s[kept])
        yield plan
        taken_m3 = np.append(plan.flow_m3s * plan.outlook.length_s, 0.0)
        left_m3 = {
            period: volume_m3 - float(taken_m3[chosen].sum())
            for period, chosen, volume_m3 in outlook.part(slice(kept + 1)).allowances(plant)
        }
        started_s = dict.fromkeys(outlook.ready_in_s, -math.inf)
        for step in np.flatnonzero(plan.starts).tolist():
            started_s |= dict.fromkeys(plan.units[step], float(outlook.start_s[step]))
        outlook = replace(
            outlook.part(slice(kept, None)),
            level_m=float(plan.level_m[-1]),
            running=plan.units[-1],
            ready_in_s={
                name: max(0.0, at_s + rest_s - after_s) for name, at_s in started_s.items()
            },
            left_m3=left_m3,
        )


def _first(plant: Plant, plan: Plan, count: int) -> Plan:
    outlook = plan.outlook.part(slice(count))
    columns = {k: v[:count] for k, v in vars(plan).items() if k not in ("outlook", "revenue")}
    revenue = Problem(plant, outlook).revenue(columns["power_kw"], columns["starts"].sum())
    return Plan(outlook=outlook, revenue=revenue, **columns)
