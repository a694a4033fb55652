"""The armed elements of one unit. They only detect; each one's trip says what follows."""

import math
from collections.abc import Collection
from functools import partial
from typing import Final

from controller.logic.core.block import Notice, Report
from controller.logic.core.conditions import Finding, blocker
from controller.logic.core.readings import Readings
from controller.logic.core.state import Stateful
from controller.logic.protection import auxiliaries, current, speed, voltage, water
from controller.logic.protection.element import Element, Highest, Measure, Site, Source
from controller.logic.protection.stages import Limits, Stage, stages_of
from controller.status import Margin
from hydro.plant.rules.safety import element_signals

ELEMENTS: Final = {
    element.trip.code: element
    for family in (speed, current, voltage, water, auxiliaries)
    for element in family.ELEMENTS
}

_PRESENT: Final = blocker("cause_present", "{} is present. {}", "Remove the cause first.")


def _highest(readings: Readings, names: list[str], base: float) -> float | None:
    values, highest = readings.values, None
    for name in names:
        if name in values and (highest is None or values[name] > highest):
            highest = values[name]
    return None if highest is None else highest / base


def _name_of_highest(readings: Readings, names: list[str]) -> str:
    return max(names, key=lambda name: readings.values.get(name, -math.inf))


class Relay(Stateful):
    _open_s: float = -math.inf  # when the breaker was last seen open
    _measures: dict[str, Measure]
    _stages: dict[str, Stage]  # by a name that other settings leave as it is

    def __init__(self, site: Site) -> None:
        self._site, self._readings, armed = site, site.readings, site.unit.protection
        self._window_s = armed.post_acceleration.window_s if armed.post_acceleration else 0.0
        self._measures, self._stages = {}, {}
        self._time_s, self._active, self._dipping = 0.0, False, False
        for code, setting in armed:
            for given in stages_of(ELEMENTS[code], setting) if setting else ():
                self._arm(ELEMENTS[code], given)

    def _arm(self, element: Element, given: Limits) -> None:
        site, name, label = self._site, given.source or element.trip.code, element.trip.label
        own, named = getattr(getattr(site.unit.protection, element.trip.code), "sensors", {}), []
        if name in own:
            source: Source = Highest(
                signals=(name,), label=site.plant.describe(f"{site.name}.{name}").label
            )
        else:
            source = element.source[name] if isinstance(element.source, dict) else element.source
        if isinstance(source, Highest):
            named = [f"{site.name}.{s}" for s in source.signals if s == name or s not in own]
            choices = named if source.signals else element_signals(site.name, name)
            wired = [signal for signal in choices if signal in site.plant.wired]
            if not wired:
                return
            read = partial(_highest, site.readings, wired, source.base(site))
            label = source.label or label
        elif isinstance(source, str):
            read = partial(getattr, site.readings, source)
        else:
            read = partial(getattr, self._measures.setdefault(name, source(site)), "value")
        key = f"{name} {given.role} {given.when or element.when}"
        stage = Stage(element, given, label, read)
        self._stages[f"{key} 2" if key in self._stages else key] = stage
        if named:
            stage.culprit = partial(_name_of_highest, site.readings, named)

    def step(self, time_s: float, report: Report, *, active: bool, dipping: bool) -> list[Stage]:
        """Return the tripping stages that operate. The others report their alarms and limits."""
        self._time_s, self._active, self._dipping = time_s, active, dipping
        if self._readings.breaker_closed is False:
            self._open_s = time_s
        for each in self._measures.values():
            each.value = each.measure(time_s)
        tripping = []
        for stage in self._stages.values():
            value = stage.read()
            if value is not None and stage.low <= value <= stage.high and not stage.stirred:
                continue  # as in nearly every scan
            if not stage.step(time_s, value, self._is_blocked(stage)):
                continue
            if stage.given.role == "trip":
                tripping.append(stage)
            else:
                self._warn(stage, report)
        return tripping

    def _is_blocked(self, stage: Stage) -> bool:
        when = stage.when
        if self._dipping and stage.element.dips:
            return True
        if when in ("always", "active"):
            return when == "active" and not self._active
        if when == "just_closed" and self._time_s - self._open_s > self._window_s:
            return True
        elsewhere = "on_grid" if self._site.bus.islanded else "in_island"
        return when == elsewhere or not self._readings.breaker_closed

    def _warn(self, stage: Stage, report: Report) -> None:
        given, trip, name = stage.given, stage.element.trip, self._site.name
        message = f"{stage.label}: {stage.detail()}"
        if given.role == "unload":
            report.limit(trip.code, name, given.power)
            message += f" The power is held to {100 * given.power:g} %."
        code = f"{name}.{given.source or trip.code}_{given.role}"
        report.alarms[code] = Notice(name, message, "medium", trip.advice)

    @property
    def thermal_image(self) -> current.ThermalImage | None:
        return next(
            (m for m in self._measures.values() if isinstance(m, current.ThermalImage)), None
        )

    def _beyond(self) -> list[Stage]:
        return [s for s in self._stages.values() if s.beyond and s.given.role == "trip"]

    def still_sees(self, code: str) -> bool:
        return any(s.element.trip.code == code and not self._is_blocked(s) for s in self._beyond())

    def causes_present(self, trips: Collection[str]) -> list[Finding]:
        """Say what forbids a reset or a start."""
        return [
            (_PRESENT, _PRESENT.words(stage.label, stage.detail()).strip())
            for stage in self._beyond()
            # A lost signal is a cause of its own, and a meter that died with the voltage is none.
            if stage.read() is not None
            # A unit off the bus is always below its voltage and frequency, which is no cause.
            if not self._is_blocked(stage)
            or stage.when == "active"
            or (stage.element.trip.code in trips and not stage.given.below)
        ]

    def status(self) -> list[Margin]:
        stages = self._stages.values()
        return [s.status(self._is_blocked(s)) for s in stages if s.given.role == "trip"]
