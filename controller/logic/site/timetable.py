"""When a piece of equipment is due by the clock."""

import math
from datetime import datetime, time, timedelta
from typing import Final
from zoneinfo import ZoneInfo

from controller.logic.core.messages import Scan
from controller.logic.core.state import Stateful
from hydro.plant.schema.site import Equipment

_LATEST_S: Final = 300.0  # a clock that is set forward past a time of day starts nothing later


class Timetable(Stateful):
    """An hour that summer time skips comes an hour later, and one that it repeats comes once."""

    _counted_s: float | None = None  # from when `every_s` runs
    _wall_s: float | None = None
    _last_due_s: float = 0.0  # so that a clock that is set back repeats no run

    def __init__(self, given: Equipment, timezone: str) -> None:
        self._every_s, self._zone = given.every_s, ZoneInfo(timezone)
        self._times = [time.fromisoformat(text.zfill(5)) for text in given.at]

    def count_from(self, time_s: float) -> None:
        self._counted_s = time_s

    def next_look_s(self, time_s: float) -> float:
        """Return until when it need not be asked: a second at most, as the clock may be set."""
        counted_s = time_s if self._counted_s is None else self._counted_s
        return min(counted_s + (self._every_s or math.inf), time_s + 1)

    def is_due(self, scan: Scan) -> bool:
        due = bool(self._times) and self._time_of_day_came(scan.wall_s)
        if self._counted_s is None:
            self._counted_s = scan.time_s
        elif self._every_s and scan.time_s - self._counted_s >= self._every_s:
            self._counted_s, due = scan.time_s, True
        return due

    def _time_of_day_came(self, wall_s: float) -> bool:
        last_s, self._wall_s = self._wall_s, wall_s
        if last_s is None or last_s // 60 == wall_s // 60:
            return False
        today = datetime.fromtimestamp(wall_s, self._zone).date()
        for day in today, today - timedelta(days=1):
            for each in self._times:
                due_s = datetime.combine(day, each, self._zone).timestamp()
                if max(last_s, wall_s - _LATEST_S) < due_s <= wall_s and due_s != self._last_due_s:
                    self._last_due_s = due_s
                    return True
        return False
