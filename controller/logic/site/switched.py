"""Equipment that is on or off: a pump, a fan, a rack cleaner, a horn, a flushing gate.

Three things can want it on. A unit *needs* it from the start to standstill, or as a warning before
the start. Its conditions *call* it, from `on_when` to `off_when`. The clock makes it *due*, for
`run_s`. A bar, such as a lock, overrules the last two. A need outlasts a lock, since a turning unit
must not lose its oil, but under a lock nothing comes on.
"""

import math
from typing import Final

from controller.logic.core.block import Report
from controller.logic.core.conditions import Finding, alarm, blocker
from controller.logic.core.messages import Scan
from controller.logic.core.timers import OnDelay
from controller.logic.site.equipment import BARS, Arguments, Equipment, Saved
from controller.logic.site.served import Served
from controller.logic.site.timetable import Timetable
from controller.status import EquipmentStatus
from hydro.plant import Plant, site

_UNITS_STOP_WITHIN_S: Final = 900.0
_STARVED_FOR_S: Final = 1.0

_AGAIN: Final = "Then set it to Auto again."
_TOO_LONG: Final = alarm(
    "ran_too_long", "{} was stopped after its longest run.", f"Find out why it was slow. {_AGAIN}"
)
_UNITS_RUN_ON: Final = alarm(
    "units_not_stopped", "{} did not run, since a unit's water did not shut.", "See that unit."
)
_NO_PROOF: Final = alarm(
    "no_proof", "{} is told to run, but does not answer.", "Check its fuse, motor and sensor."
)
_STARVED: Final = alarm(
    "needed_but_off",
    "{} is held off, although {} turns and needs it. {}",
    "Free it at once, or stop the unit.",
    "high",
)
_FAULTS: Final = {each.code: each for each in (_TOO_LONG, _UNITS_RUN_ON)}
_NOT_FREE: Final = blocker("equipment_barred", "{} must run first. {}", "See it under Equipment.")
_IN_CYCLE: Final = blocker(
    "equipment_cycle", "{} keeps the units stopped.", "They return by themselves when it is over."
)


class Switched(Equipment):
    _called: bool = False
    _due: bool = False
    _until_s: float = -math.inf  # the end of `run_s`
    _switched_s: float = -math.inf
    _counted_s: float = 0.0  # from when its longest run, or its wait for the units, counts
    _fault: str | None = None  # it stays off until the next call, or a person gives a mode
    _cut_short: bool = False  # by the controller's end, so its rest or refill begins anew
    _proven: bool = False
    _waiting: bool = False  # for the units to stop
    holds_units: bool = False
    _idle_until_s: float = -math.inf
    _timetable: Timetable
    _unproven: OnDelay
    _starved: OnDelay

    def __init__(self, plant: Plant, name: str, book: site.Rulebook, served: Served) -> None:
        given = plant.equipment[name]
        self._on_when, self._off_when, self._proof = (
            book.parse(text) if text else None
            for text in (given.on_when, given.off_when, given.proof)
        )
        super().__init__(plant, name, book, served, book.inputs(self._on_when, self._off_when))
        self._needing, self._is_timed = frozenset(given.needing), bool(given.every_s or given.at)
        self._is_warning = bool(given.before_start_s) and not given.needing
        self._output = given.output
        self._may_idle = not (given.needing or given.before_start_s or given.only_when)
        self._timetable = Timetable(given, plant.plant.timezone)
        self._unproven, self._starved = OnDelay(given.proof_s), OnDelay(_STARVED_FOR_S)

    @property
    def modes(self) -> list[str]:
        return [*super().modes, *["once"] * bool(self.given.run_s)]

    def step(self, scan: Scan, report: Report) -> None:
        # Most equipment is off in most scans, with nothing to do but to look at its call.
        if scan.time_s < self._idle_until_s and self.served.calm:
            called = self._on_when.holds(scan.values) if self._on_when else False
            if called is False:
                report.outputs[self._output] = False
                return
        super().step(scan, report)
        busy = self.running or self._called or self._due or self._fault or self.holds_units
        if busy or self.bar or self._blindness.blind or not self._may_idle:
            self._idle_until_s = -math.inf
        else:
            self._idle_until_s = self._timetable.next_look_s(scan.time_s)

    def _work(self, scan: Scan, report: Report) -> bool:
        given, time_s, bar = self.given, scan.time_s, self.bar
        if self._cut_short:
            self._cut_short, self._switched_s = False, time_s
        self._listen(scan, report)
        needed = self.is_needed()
        if bar or self._fault:
            self._due, self._until_s = False, -math.inf
            needed = needed and (bar in (None, "local", "ending") or self._outlasts_lock())
            wanted = False
        else:
            rested = self.running or time_s - self._switched_s >= given.rest_s
            asked = self._called or self._due or time_s < self._until_s
            wanted = self.mode == "on" or (asked and rested)
        if needed or not (self.running or self._waiting):
            self._counted_s = time_s
        elif (
            self.running
            and wanted
            and time_s - self._counted_s >= (given.longest_run_s or math.inf)
        ):
            self._fault, wanted = _TOO_LONG.code, False
        on = (
            self._after_the_units(time_s, report, wanted) if given.stops_units else wanted or needed
        )
        if on or self.running:
            self._switch(scan, report, on=on, automatic=wanted and self.mode == "auto")
        if self._fault:
            self.alarm(report, _FAULTS[self._fault])
        self._watch_bar(scan, report, called=self._called and not on)
        if self._needing:
            dry = [] if on else [name for name in self.served.spinning() if name in self._needing]
            if self._starved(time_s, bool(dry)) and bar:
                self.alarm(report, _STARVED, dry[0], BARS[bar])
        report.outputs[given.output] = on
        return on

    def _listen(self, scan: Scan, report: Report) -> None:
        """Renew the call and the clock's demand."""
        given, was_called = self.given, self._called
        is_due = self._is_timed and self._timetable.is_due(scan)
        if is_due := is_due and not (self.bar or self.served.local):
            self._due = bool(given.run_s)
            self._called |= not given.run_s  # until `off_when`
        called = self._judge_call(scan)
        self._watch_inputs(scan, report, unknown=called is None)
        if called is None:
            called = was_called if given.if_unknown == "keep" else given.if_unknown == "on"
        elif self._fault and self.mode != "on":
            anew = is_due or (called and not was_called)
            if anew if self._fault == _UNITS_RUN_ON.code else not called:
                self._fault = None
        # A push-button's short call is kept through a rest, and while the units stop.
        self._due |= called and not was_called and bool(given.run_s)
        self._called = called

    def _judge_call(self, scan: Scan) -> bool | None:
        on = self._on_when.holds(scan.values) if self._on_when else False
        if self._off_when is None:
            return on
        if not self._called and on is False:
            return False
        off = self._off_when.holds(scan.values)
        return False if off else None if off is None else self._called or on

    def is_needed(self) -> bool:
        if self._is_warning:
            return self.served.warned
        return not self._needing.isdisjoint(self.served.in_motion)

    def _outlasts_lock(self) -> bool:
        return self.running and self.bar in ("lock", "unread")

    def _after_the_units(self, time_s: float, report: Report, wanted: bool) -> bool:
        """Return whether it may be on, and say whether the units must stand."""
        if self._waiting and time_s - self._counted_s > _UNITS_STOP_WITHIN_S:
            self._fault, wanted = _UNITS_RUN_ON.code, False
        on = wanted and (self.running or self.served.water_is_off)
        refilling = self.running or time_s - self._switched_s < self.given.refill_s
        if self.holds_units != (wanted or refilling):
            self.holds_units = not self.holds_units
            words = "the units stop for it." if self.holds_units else "the units may run again."
            self.tell(report, "equipment_cycle", words)
        self._waiting = wanted and not on
        return on

    def _switch(self, scan: Scan, report: Report, *, on: bool, automatic: bool) -> None:
        time_s = scan.time_s
        if on != self.running:
            self._switched_s = self._counted_s = time_s
            if on:
                self._timetable.count_from(time_s)
        if on and automatic and self._due:
            self._due, self._until_s = False, time_s + self.given.run_s
        self._proven = on and (self._proof is None or bool(self._proof.holds(scan.values)))
        if self._unproven(time_s, on and not self._proven):
            self.alarm(report, _NO_PROOF)

    def _take(self, mode: str, arguments: Arguments) -> str | None:
        if "opening_pct" in arguments:
            return "`opening_pct` is for a sluice."
        needing = sorted(self._needing.intersection(self.served.in_motion))
        if mode == "off" and needing and self.running:
            return f"{needing[0]} needs it until it stands still. Stop the unit first."
        self._idle_until_s = -math.inf
        self._due, self._until_s, self._fault = mode == "once", -math.inf, None
        return None

    @property
    def is_in_timed_cycle(self) -> bool:
        """Whether it holds the units for a time that is sure to end."""
        return self.holds_units and self.mode == "auto" and not self._called

    def comes_before(self, unit: str) -> bool:
        """Whether this unit's start waits for it."""
        return unit in (self.served.names if self._is_warning else self._needing)

    def is_ready(self, time_s: float) -> bool:
        return self._proven and time_s - self._switched_s >= self.given.before_start_s

    def obstacle(self, unit: str) -> Finding | None:
        if self.holds_units and unit in self.served.names:
            return _IN_CYCLE, _IN_CYCLE.words(self.label)
        bar = "off" if self.mode == "off" else self.bar
        if bar in ("off", "interlock", "unread") and self.comes_before(unit):
            return _NOT_FREE, _NOT_FREE.words(self.label, BARS[bar])
        return None

    def saved(self) -> Saved:
        saved = super().saved()
        saved["at_work"] = self.running or self.holds_units or self._cut_short
        saved["ran_too_long"] = self._fault == _TOO_LONG.code
        return saved

    def take_up(self, saved: Saved) -> None:
        super().take_up(saved)
        self._cut_short = saved.get("at_work", False)
        self._fault = _TOO_LONG.code if saved.get("ran_too_long") else None

    def status(self) -> EquipmentStatus:
        status = super().status()
        notes = {
            "It was stopped, and waits to be set to Auto again.": self._fault == _TOO_LONG.code,
            "It waits for the units to stop.": self._waiting,
            "The units wait for the water to come back.": self.holds_units and not self.running,
            "It does not answer.": self.running and not self._proven,
        }
        status["note"] = status["note"] or next((w for w, applies in notes.items() if applies), "")
        return status
