from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.river import FlowsOption, load_river
from controller.cli.shared import BadInputError, JsonOption, PlantArgument, print_json
from hydro.plant import load_plant

if TYPE_CHECKING:
    from controller.twin.trial import Outcome


def trial(
    plant: PlantArgument,
    name: Annotated[
        str, typer.Argument(metavar="TRIAL", help="A built-in trial's name, or a scenario file.")
    ],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every signal.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
    ] = None,
    flows: FlowsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the real logic against the simulator, faster than real time."""
    from controller.twin.trial import run_trial
    from plc_sim.scenario import load_scenario

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BadInputError(f"--plot: expected a .png, .svg or .pdf file, got {plot}")
    outcome = run_trial(load_plant(plant), load_scenario(name), name, river=load_river(flows))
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


def _print(outcome: "Outcome") -> None:
    print(
        f"{outcome.plant.plant.name}: {outcome.name} {'passed' if outcome.passed else 'FAILED'}\n"
    )
    for name, value in outcome.figures.items():
        print(f"  {name:<18}{value:10.2f}")
    print()
    for time_s, event in outcome.events:
        print(f"  {time_s:8.2f} s  {event.unit or '':<4} {event.message}")
    print()
    for check in outcome.checks:
        print(f"  {'ok  ' if check.passed else 'FAIL'} {check.words}")
