"""Elements of level, pressure and flow."""

import math
from collections import deque
from typing import Final

from controller.logic.core.conditions import trip
from controller.logic.protection.element import Element, Highest, Measure, Site
from hydro.plant import derived, drives
from hydro.plant.rules.safety import refresh_s


class ExcessFlow(Measure):
    """Flow beyond what the gate passes at the highest head there can be."""

    _gates: deque[float]

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        plant, self._turbine = site.plant, site.unit.turbine
        # A slow meter may show the flow of any opening since it was refreshed.
        late_s = refresh_s(plant, site.readings.names["flow_m3s"])
        self._gates = deque(maxlen=1 + min(round(late_s / plant.scan_s), 1000))
        static_m = plant.forebay.spill_level_m - plant.tailwater.level_m
        self._static = max(1.0, static_m / self._turbine.rated_head_m)
        self._is_reckoned = any(not gate.sensor for gate in drives.gates(plant, site.name))

    def measure(self, time_s: float) -> float | None:
        readings, turbine = self.readings, self._turbine
        flow_m3s = readings.values.get(readings.names["flow_m3s"])
        if flow_m3s is None or readings.gate is None:
            return None
        # A fast propeller pumps, so speed counts like the root of head.
        push = max(math.sqrt(self._static), readings.speed or 0.0)
        self._gates.append(readings.gate)
        passed = derived.flow_at_gate_pu(turbine, max(self._gates))
        if self._is_reckoned and readings.power:
            # A run time is wrong once the gate sticks, but water that makes power went through it.
            no_load = derived.no_load_flow_pu(turbine)
            passed = max(passed, no_load + readings.power * (1 - no_load))
        return flow_m3s / turbine.rated_flow_m3s - passed * push


# fmt: off
ELEMENTS: Final = (
    Element(
        trip("low_headwater", "Low headwater", "71", "normal_stop",
             "The headwater was too low.",
             "Check the river, the intake and the canal.", "river"),
        when="active", below=True, test=lambda s: s.stop_m - 0.05),
    Element(
        trip("high_tailwater", "High tailwater", "71", "normal_stop",
             "The tailwater was too high.",
             "Wait for the flood to pass, or clear the tailrace.", "river"),
        when="active", test=lambda s: s.stop_m + 0.05),
    Element(
        trip("rack_loss", "Blocked rack", "71", "normal_stop",
             "The rack was blocked.",
             "Clear the rack of leaves, wood or ice.", "river"),
        when="active", test=lambda s: s.stop_m + 0.05),
    Element(
        trip("overpressure", "Overpressure", "63", "emergency",
             "The pressure in the penstock was too high.",
             "Check the gate's closing time, and walk the penstock."),
        Highest(lambda site: site.unit.turbine.rated_head_m)),
    Element(
        trip("penstock_burst", "Penstock burst", "63", "emergency",
             "More water flowed than the gate can pass.",
             "Close the intake, then walk the penstock."),
        ExcessFlow, test=lambda s: 1.3 + s.pickup_pct / 100),
)
# fmt: on
