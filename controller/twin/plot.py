"""A trial as a figure: speed, head, gate, power and level against time."""

from typing import Final

from matplotlib.figure import Figure

from controller.twin.trial import Outcome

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
