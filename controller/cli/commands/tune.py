import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.shared import BadInputError, JsonOption, PlantArgument, print_json
from hydro.plant import load_plant
from hydro.plant.load import find_plant, shipped_plants

if TYPE_CHECKING:
    from controller.twin.tuning import Tuning


def tune(
    plant: PlantArgument,
    write: Annotated[bool, typer.Option("--write", help="Put the gains in the file.")] = False,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="First fit the time constants to this recorded step."),
    ] = None,
    tries: Annotated[int, typer.Option(min=1, help="Sets of gains to try for each loop.")] = 60,
    as_json: JsonOption = False,
) -> None:
    """Refine the island gains on the simulator, and show before and after."""
    from controller.twin.settle import NotSettledError
    from controller.twin.tuning import refine
    from controller.twin.tuning_file import CannotWriteError, write_gains
    from controller.twin.tuning_rehearsal import TwinRehearsal, tunable
    from hydro.plant.standard_wiring import with_wiring

    loaded, path = with_wiring(load_plant(plant)), find_plant(plant)
    if write and not Path(plant).is_file() and path in shipped_plants().values():
        raise BadInputError(f"--write: {plant} is a shipped plant; copy {path} and tune the copy")
    notes: list[str] = []
    if record:
        from controller.twin.identify import identify

        try:
            estimate = identify(loaded, record)
        except ValueError as error:
            raise BadInputError(str(error)) from None
        loaded, notes = estimate.plant, list(estimate.lines())
    units: dict[str, dict[str, Any]] = {name: {} for name in loaded.units}
    gains: dict[str, dict[str, float]] = {}
    for names, loop in tunable(loaded):
        try:
            rehearsal = TwinRehearsal(loaded, names[0], loop)
        except NotSettledError as error:
            typer.echo(f"The {loop} loop cannot be tuned: {error}", err=True)
            raise typer.Exit(1) from None
        before, after = refine(loaded, names, loop, rehearsal, tries=tries)
        if math.isinf(after.errors.peak_pct):
            typer.echo(f"The {loop} loop cannot be tuned: the unit stops in every try.", err=True)
            raise typer.Exit(1)
        for name in names:
            units[name][loop] = {"before": _figures(before), "after": _figures(after)}
            gains.setdefault(name, {}).update(
                {k: float(f"{v:.3g}") for k, v in after.gains.items()}
            )
    if not gains:
        notes.append("Nothing to tune: only an island's gate and ballast loops have gains to set.")
    elif not write:
        notes.append("Add --write to put these gains in the file.")
    else:
        try:
            write_gains(path, gains)
        except CannotWriteError as error:
            if not as_json:
                _print(units, notes)  # so that the work is not lost
            raise BadInputError(str(error)) from None
        notes.append(f"The gains are written to {path}. They act from the next start-up.")
    if as_json:
        written = write and bool(gains)
        print_json({"plant": loaded.plant.name, "units": units, "written": written, "notes": notes})
    else:
        _print(units, notes)


def _figures(tuning: "Tuning") -> dict[str, float | None]:
    """None stands for a loop that is unstable, or a unit that stopped."""
    figures = tuning.gains | {
        "speed_peak_pct": tuning.errors.peak_pct,
        "speed_error_pct_s": tuning.errors.integral_pct_s,
        "sensitivity_peak": tuning.sensitivity_peak,
    }
    return {key: value if math.isfinite(value) else None for key, value in figures.items()}


def _print(units: dict[str, dict[str, Any]], notes: list[str]) -> None:
    for name, loops in units.items():
        for loop, sides in loops.items():
            print(f"{f'Unit {name}, {loop} loop':<26}{'before':>10}{'after':>10}")
            for key in sides["after"]:
                values = (side[key] for side in sides.values())
                cells = ("unstable" if value is None else f"{value:.3g}" for value in values)
                print(f"  {key:<24}" + "".join(f"{cell:>10}" for cell in cells))
            print()
    print("\n".join(notes))
