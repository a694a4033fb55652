import sys
from dataclasses import asdict
from typing import Annotated

import typer

from controller.cli.shared import JsonOption, PlantArgument, print_json
from hydro.plant import PlantFileError, derived, drives, load_plant, observing
from hydro.plant.excuses import excuses_of
from hydro.plant.lines import serial_lines
from hydro.plant.rules import OBSERVER_RISKS, RISKS, watchdogs
from hydro.plant.standard_wiring import with_wiring

_SLOW_S = 100  # of closing and of pressure waves


def check(
    plant: PlantArgument,
    as_json: JsonOption = False,
    observe: Annotated[
        bool, typer.Option("--observe", help="Check it for `run --observe`, which needs no output.")
    ] = False,
) -> None:
    """Validate a plant file, derive its constants and warn of unsafe settings."""
    from controller.logic.governor import governability
    from controller.logic.governor.tuning import unit_gains
    from controller.twin.rejection import longest_closure_s, simulated_risks

    loaded = load_plant(plant, observe=observe)
    if observe and (blind := list(observing.blind_elements(loaded))):
        raise PlantFileError(plant, blind)
    if not observe and longest_closure_s(loaded) + loaded.penstock.length_m / 250 > _SLOW_S:
        print("Rehearsing a load rejection; on this plant that takes a while.", file=sys.stderr)
    watching = [rule for rule in OBSERVER_RISKS if rule not in watchdogs.RISKS]
    rules = watching if observe else (*RISKS, governability.risks, simulated_risks)
    warnings = [problem for rule in rules for problem in rule(loaded)]
    warnings = [each for each in warnings if each.key not in loaded.left_out]
    excuses = [] if observe else list(excuses_of(with_wiring(loaded)))
    units = {
        name: {
            "net_head_m": derived.net_head_m(loaded, derived.total_flow_m3s(loaded)),
            "rated_efficiency_pct": 100 * derived.rated_efficiency(unit.turbine),
            "rated_current_a": derived.rated_current_a(unit),
            "water_starting_time_s": derived.water_time_s(loaded, unit),
            "mechanical_starting_time_s": derived.mechanical_time_s(unit),
            **drives.figures(loaded, name),
            **({} if observe else unit_gains(loaded, name)),
        }
        for name, unit in loaded.units.items()
    }
    if loaded.left_out:  # the others would be those of its stand-ins
        units = {
            name: {k: v for k, v in own.items() if k.startswith("rated_")}
            for name, own in units.items()
        }
    lines = list(serial_lines(loaded))
    if as_json:
        found = [asdict(warning) for warning in warnings]
        print_json(
            {
                "plant": loaded.plant.name,
                "units": units,
                "serial_lines": [asdict(line) for line in lines],
                "warnings": found,
                "beyond_software": [
                    {"code": e.code, "units": names, "rule": e.rule, "remedy": e.remedy}
                    for e, names in excuses
                ],
            }
        )
        return
    print(f"{loaded.plant.name}: the plant file is valid.")
    for name, constants in units.items():
        print(f"\nUnit {name}")
        for key, value in constants.items():
            print(f"  {key:<28}{value:.4g}")
    for line in lines:
        print(f"\nSerial line {line.name}: {100 * line.load:.0f} % load from fixed poll rates")
        if line.cycle_s:
            print(f"  The other devices are each read every {1000 * line.cycle_s:.0f} ms.")
    if excuses:
        print("\nWhat no software can save on this plant")
    for excuse, names in excuses:
        print(f"  {excuse.code} ({', '.join(names)}): {excuse.rule} {excuse.remedy}")
    for warning in warnings:
        print(f"\nWarning: {warning}")
