"""The history's own time: the wall clock's while that can be right, and never going back.

Between samples it counts by the monotonic clock, so every step of the wall clock shows as an error.
A step forward leaves a gap, which is closed again if the clock comes back. Times that were only
estimates move to their true place when the clock is set.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Final, NamedTuple

_EARLIEST_S: Final = 1_735_689_600  # 2025: a clock that shows less was never set
_DAY_S: Final = 86_400
_YEAR_S: Final = 365 * _DAY_S
_SLACK_S: Final = 60
_JITTER_S: Final = 2
_BACKLOG_S: Final = 3600  # a boot's first message may be newer than samples that still wait
_LONGEST_HOLD_S: Final = 7 * _DAY_S
_CATCH_UP_EVERY_S: Final = 60
_KEPT_LEAPS: Final = 20
_TIMESYNCD: Final = Path("/run/systemd/timesync")


def synchronised_at_s(folder: Path = _TIMESYNCD) -> float | None:
    """Return when systemd-timesyncd last set the clock: infinity if not yet, None if it is off.

    At boot it restores the last time that it saved, which looks right and is a blackout behind.
    """
    try:
        return (folder / "synchronized").stat().st_mtime
    except FileNotFoundError:
        return math.inf if folder.is_dir() else None
    except OSError:
        return None


class Shift(NamedTuple):
    """What was stored from this time on belongs this much later, or earlier."""

    from_s: int
    by_s: int


@dataclass
class Clock:
    boot: str = ""
    last_s: int = -1
    last_monotonic_s: float = 0.0
    ahead_s: int = 0  # of the wall clock
    held_from_s: int | None = None  # times from here on are estimates, to be put right
    restored_from_s: int | None = None  # times from here on await the first synchronisation
    leaps: tuple[Shift, ...] = ()  # this boot's steps forward, which may yet prove wrong

    def begin(self, boot: str, wall_s: float, monotonic_s: float, synced_s: float | None) -> None:
        """Notice a new boot, across which the monotonic clock says nothing."""
        if boot == self.boot:
            return
        gap_s, from_s = int(wall_s) - self.last_s, self.last_s + 1
        doubtful = wall_s < _EARLIEST_S or gap_s < -_SLACK_S
        self.boot, self.held_from_s = boot, from_s if doubtful else None
        self.restored_from_s = from_s if _awaits(synced_s, wall_s) else None
        leapt = gap_s > _YEAR_S and self.last_s >= _EARLIEST_S
        self.leaps = (Shift(from_s, gap_s),) if leapt else ()
        self.last_s = max(self.last_s, int(wall_s) - _BACKLOG_S)
        now_s = max(self.last_s + 1, int(wall_s))
        self.last_monotonic_s = monotonic_s - (now_s - self.last_s)
        self.ahead_s = now_s - int(wall_s)

    def stamp_sample(
        self, wall_s: int, monotonic_s: float, synced_s: float | None
    ) -> tuple[int | None, list[Shift]]:
        """Return the sample's time, or None to leave it out, and the corrections to make first."""
        since_s = monotonic_s - self.last_monotonic_s
        late_s = self.last_s - wall_s - self.ahead_s
        if -_BACKLOG_S < since_s < 1.5 and 0 <= late_s < _SLACK_S - min(since_s, 0):
            return None, []  # the scan sends its last samples again after the service's restart
        time_s = self.last_s + max(1, round(since_s))
        error_s = wall_s - time_s
        if shifts := self._take_leaps_back(error_s):
            time_s += sum(shift.by_s for shift in shifts)
            self.held_from_s = None
        elif self.held_from_s is not None:
            if wall_s >= max(_EARLIEST_S, self.last_s - _SLACK_S):
                shifts = [Shift(self.held_from_s, error_s)] if error_s > 0 else []
                if error_s < _YEAR_S:  # more is the way out of 1970, and is never taken back
                    self._note_leap(self.held_from_s, error_s)
                time_s, self.held_from_s = max(wall_s, self.last_s + 1), None
            elif wall_s >= _EARLIEST_S and time_s - self.held_from_s > _LONGEST_HOLD_S:
                self.held_from_s = None
        elif wall_s > self.last_s:
            shifts, time_s = self._step_forward(error_s, synced_s), wall_s
        elif error_s + self.ahead_s < -_DAY_S:
            self.held_from_s = self.last_s + 1
        elif self.ahead_s and wall_s % _CATCH_UP_EVERY_S == 0:
            time_s -= 1
        if not _awaits(synced_s, wall_s):
            self.restored_from_s = None
        left_out = not shifts and time_s == self.last_s
        self.last_s, self.last_monotonic_s, self.ahead_s = time_s, monotonic_s, time_s - wall_s
        return None if left_out else time_s, shifts

    def stamp_event(self, wall_s: float, monotonic_s: float) -> float:
        counted_s = self.last_s + monotonic_s - self.last_monotonic_s
        agrees = abs(wall_s - counted_s) < _JITTER_S and self.held_from_s is None
        return wall_s if agrees else max(counted_s, self.held_from_s or 0)

    @property
    def problem(self) -> str | None:
        if self.held_from_s is not None:
            return (
                "The clock is not set, or is behind the history. Times are estimated, and are"
                " not sent to InfluxDB, until it is set."
            )
        if self.ahead_s > _SLACK_S:
            return "The clock was set back. The history's times are ahead of it until they meet."
        return None

    def _step_forward(self, error_s: int, synced_s: float | None) -> list[Shift]:
        if error_s <= _JITTER_S:
            return []
        from_s, self.restored_from_s = self.restored_from_s, None
        if from_s is not None and synced_s is not None and math.isfinite(synced_s):
            return [Shift(from_s, error_s)]
        self._note_leap(self.last_s + 1, error_s)
        return []

    def _note_leap(self, from_s: int, by_s: int) -> None:
        if by_s > _SLACK_S:
            self.leaps = (*self.leaps, Shift(from_s, by_s))[-_KEPT_LEAPS:]

    def _take_leaps_back(self, error_s: int) -> list[Shift]:
        """Close the last gaps, if the clock has come back by as much as they add up to.

        A step back of over a year is never a small correction, and may close a gap in part.
        """
        shifts, left_s = [], error_s
        for count, (from_s, leap_s) in enumerate(reversed(self.leaps), 1):
            if left_s >= -_SLACK_S:
                break
            shifts.append(Shift(from_s + leap_s // 2, max(left_s, -leap_s)))
            left_s += leap_s
            if left_s >= -_SLACK_S and (left_s <= _SLACK_S or error_s < -_YEAR_S):
                self.leaps = self.leaps[:-count]
                self._note_leap(from_s, left_s)
                return shifts
        return []


def _awaits(synced_s: float | None, wall_s: float) -> bool:
    """A message may wait a while, so the clock may have been set after it was stamped."""
    return synced_s is not None and wall_s < synced_s - _JITTER_S
