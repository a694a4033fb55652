"""What a unit's positioners and its soft starter have found, as trips and alarms."""

from typing import TYPE_CHECKING, Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, alarm, blocker, trip
from controller.logic.core.messages import Scan
from controller.logic.core.readings import contact
from controller.logic.core.timers import OnDelay
from controller.logic.unit.supervision import GATE_FAILURE, GATE_STUCK
from hydro.plant import Plant, drives

if TYPE_CHECKING:
    from controller.logic.unit.unit import Unit

_SOFT_START: Final = trip(
    "soft_start_failure", "Soft start failure", "48", "quick_stop",
    "The soft starter did not show the top of its ramp.",
    "Check its fault display, its bypass contactor and that contact.", follows=("grid", "link"),
)  # fmt: skip
_RAMP_ENDED: Final = blocker(
    "soft_start_stuck",
    "The soft starter shows the top of its ramp although the breaker is open.",
    "Its bypass contactor may be welded, which would close the generator straight onto the grid.",
)
_LEFT_OUT: Final = alarm(
    "gate_left_out",
    "The unit runs on without a jet or cell: {}.",
    "Check its drive and its position sensor. The next start tries it again.",
)
_SLOW: Final = alarm(
    "gate_slow",
    "The gate moves much more slowly than its stroke time says.",
    "Check its drive, its supply and its linkage, or correct the stroke times.",
)
_RESTING: Final = alarm(
    "gate_motor_resting",
    "The gate's motor has used up its duty, so the gate waits.",
    "Look for a noisy level or position signal. Shutting never waits.",
    "low",
)
_SWITCH: Final = alarm(
    "gate_switch_mismatch",
    "A limit switch of the gate does not fit its position.",
    "Check the switch and the position sensor.",
)
_IGNORED: Final = alarm(
    "setpoint_ignored",
    "The {} does not follow its raise and lower contacts.",
    "Check that they move its set-point, each the right way, and that it is not at its limit.",
)
_RESTED_AFTER_S: Final = 120.0


class DriveSupervision(Block):
    _ramping: OnDelay
    _differing: OnDelay
    _resting_s: float | None = None

    def __init__(self, plant: Plant, name: str, unit: "Unit") -> None:
        self._name, self._unit, self._gates = name, unit, unit.station.gates.get(name)
        self._trips = not drives.has_plain_gate(plant, name)  # a plain one has its own check
        self._has_starter = "soft_start_done" in unit.readings.wired
        self._ramping = OnDelay(2 + 2 * plant.units[name].generator.soft_start_s)
        self._differing = OnDelay(5.0)
        own = unit.governor.loops.actuators.own_governor
        setters = {
            "voltage regulator": unit.governor.voltage.setter,
            "governor": own and own.setter,
        }
        self._setters = [(words, each) for words, each in setters.items() if each]

    def step(self, scan: Scan, report: Report) -> None:
        unit = self._unit
        if self._gates:
            self._watch_gates(scan, report)
        if ignored := [words for words, each in self._setters if each.is_ignored]:
            report.alarm(_IGNORED, self._name, " and the ".join(ignored))
        if self._has_starter:
            on_line = unit.sequencer.key == "online" and bool(unit.readings.breaker_closed)
            if self._ramping(scan.time_s, on_line and not self._ramp_is_over()):
                report.trip(_SOFT_START, self._name)

    def blockers(self) -> list[Finding]:
        unit, found = self._unit, []
        if self._gates and self._trips and self._gates.cannot_govern:
            found.append(GATE_STUCK)
        if self._ramp_is_over() and unit.readings.breaker_closed is False:
            found.append(_RAMP_ENDED)
        return [(each, each.message) for each in found]

    def _ramp_is_over(self) -> bool:
        readings = self._unit.readings
        return bool(contact(readings.values, readings.names["soft_start_done"]))

    def _watch_gates(self, scan: Scan, report: Report) -> None:
        unit, name, gates = self._unit, self._name, self._gates
        assert gates is not None
        each = gates.each.values()
        if self._differing(scan.time_s, any(gate.switches_differ for gate in each)):
            report.alarm(_SWITCH, name)
        if not self._trips:
            return
        by_hand = (unit.local.local or unit.local.locked) and unit.sequencer.water_is_off
        if by_hand or unit.output_test.active:
            for gate in each:
                gate.excuse()
        if failures := dict(gates.failures()) | gates.left_out:
            words = [f"gate {number} {how}" for number, how in failures.items()]
            if gates.cannot_govern:
                detail = ", ".join(words).capitalize() if len(each) > 1 else f"It {failures['1']}"
                report.trip(GATE_FAILURE, name, f"{detail}.")
            elif len(failures) < len(each):
                report.alarm(_LEFT_OUT, name, ", ".join(words))
        if any(gate.slow for gate in each):
            report.alarm(_SLOW, name)
        if any(gate.drive.resting for gate in each):
            self._resting_s = scan.time_s
        if self._resting_s is not None and scan.time_s - self._resting_s < _RESTED_AFTER_S:
            report.alarm(_RESTING, name)
