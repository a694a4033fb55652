"""The shapes of the report's plots, which the page draws as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from controller.history.reports.build import Report, Row
from controller.history.reports.licence import Check
from controller.history.reports.losses import CAUSES

WIDTH: Final = 720
_LEFT, _RIGHT, _TOP, _BELOW = 62, 8, 10, 24
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS: Final = {
    "delivered": "#0072b2",
    "trips": "#d55e00",
    "grid_outage": "#cc79a7",
    "rack": "#009e73",
    "spill": "#a6d8f5",
    "ballast": "#e69f00",
    "efficiency": "#555555",
}
_BAR: Final = 0.72  # of a slot
_GAP: Final = "#ececec"
_LIMIT: Final = "#b3261e"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass
class Plot:
    title: str
    height: int
    legend: dict[str, str]  # label to colour
    boxes: list[Box] = field(default_factory=list)
    x_ticks: list[tuple[float, str]] = field(default_factory=list)
    y_ticks: list[tuple[float, str]] = field(default_factory=list)
    left: int = _LEFT


class _Frame:
    """Places a plot's boxes, with a slot for each of the report's rows."""

    def __init__(self, plot: Plot, report: Report, low: float, high: float) -> None:
        self._plot, self._slot = plot, (WIDTH - _LEFT - _RIGHT) / max(12, len(report.rows))
        span = high - low or abs(high) or 1.0
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(power * m for m in (1, 2, 5, 10) if power * m >= span / 5)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        self.low, self.high = first * step, last * step
        decimals = max(0, -math.floor(math.log10(step)))
        plot.y_ticks = [
            (self._y(n * step), f"{n * step:,.{decimals}f}") for n in range(first, last + 1)
        ]
        digits = slice(11, 13) if report.period.kind == "day" else slice(-2, None)
        plot.x_ticks = [
            (_LEFT + (index + 0.5) * self._slot, row.label[digits])
            for index, row in enumerate(report.rows)
        ]

    def box(self, index: int, low: float, high: float, colour: str, width: float = _BAR) -> None:
        height = max(self._y(low) - self._y(high), 0.0 if width == _BAR else 2.0)
        x = _LEFT + (index + (1 - width) / 2) * self._slot
        y = (self._y(low) + self._y(high) - height) / 2
        self._plot.boxes.append(Box(x, y, width * self._slot, height, colour))

    def shade(self, index: int) -> None:
        self.box(index, self.low, self.high, _GAP, 1)
        self._plot.legend["Data missing"] = _GAP

    def _y(self, value: float) -> float:
        share = (self.high - value) / (self.high - self.low)
        return _TOP + share * (self._plot.height - _TOP - _BELOW)


def energy_plot(report: Report) -> Plot:
    labels = {"delivered": "Delivered", **CAUSES}
    legend = {label: _COLOURS[key] for key, label in labels.items()}
    plot = Plot(f"Energy delivered and lost, kWh by {_row_name(report)}", 240, legend)
    stacks = [[max(0.0, row.sums.get(f"{key}_kwh", 0.0)) for key in labels] for row in report.rows]
    frame = _Frame(plot, report, 0, max(map(sum, stacks)))
    for index, (row, stack) in enumerate(zip(report.rows, stacks, strict=True)):
        if row.sums["measured_h"] < row.sums["length_h"] - 1e-6:
            frame.shade(index)
        below_kwh = 0.0
        for colour, kwh in zip(_COLOURS.values(), stack, strict=True):
            if kwh > 0:
                frame.box(index, below_kwh, below_kwh + kwh, colour)
            below_kwh += kwh
    return plot


def licence_plot(report: Report, check: Check) -> Plot | None:
    """Return None for a check that has nothing to show."""
    values = _values(report.rows, check.code)
    if not values:
        return None
    title = f"{check.label}, {check.symbol} by {_row_name(report)}"
    plot = Plot(title, 130, {"Lowest to highest minute": _COLOURS["delivered"], "Limit": _LIMIT})
    margin = 0.05 * (max(values) - min(values))
    frame = _Frame(plot, report, min(values) - margin * bool(min(values)), max(values) + margin)
    for index, row in enumerate(report.rows):
        if row.sums[f"{check.code}_gap_h"] > 1e-6:
            frame.shade(index)
        if check.code in row.ranges:
            low, high, limit = row.ranges[check.code]
            frame.box(index, low, high, _COLOURS["delivered"], 0.5)
            frame.box(index, limit, limit, _LIMIT, 1)
    return plot


def _values(rows: Sequence[Row], code: str) -> list[float]:
    return [value for row in rows for value in row.ranges.get(code, ())]


def _row_name(report: Report) -> str:
    return {"day": "hour", "month": "day", "year": "month"}[report.period.kind]
