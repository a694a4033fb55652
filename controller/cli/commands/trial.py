from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.price_options import PricesOption, load_prices
from controller.cli.river import FlowsOption, load_river
from controller.cli.shared import BadInputError, JsonOption, PlantArgument, print_json
from hydro.plant import Plant, load_plant

if TYPE_CHECKING:
    from controller.twin.trial import Outcome
    from plc_sim.player import River


def trial(
    plant: PlantArgument,
    name: Annotated[
        str, typer.Argument(metavar="TRIAL", help="A built-in trial, `year`, or a scenario file.")
    ],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every signal.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
    ] = None,
    flows: FlowsOption = None,
    flow_scale: Annotated[
        float, typer.Option(min=1e-6, max=1e6, help="Multiplies the record.")
    ] = 1.0,
    as_json: JsonOption = False,
    prices: PricesOption = None,
) -> None:
    """Run the real logic against the simulator, faster than real time."""
    from controller.twin.trial import run_trial
    from plc_sim.scenario import load_scenario

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BadInputError(f"--plot: expected a .png, .svg or .pdf file, got {plot}")
    loaded, river = load_plant(plant), load_river(flows, flow_scale)
    if prices and name != "year":
        raise BadInputError(
            "--prices: only the trial `year` takes them; a scenario can give `plan`"
        )
    if name == "year":
        if river is None:
            raise BadInputError("the trial `year` needs a river record: add --flows FILE")
        raise typer.Exit(_year(loaded, river, prices, csv, plot, as_json))
    outcome = run_trial(loaded, load_scenario(name, also=["year"]), name, river=river)
    if csv:
        outcome.trace.write_csv(csv)
    if plot:
        from controller.twin.plot import plot_trial

        plot_trial(outcome).savefig(plot)
    if as_json:
        print_json(outcome.as_json())
    else:
        _print(outcome)
    raise typer.Exit(0 if outcome.passed else 1)


def _year(
    plant: Plant,
    river: "River",
    prices: Path | None,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
) -> int:
    from controller.twin import year

    market, duration_s = None, min(year.YEAR_S, river.duration_s)
    if prices:
        from controller.twin.market import Market

        market = Market(plant, load_prices(plant, prices), planning=plant.schedule is not None)
        duration_s = min(duration_s, market.duration_s)
    run = year.QuasiSteady(plant, river, market)
    moments = list(run.run(duration_s))
    figures, breaches = year.summarise(moments), [*run.judge.breaches.values(), *run.too_high()]
    passed = year.keeps_reserved_flow(figures) and not breaches
    if csv:
        year.write_csv(moments, csv)
    if plot:
        from controller.twin.plot import plot_year

        plot_year(plant, moments).savefig(plot)
    if as_json:
        print_json(
            {"plant": plant.plant.name, "trial": "year", "passed": passed, "figures": figures}
            | {"breaches": breaches}
        )
    else:
        _print_figures(plant, "year", passed, figures)
        for breach in breaches:
            print(f"  FAIL {breach}")
    return 0 if passed else 1


def _print_figures(plant: Plant, name: str, passed: bool, figures: dict[str, float]) -> None:
    print(f"{plant.plant.name}: {name} {'passed' if passed else 'FAILED'}\n")
    for figure, value in figures.items():
        print(f"  {figure:<24}{value:14,.2f}")


def _print(outcome: "Outcome") -> None:
    _print_figures(outcome.plant, outcome.name, outcome.passed, outcome.figures)
    print()
    for time_s, event in outcome.events:
        print(f"  {time_s:8.2f} s  {event.unit or '':<4} {event.message}")
    print()
    for check in outcome.checks:
        print(f"  {'ok  ' if check.passed else 'FAIL'} {check.words}")
