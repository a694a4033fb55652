"""The history's own time: the wall clock's while that can be right, and never going back."""

from dataclasses import dataclass
from typing import Final, NamedTuple

_EARLIEST_S: Final = 1_735_689_600  # 2025: a clock that shows less was never set
_DAY_S: Final = 86_400
_YEAR_S: Final = 365 * _DAY_S
_SLACK_S: Final = 60
_BACKLOG_S: Final = 3600  # a boot's first message may be newer than samples that still wait
_LONGEST_HOLD_S: Final = 7 * _DAY_S
_CATCH_UP_EVERY_S: Final = 60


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
    # This boot's last leap forward, which may yet prove wrong: from where, and how far.
    leap_from_s: int = 0
    leap_s: int = 0

    def begin(self, boot: str, wall_s: float, monotonic_s: float) -> None:
        """Notice a new boot, across which the monotonic clock says nothing."""
        if boot == self.boot:
            return
        gap_s = int(wall_s) - self.last_s
        doubtful = wall_s < _EARLIEST_S or gap_s < -_SLACK_S
        self.boot, self.held_from_s = boot, self.last_s + 1 if doubtful else None
        leapt = gap_s > _YEAR_S and self.last_s >= _EARLIEST_S
        self.leap_from_s, self.leap_s = self.last_s + 1, gap_s if leapt else 0
        self.last_s = max(self.last_s, int(wall_s) - _BACKLOG_S)
        now_s = max(self.last_s + 1, int(wall_s))
        self.last_monotonic_s = monotonic_s - (now_s - self.last_s)
        self.ahead_s = now_s - int(wall_s)

    def stamp_sample(self, wall_s: int, monotonic_s: float) -> tuple[int | None, Shift | None]:
        """Return the sample's time, or None to leave it out, and any correction to make first."""
        since_s = monotonic_s - self.last_monotonic_s
        if since_s < 1.5 and -_SLACK_S < wall_s + self.ahead_s - self.last_s <= 0:
            return None, None  # the scan sends its last samples again after the service's restart
        time_s = self.last_s + max(1, round(since_s))
        error_s, shift = wall_s - time_s, None
        if self.held_from_s is not None:
            if wall_s >= max(_EARLIEST_S, self.last_s - _SLACK_S):
                shift = Shift(self.held_from_s, error_s) if error_s > 0 else None
                time_s, self.held_from_s = max(wall_s, self.last_s + 1), None
            elif wall_s >= _EARLIEST_S and time_s - self.held_from_s > _LONGEST_HOLD_S:
                self.held_from_s = None
        elif wall_s > self.last_s:
            if error_s > _DAY_S:
                self.leap_from_s, self.leap_s = self.last_s + 1, error_s
            time_s = wall_s
        elif self._takes_leap_back(error_s):
            by_s = max(error_s, -self.leap_s)
            shift, self.leap_s = Shift(self.leap_from_s + self.leap_s // 2, by_s), 0
            time_s += by_s
        elif error_s + self.ahead_s < -_DAY_S:
            self.held_from_s = self.last_s + 1
        elif self.ahead_s and wall_s % _CATCH_UP_EVERY_S == 0:
            time_s -= 1
        left_out = shift is None and time_s == self.last_s
        self.last_s, self.last_monotonic_s, self.ahead_s = time_s, monotonic_s, time_s - wall_s
        return None if left_out else time_s, shift

    def stamp_event(self, wall_s: float, monotonic_s: float) -> float:
        counted_s = self.last_s + monotonic_s - self.last_monotonic_s
        agrees = abs(wall_s - counted_s) < 2 and self.held_from_s is None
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

    def _takes_leap_back(self, error_s: int) -> bool:
        left_s = self.leap_s + error_s
        return (
            self.leap_s > 0 and left_s >= -_SLACK_S and (left_s <= _SLACK_S or error_s < -_YEAR_S)
        )
