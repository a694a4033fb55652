"""Servos and breakers."""

from typing import Final

_BREAKER_OPEN_S: Final = 0.04


class Servo:
    """A first-order lag within two rate limits. Positions run from 0 to 1."""

    def __init__(self, *, open_s: float, close_s: float, lag_s: float) -> None:
        self._open_s, self._close_s, self._lag_s = open_s, close_s, lag_s
        self.position = 0.0

    def step(self, dt_s: float, command: float) -> None:
        move = (min(max(command, 0.0), 1.0) - self.position) * dt_s / max(self._lag_s, dt_s)
        self.position += min(max(move, -dt_s / self._close_s), dt_s / self._open_s)


class Breaker:
    """Follows its command. Once a relay has opened it, the command must drop before it recloses."""

    def __init__(self, *, close_s: float, closed: bool = False) -> None:
        self._close_s = close_s
        self._moving_s = 0.0
        self._tripped = False
        self.closed = closed

    def trip(self) -> None:
        self._tripped = True

    def step(self, dt_s: float, command: bool) -> None:
        self._tripped = self._tripped and command
        wanted = command and not self._tripped
        self._moving_s = 0.0 if wanted == self.closed else self._moving_s + dt_s
        if self._moving_s >= (self._close_s if wanted else _BREAKER_OPEN_S):
            self.closed = wanted
