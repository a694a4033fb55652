"""An engineer's corrections of sensors that have drifted. They come before everything else."""

import math
from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Command, Event, Scan
from hydro.plant import Plant, derived, signals, site
from hydro.plant.ranges import plausible

_MOST_LEVEL_M: Final = 0.5
_MOST_K: Final = 5.0

_Readings = dict[str, tuple[float | None, signals.Quality]]


def limits(plant: Plant) -> dict[str, float]:
    """Return how far each sensor may be corrected: enough for drift, too little to hide a fault.

    Speed, gate and the electrical readings, on which closing and stopping rest, have none.
    """
    wired = sorted(plant.wired - plant.computed)
    found = {name: _most(plant, name) for name in wired if not signals.is_output(name)}
    formulas = site.formulas(plant)
    for supplied in filter(signals.built_in, formulas):
        for name in site.sources([supplied], formulas):
            if name in found and not signals.built_in(name):
                is_alike = plant.describe(name).symbol == plant.describe(supplied).symbol
                found[name] = min(found[name], _most(plant, supplied) * is_alike)
    return {name: float(f"{most:.2g}") for name, most in found.items() if 0 < most < math.inf}


def _most(plant: Plant, name: str) -> float:
    (unit, rest), symbol, forebay = signals.split(name), plant.describe(name).symbol, plant.forebay
    if not signals.built_in(name):
        low, high = site.range_of(plant, name)
        return min(0.05 * (high - low), _MOST_K if symbol == "°C" else math.inf)
    level_m = 0.25 * (forebay.setpoint_level_m - forebay.minimum_level_m)
    return {
        "headwater_level_m": min(_MOST_LEVEL_M, level_m),
        "tailwater_level_m": _MOST_LEVEL_M,
        "rack_loss_m": 0.1,
        "pressure_head_m": 0.03 * derived.gross_head_m(plant),
        "flow_m3s": 0.05 * plant.units[unit].turbine.rated_flow_m3s if unit else 0.0,
        "river_flow_m3s": 0.05 * derived.total_flow_m3s(plant),
    }.get(rest, _MOST_K * (symbol == "°C"))


class Offsets(Block):
    added: dict[str, float]  # by signal; none is nil

    def __init__(self, plant: Plant) -> None:
        self._limits, self._describe, self.added = limits(plant), plant.describe, {}
        self._ranges = {name: plausible(plant, name) for name in self._limits}
        self._news: list[Event] = []  # of a reload

    def step(self, scan: Scan, report: Report) -> None:
        while self._news:
            report.events.append(self._news.pop())
        if self.added:
            values = scan.values
            corrected = {n: self._corrected(n, values[n]) for n in self.added if n in values}
            scan.values = {**values, **corrected}

    def _corrected(self, name: str, value: float) -> float:
        """A broken sensor's reading stays outside its range."""
        within = self._ranges[name]
        return value + self.added[name] if within.low <= value <= within.high else value

    def shown(self, readings: _Readings) -> _Readings:
        """Correct the readings for the status and the history, in place."""
        for name in self.added:
            value, quality = readings.get(name, (None, "bad"))
            readings[name] = None if value is None else self._corrected(name, value), quality
        return readings

    def obey(self, command: Command, events: list[Event]) -> str | None:
        name, value = str(command.arguments.get("name")), command.arguments.get("value")
        old = self.added.get(name, 0.0)
        if refusal := self._change(name, value):
            return refusal
        change = f"from {old:g} to {self.added.get(name, 0.0):g} {self._symbol(name)}".strip()
        message = f"The offset of {name} changed {change}."
        events.append(Event("command", signals.split(name)[0], "offset", message, command.user))
        return None

    def take_up(self, saved: Mapping[str, object], events: list[Event]) -> None:
        """Take the saved offsets that the plant file still allows."""
        self.added = {}
        for name, value in saved.items():
            if refusal := self._change(name, value):
                message = f"The offset of {name} was dropped. {refusal}"
                events.append(Event("system", None, "setting_dropped", message))

    def _change(self, name: str, value: object) -> str | None:
        if (most := self._limits.get(name)) is None:
            own = "" if signals.built_in(name) else ", or give it a `range`"
            return f"This signal takes no offset; correct its point in the plant file{own}."
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= most:
            span = f"from {-most:g} to {most:g} {self._symbol(name)}".strip()
            return f"The offset must be {span}. For more, correct the point in the plant file."
        self.added = {n: by for n, by in (self.added | {name: float(value)}).items() if by}
        return None

    def _symbol(self, name: str) -> str:
        return self._describe(name).symbol or ""

    def _recalled(self) -> None:
        self.take_up(self.added, self._news)
