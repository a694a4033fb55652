"""One stage of a protection element: a limit, and a delay or a curve."""

from typing import Any, Literal

from controller.logic.curves import InverseTime
from controller.logic.timers import OnDelay

Role = Literal["trip", "unload", "alarm"]
# Outside its situation a stage is blocked, because it would misfire there.
Situation = Literal["always", "active", "on_bus", "on_grid", "in_island", "just_closed"]

_SCALES = {"%": 100.0}


class Stage:
    def __init__(
        self,
        code: str,
        limit: float,
        delay_s: float,
        *,
        source: str | None = None,
        below: bool = False,
        when: Situation = "always",
        role: Role = "trip",
        symbol: str = "%",
        normal: float = 0.0,  # where the dashboard's bar begins
        hysteresis: float = 0.0,
        curve: InverseTime | None = None,
    ) -> None:
        self.code, self.role, self.when, self.below = code, role, when, below
        self.source = source or code  # the name of what it measures
        self._limit, self._symbol, self._hysteresis = limit, symbol, hysteresis
        self._normal = normal
        self._delay, self._curve = OnDelay(delay_s), curve
        self._value: float | None = None
        self.beyond = self.blocked = self.operated = False

    def step(self, time_s: float, value: float | None, blocked: bool) -> bool:
        """Return whether the stage operates."""
        self._value, self.blocked = value, blocked
        if value is None:
            if not blocked:
                # The timers keep their place, so that a flickering signal cannot hide a fault.
                return False
            self.beyond = False
        else:
            excess = self._limit - value if self.below else value - self._limit
            if excess <= 0.0 and not (self.beyond or self._curve):
                return False  # as in nearly every scan
            self.beyond = excess > (-self._hysteresis if self.operated else 0.0)
        if self._curve:
            self.operated = self._curve(time_s, (value or 0.0) / self._limit)
        else:
            self.operated = self._delay(time_s, self.beyond and not blocked)
        return self.operated

    def detail(self) -> str:
        if self._value is None or not self._symbol:
            return ""
        scale, symbol = _SCALES.get(self._symbol, 1.0), self._symbol
        return (
            f"{round(self._value * scale, 2):g} {symbol}"
            f" against a limit of {self._limit * scale:g} {symbol}."
        )

    def status(self) -> dict[str, Any]:
        scale, value, limit = _SCALES.get(self._symbol, 1.0), self._value, self._limit
        margin = used = None
        if value is not None:
            margin = (value - limit if self.below else limit - value) * scale
            if self._symbol == "m":  # a level has no zero, so the bar spans the last metre
                used = 1 - margin
            else:
                used = (value - self._normal) / (limit - self._normal)
        return {
            "value": None if value is None else round(value * scale, 3),
            "limit": round(limit * scale, 3),
            "symbol": self._symbol,
            "margin": None if margin is None else round(margin, 3),
            "used": None if used is None else round(max(0.0, used), 3),
            "blocked": self.blocked,
            "picked_up": self.beyond and not self.blocked,
        }
