"""The licence and the schedule over four days of an invented river and invented prices."""

from typing import Final

import numpy as np

from controller.twin import year
from controller.twin.commission.finding import Finding
from controller.twin.market import Market
from controller.twin.twin import EPOCH_S
from hydro.plant import Plant, derived, licence
from hydro.study.page import Plot, Series
from hydro.study.prices import Prices
from plc_sim.player import River

SECTION: Final = "Licence and schedule"
_HOURS: Final = 96
_PLOT_POINTS: Final = 400


def unlicensed(plant: Plant) -> Plant:
    """The machines are proved at their rating, whatever the licence lets them take."""
    if not plant.licence.enforce:
        return plant
    return plant.model_copy(update={"licence": plant.licence.model_copy(update={"enforce": False})})


def rehearse(plant: Plant) -> list[Finding]:
    """The river falls from above the rated flow to a trickle, and returns. Noons are negative."""
    hours, title = np.arange(_HOURS), "Four days of a falling and rising river"
    shares = 0.7 + 0.6 * np.cos(2 * np.pi * hours / _HOURS)
    flows_m3s = plant.river.reserved_in(1) + shares * derived.total_flow_m3s(plant)
    river = River((3600.0 * hours).tolist(), flows_m3s.tolist(), [1] * _HOURS, 3600.0 * _HOURS)
    starts = (EPOCH_S + 3600 * hours).astype(np.int64).astype("datetime64[s]")
    per_mwh = 70 - 50 * np.cos(np.pi * hours / 12) - 40 * np.cos(np.pi * hours / 6)
    prices = Prices(starts, np.full(_HOURS, 3600), per_mwh, "", {})
    run = year.QuasiSteady(plant, river, Market(plant, prices, planning=plant.schedule is not None))
    moments = list(run.run(river.duration_s))
    figures = year.summarise(moments)
    words = f"{figures['starts']:.0f} starts, lowest level {figures['lowest_level_m']:.2f} m"
    advice = "See `headrace check`'s warnings; a larger pond or a river gauge may be needed."
    faults = [f"{breach} {advice}" for breach in run.judge.breaches.values()]
    shown = moments[:: max(1, len(moments) // _PLOT_POINTS)]
    times_h = [each.time_s / 3600 for each in shown]
    flows = [
        Series("River", times_h, [each.river_flow_m3s for each in shown], "dashed"),
        Series("Taken", times_h, [each.turbine_flow_m3s for each in shown]),
    ]
    levels = [Series("Headwater", times_h, [each.headwater_level_m for each in shown])]
    plots = [
        Plot(title, "Time, h", "Flow, m³/s", flows),
        Plot(title, "Time, h", "Level, m", levels, {"Lowest": licence.floor_m(plant)}),
    ]
    return [
        Finding(
            title=title, measured="; ".join([words, *run.too_high()]), faults=faults, plots=plots
        )
    ]
