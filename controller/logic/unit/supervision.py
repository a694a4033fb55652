"""The trips that are always armed: lost signals, and equipment that does not obey."""

from typing import TYPE_CHECKING, Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, blocker, trip
from controller.logic.core.messages import Scan
from controller.logic.core.timers import OnDelay
from controller.logic.protection.cross_checks import LEVEL_MISMATCH
from controller.logic.protection.element import Site
from controller.logic.protection.relay import ELEMENTS
from controller.logic.protection.supervision import Feedback, Rotation, SignalLoss, Valve
from controller.logic.unit.sequence import STEP_TIMEOUT
from hydro.plant import drives
from hydro.plant.rules.safety import refresh_s

if TYPE_CHECKING:
    from controller.logic.unit.unit import Unit

# fmt: off
SIGNAL_LOSS: Final = trip("signal_loss", "Signal loss", "", "emergency",
    "A signal that the unit needs was lost.",
    "Check the device's supply and cable, and the sensor.",
    follows=("link",))
GATE_FAILURE: Final = trip("gate_failure", "Gate failure", "48", "emergency",
    "The gate did not follow its command.",
    "Check the servo, its oil and its position sensor, and look for debris.", water_runs=True,
    follows=("link",))
BREAKER_FAILURE: Final = trip("breaker_failure", "Breaker failure", "52BF", "emergency",
    "The breaker did not open.",
    "Open the next breaker upstream, then check the trip coil and its supply.", backs_up=True)
BREAKER_OPENED: Final = trip("breaker_opened", "Breaker opened", "52", "separate",
    "The breaker opened by itself.",
    "Read the flags of the breaker and of the relays that can open it.",
    follows=("grid", "link"))
TIE_FAILURE: Final = trip("tie_failure", "Tie failure", "52BF", "separate",
    "The grid tie did not open.",
    "Check the tie breaker's trip coil and its supply.")
VALVE_FAILURE: Final = trip("valve_failure", "Inlet valve failure", "48", "emergency",
    "The inlet valve did not follow its command.",
    "Check its drive and its limit switches. Close the intake if it is to be shut.",
    follows=("link",))
CONTROLLER_STALL: Final = trip("controller_stall", "Controller stall", "", "emergency",
    "The controller stood still for longer than a device's watchdog waits.",
    "Look for what held the computer up: its log, its disk, its supply.",
    follows=("link",))
# fmt: on
_SPEED_MISMATCH: Final = ELEMENTS["speed_mismatch"].trip
_CARRIES_LOAD: Final = 0.12
_VALVE: Final = blocker("valve_stuck", "The inlet valve does not follow.", VALVE_FAILURE.advice)
NO_VALUE: Final = blocker("no_value", "There is no good value of {}.", SIGNAL_LOSS.advice)
GATE_STUCK: Final = blocker(
    "gate_stuck", "The gate does not follow its command.", GATE_FAILURE.advice
)
_BREAKER: Final = blocker("breaker_stuck", "The breaker does not open.", BREAKER_FAILURE.advice)
_TIE: Final = blocker("tie_stuck", "The grid tie does not open.", TIE_FAILURE.advice)


class Supervision(Block):
    signals: SignalLoss
    _feedback: Feedback
    _rotation: Rotation
    _valve: Valve
    _blind: OnDelay
    _disputed: OnDelay
    _loaded: OnDelay

    def __init__(self, site: Site, unit: "Unit") -> None:
        self._name, self._readings, self._unit = site.name, site.readings, unit
        self.signals = SignalLoss(
            site.plant, site.name, site.readings, site.bus, unit.station.sensors
        )
        self._offer, self._rotation = site.offer, Rotation()
        self._valve = Valve(site.plant, site.name, site.readings)
        late_s = refresh_s(site.plant, site.readings.names["breaker_closed"])
        self._blind, self._loaded = OnDelay(0.3), OnDelay(0.2 + late_s)
        self._disputed = OnDelay(3.0)
        self._plain = drives.has_plain_gate(site.plant, site.name)  # others have positioners
        self._feedback = Feedback(site.plant, site.name, site.readings)

    def step(self, scan: Scan, report: Report) -> None:
        unit, name, sequencer = self._unit, self._name, self._unit.sequencer
        if unit.station.sensors.stalled_s == scan.time_s and sequencer.active:
            report.trips.setdefault(name, []).insert(0, (CONTROLLER_STALL, ""))
        if detail := self.signals.step(scan.time_s, unit.governor.needs(), active=sequencer.active):
            report.trip(SIGNAL_LOSS, name, detail)
        if unit.cross_checks.level_is_false and sequencer.active:
            report.trip(LEVEL_MISMATCH, name)
        self._watch_speed(scan, report)
        self._watch_breakers(scan, report)
        self._watch_drives(scan, report)

    def _watch_speed(self, scan: Scan, report: Report) -> None:
        sequencer, rotor = self._unit.sequencer, self._readings.rotor
        running_up = sequencer.now.duty in ("no_load", "synchronise")
        if self._rotation(self._offer, scan.dt_s, running_up=running_up):
            rotor.doubt()
            report.trip(STEP_TIMEOUT, self._name, "The speed did not rise with the gate open.")
        found = (each for each, _ in report.trips.get(self._name, ()))
        false = rotor.dropped or (_SPEED_MISMATCH in found and rotor.is_below(0.5))
        if false and sequencer.active:  # even if its gate at no load is all but shut
            rotor.doubt()
        if self._blind(scan.time_s, rotor.doubted and sequencer.active):
            report.trip(_SPEED_MISMATCH, self._name, "It fell faster than the rotor can.")
        disputed = rotor.disputed and sequencer.active and not sequencer.proofs.held_by_grid
        if self._disputed(scan.time_s, disputed):
            report.trip(_SPEED_MISMATCH, self._name, "No third source can tell which is right.")

    def _watch_breakers(self, scan: Scan, report: Report) -> None:
        unit, name, offer, sequencer = self._unit, self._name, self._offer, self._unit.sequencer
        shows_open = sequencer.breaker and self._readings.breaker_closed is False
        closing = sequencer.now.breaker == "on"
        if shows_open and not closing and name not in report.trips:
            report.trip(BREAKER_OPENED, name)
        loaded = shows_open and closing and offer.power - offer.dump > _CARRIES_LOAD
        if self._loaded(scan.time_s, loaded and not sequencer.energising):
            report.trip(BREAKER_OPENED, name, "Its contact shows open, but it carried load.")
        if unit.station.tie.stuck and sequencer.breaker:
            report.trip(TIE_FAILURE, name)

    def _watch_drives(self, scan: Scan, report: Report) -> None:
        unit, name, readings, feedback = self._unit, self._name, self._readings, self._feedback
        sequencer, gate = unit.sequencer, self._offer.gate_command
        by_hand = (unit.local.local or unit.local.locked) and sequencer.water_is_off
        if self._valve.watched:
            self._valve.step(scan.time_s, told_open=sequencer.inlet, ours=not by_hand)
            if self._valve.stuck:
                report.trip(VALVE_FAILURE, name)
        if sequencer.now.duty in ("close", "slow") and not unit.output_test.active:
            # A device's watchdog may have shut the gate already, which is no failure.
            gate = min(gate or 0.0, readings.gate or 0.0)
        own = unit.governor.loops.actuators.own_governor
        if (own.is_running_down and not self._offer.tripped) if own else not self._plain:
            gate = None
        if by_hand:
            feedback.step(scan.time_s, gate=None, breaker=True)  # they may move both by hand
            return
        feedback.step(scan.time_s, gate=gate, breaker=sequencer.breaker)
        if feedback.gate_stuck:
            report.trip(GATE_FAILURE, name, f"It stood at {100 * (readings.gate or 0):.0f} %.")
        if feedback.breaker_stuck:
            report.trip(BREAKER_FAILURE, name)

    def missing(self) -> list[Finding]:
        return [(NO_VALUE, NO_VALUE.words(name)) for name in self.signals.missing]

    def blockers(self) -> list[Finding]:
        feedback, tie = self._feedback, self._unit.station.tie
        stuck = {GATE_STUCK: feedback.gate_stuck, _BREAKER: feedback.breaker_stuck, _TIE: tie.stuck}
        stuck[_VALVE] = self._valve.stuck
        return [(each, each.message) for each, present in stuck.items() if present]
