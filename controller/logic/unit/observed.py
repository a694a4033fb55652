"""A unit under `run --observe`: its state is inferred, and its elements only raise alarms.

It has tripped when its own controls say so on `trip_command`; or when its breaker opens under a
load that was not being run down, or while an element or a rule calls for a trip. The trip stands
until that bit falls, or the unit starts again.
"""

import math
from collections import deque
from typing import Final

from controller.logic.core.alarms import SIGNAL_DELAY_S
from controller.logic.core.block import Block, Notice, Report
from controller.logic.core.conditions import Condition, alarm, blocker, trip
from controller.logic.core.messages import Event, Scan
from controller.logic.core.readings import GATE_SHUT, contact
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.protection.element import Site
from controller.logic.protection.relay import Relay
from controller.logic.station import Station
from controller.logic.unit.local_control import LocalControl
from controller.logic.unit.proofs import AT_REST
from controller.status import State, UnitStatus
from hydro.plant import Plant, observing
from hydro.plant.rules.safety import refresh_s

OBSERVING: Final = blocker(
    "observing", "The controller only observes.", "Run it without --observe."
)
_ADVICE: Final = "Look at the unit's own controls, and at the trip record."
# fmt: off
_REPORTED: Final = trip("observed_trip", "Tripped by its own controls", "", "emergency",
    "The unit's own controls report a trip.", _ADVICE)
_DROPPED: Final = trip("opened_under_load", "Breaker opened under load", "", "emergency",
    "The unit lost its load at once, without running it down.", _ADVICE)
_ON_FAULT: Final = trip("opened_on_fault", "Breaker opened on a fault", "", "emergency",
    "The breaker opened while a limit was passed.", _ADVICE)
# fmt: on
_SEEN: Final = {each.code: each for each in (_REPORTED, _DROPPED, _ON_FAULT)}
_NO_BIT: Final = alarm(
    "trip_bit_lost", "The trip bit of its own controls cannot be read.", "Check its device.", "low"
)

_GENERATING: Final = 0.02  # of rated power or current, where no breaker contact is wired
_SETTLES_S: Final = 0.5
_LOADED: Final = 0.15
_RUN_DOWN_TO: Final = 0.7  # a load below this share of what it lately was is being run down
_LATELY_S: Final = 10.0
_NOTED_EVERY_S: Final = 0.1
_SHOWN_S: Final = 2.0  # the least that a trip stands, so that the history's seconds hold it


class LoadDrop(Stateful):
    """Whether the breaker has just opened under load.

    The meter may show the loss before the contact does, so the load of a moment ago counts.
    """

    _loads: deque[tuple[float, float]]  # while it was closed, with their times

    def __init__(self, moment_s: float) -> None:
        self._moment_s = moment_s
        self._loads = deque(maxlen=round((moment_s + _LATELY_S) / _NOTED_EVERY_S))

    def __call__(self, time_s: float, closed: bool | None, load: float | None) -> float | None:
        """Return the load that was lost."""
        loads = self._loads
        if closed and load is not None and (not loads or time_s - loads[-1][0] >= _NOTED_EVERY_S):
            loads.append((time_s, load))
        if closed is not False or not loads:
            return None
        last, lately = (
            max((load for at_s, load in loads if time_s - at_s <= span_s), default=0.0)
            for span_s in (self._moment_s, self._moment_s + _LATELY_S)
        )
        loads.clear()
        return last if last > max(_LOADED, _RUN_DOWN_TO * lately) else None


class ObservedUnit(Block):
    state: State = "unknown"
    details: dict[str, str]  # of its trips, by code, first cause first
    _known: bool = False  # whether its state has ever been
    _motion: State = "unknown"  # its state, were it not tripped
    _tripped_s: float = -math.inf
    _bit_is_driven: bool
    _was_closed: bool = False
    _rested: bool = False  # since the trip
    _suspects: dict[str, float]  # what would have tripped it, and when last
    _drop: LoadDrop
    _settled: OnDelay
    _bit_lost: OnDelay
    _relay: Relay

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        self._owners = plant.alarms
        self._name, self._bus, readings = name, station.bus, station.readings[name]
        self._readings, offer = readings, station.exchange.offers[name]
        unit = observing.armed(plant, name)
        self._relay = Relay(Site(plant, name, unit, readings, station.bus, offer))
        self._local, self._settled = LocalControl(plant, name, readings), OnDelay(_SETTLES_S)
        self._bit = readings.names["trip_command"]
        self._has_bit = self._bit in observing.read_back(plant)
        # An inverted output that nobody has energised yet reads as a trip, and is none.
        points = (device.points.get(self._bit) for device in plant.devices.values())
        self._bit_is_driven = not any(point and point.invert for point in points)
        self._has_contact = "breaker_closed" in readings.wired
        self._has_meter = any(s == "power_kw" or s.startswith("current") for s in readings.wired)
        late_s = (refresh_s(plant, readings.names[s]) for s in ("breaker_closed", "power_kw"))
        self._moment_s = 0.5 + max(late_s)
        self._drop, self._bit_lost = LoadDrop(self._moment_s), OnDelay(SIGNAL_DELAY_S)
        self.details, self._suspects = {}, {}
        self.protecting: dict[str, Block] = {"local_control": self._local, "protection": self}

    def step(self, scan: Scan, report: Report) -> None:
        name, readings, time_s = self._name, self._readings, scan.time_s
        load = readings.current if readings.power is None else abs(readings.power)
        if not self._has_contact and load is not None:
            readings.breaker_closed = load > _GENERATING
        motion = self._infer()
        if self._settled(time_s, motion != self._motion) or self._motion == "unknown":
            self._motion = motion
        self._raise_alarms(time_s, report)
        bit = contact(scan.values, self._bit)
        if self._bit_lost(time_s, self._has_bit and bit is None):
            report.alarm(_NO_BIT, name)
        self._bit_is_driven |= bit is False
        bit = bit if self._bit_is_driven else None
        self._follow_trips(time_s, bit, load, report)
        blind = self._motion == "unknown" and not bit
        state: State = "unknown" if blind else "tripped" if self.details else self._motion
        if state != self.state:
            words = "Its state is not known: signals are missing." if blind else None
            report.tell(name, state, words or f"Seen to be {state}.")
        self.state, self._known = state, self._known or not blind
        for place, code in enumerate(self.details, 1):
            notice = Notice(name, self._message(code), "high", _ADVICE, place)
            report.alarms[f"{name}.{code}"] = notice

    def _raise_alarms(self, time_s: float, report: Report) -> None:
        active = self._motion not in ("stopped", "unknown")
        stages = self._relay.step(time_s, report, active=active, dipping=False)
        found = [(each.element.trip, each.label, each.detail()) for each in stages]
        for rule, detail in report.trips.pop(self._name, ()):  # the owner's
            found.append((rule, rule.label or rule.code, f"{rule.message} {detail}"))
        for condition, label, detail in found:
            message = f"{label} would trip the unit. {detail}".strip()
            report.alarm(condition._replace(message="{}"), self._name, message)
            if own := self._owners.get(condition.code):  # whose name alone is its code
                report.alarms[condition.code] = report.alarms.pop(f"{self._name}.{condition.code}")
                label = (own.message or label).rstrip(".")
            self._suspects[label] = time_s

    def _follow_trips(
        self, time_s: float, bit: bool | None, load: float | None, report: Report
    ) -> None:
        closed = self._readings.breaker_closed
        if self.details:
            self._rested |= self._motion == "stopped"
            again = closed or (self._rested and self._motion in ("starting", "synchronising"))
            over = bit is False if _REPORTED.code in self.details else again
            if over and time_s - self._tripped_s > _SHOWN_S:
                self.details.clear()
        if bit:
            self._trip(_REPORTED, "", time_s, report)
        lost = self._drop(time_s, closed, load)
        # An island's consumers cannot be run down, so there a bit, if there is one, knows better.
        if lost and not (self._bus.islanded and (bit is not None or not self._has_contact)):
            self._trip(_DROPPED, f"It carried {100 * lost:.0f} % of rated.", time_s, report)
        elif self._was_closed and closed is False and not self.details and self._causes(time_s):
            self._trip(_ON_FAULT, "", time_s, report)
        self._was_closed = bool(closed)

    def _causes(self, time_s: float) -> list[str]:
        within_s = self._moment_s + _SHOWN_S
        return [label for label, at_s in self._suspects.items() if time_s - at_s < within_s]

    def _trip(self, condition: Condition, detail: str, time_s: float, report: Report) -> None:
        if condition.code in self.details:
            return
        self._tripped_s, self._rested = time_s, False
        if seen := self._causes(time_s):
            detail += f" Seen at the time: {', '.join(seen)}."
        self.details[condition.code] = detail.strip()
        if self._known:  # one that was there before anyone looked has no moment to record
            message = self._message(condition.code)
            report.events.append(Event("trip", self._name, condition.code, message))

    def _message(self, code: str) -> str:
        return f"{_SEEN[code].message} {self.details[code]}".strip()

    def _infer(self) -> State:
        readings, closed, was = self._readings, self._readings.breaker_closed, self._motion
        speed = readings.frequency if readings.highest_speed is None else readings.highest_speed
        if closed:
            return "running"
        if closed is None and (self._has_contact or (self._has_meter and speed is None)):
            return "unknown"
        if speed is None:
            return "unknown" if closed is None or "speed_rpm" in readings.wired else "stopped"
        if speed < AT_REST:
            return "stopped"
        if closed is None and self._has_meter:
            return "unknown"
        shut = readings.gate is not None and readings.gate < GATE_SHUT
        in_doubt = was == "stopping" and readings.gate is None
        if closed is None and not shut and abs(speed - 1) <= 0.05:
            return "running"  # nothing shows the load, so at its speed it is taken to generate
        if shut or was == "running" or in_doubt:
            return "stopping"
        if abs(speed - 1) > 0.05:
            return "stopping" if was == "stopping" and speed > 1 else "starting"
        return "synchronising"

    def status(self) -> UnitStatus:
        code, message, advice = OBSERVING.code, OBSERVING.message, OBSERVING.advice
        unknown = self.state == "unknown"
        return UnitStatus(
            state=self.state, blocked_by=[message], protections=self._relay.status(),
            blockers=[{"code": code, "message": message, "advice": advice, "priority": "low"}],
            step="Not known: signals are missing" if unknown else self.state.capitalize(),
            steps=[], step_s=None, step_limit_s=None, synchroscope=None, settings={},
            trips=list(self.details),
            trip_details=[
                {"code": c, "label": _SEEN[c].label, "message": self._message(c), "advice": _ADVICE}
                for c in self.details
            ],
            locked_out=False, restart_in_s=None, drive=None, drivable=[],
            restart_waits=None, no_restart=None,
            **self._local.status(),
        )  # fmt: skip
