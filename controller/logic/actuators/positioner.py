"""Takes a wanted opening, and owns the drive, the feedback and the supervision.

In each scan call `sense`, and then one of `move`, `shut` and `hold`.

A drive that only runs or stands is steered by a reckoned position: its running time adds to it at
once, and the sensor, which is late, corrects it. Without a sensor the limit switches do that, at
the ends. Supervision compares how far the actuator was driven with how far it was seen to go.
"""

import math
from collections.abc import Mapping
from typing import Final, Literal

from controller.logic.actuators.drives import DRIVES
from controller.logic.actuators.drives.drive import Drive, Order
from controller.logic.core.machine import lateness_s
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.core.readings import GATE_NEARLY_SHUT, GATE_SHUT, contact
from controller.logic.core.state import Stateful
from hydro.plant import Plant
from hydro.plant.drives import Actuator

Fault = Literal["stuck", "reversed"]

_END: Final = GATE_NEARLY_SHUT  # a sensor may be out by this much at either end
_SWITCH: Final = 0.015  # the travel over which a limit switch stays on, at most
_SETTLING_S: Final = 0.3
_CALM_SETTLING_S: Final = 2.0
# Of the travel that it was driven for.
_REVERSED, _STUCK, _SLOW = -0.4, 0.2, 0.6
_PROVEN: Final = 2  # stretches that `lower` opened it; one may be a jump of the sensor
_STRETCH_STANDS_S: Final = 60.0  # after that, the pulses may only have made up for a slow creep
_FLICKER_S: Final = 2.0  # for which a limit switch far from the reckoning is not believed
_SURE_RATE: Final = 0.75  # of the file's: a sound drive is no slower
_FORGETS_PER_S: Final = 0.002
_SEATING: Final = 0.08  # of a stroke, for which `lower` stays on once it seems shut
# In strokes, for an actuator that shows nothing between its limit switches.
_LATE, _NEVER = 1.3, 1.8


class Progress(Stateful):
    """Judges each stretch that an actuator is driven in one direction."""

    fault: Fault | None = None
    slow: bool = False
    wrong_ways: int = 0  # stretches of lowering, in a row
    at_end: int = 0  # the way in which it has met its stop
    _driven: float = 0.0
    _from: float | None = None
    _was_slow: bool = False
    _stood_s: float = 0.0  # within this stretch

    def __init__(self, stretch: float) -> None:
        self._stretch = stretch

    def begin(self) -> None:
        self._driven, self._from, self._was_slow, self._stood_s = 0.0, None, False, 0.0

    def stand(self, dt_s: float) -> None:
        self._stood_s += dt_s
        if self._from is not None and self._stood_s > _STRETCH_STANDS_S:
            self.begin()

    def step(self, travel: float, seen: float | None) -> None:
        """`travel` is what a sound one made in this scan; `seen` is None between two switches."""
        way = 1 if travel > 0 else -1
        if travel * self._driven < 0 or (seen is None) != (self._from is None):
            self.begin()
        if not self._driven:
            self._from = seen
        self._driven += travel
        self.at_end *= self.at_end == way
        driven = abs(self._driven)
        if seen is None or self._from is None:
            self.slow = driven > _LATE
            self.fault = "stuck" if driven > _NEVER else self.fault
        elif driven >= self._stretch:
            self._judge((seen - self._from) / self._driven, way, seen)
            self._driven, self._from, self._stood_s = 1e-9 * way, seen, 0.0

    def _judge(self, share: float, way: int, seen: float) -> None:
        self.wrong_ways = (self.wrong_ways + 1) * (share <= _REVERSED and way < 0)
        if share <= _REVERSED:
            self.fault = "reversed"
        elif (1 - seen if way > 0 else seen) < _END:
            self.at_end, self._was_slow = way * (share < _STUCK), False
        elif share < _STUCK:
            self.fault = self.fault or "stuck"
        else:
            # The first stretch begins with the drive's lag, so it takes two.
            self.slow = share < _SLOW and (self.slow or self._was_slow)
            self._was_slow = share < _SLOW


class Positioner(Stateful):
    drive: Drive
    progress: Progress
    seen: float | None = None  # by its sensor, or at a limit switch
    blind: bool = False
    switches_differ: bool = False
    _at: float  # the reckoned position
    _wanted: float = 0.0
    _highest: float = 0.0  # where it may still be, if its feedback lies
    _way: int = 0  # of its last run
    _stood_s: float = 1e6
    _seating: float = 0.0
    _seat: float | None = None  # where it came to rest, shut
    _distrusted: bool = False  # it has failed or crept, so `lower` stays on
    _driven: bool = False
    _sat_shut: bool = False  # on its switch, with no raising still to show
    _belied_s: float = 0.0  # for which a limit switch has been on, far from the reckoning
    _was_belied: bool = False  # since it was last opened, so that switch proves nothing
    shutting: bool = False

    def __init__(self, plant: Plant, actuator: Actuator, at: float = 1.0) -> None:
        """`at` is where to assume it, until something shows where it is."""
        self.actuator, self.drive, self._at = actuator, DRIVES[actuator.kind](plant, actuator), at
        feedback = actuator.sensor or actuator.shut_switch or actuator.open_switch
        late_s = lateness_s(plant, feedback) if feedback else 0.0
        self._lag_s = 3 * plant.scan_s + self.drive.dead_s + 2 * actuator.lag_s + late_s
        rate_per_s = 1 / min(actuator.open_s, actuator.close_s)
        unseen = 2 * self._lag_s * rate_per_s + actuator.backlash + _SWITCH * (not actuator.sensor)
        self.progress = Progress(max(_END, 3 * unseen, 1.5 * rate_per_s * (not actuator.sensor)))
        self._has_feedback, self._tolerance = feedback is not None, _END + actuator.backlash
        self._scan_s = plant.scan_s

    @property
    def fault(self) -> Fault | None:
        return self.progress.fault

    @property
    def slow(self) -> bool:
        return self.progress.slow

    @property
    def position(self) -> float:
        """As its sensor shows it, or else as reckoned."""
        if self.actuator.sensor and self.seen is not None:
            return self.seen
        unproven = self.shutting and self.actuator.shut_switch and self.seen != 0 and not self.blind
        if not unproven:
            return self._at
        return 1.0 if self.fault else max(self._at, 1.1 * _END)  # one that failed may be anywhere

    @property
    def is_known(self) -> bool:
        return self.is_placed and not self.blind

    @property
    def is_placed(self) -> bool:
        """Whether its position is at least reckoned."""
        return self.seen is not None or self._driven

    @property
    def is_homing(self) -> bool:
        """Whether it has been told to shut, and may not be there yet."""
        return self.shutting and self._seat is None

    def sense(self, values: Mapping[str, float]) -> None:
        given = self.actuator
        is_shut = contact(values, given.shut_switch) if given.shut_switch else False
        is_open = contact(values, given.open_switch) if given.open_switch else False
        if given.sensor:
            pct = values.get(given.sensor)
            self.seen, self.blind = None if pct is None else pct / 100, pct is None
            self.switches_differ = pct is not None and bool(
                (is_shut and pct > 200 * _END) or (is_open and pct < 100 - 200 * _END)
            )
            return
        self.blind = is_shut is None or bool(is_shut and is_open)
        seen = None if self.blind else 0.0 if is_shut else 1.0 if is_open else None
        steering = self._driven and not self.shutting
        belied = steering and seen is not None and abs(seen - self._at) > 2 * _END
        self._belied_s = (self._belied_s + self._scan_s) * belied
        self._was_belied |= belied
        self.seen = None if 0 < self._belied_s < _FLICKER_S else seen
        if self.seen is not None:
            self._at = clip(self._at, self.seen - _SWITCH, self.seen + _SWITCH)

    def move(self, wanted: float, scan: Scan, outputs: Outputs, *, calm: bool = False) -> None:
        """With `calm`, a motor is spared the small errors that can wait."""
        self._follow(scan, calm)
        if self.shutting:
            self.shutting = self._distrusted = self._was_belied = False
            self._seat, self._seating = None, 0.0
        given, wanted = self.actuator, clip(wanted, 0.0, 1.0)
        error = wanted - self._at
        # The run time may have drifted, so an end is reached only when its switch says so.
        if not given.sensor and wanted in (0, 1) and self.seen != wanted and not self.blind:
            switch = given.open_switch if wanted else given.shut_switch
            error = (1.0 if wanted else -1.0) if switch else error
        self.progress.at_end *= not _END < self.position < 1 - _END
        if error * self.progress.at_end > 0:
            error = 0.0
        self._order(Order(wanted, error, calm), scan, outputs)

    def hold(self, scan: Scan, outputs: Outputs) -> None:
        self._follow(scan, calm=True)
        self._order(Order(self._wanted, 0.0), scan, outputs)

    def shut(self, scan: Scan, outputs: Outputs) -> None:
        """Run it shut, for as long as that takes even if its feedback lies."""
        self._follow(scan, calm=False)
        self.shutting, progress = True, self.progress
        seems_shut = self.position < _END
        if progress.fault and not self._distrusted:
            self._distrusted, self._highest, self._seating = True, 1.0, 0.0
        if self._seat is not None and self.position > max(self._seat + GATE_SHUT, GATE_SHUT):
            self._seat, self._seating, self._distrusted = None, 0.0, True
        if seems_shut and self._highest < _END and self._seat is None:
            self._seating += scan.dt_s * self.actuator.rate_per_s(0.0, -1)
            if self._seating > _SEATING:
                self._seat = self._at
        if seems_shut and self.is_known:
            progress.fault, progress.wrong_ways = None, 0  # the next start tries it again
        # If `lower` is proven to open it, the least harm is to leave it where it is. But a sensor
        # that goes on to its full scale, or beyond, is the likelier culprit.
        opens = progress.wrong_ways >= _PROVEN and not self.blind and (self.seen or 0) < 1 - _END
        runs = (self._seat is None or self._distrusted) and not opens
        self._order(Order(0.0, -math.inf if runs else 0.0), scan, outputs)

    def correct(self, change: float) -> None:
        """Shift the reckoning of one that has no sensor, on other evidence."""
        if not self.actuator.sensor:
            self._at = clip(self._at + change, 0.0, 1.0)

    def excuse(self) -> None:
        """Somebody else is moving it, so what it does now says nothing of its drive."""
        self.progress.begin()
        self.progress.fault, self.progress.wrong_ways = None, 0

    def _order(self, order: Order, scan: Scan, outputs: Outputs) -> None:
        self._wanted, self._driven = order.wanted, True
        self.drive(order, scan, outputs)

    def _follow(self, scan: Scan, calm: bool) -> None:
        """Take in what the last scan's outputs have done."""
        given, seen, dt_s = self.actuator, self.seen, scan.dt_s
        sensed = seen if given.sensor else None
        if self.drive.finds_its_place:
            wanted = self._wanted if self._driven else self._at
            self._at = given.reach(self._at, wanted, dt_s) if sensed is None else sensed
            gap = wanted - (self._at if seen is None else seen)
            way = 0 if abs(gap) <= self._tolerance else 1 if gap > 0 else -1
            if not way:
                self.progress.begin()
        else:
            way = self.drive.way
            self._reckon(way, sensed, dt_s, calm)
        rate_per_s = given.rate_per_s(self._at, way)
        lowered = self._wanted == 0 if self.drive.finds_its_place else way < 0
        sure_per_s = _SURE_RATE * given.rate_per_s(self._highest, -1) if lowered else _FORGETS_PER_S
        heard = not any(name in scan.undelivered for name in given.outputs)
        self._highest = max(self._at, self._highest - sure_per_s * dt_s * heard)
        if not given.sensor and not self.blind:
            if self._sat_shut and seen is None and way < 0:
                self.progress.fault, self.progress.wrong_ways = "reversed", _PROVEN
            settled = self._sat_shut or (not way and self._stood_s > self._lag_s)
            self._sat_shut = seen == 0 and way <= 0 and settled and not self._was_belied
        heads_for_switch = given.open_switch if way > 0 else given.shut_switch
        if not way:
            self.progress.stand(dt_s)
        elif self._has_feedback and not self.blind and (seen is not None or heads_for_switch):
            self.progress.step(way * rate_per_s * dt_s, seen)

    def _reckon(self, way: int, sensed: float | None, dt_s: float, calm: bool) -> None:
        self._way, self._stood_s = (way, 0.0) if way else (self._way, self._stood_s + dt_s)
        rate_per_s = self.actuator.rate_per_s(self._at, self._way)
        at = clip(self._at + way * rate_per_s * dt_s, 0.0, 1.0)
        if sensed is not None:
            lead = self._lag_s * rate_per_s  # by which a sound sensor can be behind
            if self._stood_s > self._lag_s:
                at = smooth(at, sensed, dt_s, _CALM_SETTLING_S if calm else _SETTLING_S)
            at = clip(at, sensed - lead, sensed + lead) if self._stood_s <= self._lag_s else at
            at = clip(at, sensed - lead - GATE_SHUT, sensed + lead + GATE_SHUT)
        self._at = at
