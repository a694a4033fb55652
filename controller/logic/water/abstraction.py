"""The water in true cubic metres: what the units take, and what the river brings.

Level control needs neither, because its errors cancel. A licence and a plan need both.
"""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.core.readings import GATE_SHUT
from controller.logic.governor.tuning import level_times
from controller.logic.water.gauge import LevelGauge
from controller.logic.water.intake import ReservedFlow
from hydro.plant import Plant, derived, licence

# Of the flow that the gate implies, and the head that the level does: a meter or a pressure gauge
# that sticks must not open the gate.
_READS_AT_LEAST: Final = 0.8
_GAUGE_S: Final = 10.0


class Abstraction(Block):
    _flows_m3s: dict[str, float]
    per_gate: float = 1.0  # the true flow over what the gates would pass at rated head
    level_m: float | None = None  # filtered
    inflow_m3s: float | None = None  # what the pond gets for the units and the spillway
    above_reserved_m3s: float | None = None  # of the river
    _last_m: float | None = None
    _watched_s: float = 0.0
    _rough_m3s: float = 0.0
    _fine_m3s: float = 0.0
    _gauged_m3s: float | None = None
    _response_s: float = 1.0

    def __init__(
        self, plant: Plant, offers: Mapping[str, Offer], gauge: LevelGauge, reserved: ReservedFlow
    ) -> None:
        self._plant, self._offers, self._gauge, self._reserved = plant, offers, gauge, reserved
        self._area_m2, self._times = plant.forebay.area_m2, level_times(plant)
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
        self.window_s = licence.inflow_window_s(plant)
        self._flows_m3s = dict.fromkeys(offers, 0.0)

    @property
    def taken_m3s(self) -> float:
        return sum(self._flows_m3s.values())

    def taken_by_m3s(self, name: str) -> float:
        return self._flows_m3s[name]

    def flow_to_hold_m3s(self, level_m: float) -> float | None:
        """What the units must take to bring the pond to this level, or None if that is unknown."""
        if self.inflow_m3s is None or self.level_m is None:
            return None
        return self.inflow_m3s + self._area_m2 * (self.level_m - level_m) / self._response_s

    def step(self, scan: Scan, report: Report) -> None:
        if dt_s := self._gauge.span_s:
            self._measure_flows(scan.values, dt_s)
            self._balance(self._gauge.level_m, dt_s)
            self._measure_river(scan.values.get("river_flow_m3s"), dt_s)

    def _measure_flows(self, values: Mapping[str, float], dt_s: float) -> None:
        plant, level_m = self._plant, self._gauge.level_m
        gross_m = plant.forebay.spill_level_m if level_m is None else level_m
        gross_m -= values.get("tailwater_level_m", plant.tailwater.level_m)
        # With Q = c sqrt(H) and H = gross - loss Q², the head follows from the openings alone.
        passes = sum(o.flow_m3s / math.sqrt(o.machine.rated_head_m) for o in self._offers.values())
        net_m = gross_m / (1 + self._loss_s2_m5 * passes**2)
        for name, offer in self._offers.items():
            if (flow_m3s := _flow_m3s(offer, net_m)) is not None:  # unknown is not nothing
                self._flows_m3s[name] = flow_m3s
        gates_m3s = sum(o.flow_m3s for o in self._offers.values() if o.readings.breaker_closed)
        if gates_m3s:
            on_line = (n for n, offer in self._offers.items() if offer.readings.breaker_closed)
            ratio = clip(sum(map(self.taken_by_m3s, on_line)) / gates_m3s, 0.5, 1.5)
            self.per_gate = smooth(self.per_gate, ratio, dt_s, _GAUGE_S)

    def _balance(self, level_m: float | None, dt_s: float) -> None:
        last_m, self._last_m = self._last_m, level_m
        if level_m is None or last_m is None or self.level_m is None:
            self.level_m = level_m
            return  # the inflow stays as it was last known
        # Slower than level control, because a limit must be met without overshoot.
        self._response_s = max(2 * self._times.response_s, 1.5 * dt_s)
        self.level_m = smooth(self.level_m, level_m, dt_s, self._times.filter_s)
        stored_m3s = self._area_m2 * (level_m - last_m) / dt_s
        seen_m3s = self.taken_m3s + licence.spill_m3s(self._plant, level_m) + stored_m3s
        # Until a window is full it is the plain mean so far, so there is no first guess to forget.
        window_s = min(self.window_s, self._watched_s)
        self._rough_m3s = smooth(self._rough_m3s, seen_m3s, dt_s, window_s)
        fine_s = min(self.window_s, self._watched_s / 4)
        self._fine_m3s = smooth(self._fine_m3s, self._rough_m3s, dt_s, fine_s)
        self._watched_s += dt_s
        if self._watched_s >= self.window_s / 3:
            self.inflow_m3s = max(0.0, self._fine_m3s)

    def _measure_river(self, gauged_m3s: float | None, dt_s: float) -> None:
        if gauged_m3s is not None and self._gauged_m3s is not None:
            gauged_m3s = smooth(self._gauged_m3s, gauged_m3s, dt_s, _GAUGE_S)
        self._gauged_m3s, due_m3s = gauged_m3s, self._reserved.due_m3s
        if gauged_m3s is not None:
            self.above_reserved_m3s = max(0.0, gauged_m3s - due_m3s)
        elif self.inflow_m3s is None or self.level_m is None:
            self.above_reserved_m3s = None
        else:
            outlet_m3s = derived.outlet_flow_m3s(self._plant, self.level_m, self._reserved.opening)
            beside_m3s = 0.0 if outlet_m3s is None else outlet_m3s - due_m3s
            self.above_reserved_m3s = max(0.0, self.inflow_m3s + beside_m3s)


def _flow_m3s(offer: Offer, net_head_m: float) -> float | None:
    """By the meter, else by the gate and the head, else by the power."""
    machine, readings = offer.machine, offer.readings
    metered_m3s = readings.values.get(readings.names["flow_m3s"])
    if readings.gate is not None:
        if readings.gate < GATE_SHUT and not readings.breaker_closed:
            return 0.0
        head_m = readings.values.get(readings.names["pressure_head_m"], net_head_m)
        head_m = max(head_m, _READS_AT_LEAST * net_head_m, 0.0)
        gate_m3s = offer.flow_m3s * math.sqrt(head_m / machine.rated_head_m)
        return gate_m3s if metered_m3s is None else max(metered_m3s, _READS_AT_LEAST * gate_m3s)
    if metered_m3s is not None:
        return max(0.0, metered_m3s)
    if readings.power is None:
        return None
    no_load = machine.no_load_flow
    return (readings.power > 0.01) * (no_load + readings.power * (1 - no_load)) * machine.rated_m3s
