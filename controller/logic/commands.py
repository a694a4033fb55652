"""What people can ask of a unit. Each function carries it out, or returns why not."""

from collections.abc import Callable
from typing import Final

from controller.logic.messages import Command
from controller.logic.sequence import START
from controller.logic.unit import UnitLogic

_NOT_MANUAL: Final = "The unit is not being synchronised by hand."


def _start(unit: UnitLogic, command: Command) -> str | None:
    how = command.arguments.get("synchronise", "automatic")
    if how not in ("automatic", "manual"):
        return "`synchronise` must be automatic or manual."
    if unit.sequencer.key in START:
        return f"The unit is already {unit.state}."
    if reasons := unit.blocked_by():
        return " ".join(reasons)
    unit.start(manual=how == "manual")
    return None


def _stop(unit: UnitLogic, command: Command) -> None:
    unit.stop()


def _emergency_stop(unit: UnitLogic, command: Command) -> None:
    unit.trip("emergency_stop")


def _reset(unit: UnitLogic, command: Command) -> str | None:
    if not unit.trips:
        return None
    if causes := unit.causes_present():
        return " ".join(causes)
    if unit.latch.locked_out:
        if unit.people.has_switch and not unit.people.local:
            return "A lock-out is reset only at the plant, with the switch at local."
        if not unit.people.has_switch and command.arguments.get("at_plant") != 1:
            return "A lock-out is reset only at the plant, by an engineer who confirms being there."
    unit.latch.clear(by_person=True)
    unit.stop()  # a reset never starts the unit
    return None


def _lock(unit: UnitLogic, command: Command) -> str | None:
    if unit.people.lock_note is not None:
        return f"The unit is already locked by {unit.people.lock_note}."
    unit.people.lock(command.user, str(command.arguments.get("reason", "")))
    unit.stop()
    return None


def _unlock(unit: UnitLogic, command: Command) -> str | None:
    if unit.people.locked and unit.people.lock_note is None:
        return "The lock is the switch at the plant."
    unit.people.lock_note = None
    return None


def _by_hand(unit: UnitLogic, command: Command) -> str | None:
    sequencer = unit.sequencer
    if sequencer.key != "synchronise" or sequencer.closing.manual_slip_hz is None:
        return _NOT_MANUAL
    if command.name == "close-breaker":
        sequencer.closing.request(sequencer.time_s)
    else:
        sequencer.closing.nudge(1 if command.name == "faster" else -1)
    return None


def _set(unit: UnitLogic, command: Command) -> str | None:
    if unit.people.local:
        return "The switch at the plant is at local."
    return unit.changes.obey(unit.regulator.settings, command, unit.events)


def _drive(unit: UnitLogic, command: Command) -> str | None:
    return unit.drive.begin(command, unit.sequencer.time_s, stopped=unit.state == "stopped")


def _release(unit: UnitLogic, command: Command) -> None:
    unit.drive.release()


UNIT_COMMANDS: Final[dict[str, Callable[[UnitLogic, Command], str | None]]] = {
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
