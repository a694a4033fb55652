"""Readings held against each other, for the sensors that control and protection share."""

import math
from collections.abc import Iterator, Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Condition, alarm, trip
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import smooth
from controller.logic.core.readings import per_unit
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from hydro.plant import Plant, derived, drives, signals
from hydro.plant.ranges import level_witness
from hydro.plant.rules.safety import refresh_s

_PERIOD_S: Final = 0.5
_SMOOTHING_S: Final = 4.0
_FORGETS_S: Final = 900.0
_STEADY_FLOW_PER_S: Final = 0.004
_MISSED_LEVEL: Final = 0.3  # of the pondage
_MISSED_MOVE: Final = 0.15  # of rated
_APART: Final = (0.15, 0.25)  # of rated, and of the larger: the file's constants are never exact

LEVEL_MISMATCH: Final = trip(
    "level_mismatch", "Level mismatch", "", "normal_stop",
    "The head fell while the level reading stood still.",
    "Check the level sensor, and then the rack.",
)  # fmt: skip
_SPEED: Final = alarm(
    "speed_outvoted",
    "The speed sensor reads lower than the other sources, so they are used instead.",
    "Check the speed sensor, its gap and its cable.",
)
_METER: Final = "Check the meter. If it is right, look at the rack, the valve and the gate."
_POWER: Final = alarm("power_mismatch", "The power does not fit the gate's opening.", _METER)
_FLOW: Final = alarm("flow_mismatch", "The flow does not fit the gate's opening.", _METER)
_FOLLOWERS: Final = {
    "deflector_command_pct": alarm(
        "deflector_stuck", "The deflector does not follow its command.", "Check its drive."
    ),
    "blade_command_pct": alarm(
        "blades_stuck", "The runner blades do not follow their command.", "Check their servo."
    ),
}


class Meter(Stateful):
    """Whether a reading is far from what is expected, or stood still while that moved."""

    _reading: float | None = None
    _expected: float = 0.0
    _wrong: OnDelay

    def __init__(self, delay_s: float) -> None:
        self._wrong = OnDelay(delay_s)

    def __call__(self, time_s: float, reading: float | None, expected: float) -> bool:
        if reading != self._reading:
            self._reading, self._expected = reading, expected
        if reading is None:
            return self._wrong(time_s, False)
        far = abs(reading - expected) > _APART[0] + _APART[1] * max(reading, expected)
        return self._wrong(time_s, far or abs(expected - self._expected) > _MISSED_MOVE)


class LevelWitness(Stateful):
    """Adds up how far the head falls while the level's reading does no more than flicker.

    Only changes count, and only while the gates are steady, so the file's constants need not be
    exact and a level that truly stands still is no fault.
    """

    _reading_m: float | None = None
    _head_m: float | None = None
    _flow: float = 0.0
    _steady_s: float = 0.0
    _fallen_m: float = 0.0
    _drift: float = 0.0  # of the flow, over the same time
    _jitter_m: float = 0.0

    def __init__(self, plant: Plant, name: str, offers: Mapping[str, Offer]) -> None:
        self._offer, self._offers, self._source = offers[name], offers, level_witness(plant, name)
        forebay, self._total_m3s = plant.forebay, derived.total_flow_m3s(plant)
        self._limit_m = _MISSED_LEVEL * (forebay.setpoint_level_m - forebay.minimum_level_m)
        self._flicker_m = 0.1 * self._limit_m
        self._submerged = not derived.is_impulse(plant.units[name].turbine)
        if "tailwater_level_m" not in plant.wired:
            self._limit_m += 2 * self._submerged * plant.tailwater.rise_m
        self._loss_m = derived.waterway_loss_s2_m5(plant) * self._total_m3s**2
        # What the estimate may be out by, for each unit of flow by which the gates drift.
        self._error_m = self._loss_m + 0.3 * self._offer.machine.rated_head_m * (
            self._source == "power_kw"
        )
        self._settles_s = 3 + 6 * self._offer.machine.water_s + 600 * bool(plant.surge_tank)
        self._fastest_m_s = 3 * self._total_m3s / forebay.area_m2

    def __call__(self, values: Mapping[str, float], dt_s: float) -> bool:
        level_m, last_m, last_flow = values.get("headwater_level_m"), self._head_m, self._flow
        was_m = self._reading_m
        if level_m is None or was_m is None or abs(level_m - was_m) > self._flicker_m:
            self._reading_m, self._head_m, self._fallen_m, self._drift = level_m, None, 0.0, 0.0
            return False
        flow = sum(offer.flow_m3s for offer in self._offers.values()) / self._total_m3s
        self._flow = smooth(last_flow, flow, dt_s, 1.0)
        steady = abs(self._flow - last_flow) < _STEADY_FLOW_PER_S * dt_s
        self._steady_s = (self._steady_s + dt_s) * steady
        head_m = self._gross_m(values) if self._steady_s > self._settles_s else None
        self._head_m = head_m
        if head_m is None or last_m is None:
            return False
        self._head_m = smooth(last_m, head_m, dt_s, _SMOOTHING_S)
        if abs(last_m - self._head_m) < self._fastest_m_s * dt_s:  # no pond falls faster
            self._fallen_m += last_m - self._head_m - self._fallen_m * dt_s / _FORGETS_S
        self._drift += self._flow - last_flow
        self._jitter_m = smooth(self._jitter_m, abs(head_m - self._head_m), dt_s, _SMOOTHING_S)
        doubt_m = 4 * self._jitter_m + abs(self._drift) * self._error_m
        return self._fallen_m > self._limit_m + doubt_m

    def _gross_m(self, values: Mapping[str, float]) -> float | None:
        offer, machine = self._offer, self._offer.machine
        reading = values.get(offer.readings.names[self._source]) if self._source else None
        if reading is None or offer.flow < 2 * machine.no_load_flow:
            return None
        if self._source == "power_kw":
            if not offer.is_plainly_generating or reading <= 0:
                return None
            share = reading / machine.rated_kw / machine.power_at_rated_head(offer.flow)
            reading = machine.rated_head_m * math.pow(share, 2 / 3)
        below_m = self._submerged * values.get("tailwater_level_m", 0.0)
        return reading + self._loss_m * self._flow**2 + below_m + values.get("rack_loss_m", 0.0)


class CrossChecks(Block):
    _level: LevelWitness
    _power: Meter
    _flow: Meter
    _outvoted: OnDelay
    _behind: dict[str, OnDelay]
    _present: list[str]
    _waited_s: float = 0.0

    def __init__(self, plant: Plant, name: str, offers: Mapping[str, Offer]) -> None:
        self._name, self._offer, turbine = name, offers[name], plant.units[name].turbine
        readings = self._readings = self._offer.readings
        self._level, self._outvoted = LevelWitness(plant, name, offers), OnDelay(3.0)
        self._power, self._flow = (
            Meter(
                10 + 6 * self._offer.machine.water_s + 2 * refresh_s(plant, readings.names[signal])
            )
            for signal in ("power_kw", "flow_m3s")
        )
        strokes_s = dict(
            zip(_FOLLOWERS, (turbine.deflector_s, turbine.blade_stroke_s), strict=True)
        )
        self._behind = {
            output: OnDelay(5 + 2 * stroke_s)
            for output, stroke_s in strokes_s.items()
            if drives.has(plant, readings.names[output])
            and signals.feedback_of(readings.names[output]) in plant.wired
        }
        self._present = []

    def step(self, scan: Scan, report: Report) -> None:
        """It stands after the guard, to see the commands. Its trip is acted on a scan later."""
        self._waited_s += scan.dt_s
        if self._waited_s >= _PERIOD_S:
            self._present = [each.code for each in self._review(scan, report.outputs)]
            self._waited_s = 0.0
        for code in self._present:
            if code != LEVEL_MISMATCH.code:
                report.alarm(_ALARMS[code], self._name)

    @property
    def level_is_false(self) -> bool:
        return LEVEL_MISMATCH.code in self._present

    def _review(self, scan: Scan, outputs: Outputs) -> Iterator[Condition]:
        time_s, offer, readings, machine = (
            scan.time_s,
            self._offer,
            self._readings,
            self._offer.machine,
        )
        if self._level(scan.values, self._waited_s):
            yield LEVEL_MISMATCH
        if self._outvoted(time_s, readings.rotor.outvoted and readings.sensed_speed is not None):
            yield _SPEED
        plain = offer.is_plainly_generating and readings.gate is not None
        if self._power(time_s, readings.power if plain else None, machine.power(offer.flow)):
            yield _POWER
        flow = per_unit(scan.values, readings.names["flow_m3s"], machine.rated_m3s)
        if self._flow(time_s, flow if plain else None, offer.flow):
            yield _FLOW
        for output, late in self._behind.items():
            name = readings.names[output]
            wanted, seen = outputs.get(name), scan.values.get(signals.feedback_of(name))
            if late(time_s, wanted is not None and seen is not None and abs(wanted - seen) > 15):
                yield _FOLLOWERS[output]


_ALARMS: Final = {each.code: each for each in (_SPEED, _POWER, _FLOW, *_FOLLOWERS.values())}
