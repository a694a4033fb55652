"""The history's own time: the wall clock's while that can be right, and never going back."""

from dataclasses import dataclass
from typing import Final, NamedTuple

_EARLIEST_S: Final = 1_735_689_600  # 2025: a clock that shows less was never set
_DAY_S: Final = 86_400
_SLACK_S: Final = 60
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
    held_from_s: int | None = None  # times from here on are estimates, to be put right
    leap_from_s: int | None = None  # times from here on follow a leap forward...
    leap_s: int = 0  # ...of this length
    ahead_s: int = 0  # of the wall clock

    def begin(self, boot: str, wall_s: float, monotonic_s: float) -> None:
        """Notice a new boot, across which the monotonic clock says nothing."""
        if boot == self.boot:
            return
        doubtful = wall_s < max(_EARLIEST_S, self.last_s - _SLACK_S)
        self.boot, self.leap_from_s = boot, None
        self.held_from_s = self.last_s + 1 if doubtful else None
        self.last_s = max(self.last_s + doubtful, int(wall_s) - 1)
        self.last_monotonic_s = monotonic_s - 1
        self.ahead_s = self.last_s + 1 - int(wall_s)

    def stamp_sample(self, wall_s: int, monotonic_s: float) -> tuple[int | None, Shift | None]:
        """Return the sample's time, or None to leave it out, and any correction to make first."""
        since_s = monotonic_s - self.last_monotonic_s
        if since_s < 1.5 and -_SLACK_S < wall_s + self.ahead_s - self.last_s <= 0:
            return None, None  # the scan sends its last samples again after the service's restart
        counted_s = self.last_s + max(1, round(since_s))
        error_s = wall_s - counted_s
        time_s, shift = counted_s, None
        if self.held_from_s is not None:
            # Counting whole seconds may have run a little ahead of a clock that is right.
            if wall_s >= _EARLIEST_S and error_s >= -_SLACK_S:
                shift = Shift(self.held_from_s, error_s) if error_s > 0 else None
                time_s, self.held_from_s = max(wall_s, counted_s), None
            elif counted_s - self.held_from_s > _LONGEST_HOLD_S and wall_s >= _EARLIEST_S:
                self.held_from_s = None
        elif wall_s > self.last_s and error_s >= -1:
            if error_s > _DAY_S:
                self.leap_from_s, self.leap_s = self.last_s + 1, error_s
            time_s = wall_s
        elif self.leap_from_s is not None and abs(error_s + self.leap_s) <= _SLACK_S:
            shift = Shift(self.leap_from_s + self.leap_s // 2, -self.leap_s)
            time_s, self.leap_from_s = counted_s - self.leap_s, None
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
