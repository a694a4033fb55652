"""What people can ask of a unit. Each function carries it out, or returns why not."""

from collections.abc import Callable, Mapping
from typing import Final

from controller.logic.core.alarms import ALARM_COMMANDS, Alarms
from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Command, Scan, outcome
from controller.logic.electrical.party_limits import LIMIT_COMMANDS
from controller.logic.site.works import EQUIPMENT_COMMAND
from controller.logic.station import Station
from controller.logic.unit.local_control import AT_LOCAL
from controller.logic.unit.observed import OBSERVING
from controller.logic.unit.permissives import blockers, causes_present
from controller.logic.unit.sequence import START
from controller.logic.unit.trips import EMERGENCY_STOP
from controller.logic.unit.unit import Unit
from controller.logic.water.schedule import PLAN_COMMAND

_NOT_MANUAL: Final = "The unit is not being synchronised by hand."


def _start(unit: Unit, command: Command, report: Report) -> str | None:
    how = command.arguments.get("synchronise", "automatic")
    if how not in ("automatic", "manual"):
        return "`synchronise` must be automatic or manual."
    if unit.sequencer.key in START:
        return f"The unit is already {unit.state}."
    if found := blockers(unit):
        return " ".join(words for _, words in found)
    unit.start(manual=how == "manual")
    return None


def _stop(unit: Unit, command: Command, report: Report) -> None:
    unit.stop()


def _emergency_stop(unit: Unit, command: Command, report: Report) -> None:
    unit.latch.trip(EMERGENCY_STOP)


def _reset(unit: Unit, command: Command, report: Report) -> str | None:
    if not unit.trips:
        return None
    if causes := causes_present(unit):
        return " ".join(words for _, words in causes)
    if unit.latch.locked_out:
        if unit.local.has_switch and not unit.local.local:
            return "A lock-out is reset only at the plant, with the switch at local."
        if not unit.local.has_switch and command.arguments.get("at_plant") != 1:
            return "A lock-out is reset only at the plant, by an engineer who confirms being there."
    unit.latch.clear(by_person=True)
    unit.stop()  # a reset never starts the unit
    return None


def _lock(unit: Unit, command: Command, report: Report) -> str | None:
    if unit.local.lock_note is not None:
        return f"The unit is already locked by {unit.local.lock_note}."
    unit.local.lock(command.user, str(command.arguments.get("reason", "")))
    unit.stop()
    return None


def _unlock(unit: Unit, command: Command, report: Report) -> str | None:
    if unit.local.locked and unit.local.lock_note is None:
        return "The lock is the switch at the plant."
    unit.local.lock_note = None
    return None


def _by_hand(unit: Unit, command: Command, report: Report) -> str | None:
    sequencer = unit.sequencer
    if sequencer.key != "synchronise" or sequencer.closing.manual_slip_hz is None:
        return _NOT_MANUAL
    if command.name == "close-breaker":
        sequencer.closing.request(sequencer.time_s)
    else:
        sequencer.closing.nudge(1 if command.name == "faster" else -1)
    return None


def _set(unit: Unit, command: Command, report: Report) -> str | None:
    if unit.local.local:
        return AT_LOCAL.message
    return unit.governor.settings.obey(command, report.events)


def _drive(unit: Unit, command: Command, report: Report) -> str | None:
    return unit.output_test.begin(command, unit.sequencer.time_s, stopped=unit.state == "stopped")


def _release(unit: Unit, command: Command, report: Report) -> None:
    unit.output_test.release()


UNIT_COMMANDS: Final[dict[str, Callable[[Unit, Command, Report], str | None]]] = {
    "start": _start,
    "stop": _stop,
    "emergency-stop": _emergency_stop,
    "reset": _reset,
    "lock": _lock,
    "unlock": _unlock,
    "faster": _by_hand,
    "slower": _by_hand,
    "close-breaker": _by_hand,
    "set": _set,
    "drive": _drive,
    "release": _release,
}
TIE_COMMANDS: Final = ("open-tie", "close-tie")
_STOPS: Final = ("stop", "emergency-stop")


class Commands(Block):
    """They are judged after the protection, on this scan's values."""

    def __init__(self, units: Mapping[str, Unit] | None, station: Station, alarms: Alarms) -> None:
        """Without `units` the controller only observes."""
        self._units, self._station, self._alarms = units, station, alarms

    def step(self, scan: Scan, report: Report) -> None:
        for command in scan.commands:
            report.refusals.append(refusal := self._obey(command, scan, report))
            # A change is logged with its old and new values. A plan's order is only a renewal.
            if refusal or command.name not in ("set", "offset", *LIMIT_COMMANDS, PLAN_COMMAND):
                report.events.append(outcome(command, refusal))

    def _obey(self, command: Command, scan: Scan, report: Report) -> str | None:
        if command.name in ALARM_COMMANDS:
            return self._alarms.obey(command, report.events)
        if command.name == PLAN_COMMAND:
            return self._station.schedule.obey(command, scan.time_s)
        if self._units is None:
            return OBSERVING.message
        if command.unit is not None:
            if command.unit not in self._units:
                return "There is no such unit."
            if command.name not in UNIT_COMMANDS:
                return f"Unknown command; expected {', '.join(UNIT_COMMANDS)}."
            self._units[command.unit].scan = scan
            return UNIT_COMMANDS[command.name](self._units[command.unit], command, report)
        if command.name == "set":
            return self._station.settings.obey(command, report.events)
        if command.name == "offset":
            return self._station.offsets.obey(command, report.events)
        if command.name in LIMIT_COMMANDS:
            return self._station.parties.obey(command, report.events)
        if command.name == EQUIPMENT_COMMAND:
            return self._station.site.equipment.obey(command, scan)
        if command.name in TIE_COMMANDS:
            return self._station.tie.obey(command, report)
        if command.name not in _STOPS:
            known = ("set", EQUIPMENT_COMMAND, *_STOPS, *TIE_COMMANDS, *ALARM_COMMANDS)
            return f"Unknown command; expected {', '.join(known)}."
        for unit in self._units.values():
            UNIT_COMMANDS[command.name](unit, command, report)
        return None
