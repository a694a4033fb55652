"""A long river record through the water management, with the machines taken as steady.

The logic decides levels, flows, starts and stops as it does in the scan. A unit takes its flow
at once, and all its power is used.
"""

import csv
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np

from controller.logic.core.block import Report
from controller.logic.core.messages import Scan
from controller.logic.station import Station
from controller.twin.rejection import with_units
from hydro.plant import Plant, derived, licence
from hydro.plant.standard_wiring import with_wiring
from hydro.study import output
from hydro.study.river import River as StudyRiver
from plc_sim.licence_judge import LicenceJudge
from plc_sim.physics.open_water import OpenWater
from plc_sim.physics.runner import Runner
from plc_sim.player import River

if TYPE_CHECKING:
    from controller.twin.market import Market

YEAR_S: Final = 365 * 86_400
_START_S: Final = 45.0
_STEP_S: Final = (5.0, 600.0)
_GROWTH: Final = 1.2
_LEVEL_STEP: Final = 0.02  # of the pondage: a step is as long as moves the level this far


class Moment(NamedTuple):
    time_s: float
    span_s: float
    river_flow_m3s: float
    turbine_flow_m3s: float
    reserved_flow_m3s: float
    reserved_due_m3s: float
    headwater_level_m: float
    power_kw: float
    study_power_kw: float
    starts: int
    price_per_mwh: float


@dataclass
class _Unit:
    flow_m3s: float = 0.0
    running: bool = False
    online_at_s: float | None = None


class QuasiSteady:
    def __init__(self, plant: Plant, river: River, market: "Market | None" = None) -> None:
        """With a market, the river's first day is that of the first price."""
        self._plant = plant = with_units(with_wiring(plant), {"sequence.auto_start": True})
        self._river, self._market, self.judge = river, market, LicenceJudge(plant)
        first = datetime(2025, river.months[0], 1, tzinfo=UTC)
        self._epoch_s = market.epoch_s if market else first.timestamp()
        self._station = Station(plant)
        self._offers, self._demands = self._station.exchange
        self._pond = OpenWater(plant, river.flows_m3s[0], river.months[0])
        self._units = {name: _Unit() for name in plant.units}
        self._runners = {name: Runner(unit.turbine) for name, unit in plant.units.items()}
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
        self._gauges = plant.wired & {"river_flow_m3s", "reserved_flow_m3s", "tailwater_level_m"}
        self._pond_m3 = derived.pondage_m3(plant)

    def run(self, duration_s: float) -> Iterator[Moment]:
        plant, river, pond = self._plant, self._river, self._pond
        time_s, span_s = 0.0, _STEP_S[0]
        while time_s < duration_s:
            row = bisect_right(river.offsets_s, time_s) - 1
            inflow_m3s, month = river.flows_m3s[row], river.months[row]
            until_s = min([duration_s, *river.offsets_s[row + 1 : row + 2]])
            due_m3s = min(inflow_m3s, plant.river.reserved_in(month))
            studied = StudyRiver(np.array([inflow_m3s]), np.array([inflow_m3s - due_m3s]))
            study_kw = float(output.power_kw(plant, studied)[0])
            while time_s < until_s:
                report = Report()
                starts = self._manage(time_s, span_s, inflow_m3s, month, report)
                drawn_m3s, power_kw = self._generate(span_s)
                # The level loop sets its gain for the step just ended, so steps grow gently.
                longest_s = _GROWTH * max(span_s, _STEP_S[0])
                span_s = min(self._next_span_s(inflow_m3s, drawn_m3s), longest_s, until_s - time_s)
                span_s = min(span_s, self._next_turn_s(time_s) - time_s)
                outlet = report.outputs.get("reserved_gate_command_pct", 100.0) / 100
                pond.step(span_s, inflow_m3s, drawn_m3s, month, outlet)
                flows_m3s = [unit.flow_m3s for unit in self._units.values()]
                wall_s = self._epoch_s + time_s + span_s
                self.judge.watch(wall_s, span_s, flows_m3s, pond.level_m, inflow_m3s - due_m3s)
                yield Moment(
                    time_s, span_s, inflow_m3s, drawn_m3s, pond.reserved_m3s, due_m3s,
                    pond.level_m, power_kw, study_kw, starts,
                    self._market.price_per_mwh(time_s + span_s / 2) if self._market else 0.0,
                )  # fmt: skip
                time_s += span_s

    def too_high(self) -> list[str]:
        """No unit trips here, so a level above the licence's is a breach like any other."""
        words = (
            f"licence.maximum_level_m was passed for {self.judge.too_high_s / 3600:.2g} h with no "
            "flood: a volume was used up, or no unit followed the level."
        )
        return [words] if self.judge.too_high_s > _STEP_S[1] else []

    def _manage(
        self, time_s: float, dt_s: float, inflow_m3s: float, month: int, report: Report
    ) -> int:
        """Step the logic, and start and stop as it says. Return how many units it started."""
        pond = self._pond
        gauged = {
            "river_flow_m3s": inflow_m3s,
            "reserved_flow_m3s": pond.reserved_m3s,
            "tailwater_level_m": pond.tailwater_m,
        }
        values = {name: gauged[name] for name in self._gauges}
        values["headwater_level_m"] = pond.level_m
        for name, unit in self._units.items():
            turbine, names = self._plant.units[name].turbine, self._station.readings[name].names
            if unit.online_at_s is not None and time_s >= unit.online_at_s:
                unit.running, unit.online_at_s = True, None
            gate = derived.gate_for_flow_pu(turbine, unit.flow_m3s / turbine.rated_flow_m3s)
            values[names["gate_pct"]], values[names["breaker_closed"]] = 100 * gate, unit.running
            values[names["flow_m3s"]] = unit.flow_m3s
        if self._market:
            self._market.serve(self._station, time_s)
        scan = Scan(time_s, values, month=month, dt_s=dt_s, epoch_s=self._epoch_s)
        self._station.step(scan, report)
        starts = 0
        for name, unit in self._units.items():
            if unit.running:
                unit.running = not self._demands[name].stop
            elif unit.online_at_s is None:
                self._offers[name].ready_s = time_s
                if self._demands[name].run and not self._station.blockers():
                    unit.online_at_s, starts = time_s + _START_S, starts + 1
        return starts

    def _generate(self, dt_s: float) -> tuple[float, float]:
        """Give each running unit its flow, less what would take it past its power limit."""
        plant, pond = self._plant, self._pond
        for name, unit in self._units.items():
            unit.flow_m3s = unit.running * self._ramped_m3s(name, unit.flow_m3s, dt_s)
            if plant.units[name].grid_control == "flow":
                given = plant.units[name]
                limit_m3s = given.turbine.rated_flow_m3s * given.setpoints.flow_pct / 100
                unit.flow_m3s = min(unit.flow_m3s, limit_m3s)
        drawn_m3s = sum(unit.flow_m3s for unit in self._units.values())
        head_m = pond.level_m - pond.tailwater_m - self._loss_s2_m5 * drawn_m3s**2
        total_kw = 0.0
        for name, unit in self._units.items():
            given, runner = plant.units[name], self._runners[name]
            head = max(head_m, 0.0) / given.turbine.rated_head_m
            most_m3s = given.turbine.rated_flow_m3s * runner.flow(1.0, head, 1.0)
            unit.flow_m3s = min(unit.flow_m3s, most_m3s)
            torque = runner.torque(unit.flow_m3s / most_m3s, head, 1.0) if unit.flow_m3s else 0.0
            power_kw = torque * given.turbine.rated_power_kw
            limit_kw = given.turbine.rated_power_kw
            if given.grid_control == "power":
                limit_kw *= given.setpoints.power_pct / 100
            if power_kw > limit_kw:
                unit.flow_m3s *= limit_kw / power_kw
            total_kw += min(power_kw, limit_kw)
        return sum(unit.flow_m3s for unit in self._units.values()), total_kw

    def _ramped_m3s(self, name: str, was_m3s: float, dt_s: float) -> float:
        """Only a licence's ramp is slow enough to show."""
        plant, wanted_m3s = self._plant, self._demands[name].flow_m3s or 0.0
        if licence.enforced(plant).maximum_flow_change_m3s_min is None:
            return wanted_m3s
        machine, ramp_pct_s = (
            self._offers[name].machine,
            licence.ramp_pct_s(plant, plant.units[name]),
        )
        step_m3s = (ramp_pct_s or 0.0) / 100 * machine.rated_m3s * dt_s
        was_m3s = max(was_m3s, machine.minimum_flow * machine.rated_m3s)
        return min(max(wanted_m3s, was_m3s - step_m3s), was_m3s + step_m3s)

    def _next_turn_s(self, time_s: float) -> float:
        """No step passes a change of price, or the end of a period whose volume is counted."""
        ends_s = [count.end_s - self._epoch_s for count in self._station.licence.counts.values()]
        return min([*ends_s, self._market.next_turn_s(time_s) if self._market else math.inf])

    def _next_span_s(self, inflow_m3s: float, drawn_m3s: float) -> float:
        pond = self._pond
        if any(unit.online_at_s is not None for unit in self._units.values()):
            return _START_S / 3
        leaving_m3s = drawn_m3s + pond.spill_m3s + pond.outlet_m3s
        coming_m3s = inflow_m3s - pond.left_at_intake_m3s
        surplus_m3s = max(abs(pond.arriving_m3s - leaving_m3s), abs(coming_m3s - leaving_m3s), 1e-9)
        return min(max(_LEVEL_STEP * self._pond_m3 / surplus_m3s, _STEP_S[0]), _STEP_S[1])


def summarise(moments: Iterable[Moment]) -> dict[str, float]:
    figures = dict.fromkeys(
        ("days", "energy_kwh", "study_energy_kwh", "starts", "reserved_flow_taken_m3"), 0.0
    )
    lowest_m, revenue = math.inf, 0.0
    for each in moments:
        figures["days"] += each.span_s / 86_400
        figures["energy_kwh"] += each.power_kw * each.span_s / 3600
        figures["study_energy_kwh"] += each.study_power_kw * each.span_s / 3600
        figures["starts"] += each.starts
        # Water that a turbine drew while the river had less than its due.
        short_m3s = min(each.turbine_flow_m3s, each.reserved_due_m3s - each.reserved_flow_m3s)
        figures["reserved_flow_taken_m3"] += max(0.0, short_m3s) * each.span_s
        lowest_m = min(lowest_m, each.headwater_level_m)
        revenue += each.power_kw * each.span_s * each.price_per_mwh / 3.6e6
    return figures | {"lowest_level_m": lowest_m} | ({"revenue": revenue} if revenue else {})


def keeps_reserved_flow(figures: Mapping[str, float]) -> bool:
    return figures["reserved_flow_taken_m3"] < 0.001  # a litre, for the rounding of sums


def write_csv(moments: Iterable[Moment], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(Moment._fields)
        writer.writerows([f"{value:.10g}" for value in moment] for moment in moments)
