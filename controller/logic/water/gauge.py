"""The level as a mean over each second, which is also the beat of the water's slow loops.

Any step length will do, from one scan to many minutes.
"""

from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.core.pid import smooth
from controller.logic.protection.sensors import Sensors

PERIOD_S: Final = 1.0
_FLICKER_M: Final = 0.05

_PEGGED: Final = alarm(
    "level_pegged",
    "The level jumped above the spillway and has not moved since, so it counts as lost.",
    "Check the level sensor and its cable.",
)


class LevelGauge(Block):
    level_m: float | None = None
    fall_m_s: float = 0.0
    _waited_s: float = 0.0
    _sum: float = 0.0
    _seen_s: float = 0.0
    _first: bool = True
    _wild_m: float | None = None  # where it jumped to

    def __init__(self, sensors: Sensors, spill_m: float) -> None:
        self._sensors, self._spill_m, self.span_s = sensors, spill_m, 0.0

    def step(self, scan: Scan, report: Report) -> None:
        self.span_s = 0.0  # in the scan that ends a period, its length
        self._waited_s += scan.dt_s
        doubted = self._sensors.is_in_doubt("headwater_level_m")
        reading_m = scan.values.get("headwater_level_m")
        wild_m = self._wild_m
        if doubted or reading_m is None or wild_m is None or abs(reading_m - wild_m) > _FLICKER_M:
            self._wild_m = reading_m if doubted else None
        elif reading_m > self._spill_m:
            doubted = True
            report.alarm(_PEGGED, None)
        if (level_m := None if doubted else reading_m) is not None:
            self._sum += level_m * scan.dt_s
            self._seen_s += scan.dt_s
        appeared = (level_m is None) != (self.level_m is None)
        if self._waited_s >= PERIOD_S - 1e-9 or appeared or self._first:
            last_m, self.level_m = (
                self.level_m,
                None if level_m is None else self._sum / self._seen_s,
            )
            if last_m is not None and self.level_m is not None:
                fall_m_s = (last_m - self.level_m) / self._waited_s
                self.fall_m_s = max(fall_m_s, smooth(self.fall_m_s, fall_m_s, self._waited_s, 2.0))
            self.span_s, self._first = self._waited_s, False
            self._waited_s = self._sum = self._seen_s = 0.0
