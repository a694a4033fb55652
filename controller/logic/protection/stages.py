"""The stages of an element, each a limit with a delay or a curve, as its setting gives them."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Final, Literal, NamedTuple

from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.protection.curves import InverseTime
from controller.logic.protection.element import Element, Situation
from controller.status import Margin
from hydro.plant.schema import protection as schema
from hydro.plant.schema.table import Table

Role = Literal["trip", "unload", "alarm"]

_OVERLOAD_UNLOADS_AT: Final = 0.98  # of its pickup
_LEVEL_HYSTERESIS_M: Final = 0.05
_TEMPERATURE_HYSTERESIS_C: Final = 3.0


class Limits(NamedTuple):
    limit: float
    delay_s: float = 0.0
    source: str | None = None  # which of the element's, if it has several
    below: bool = False
    when: Situation | None = None  # if not the element's
    role: Role = "trip"
    power: float = 0.5  # the share of rated power that an "unload" stage leaves
    symbol: str = "%"
    normal: float = 0.0  # where the dashboard's bar begins
    hysteresis: float = 0.0
    curve: InverseTime | None = None


def stages_of(element: Element, setting: Table) -> Iterator[Limits]:
    match setting:
        case schema.Definite():
            if island := getattr(setting, "island", None):
                yield from (_definite(setting, "on_grid"), _definite(island, "in_island"))
            else:
                yield _definite(setting)
            if second := getattr(setting, "second", None):
                yield _definite(second, "on_grid" if island else None)
        case schema.Overcurrent():
            curve = InverseTime(setting.curve, setting.time_multiplier) if setting.curve else None
            yield Limits(setting.pickup_pct / 100, setting.delay_s or 0.0, curve=curve)
        case schema.Overload():
            limit = setting.pickup_pct / 100
            yield Limits(limit, hysteresis=0.05 * limit)
            yield Limits(_OVERLOAD_UNLOADS_AT * limit, role="unload", power=0.8, hysteresis=0.05)
        case schema.LossOfMains():
            yield Limits(setting.pickup_hz_s, setting.delay_s, symbol="Hz/s")
        case schema.InternalFault():
            if setting.pickup_pct is not None:
                yield Limits(setting.pickup_pct / 100, setting.delay_s)
            yield Limits(0.5, source=f"{element.trip.code}_contact", symbol="")
        case schema.Contact():
            yield Limits(0.5, setting.delay_s, symbol="")
        case schema.Temperature():
            warm = Limits(0.0, setting.delay_s, symbol="°C", hysteresis=_TEMPERATURE_HYSTERESIS_C)
            roles: tuple[Role, ...] = ("trip", "alarm")
            for part, role in product(("bearing", "winding"), roles):
                limit_c = getattr(setting, f"{part}_{role}_c")
                yield warm._replace(limit=limit_c, source=part, role=role)
            for signal, own in setting.sensors.items():
                yield warm._replace(limit=own.trip_c, source=signal)
                yield warm._replace(
                    limit=own.alarm_c or own.trip_c - 10, source=signal, role="alarm"
                )
        case schema.Levels():
            level = Limits(setting.stop_m, setting.delay_s, below=element.below, symbol="m")
            yield (level := level._replace(hysteresis=_LEVEL_HYSTERESIS_M))
            if setting.unload_m is not None:
                yield level._replace(limit=setting.unload_m, role="unload")
            if setting.alarm_m is not None:
                yield level._replace(limit=setting.alarm_m, role="alarm", when="always")
        case _:
            raise TypeError(f"no stages are known for a setting of type {type(setting).__name__}")


def _definite(setting: schema.Definite, when: Situation | None = None) -> Limits:
    below = isinstance(setting, schema.Under)
    normal = float(below or isinstance(setting, schema.Over))
    return Limits(setting.pickup_pct / 100, setting.delay_s, below=below, when=when, normal=normal)


class Stage(Stateful):
    beyond: bool = False
    operated: bool = False
    stirred: bool = False  # a timer may be running, so it must be stepped even inside its limit
    _delay: OnDelay
    _curve: InverseTime | None

    def __init__(
        self, element: Element, given: Limits, label: str, read: Callable[[], float | None]
    ) -> None:
        self.element, self.given, self.label, self.read = element, given, label, read
        self.culprit: Callable[[], str] | None = None  # names the sensor, among several
        self.when = given.when or element.when
        self.low, self.high = (given.limit, math.inf) if given.below else (-math.inf, given.limit)
        self._scale = 100.0 if given.symbol == "%" else 1.0
        self._delay, self._curve = OnDelay(given.delay_s), given.curve

    def step(self, time_s: float, value: float | None, blocked: bool) -> bool:
        """Return whether the stage operates."""
        given = self.given
        if value is None and not blocked:
            return False  # the timers keep their place, so a flickering signal cannot hide a fault
        excess = -math.inf if value is None else max(self.low - value, value - self.high)
        self.beyond = self.stirred = excess > (-given.hysteresis if self.operated else 0.0)
        if self._curve:
            self.operated = self._curve(time_s, (value or 0.0) / given.limit)
            self.stirred |= self._curve.travel > 0
        else:
            self.operated = self._delay(time_s, self.beyond and not blocked)
        return self.operated

    def detail(self) -> str:
        value, symbol = self.read(), self.given.symbol
        if value is None or not symbol:
            return ""
        limit = self.given.limit * self._scale
        words = f"{round(value * self._scale, 2):g} {symbol} against a limit of {limit:g} {symbol}."
        return f"{words} The sensor is {self.culprit()}." if self.culprit else words

    def status(self, blocked: bool) -> Margin:
        given, scale, value = self.given, self._scale, self.read()
        margin = used = None
        if value is not None:
            margin = min(value - self.low, self.high - value) * scale
            used = 1 - margin  # a level has no zero, so its bar spans the last metre
            if given.symbol != "m":
                used = (value - given.normal) / (given.limit - given.normal)
        return {
            "code": self.element.trip.code,
            "label": self.label,
            "ansi": self.element.trip.ansi,
            "value": None if value is None else round(value * scale, 3),
            "limit": round(given.limit * scale, 3),
            "symbol": given.symbol,
            "margin": None if margin is None else round(margin, 3),
            "used": None if used is None else round(max(0.0, used), 3),
            "blocked": blocked,
            "picked_up": self.beyond and not blocked,
        }
