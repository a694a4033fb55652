"""A plot as SVG that can stand inside HTML."""

import io
import math
import re
import warnings
from itertools import cycle
from typing import Any, Final

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from hydro.study.page.blocks import Plot, Series, number

# Told apart by the colour-blind too.
_COLOURS: Final = ("#0b6aa8", "#d55e00", "#009e73", "#a8559a", "#b58900", "#1c2730")
_GREY: Final = "#55616c"
_STYLE: Final[Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a currency sign is not a formula
    "font.size": 9,
    "axes.titley": 1.0,  # fixed, like the margins
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e3e8ec",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}


def plot_svg(plot: Plot, salt: str) -> str:
    """`salt` keeps the ids of one page's plots apart."""
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": salt}), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        text = io.StringIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot).savefig(text, format="svg", metadata=metadata, transparent=True)
    svg = text.getvalue()
    view_box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = svg[svg.index(">", svg.index("<svg")) + 1 :]
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # the same in every plot, and never referred to
    return f'<svg {view_box} aria-hidden="true">{body}'


def _figure(plot: Plot) -> Figure:
    # Margins are fixed, in inches, because an automatic layout draws everything twice.
    width, height = 10.4 if plot.wide else 5.1, 3.3
    labels = [*(series.label for series in plot.series if series.label), *plot.levels]
    columns = _legend_columns(labels, width - 0.8)
    top = 0.12 + 0.19 * math.ceil(len(labels) / columns)
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes(
        (0.72 / width, 0.45 / height, 1 - 0.9 / width, 1 - (0.45 + top) / height)
    )
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.xaxis.set_label_coords(0.5, 0.22 / height, figure.transFigure)
    axes.yaxis.set_label_coords(0.18 / width, 0.5, figure.transFigure)
    if plot.log_x:
        axes.set_xscale("log", nonpositive="mask")
    if plot.log_y:
        axes.set_yscale("log", nonpositive="mask")
    for series, colour in zip(plot.series, cycle(_COLOURS)):
        _draw(axes, series, colour)
    for (label, level), dashes in zip(plot.levels.items(), cycle(("--", ":", "-."))):
        axes.axhline(level, color=_GREY, linewidth=1, linestyle=dashes, label=label)
    _ticks(axes.yaxis, plot.log_y, whole=False)
    if not any(len(series.x) and isinstance(series.x[0], str) for series in plot.series):
        _ticks(axes.xaxis, plot.log_x, whole=any(series.kind == "bars" for series in plot.series))
    if labels:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(-0.02, 0.99),
            ncols=columns,
            frameon=False,
            fontsize=8.5,
            columnspacing=1.2,
            handlelength=1.6,
            labelspacing=0.3,
        )
    return figure


def _legend_columns(labels: list[str], inches: float) -> int:
    """As many as fit, by the labels' lengths."""
    widths = [0.42 + 0.065 * len(label) for label in labels] or [0]
    return len(widths) if sum(widths) <= inches else max(1, int(inches / max(widths)))


def _draw(axes: Axes, series: Series, colour: str) -> None:
    x, y = series.x, series.y
    style: dict[str, Any] = {"color": colour, "label": series.label}
    match series.kind:
        case "line" | "dashed":
            axes.plot(x, y, "-" if series.kind == "line" else "--", linewidth=1.6, **style)
        case "area":
            axes.fill_between(x, y, alpha=0.3, linewidth=0, **style).sticky_edges.y.append(0)
        case "bars":
            axes.bar(x, y, width=0.75, **style)
            axes.xaxis.grid(False)
        case "points":
            axes.plot(x, y, "o", markersize=7, markeredgecolor="white", zorder=5, **style)
        case "outline":
            axes.fill(x, y, facecolor=(colour, 0.07), edgecolor=colour, label=series.label)


def _ticks(axis: Axis, logarithmic: bool, *, whole: bool) -> None:
    low, high = axis.get_view_interval()
    if logarithmic:
        axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
    largest = 0 if logarithmic else max(abs(low), abs(high))
    size, suffix = next(
        (size, suffix)
        for least, size, suffix in ((2e9, 1e9, "G"), (2e6, 1e6, "M"), (1e4, 1e3, "k"), (0, 1, ""))
        if largest >= least
    )

    def label(value: float, _position: int) -> str:
        rounded = round(value / size, 9)
        return number(rounded, 6).replace(",", "") + (suffix if rounded else "")

    axis.set_major_formatter(FuncFormatter(label))
