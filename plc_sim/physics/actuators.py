"""Servos, valves and breakers. Positions run from 0 to 1."""

import math
from typing import Final

from hydro.plant.schema import machines

_BREAKER_OPEN_S: Final = 0.04
_USUAL_SERVO_LAG_S: Final = 0.2
_ARRIVED: Final = 1e-5
_CASING_DRAINS_S: Final = 120.0
_BALANCED: Final = 0.8


class Servo:
    """A first-order lag within two rate limits."""

    __slots__ = ("_lag_s", "close_s", "open_s", "position")

    def __init__(self, *, open_s: float, close_s: float, lag_s: float = 0.0) -> None:
        self.open_s, self.close_s, self._lag_s = open_s, close_s, lag_s
        self.position = 0.0

    def step(self, dt_s: float, command: float) -> None:
        move = (0.0 if command < 0.0 else 1.0 if command > 1.0 else command) - self.position
        if not move:
            return
        if self._lag_s and not -_ARRIVED <= move <= _ARRIVED:
            move *= -math.expm1(-dt_s / self._lag_s)
        most, least = dt_s / self.open_s, -dt_s / self.close_s
        self.position += most if move > most else least if move < least else move


class Gate:
    """Guide vanes or a needle: a servo that closes on two slopes, behind some play."""

    __slots__ = ("_fast_s", "_knee", "_play", "_servo", "_slow_s", "position")

    def __init__(self, turbine: machines.Turbine, *, has_servo: bool = True) -> None:
        lag_s = _USUAL_SERVO_LAG_S if turbine.servo_lag_s is None else turbine.servo_lag_s
        lag_s *= has_servo  # a motor has no position loop to lag
        self._servo = Servo(open_s=turbine.gate_open_s, close_s=turbine.gate_close_s, lag_s=lag_s)
        self._fast_s = turbine.gate_close_s
        self._slow_s = turbine.slow_close_s or turbine.gate_close_s
        self._knee = turbine.slow_below_pct / 100
        self._play = turbine.backlash_pct / 200
        self.position = 0.0

    def step(self, dt_s: float, command: float) -> None:
        servo = self._servo
        if command == servo.position:
            return
        if self._knee:
            fast = min(max((servo.position - self._knee) * self._fast_s / dt_s, 0.0), 1.0)
            servo.close_s = 1 / (fast / self._fast_s + (1 - fast) / self._slow_s)
        servo.step(dt_s, command)
        stroke = servo.position
        if self._play:
            # The play is squeezed out as the gate seats, so that it shuts tight without a jump.
            play, position = self._play, self.position
            lowest, highest = stroke - play, stroke + (play if play < stroke else stroke)
            stroke = lowest if position < lowest else highest if position > highest else position
        self.position = stroke


class InletValve:
    """With a bypass, it cannot leave its seat until the casing behind it is full."""

    __slots__ = ("_fill_s", "_filled", "_has_bypass", "_servo", "position")

    def __init__(self, valve: machines.InletValve, *, has_bypass: bool, is_open: bool) -> None:
        self._servo = Servo(open_s=valve.open_s, close_s=valve.close_s)
        self._fill_s = valve.bypass_fill_s
        self._has_bypass = has_bypass
        self.position = self._servo.position = self._filled = float(is_open)

    def step(self, dt_s: float, command: float, bypass: float) -> None:
        if self.position > 0.0 or not self._has_bypass:
            self._filled = 1.0
        elif bypass:
            self._filled = min(1.0, self._filled + dt_s / self._fill_s)
        else:
            self._filled = max(0.0, self._filled - dt_s / _CASING_DRAINS_S)
        self._servo.step(dt_s, 1.0 if command and self._filled >= _BALANCED else 0.0)
        self.position = self._servo.position

    def head_share(self, opening: float) -> float:
        """The share of the head that reaches a gate of this effective opening.

        The valve is an orifice in series. At full gate the flow goes with its stroke.
        """
        area = self.position * self.position
        return area and area / (area + opening * opening * (1.0 - area))


class Breaker:
    """Follows its command. Once a relay has opened it, the command must drop before it recloses."""

    __slots__ = ("_close_s", "closed", "moving_s", "tripped")

    def __init__(self, *, close_s: float, closed: bool = False) -> None:
        self._close_s = close_s
        self.tripped = False
        self.moving_s = 0.0
        self.closed = closed

    def step(self, dt_s: float, command: bool, trip: bool, stuck: bool) -> bool:
        """Return whether it switched."""
        self.tripped = command and (self.tripped or trip)
        wanted = command and not self.tripped
        if wanted == self.closed or stuck:
            self.moving_s = 0.0
            return False
        self.moving_s += dt_s
        if self.moving_s < (self._close_s if wanted else _BREAKER_OPEN_S) - 1e-9:
            return False
        self.closed, self.moving_s = wanted, 0.0
        return True
