"""Following a plan that is made elsewhere.

The scan never sees a price or a solver. It gets one order at a time: these units, this flow, for so
long. It bends the order to keep the pond between its levels and within the licence. When the order
runs out, the units are on level control again.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Final

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from controller import status
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, blocker, stop
from controller.logic.core.messages import Command, Scan
from controller.logic.core.pid import smooth
from hydro.plant import Plant, derived, licence
from hydro.plant.schema.schedule import PLAN_SETPOINT

if TYPE_CHECKING:
    from controller.logic.station import Station

PLAN_COMMAND: Final = "plan"
_HOLDS_ABOVE: Final = 0.01  # of the worked range, above the lowest level
_STARTS_ABOVE: Final = 0.05
_LEAST_RANGE_M: Final = 0.02  # with less to work, every ripple would stop the units
_GONE_AFTER_S: Final = 600.0  # for which a unit has been neither on line nor ready to start
_INFLOW_S: Final = 900.0

PLAN_STOP: Final = stop("plan", "Stopping: the plan does not want it at this price.")
_EMPTY: Final = blocker(
    "pond_drawn_down", "The pond is at the schedule's lowest level.", "Wait for it to fill."
)

_Amount = Annotated[float, Field(ge=0, le=1e9)]


class _Order(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    flow_m3s: _Amount
    for_s: Annotated[float, Field(gt=0, le=3600)]
    units: str | None = None  # their names, between commas; all, unless given
    power_kw: _Amount = 0.0
    spills: bool = False  # on purpose, so a full pond is no reason to take more


class Schedule(Block):
    units: list[str] | None = None  # that are to run; None while no plan is followed
    flow_m3s: float = 0.0
    _ordered: list[str]
    _ordered_m3s: float = 0.0
    _ordered_kw: float = 0.0
    _spills: bool = False
    _until_s: float = -math.inf
    _empty: bool = False
    _yielded: bool = False  # to the licence, until the plan wants other units
    _why_not: str = "No plan has come."
    _lowest_m: float = 0.0
    _inflow_m3s: float = 0.0  # that is left for the scheduled units
    _known_s: float = 0.0
    _seen_s: dict[str, float]  # when each unit was last on line or ready
    _started_s: dict[str, float]
    _running: list[str]
    _time_s: float = 0.0

    def __init__(self, plant: Plant, station: "Station") -> None:
        self._plant, self._offers, self._bus = plant, station.exchange.offers, station.bus
        self._gauge, self._water, self._licence = (
            station.gauge,
            station.abstraction,
            station.licence,
        )
        self._reserved, self._all_blockers = station.reserved, station.blockers
        self._setpoint = station.settings.all.get("setpoint_level_m")
        self._advises = PLAN_SETPOINT in plant.wired
        self._rest_s = 86_400 / plant.dispatch.starts_per_day
        self._ordered, self._running, self._seen_s, self._started_s = [], [], {}, {}

    @property
    def _top_m(self) -> float:
        return self._setpoint.number if self._setpoint else self._plant.forebay.setpoint_level_m

    def _height_m(self, share: float) -> float:
        return self._lowest_m + share * (self._top_m - self._lowest_m)

    def obey(self, command: Command, time_s: float) -> str | None:
        try:
            order = _Order.model_validate(command.arguments)
        except ValidationError as error:
            return f"The plan is not sound, at `{error.errors()[0]['loc'][0]}`."
        names = list(self._offers) if order.units is None else order.units.split(",")
        if self._plant.schedule is None or not {"", *self._offers}.issuperset(names):
            return "The plan needs a [schedule] table, and may name only the plant's units."
        ordered = [name for name in self._offers if name in names and order.flow_m3s]
        self._ordered, self._yielded = ordered, self._yielded and ordered == self._ordered
        self._ordered_m3s, self._ordered_kw = order.flow_m3s, order.power_kw
        self._spills, self._until_s = order.spills, time_s + order.for_s
        return None

    def step(self, scan: Scan, report: Report) -> None:
        if dt_s := self._gauge.span_s:
            self._watch(scan, dt_s)
            why_not = self._find_why_not(scan.time_s)
            if bool(why_not) != bool(self._why_not):
                words = f"The plan is not followed. {why_not}" if why_not else "Following the plan."
                report.tell(None, "plan_left" if why_not else "plan_followed", words)
            self._why_not, self.units = why_not, None
            if not why_not:
                self._follow()
        if self._advises and self.units is not None:
            report.outputs[PLAN_SETPOINT] = self._advised_kw(self.units, report)

    def leaves_out(self, name: str) -> bool:
        return self.units is not None and self._offers[name].follows_plan and name not in self.units

    def blockers(self) -> Iterator[Finding]:
        if self._empty:
            yield _EMPTY, _EMPTY.message

    def status(self) -> status.Schedule:
        time_s, level_m = self._time_s, self._water.level_m
        most_m3s = self._licence.river_ceiling_m3s
        return {
            "following": self.units is not None,
            "why_not": self._why_not or None,
            "level_m": level_m,
            "lowest_m": self._height_m(_HOLDS_ABOVE),
            "top_m": self._top_m,
            "inflow_m3s": self._inflow_m3s,
            "most_m3s": None if most_m3s == math.inf else max(0.0, most_m3s - self._others_m3s()),
            "running": list(self._running),
            "ready_in_s": {
                name: max(0.0, self._started_s.get(name, -math.inf) + self._rest_s - time_s)
                for name in self._offers
                if self._may_be_planned(name)
            },
        }

    def _may_be_planned(self, name: str) -> bool:
        offer, unseen_s = self._offers[name], self._time_s - self._seen_s.get(name, self._time_s)
        return (
            offer.follows_plan and unseen_s < _GONE_AFTER_S and not (offer.tripped or offer.locked)
        )

    def _advised_kw(self, units: list[str], report: Report) -> float:
        """The owner's limits hold for the PLC's set-point too. The licence is in the flow."""
        if not (units and self._ordered_m3s):
            return 0.0
        machines = [self._offers[name].machine for name in units]
        limits = (each.power for each in report.limits.get(None, ()) if each.name != "licence")
        allowed_kw = min(limits, default=1.0) * derived.total_power_kw(self._plant)
        if allowed_kw < min(each.least_power * each.rated_kw for each in machines):
            return 0.0
        planned_kw = self._ordered_kw * self.flow_m3s / self._ordered_m3s
        return min(planned_kw, allowed_kw, sum(each.rated_kw for each in machines))

    def _others_m3s(self) -> float:
        others = (name for name, offer in self._offers.items() if not offer.follows_plan)
        return sum(map(self._water.taken_by_m3s, others))

    def _watch(self, scan: Scan, dt_s: float) -> None:
        time_s, was_running = scan.time_s, self._running
        self._time_s, self._running = time_s, []
        all_wait = bool(self._all_blockers())  # for the pond, say; the plan must be ready by then
        for name, offer in self._offers.items():
            if offer.starting or offer.readings.breaker_closed:
                self._running.append(name)
                if name not in was_running:
                    self._started_s[name] = time_s
            # Whoever gets the set-point knows best which of its units can run.
            ready = self._advises or name in self._running or time_s - offer.ready_s <= 2 * dt_s
            if ready or name not in self._seen_s:
                self._seen_s[name] = time_s
            elif all_wait:
                self._seen_s[name] += dt_s
        self._lowest_m = min(licence.lowest_planned_m(self._plant, scan.month), self._top_m)
        self._estimate_inflow(dt_s)
        if (level_m := self._water.level_m) is not None:
            self._empty = level_m < self._height_m(_STARTS_ABOVE if self._empty else 0.0)

    def _estimate_inflow(self, dt_s: float) -> None:
        """A large pond takes minutes to show it. Until then a guess is enough to plan by price."""
        water, rated_m3s = self._water, derived.total_flow_m3s(self._plant)
        guess_m3s = water.above_reserved_m3s or rated_m3s / 2
        spare_m3s = (
            guess_m3s if water.inflow_m3s is None else water.inflow_m3s
        ) - self._others_m3s()
        window_s = min(_INFLOW_S, 2 * water.window_s, self._known_s / 4)
        self._inflow_m3s = max(0.0, smooth(self._inflow_m3s, spare_m3s, dt_s, window_s))
        self._known_s += dt_s * (water.inflow_m3s is not None)

    def _find_why_not(self, time_s: float) -> str:
        offers = self._offers.values()
        self._yielded |= self._licence_needs_another_unit()
        reasons = {
            "No unit is set to `schedule`.": not any(o.follows_plan for o in offers),
            "A unit is set to `level`.": any(
                o.follows_level and not o.follows_plan for o in offers
            ),
            "The plant is an island.": self._bus.islanded,
            "The level is not known.": self._water.level_m is None,
            "The set-point leaves no pond to work.": self._top_m - self._lowest_m < _LEAST_RANGE_M,
            "The river is short of its reserved flow.": self._reserved.short,
            "No valid plan has come.": time_s > self._until_s,
            "The licence does not let the pond fill.": self._yielded,
        }
        return next((words for words, holds in reasons.items() if holds), "")

    def _licence_needs_another_unit(self) -> bool:
        ordered_m3s, least_m3s = 0.0, math.inf
        for name in filter(self._may_be_planned, self._offers):
            machine = self._offers[name].machine
            if name in self._ordered:
                ordered_m3s += self._water.per_gate * machine.rated_m3s
            else:
                least_m3s = min(least_m3s, machine.minimum_flow * machine.rated_m3s)
        return self._licence.floor_m3s - self._others_m3s() > ordered_m3s + 0.5 * least_m3s

    def _follow(self) -> None:
        water, terms, others_m3s = self._water, self._licence, self._others_m3s()
        flow_m3s = self._ordered_m3s + others_m3s
        if not self._spills:
            flow_m3s = max(flow_m3s, water.flow_to_hold_m3s(self._top_m) or 0.0)
        lowest_m3s = water.flow_to_hold_m3s(self._height_m(_HOLDS_ABOVE))
        flow_m3s = min(flow_m3s, math.inf if lowest_m3s is None else lowest_m3s)
        flow_m3s = min(max(flow_m3s, terms.floor_m3s), terms.ceiling_m3s) - others_m3s
        may_run = not (self._empty or terms.must_stop)
        self.units = [n for n in self._ordered if may_run and self._offers[n].follows_plan]
        machines = [self._offers[name].machine for name in self.units]
        least_m3s = sum(each.minimum_flow * each.rated_m3s for each in machines)
        most_m3s = water.per_gate * sum(each.rated_m3s for each in machines)
        self.flow_m3s = min(max(flow_m3s, min(least_m3s, terms.ceiling_m3s)), most_m3s)
