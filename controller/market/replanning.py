"""When to plan again, and which order follows from the plan. It has no clock and no I/O."""

import math
from dataclasses import replace
from typing import Final

import numpy as np

from controller import status
from controller.logic.core.messages import Command
from controller.logic.water.schedule import PLAN_COMMAND
from hydro.plant import Plant, derived
from hydro.study.plan import Outlook, Plan, steady_outlook
from hydro.study.plan.planner import within_horizon
from hydro.study.prices import Prices

LEAD_S: Final = 30.0  # a change of load, a start and a stop all take a while
_LEVEL_OFF: Final = 0.06  # of the worked range
_INFLOW_OFF: Final = 0.04  # of the rated flow
_SOONEST_S: Final = 120.0
_LATEST_S: Final = 12 * 3600.0
_MOST_INTERVALS: Final = 600


def interval_at(prices: Prices, time_s: float) -> int | None:
    at = int(np.searchsorted(prices.start, np.datetime64(int(time_s), "s"), side="right")) - 1
    return at if at >= 0 and time_s < prices.start[at].astype(int) + prices.length_s[at] else None


def step_at(plan: Plan, time_s: float) -> int | None:
    outlook = plan.outlook
    at = int(np.searchsorted(outlook.start_s, time_s, side="right")) - 1
    return at if at >= 0 and time_s < outlook.start_s[at] + outlook.length_s[at] else None


def level_at_m(plan: Plan, time_s: float) -> float:
    outlook = plan.outlook
    times_s = np.append(outlook.start_s[0], outlook.start_s + outlook.length_s)
    return float(np.interp(time_s, times_s, np.append(outlook.level_m, plan.level_m)))


class Replanner:
    """Ask `outlook` often. Whenever it gives one, put the plan for it in `plan`."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._rated_m3s = plant, derived.total_flow_m3s(plant)
        self.plan: Plan | None = None
        self._prices: Prices | None = None
        self._asked_s = -math.inf

    def outlook(
        self,
        now_s: float,
        prices: Prices | None,
        now: status.Schedule,
        terms: status.Licence | None,
    ) -> Outlook | None:
        at = interval_at(prices, now_s) if prices else None
        level_m, inflow_m3s = now["level_m"], now["inflow_m3s"]
        if prices is None or at is None or level_m is None or not now["ready_in_s"]:
            self.plan, self._prices = None, None
            return None
        level_m, age_s = min(level_m, now["top_m"]), abs(now_s - self._asked_s)
        if prices is self._prices and (
            age_s < _SOONEST_S
            or (age_s < _LATEST_S and self._holds(now_s, now, level_m, inflow_m3s))
        ):
            return None
        self._prices, self._asked_s = prices, now_s
        ahead = slice(at, at + _MOST_INTERVALS)
        start_s = np.maximum(prices.start[ahead].astype(float), now_s)
        length_s = prices.end[ahead].astype(float) - start_s
        river_m3s = inflow_m3s + float(np.mean(self._plant.river.reserved_flow_m3s))
        steady = steady_outlook(
            self._plant, start_s, length_s, prices.price_per_mwh[ahead], river_m3s
        )
        steady = steady.part(slice(count := within_horizon(steady)))
        return replace(
            steady,
            inflow_m3s=np.full(count, inflow_m3s),
            most_m3s=np.full(count, math.inf if now["most_m3s"] is None else now["most_m3s"]),
            lowest_m=np.full(count, now["lowest_m"]),
            top_m=now["top_m"],
            level_m=level_m,
            running=tuple(now["running"]),
            ready_in_s=now["ready_in_s"],
            left_m3={v["period"]: v["left_m3"] for v in (terms["volumes"] if terms else ())},
        )

    def _holds(self, now_s: float, now: status.Schedule, level_m: float, inflow_m3s: float) -> bool:
        """Whether the plant is still near enough to what the plan took it to be."""
        plan = self.plan
        if plan is None or step_at(plan, now_s) is None:
            return False
        was, range_m = plan.outlook, now["top_m"] - now["lowest_m"]
        most_m3s = min(self._rated_m3s, math.inf if now["most_m3s"] is None else now["most_m3s"])
        flows_off_m3s = (
            inflow_m3s - was.inflow_m3s[0],
            most_m3s - min(self._rated_m3s, was.most_m3s[0]),
        )
        in_flood = min(inflow_m3s, was.inflow_m3s[0]) > 1.1 * self._rated_m3s
        return bool(
            (now["top_m"], now["lowest_m"]) == (was.top_m, was.lowest_m[0])
            and now["ready_in_s"].keys() == was.ready_in_s.keys()
            and abs(level_m - level_at_m(plan, now_s)) <= _LEVEL_OFF * range_m
            and max(map(abs, flows_off_m3s[1:] if in_flood else flows_off_m3s))
            <= _INFLOW_OFF * self._rated_m3s
        )

    def order(self, now_s: float, for_s: float) -> Command | None:
        """It never outlasts the plan."""
        plan = self.plan
        if plan is None or step_at(plan, now_s) is None:
            return None
        end_s = float(plan.outlook.start_s[-1] + plan.outlook.length_s[-1])
        at = step_at(plan, min(now_s + LEAD_S, end_s - 1e-3)) or 0
        # Only a licence's volume makes it worth spilling water that the running units could take.
        rationed = bool(plan.outlook.left_m3) and plan.spill_m3s[at] > 0.01 * self._rated_m3s
        arguments: dict[str, float | str] = {
            "units": ",".join(plan.units[at]),
            "flow_m3s": float(plan.flow_m3s[at]),
            "power_kw": float(plan.power_kw[at]),
            "spills": int(rationed),
            "for_s": min(for_s, end_s - now_s),
        }
        return Command(PLAN_COMMAND, arguments=arguments)
