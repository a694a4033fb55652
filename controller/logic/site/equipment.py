"""What all of the owner's equipment has: Hand, Off and Auto, the locks, and its counters."""

from collections.abc import Mapping
from typing import Annotated, Final, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from controller.logic.core.block import Notice, Report
from controller.logic.core.conditions import Condition, alarm
from controller.logic.core.messages import Scan
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.site.rules import Blindness
from controller.logic.site.served import Served
from controller.logic.unit.local_control import AT_LOCAL
from controller.status import EquipmentMode, EquipmentStatus
from hydro.plant import Plant, site
from hydro.plant.schema.site import in_words

Arguments = Mapping[str, float | str]
Bar = Literal["off", "interlock", "test", "lock", "unread", "local", "ending"]

BARS: Final[dict[Bar, str]] = {
    "off": "It is switched off.",
    "interlock": "Its interlock does not allow it.",
    "test": "Its output is being tested.",
    "lock": "It is under a maintenance lock.",
    "unread": "A key switch has not been read yet.",
    "local": AT_LOCAL.message,
    "ending": "The controller is shutting down.",
}
_HELD_OFF: Final = alarm(
    "held_off", "{} is called for, but held off. {}", "Free it, or do its work by hand."
)
_HELD_OFF_FOR_S: Final = 10.0
_SAVED_EVERY_S: Final = 600  # of running, so that a pump does not wear the disk out


class Saved(TypedDict):
    mode: EquipmentMode
    running_s: Annotated[float, Field(ge=0, le=1e12)]
    starts: Annotated[int, Field(ge=0)]
    at_work: NotRequired[bool]
    ran_too_long: NotRequired[bool]


class Equipment(Stateful):
    mode: EquipmentMode = "auto"
    bar: Bar | None = None
    running: bool = False  # it is told to run; a sluice stands open
    running_s: float = 0.0
    starts: int = 0
    _run_s: float = 0.0  # the part of `running_s` since the last start
    _held_off: OnDelay
    _blindness: Blindness

    def __init__(
        self, plant: Plant, name: str, book: site.Rulebook, served: Served, inputs: list[str]
    ) -> None:
        """`inputs` are the wired signals by which it is called for."""
        given = self.given = plant.equipment[name]
        self.name, self.label, self.served = name, given.label or in_words(name), served
        self.unit = served.names[0] if len(served.names) < len(plant.units) else given.unit
        self._only_when = book.parse(given.only_when) if given.only_when else None
        self._held_off = OnDelay(_HELD_OFF_FOR_S)
        self._blindness = Blindness(name, self.unit, [*inputs, *book.inputs(self._only_when)])

    def step(self, scan: Scan, report: Report) -> None:
        served = self.served
        if self.mode == "on" and served.attended and self._yields_to_people():
            self.mode = "auto"  # so that it does not start as they turn the key back
            self.tell(report, "equipment_auto", "Hand has ended, since someone is at the plant.")
        self.bar = self._bar(scan, self.mode)
        running = self._work(scan, report)
        self.starts += running and not self.running
        self.running = running
        if not running:
            self._run_s = 0.0
        elif self.given.output not in scan.undelivered:
            self.running_s += scan.dt_s
            self._run_s += scan.dt_s

    def _work(self, scan: Scan, report: Report) -> bool:
        """Write its outputs, and return whether it runs."""
        raise NotImplementedError

    def _watch_inputs(self, scan: Scan, report: Report, *, unknown: bool) -> None:
        if self.bar == "interlock" and self._only_when:
            unknown |= self._only_when.holds(scan.values) is None
        if unknown or self._blindness.blind:
            self._blindness.step(scan, report, unknown=unknown)

    def _watch_bar(self, scan: Scan, report: Report, *, called: bool) -> None:
        """An interlock is the owner's own wish, but a forgotten lock or Off must not be silent."""
        if self._held_off(scan.time_s, called and self.bar not in (None, "interlock")) and self.bar:
            self.alarm(report, _HELD_OFF, BARS[self.bar])

    def _yields_to_people(self) -> bool:
        served = self.served
        present = served.attended if self.given.stops_units else served.locked or served.local
        return present and not self.given.despite_locks

    def _bar(self, scan: Scan, mode: str) -> Bar | None:
        served = self.served
        if mode == "off":
            return "off"
        if self._only_when and not self._only_when.holds(scan.values):
            return "interlock"
        if served.tested and any(name in served.tested for name in self.given.outputs):
            return "test"
        if served.attended and self._yields_to_people():
            if self.given.stops_units:
                return "lock" if any(unit.local.locked for unit in served.units) else "local"
            if served.locked:
                return "lock"
            if served.idle:
                return "local"  # a unit that runs on at local keeps its auxiliaries
        if served.unread and not self.given.despite_locks:
            return "unread"
        return "ending" if scan.shutting_down and served.idle else None

    def obey(self, scan: Scan, arguments: Arguments) -> str | None:
        """Take a mode from a person, or return why not."""
        mode = arguments.get("mode")
        if not isinstance(mode, str) or mode not in self.modes:
            return f"`mode` must be one of {', '.join(self.modes)}."
        is_harmless = mode == "off" or (mode == "auto" and self.given.despite_locks)
        if self.served.local and not is_harmless:
            return AT_LOCAL.message
        if mode in ("on", "once") and (bar := self._bar(scan, mode)):
            return BARS[bar]
        if refusal := self._take(mode, arguments):
            return refusal
        self.mode = "on" if mode == "on" else "off" if mode == "off" else "auto"
        return None

    @property
    def modes(self) -> list[str]:
        return ["on", "off", "auto"]

    def _take(self, mode: str, arguments: Arguments) -> str | None:
        raise NotImplementedError

    def tell(self, report: Report, code: str, words: str) -> None:
        report.tell(self.unit, f"{code}:{self.name}", f"{self.label}: {words}")

    def alarm(self, report: Report, condition: Condition, *particulars: object) -> None:
        words = condition.words(self.label, *particulars)
        notice = Notice(self.unit, words, condition.priority, condition.advice)
        report.alarms[f"{condition.code}:{self.name}"] = notice

    def status(self) -> EquipmentStatus:
        return {
            "label": self.label,
            "mode": self.mode,
            "modes": self.modes,
            "running": self.running,
            "note": BARS[self.bar] if self.bar and (self.given.sluice or not self.running) else "",
            "running_h": round(self.running_s / 3600, 4),
            "starts": self.starts,
            "is_sluice": self.given.sluice is not None,
            "opening_pct": None,
        }

    def saved(self) -> Saved:
        running_s = max(0.0, self.running_s - self._run_s % _SAVED_EVERY_S)
        return {"mode": self.mode, "running_s": round(running_s, 1), "starts": self.starts}

    def take_up(self, saved: Saved) -> None:
        self.mode, self.running_s, self.starts = saved["mode"], saved["running_s"], saved["starts"]
