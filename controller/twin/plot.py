"""A trial as a figure."""

from collections.abc import Sequence
from typing import Final

from matplotlib.figure import Figure

from controller.twin.trial import Outcome
from controller.twin.year import Moment
from hydro.plant import Plant

_PANELS: Final = {
    "Speed, rpm": ("*.speed_rpm",),
    "Head, m": ("*.pressure_head_m",),
    "Opening, %": ("*.gate_pct", "*.deflector_pct", "*.ballast_command_pct"),
    "Power, kW": ("*.power_kw", "consumer_power_kw"),
    "Level, m": ("headwater_level_m",),
}


def plot_trial(outcome: Outcome) -> Figure:
    plant, trace = outcome.plant, outcome.trace
    figure = Figure(figsize=(9, 9), layout="constrained")
    verdict = "passed" if outcome.passed else "FAILED"
    figure.suptitle(f"{plant.plant.name}: {outcome.name}, {verdict}", parse_math=False)
    axes = figure.subplots(len(_PANELS), sharex=True)
    times_s = trace.times_s
    for panel, (label, patterns) in zip(axes, _PANELS.items(), strict=True):
        names = dict.fromkeys(p.replace("*", unit) for p in patterns for unit in plant.units)
        for index, name in enumerate(name for name in names if name in trace.names):
            values = trace.column(name)
            if index == 0 or any(values):
                panel.plot(times_s, values, label=name, linewidth=1.2)
        for time_s in outcome.steps_s:
            panel.axvline(time_s, color="0.75", linewidth=0.8, zorder=0)
        for time_s, event in outcome.events:
            if event.kind == "trip":
                panel.axvline(time_s, color="firebrick", linewidth=0.8, linestyle=":")
        panel.set_ylabel(label)
        panel.ticklabel_format(useOffset=False)
        panel.grid(alpha=0.25)
        panel.legend(fontsize="small", frameon=False)
    axes[-1].set_xlabel("Time, s. Grey lines are the scenario's steps; red ones are trips.")
    return figure


def plot_year(plant: Plant, moments: Sequence[Moment]) -> Figure:
    panels = {
        "Flow, m³/s": ("turbine_flow_m3s", "river_flow_m3s", "reserved_due_m3s"),
        "Power, kW": ("power_kw", "study_power_kw"),
        "Level, m": ("headwater_level_m",),
    }
    figure = Figure(figsize=(9, 7), layout="constrained")
    figure.suptitle(f"{plant.plant.name}: year", parse_math=False)
    axes = figure.subplots(len(panels), sharex=True)
    days = [moment.time_s / 86_400 for moment in moments]
    for panel, (label, names) in zip(axes, panels.items(), strict=True):
        for name in names:
            panel.plot(days, [getattr(each, name) for each in moments], label=name, linewidth=0.8)
        panel.set_ylabel(label)
        panel.grid(alpha=0.25)
        panel.legend(fontsize="small", loc="upper right")
    axes[-1].set_xlabel("Days")
    return figure
