"""The one alarm list, in the manner of ISA-18.2."""

from typing import Final, NamedTuple

from controller import status
from controller.logic.core.block import Block, Notice, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import CLEARED, STATE_NOT_SAVED, Command, Event, Scan
from hydro.plant import Plant, signals

ALARM_COMMANDS: Final = ("acknowledge", "shelve", "unshelve")
MAX_SHELVED_S: Final = 86_400.0
SIGNAL_DELAY_S: Final = 3.0  # both to raise and to clear, so that a flicker makes one alarm
_KEPT_CLEARED: Final = 100
_ORDER: Final = {"high": 0, "medium": 1, "low": 2}


_SIGNAL_LOST: Final = alarm(
    "signal", "There is no good value of {}.", "Check the sensor, its cable and its device.", "low"
)


class _Alarm(NamedTuple):
    notice: Notice
    since_s: float
    consequence: bool
    acknowledged: bool = False


class Alarms(Block):
    _lost_s: dict[str, tuple[float, float]]  # when first and last seen missing
    _active: dict[str, _Alarm]
    _cleared: dict[str, _Alarm]  # but not yet acknowledged, or still shelved
    _shelved_until_s: dict[str, float]
    _shelves_s: dict[str, float]  # from before a restart, waiting for the first scan's time
    _time_s: float = 0.0

    def __init__(self, plant: Plant) -> None:
        # The owner's computed signals may be undefined, as a ratio is at standstill.
        watched = plant.wired - {name for name in plant.computed if not signals.built_in(name)}
        self._inputs = frozenset(name for name in watched if not signals.is_output(name))
        self._lost_s = {}
        self._active, self._shelves_s = {}, {}
        self._cleared = {}
        self._shelved_until_s = {}

    def step(self, scan: Scan, report: Report) -> None:
        present, events = report.alarms, report.events
        time_s = self._time_s = scan.time_s
        for code, message in scan.outside_alarms.items():
            present[code] = Notice(None, message, "high" if code == STATE_NOT_SAVED else "medium")
        if self._lost_s or not scan.values.keys() >= self._inputs:
            self._note_lost_signals(scan, present)
        if self._shelves_s:
            self._shelved_until_s |= {code: time_s + s for code, s in self._shelves_s.items()}
            self._shelves_s = {}
        if not (present or self._active or self._shelved_until_s):
            return
        for code in [c for c, until_s in self._shelved_until_s.items() if time_s >= until_s]:
            self._unshelve(code, events)
        for code, notice in present.items():
            if code in self._active:
                self._active[code] = self._active[code]._replace(notice=notice)
            else:
                self._raise(code, notice, events)
        for code in [code for code in self._active if code not in present]:
            self._clear(code, events)

    def obey(self, command: Command, events: list[Event]) -> str | None:
        code = command.arguments.get("code")
        if command.name == "acknowledge":
            return self._acknowledge(code)
        if command.name == "unshelve":
            if not isinstance(code, str) or code not in self._shelved_until_s:
                return "No such alarm is shelved."
            self._unshelve(code, events)
            return None
        duration_s = command.arguments.get("duration_s")
        if not isinstance(code, str) or code not in self._active:
            return "No such alarm is active."
        if self._active[code].notice.trip:
            return "A trip cannot be shelved."
        if not isinstance(duration_s, int | float) or not 0 < duration_s <= MAX_SHELVED_S:
            return f"`duration_s` must be above 0 and at most {MAX_SHELVED_S:.0f}."
        self._shelved_until_s[code] = self._time_s + duration_s
        return None

    def shelves_s(self) -> dict[str, float]:
        """Return how long each alarm stays shelved, coarsely, so that it is seldom saved."""
        left_s = {code: until_s - self._time_s for code, until_s in self._shelved_until_s.items()}
        return self._shelves_s | {
            code: s // 600 * 600 or s // 30 * 30 for code, s in left_s.items()
        }

    def take_up(self, shelves_s: dict[str, float]) -> None:
        self._shelves_s = {code: min(s, MAX_SHELVED_S) for code, s in shelves_s.items()}

    def active(self) -> list[status.Alarm]:
        active = [self._describe(code, each, True) for code, each in self._active.items()]
        # The sort is stable, so alarms of one rank stay in the order in which they came.
        active.sort(
            key=lambda a: (
                a["shelved_s"] is not None,
                not a["first_cause"],
                _ORDER[a["priority"]],
                a["consequence"],
            )
        )
        return active

    def cleared(self) -> list[status.Alarm]:
        return [self._describe(code, each, False) for code, each in self._cleared.items()]

    def _note_lost_signals(self, scan: Scan, present: dict[str, Notice]) -> None:
        time_s, lost_s = scan.time_s, self._lost_s
        for name in sorted(self._inputs.difference(scan.values, scan.unpowered)):
            lost_s[name] = lost_s[name][0] if name in lost_s else time_s, time_s
        for name, (first_s, last_s) in list(lost_s.items()):
            raised = last_s - first_s >= SIGNAL_DELAY_S
            if time_s - last_s > (SIGNAL_DELAY_S if raised else 0.0):
                del lost_s[name]
            elif raised:
                unit, message = signals.split(name)[0], _SIGNAL_LOST.words(name)
                present[f"signal:{name}"] = Notice(unit, message, "low", _SIGNAL_LOST.advice)

    def _raise(self, code: str, notice: Notice, events: list[Event]) -> None:
        follows_trip = any(
            other.notice.trip and other.notice.unit == notice.unit
            for other in self._active.values()
        )
        self._cleared.pop(code, None)
        self._active[code] = _Alarm(notice, self._time_s, follows_trip)
        self._log(code, notice, "", events)

    def _clear(self, code: str, events: list[Event]) -> None:
        each = self._active.pop(code)
        self._log(code, each.notice, CLEARED, events)
        # Whoever resets a trip has seen it.
        if code in self._shelved_until_s or not (each.acknowledged or each.notice.trip):
            self._cleared[code] = each
            if len(self._cleared) > _KEPT_CLEARED:
                del self._cleared[next(iter(self._cleared))]

    def _log(self, code: str, notice: Notice, prefix: str, events: list[Event]) -> None:
        if not notice.trip and code not in self._shelved_until_s:  # a trip has its own event
            events.append(Event("alarm", notice.unit, code, prefix + notice.message))

    def _unshelve(self, code: str, events: list[Event]) -> None:
        del self._shelved_until_s[code]
        self._cleared.pop(code, None)
        if each := self._active.get(code):
            self._active[code] = each._replace(acknowledged=False)
            self._log(code, each.notice, "", events)

    def _acknowledge(self, code: object) -> str | None:
        if code is not None and code not in (*self._active, *self._cleared):
            return "There is no such alarm."
        for each in self._active.keys() if code is None else self._active.keys() & {code}:
            self._active[each] = self._active[each]._replace(acknowledged=True)
        for each in self._cleared.keys() - self._shelved_until_s.keys():
            if code in (None, each):
                del self._cleared[each]
        return None

    def _describe(self, code: str, each: _Alarm, active: bool) -> status.Alarm:
        notice, until_s = each.notice, self._shelved_until_s.get(code)
        return {
            "code": code,
            "unit": notice.unit,
            "message": notice.message,
            "advice": notice.advice,
            "priority": notice.priority,
            "active": active,
            "acknowledged": each.acknowledged,
            "shelved_s": None if until_s is None else round(until_s - self._time_s),
            "age_s": round(self._time_s - each.since_s),
            "first_cause": notice.trip == 1,
            "consequence": each.consequence,
        }
