"""A sluice that opens to keep the headwater down to a level.

With a pond of area A and a sluice of capacity Q, the level follows A dh/dt = surplus - Q * opening.
A proportional band b gives that loop the time constant A b / Q. The band is made wide enough for
that to be half a stroke, so that the gate can keep up. An integral time of four time constants then
takes the offset away, critically damped.
"""

from typing import Final

from controller.logic.actuators.positioner import Positioner
from controller.logic.core.block import Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.site.equipment import Arguments, Equipment, Saved
from controller.logic.site.served import Served
from controller.logic.water.gauge import LevelGauge
from controller.status import EquipmentStatus
from hydro.plant import Plant, drives, site
from hydro.plant.rules.safety import refresh_s

_LEVEL: Final = "headwater_level_m"
_NARROWEST_BAND_M: Final = 0.05
_LONGEST_SMOOTHING_S: Final = 20.0  # against waves
_HIGH_BY_M: Final = 0.02
_OPEN_ABOVE: Final = 0.02
_PLAY: Final = 0.005
_SLOWER_BY: Final = 0.25  # than its `stroke_s`, at most

_FAILED: Final = alarm(
    "sluice_failed",
    "{} is {}, and is no longer driven.",
    "Check its motor, its sensor and what may jam it. Then set it to Auto again.",
    "high",
)
_SLOW: Final = alarm(
    "sluice_slow",
    "{} moves much more slowly than its stroke time says.",
    "Check its motor, its supply and its guides, or correct `stroke_s`.",
)
_FAULTS: Final = {"stuck": "stuck", "reversed": "running the wrong way"}


class Sluice(Equipment):
    _positioner: Positioner
    _level_m: float | None = None
    _integral: float = 0.0
    _wanted: float | None = None  # None while it is left where it is
    _stands: float | None = None  # where it was left
    _hand: float = 1.0
    _fault: str | None = None
    _home: float | None = None
    _homed: bool = False
    _topped: bool = False

    def __init__(
        self, plant: Plant, name: str, book: site.Rulebook, served: Served, gauge: LevelGauge
    ) -> None:
        super().__init__(plant, name, book, served, [_LEVEL])
        given = self.given.sluice
        assert given is not None
        stroke_s = given.stroke_s
        moved = drives.actuator(
            plant, self.given.stem, open_s=stroke_s, close_s=stroke_s, keys=given
        )
        assert moved is not None
        self._positioner = Positioner(plant, moved, at=0.0)
        self._is_reckoned = moved.kind != "analogue" and moved.sensor is None
        self._gauge, self._held_m = gauge, given.level_m
        falls_m_s = given.capacity_m3s / plant.forebay.area_m2
        self._band_m = max(
            _NARROWEST_BAND_M, falls_m_s * (stroke_s / 2 + 3 * refresh_s(plant, _LEVEL))
        )
        loop_s = self._band_m / falls_m_s
        self._integral_s, self._smoothing_s = 4 * loop_s, min(loop_s / 8, _LONGEST_SMOOTHING_S)
        self._setpoint_m = plant.forebay.setpoint_level_m

    def _work(self, scan: Scan, report: Report) -> bool:
        positioner, level_m = self._positioner, self._gauge.level_m
        positioner.sense(scan.values)
        self._fault = self._fault or positioner.fault
        self._watch_inputs(scan, report, unknown=level_m is None)
        if self.mode != "auto" or self._wanted is None:  # the loop takes it up where it stands
            self._integral, self._level_m = positioner.position * positioner.is_known, None
        if self.bar or self._fault or (level_m is None and self.mode == "auto"):
            self._stand(scan, report)
        else:
            self._drive(self._hand if self.mode == "on" else self._regulate(), scan, report)
        if self._fault:
            self.alarm(report, _FAILED, _FAULTS[self._fault])
        elif positioner.slow:
            self.alarm(report, _SLOW)
        high = level_m is not None and level_m > self._held_m + _HIGH_BY_M
        drains = level_m is not None and level_m < self._setpoint_m and self.running
        self._watch_bar(scan, report, called=high or drains)
        return positioner.is_known and positioner.position > _OPEN_ABOVE / (1 + self.running)

    def _regulate(self) -> float:
        level_m, span_s = self._gauge.level_m or 0.0, self._gauge.span_s
        if self._level_m is not None and self._wanted is not None and not span_s:
            return self._wanted
        last_m = level_m if self._level_m is None else self._level_m
        self._level_m = smooth(last_m, level_m, span_s, self._smoothing_s)
        error = (self._level_m - self._held_m) / self._band_m
        if 0 < self._integral + error < 1 or self._integral * error < 0:
            self._integral = clip(self._integral + error * span_s / self._integral_s, 0.0, 1.0)
        wanted = clip(self._integral + error, 0.0, 1.0)
        if wanted < (_PLAY if self._wanted else _OPEN_ABOVE):
            return 0.0
        last = self._wanted or 0.0
        return last if wanted < 1 and abs(wanted - last) < _PLAY else wanted

    def _drive(self, wanted: float, scan: Scan, report: Report) -> None:
        self._wanted, self._stands = wanted, None
        if self._is_reckoned:
            wanted = self._reckon(wanted)
        if wanted or not self._is_reckoned:
            self._positioner.move(wanted, scan, report.outputs, calm=self.mode == "auto")
        else:
            self._positioner.shut(scan, report.outputs)  # which sets its reckoning right

    def _reckon(self, wanted: float) -> float:
        """A motor with no sensor is first run to the nearer end, and past the top in each flood."""
        positioner = self._positioner
        if self._home is None:
            self._home = float(round(wanted))
            positioner.correct(1 - 2 * self._home)
        if not self._homed:
            self._homed = abs(positioner.position - self._home) < _OPEN_ABOVE
            return self._home
        if wanted == 1 and positioner.position > 1 - _OPEN_ABOVE and not self._topped:
            positioner.correct(-_SLOWER_BY)
            self._topped = True
        self._topped &= wanted > 0.5
        return wanted

    def _stand(self, scan: Scan, report: Report) -> None:
        positioner = self._positioner
        if positioner.actuator.kind != "analogue":
            positioner.hold(scan, report.outputs)
        else:
            # Until it is known where it stands, any number could move it.
            if self._stands is None and positioner.is_known:
                self._stands = positioner.position
            if self._stands is not None:
                positioner.move(self._stands, scan, report.outputs)
        self._wanted = None

    def _take(self, mode: str, arguments: Arguments) -> str | None:
        opening_pct = arguments.get("opening_pct", 100.0)
        if not isinstance(opening_pct, int | float) or not 0 <= opening_pct <= 100:
            return "`opening_pct` must be from 0 to 100."
        self._hand, self._fault = opening_pct / 100, None
        self._positioner.excuse()
        return None

    def status(self) -> EquipmentStatus:
        status, positioner = super().status(), self._positioner
        status["opening_pct"] = round(100 * positioner.position, 1) if positioner.is_known else None
        status["note"] = f"It is {_FAULTS[self._fault]}." if self._fault else status["note"]
        return status

    def take_up(self, saved: Saved) -> None:
        """Its opening in Hand is not kept, so it stays where it is."""
        super().take_up(saved)
        self.mode = "off" if self.mode == "on" else self.mode
