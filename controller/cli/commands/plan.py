import math
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.price_options import ColumnOption, TimezoneOption, UnitOption, load_prices
from controller.cli.shared import BadInputError, JsonOption, PlantArgument, print_json
from hydro.plant import load_plant


def plan(
    plant: PlantArgument,
    inflow_m3s: Annotated[
        float, typer.Option(metavar="Q", help="The river, with its reserved flow.")
    ],
    prices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Unless given, the schedule's `prices_file`."),
    ] = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
    ] = None,
    column: ColumnOption = None,
    timezone: TimezoneOption = None,
    unit: UnitOption = None,
) -> None:
    """Plan the flow for these prices, from a full pond to a full pond."""
    from hydro.study.plan import PlanError, summary

    if not (math.isfinite(inflow_m3s) and 0 <= inflow_m3s <= 1e6):
        raise BadInputError(
            f"--inflow-m3s: expected a flow from 0 to 1,000,000, got {inflow_m3s:g}"
        )
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BadInputError(f"--plot: expected a .png, .svg or .pdf file, got {plot}")
    loaded = load_plant(plant, observe=True)  # a plan needs no outputs
    if "forebay" in loaded.left_out:
        raise BadInputError(f"{plant}: forebay: a plan needs this table; add it")
    if loaded.plant.connection == "island":
        raise BadInputError(f"{plant}: plant.connection: an island has no market to plan for")
    try:
        found = summary.planned(
            loaded, load_prices(loaded, prices, column, timezone, unit), inflow_m3s
        )
    except PlanError as error:
        raise BadInputError(f"{plant}: {error}") from error
    if plot:
        from hydro.study.plan.plot import plot_plan

        plot_plan(loaded, found).savefig(plot)
    (print_json if as_json else _print)(found)


def _print(found: dict[str, Any]) -> None:
    print(f"{'time':<26}{'per MWh':>9}{'m3/s':>9}{'spill':>9}{'kW':>9}{'level':>10}  units")
    for step in found["steps"]:
        print(
            "{time:<26}{price_per_mwh:9.2f}{flow_m3s:9.3f}{spill_m3s:9.3f}{power_kw:9.1f}"
            "{level_m:10.3f} ".format(**step),
            *step["units"],
        )
    print()
    for key in "revenue", "level_control_revenue", "gain":
        print(f"{key:<24}{found[key]:14,.2f} {found['currency']}".rstrip())
    print(f"{'starts':<24}{found['starts']:11}")
