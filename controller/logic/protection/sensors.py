"""The first block: it takes out of the scan whatever reading cannot be true."""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.alarms import SIGNAL_DELAY_S
from controller.logic.core.block import Block, Notice, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.core.timers import OnDelay
from hydro.plant import Plant, signals, site
from hydro.plant.ranges import plausible
from hydro.plant.rules.links import silent_when_dead

_PATIENCE_S: Final = 5.0
_LEVEL: Final = "headwater_level_m"
_OLDEST_LEVEL_S: Final = 7.0  # no link that works delivers an older one
_REMEMBERED_S: Final = 60.0
_BOOTS_S: Final = 15.0  # a meter that gets its supply as the breaker closes

_JUMPED: Final = alarm(
    "signal_jump", "{} jumped further than it truly can.", "Check the sensor and its cable.", "low"
)
_UNDELIVERED: Final = alarm(
    "output_undelivered", "These outputs do not get through: {}.", "See the device under System."
)
_STALLED: Final = alarm(
    "scan_stalled",
    "The controller stood still for {:.1f} s.",
    "Look for what held the computer up: its log, its disk, its supply.",
)


class Sensors(Block):
    """A reading outside its range is treated as lost.

    One that jumps is kept for the protection, which has its own delays, but control waits to see
    whether it stays.
    """

    _steady: dict[str, float]  # the last value of each slow signal that was believed
    _since_s: dict[str, float]  # when a slow signal jumped, or left its range
    _jumped_s: dict[str, float]
    _dead_s: dict[str, float]
    _undelivered: OnDelay
    _last_s: float | None = None
    _gap_s: float = 0.0
    stalled_s: float = -math.inf  # when the scan last came later than a watchdog waits
    _silent_s: dict[str, float]  # when each device fell silent
    _link_failed_s: dict[str, float]  # by the unit that it bears on, or "" for all

    def __init__(self, plant: Plant) -> None:
        carried = sorted(plant.wired - plant.computed)
        ranges = {n: plausible(plant, n) for n in carried if not signals.is_output(n)}
        self._ranges = [(n, r.low, r.high) for n, r in ranges.items() if math.isfinite(r.low)]
        self._jumps = {name: each.jump for name, each in ranges.items() if math.isfinite(each.jump)}
        self._count, devices = len(ranges), plant.devices.values()
        telling = ranges.keys() - {_LEVEL}  # a lost level trips nothing, so it excuses nothing
        inputs = {  # that go as soon as their device does
            key: {n for n, point in device.points.items() if n in telling and not point.max_age_s}
            for key, device in plant.devices.items()
        }
        self._devices = {name: own for name, own in inputs.items() if own}
        self._silent_s, self._link_failed_s = {}, {}
        watched = (d.watchdog_s for d in devices if d.watchdog or signals.HEARTBEAT in d.points)
        self._watchdog_s = min(watched, default=math.inf)
        self._steady, self._since_s, self._jumped_s, self._dead_s = {}, {}, {}, {}
        owners = {name: signals.split(name)[0] for name in sorted(silent_when_dead(plant))}
        self._self_powered = {
            name: f"{unit}.breaker_closed" for name, unit in owners.items() if unit
        }
        self._levels = site.inputs_of(plant, _LEVEL)
        self._undelivered = OnDelay(SIGNAL_DELAY_S)
        self.disbelieved: list[str] = []
        self.unpowered: list[str] = []

    def is_in_doubt(self, name: str) -> bool:
        """Whether a slow signal has just gone wild, and may be back in a moment."""
        since_s = self._since_s.get(name)
        return since_s is not None and (self._last_s or 0.0) - since_s < _PATIENCE_S

    def link_failed_s(self, unit: str) -> float:
        """When a device that this unit or the whole plant uses last failed afresh."""
        return max(self._link_failed_s.get(owner, -math.inf) for owner in (unit, ""))

    def step(self, scan: Scan, report: Report) -> None:
        time_s, values = scan.time_s, scan.values
        if self._last_s is not None and time_s - self._last_s > self._watchdog_s:
            self.stalled_s, self._gap_s = time_s, time_s - self._last_s
            self._link_failed_s[""] = time_s
        self._last_s = time_s
        if time_s - self.stalled_s < _REMEMBERED_S:
            report.alarm(_STALLED, None, self._gap_s)
        if self._self_powered:
            scan.unpowered = self.unpowered = self._unpowered(time_s, values)
        if old := [name for name in self._levels if scan.ages_s.get(name, 0.0) > _OLDEST_LEVEL_S]:
            # Its `max_age_s` spares the alarm, but the pond moves on, so nothing may steer by it.
            scan.values = values = {
                name: value for name, value in values.items() if name not in old
            }
            scan.unpowered = [*scan.unpowered, *dict.fromkeys([*old, _LEVEL])]
        if len(values) + len(scan.unpowered) < self._count or scan.undelivered or self._silent_s:
            self._watch_links(scan)
        if self._undelivered(time_s, bool(scan.undelivered)):
            report.alarm(_UNDELIVERED, None, ", ".join(scan.undelivered))
        wild = [
            name for name, low, high in self._ranges if not low <= values.get(name, low) <= high
        ]
        self.disbelieved = wild
        if wild:
            scan.values = {name: value for name, value in values.items() if name not in wild}
        self.watch_jumps(self._jumps, values, time_s)
        if self._jumped_s:
            self._jumped_s = {n: s for n, s in self._jumped_s.items() if time_s - s < _REMEMBERED_S}
            for name in self._jumped_s:
                notice = Notice(signals.split(name)[0], _JUMPED.words(name), "low", _JUMPED.advice)
                report.alarms[f"{_JUMPED.code}:{name}"] = notice

    def watch_jumps(
        self, jumps: dict[str, float], values: Mapping[str, float], time_s: float
    ) -> None:
        for name, jump in jumps.items():
            if (value := values.get(name)) is None:
                self._steady.pop(name, None)  # it may truly move while it is not seen
            elif name in self.disbelieved or abs(value - self._steady.get(name, value)) > jump:
                self._doubt(name, value, time_s)
            else:
                self._steady[name] = value
                if self._since_s:
                    self._since_s.pop(name, None)

    def _watch_links(self, scan: Scan) -> None:
        self._silent_s = {
            device: self._silent_s.get(device, scan.time_s)
            for device, own in self._devices.items()
            if own.isdisjoint(scan.values) and own.isdisjoint(scan.unpowered)
        }
        failing = set(scan.undelivered) - {signals.HEARTBEAT}  # which any unit's device may have
        for device, since_s in self._silent_s.items():
            if scan.time_s - since_s < _REMEMBERED_S:  # one that has long been off explains nothing
                failing |= self._devices[device]
        for owner in sorted({signals.split(name)[0] or "" for name in failing}):
            self._link_failed_s[owner] = scan.time_s

    def _unpowered(self, time_s: float, values: Mapping[str, float]) -> list[str]:
        for name, breaker in self._self_powered.items():
            if values.get(breaker) == 0:
                self._dead_s[name] = time_s
        booting = (name for name, dead_s in self._dead_s.items() if time_s - dead_s < _BOOTS_S)
        return [name for name in booting if name not in values]

    def _doubt(self, name: str, value: float, time_s: float) -> None:
        self._since_s.setdefault(name, time_s)
        if name not in self.disbelieved and not self.is_in_doubt(name):
            self._steady[name], self._jumped_s[name] = value, time_s
