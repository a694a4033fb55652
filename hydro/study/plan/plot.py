"""A plan as a picture."""

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from matplotlib import dates
from matplotlib.figure import Figure

from hydro.plant import Plant


def plot_plan(plant: Plant, found: dict[str, Any]) -> Figure:
    steps, zone, currency = found["steps"], ZoneInfo(plant.plant.timezone), found["currency"]
    starts = [datetime.fromisoformat(step["time"]) for step in steps]
    edges = dates.date2num([*starts, starts[-1] + timedelta(seconds=steps[-1]["length_s"])])  # type: ignore[no-untyped-call]
    figure = Figure(figsize=(9, 7), layout="constrained")
    price, power, level = figure.subplots(3, sharex=True)
    price.stairs([step["price_per_mwh"] for step in steps], edges, baseline=None, color="#444")
    power.stairs([step["power_kw"] for step in steps], edges, fill=True, color="#5b8db8")
    levels_m = [plant.forebay.setpoint_level_m, *(step["level_m"] for step in steps)]
    level.plot(edges, levels_m, color="#1f5f8b")
    level.ticklabel_format(axis="y", useOffset=False)
    labels = f"Price, {currency} per MWh".replace("  ", " "), "Power, kW", "Headwater level, m"
    for axes, label in zip((price, power, level), labels, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    ticks = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
    level.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks, tz=zone))  # type: ignore[no-untyped-call]
    level.set_xlabel(f"Time in {zone.key}")
    figure.suptitle(
        f"{plant.plant.name}: the plan earns {found['revenue']:,.0f}, "
        f"and level control {found['level_control_revenue']:,.0f} {currency}",
        parse_math=False,
    )
    return figure
