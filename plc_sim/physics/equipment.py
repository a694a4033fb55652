"""Which signals a plant can have, and how its outputs stand before anyone writes them."""

from fnmatch import fnmatchcase
from typing import Final

from hydro.plant import Plant, derived, drives, signals

# Outputs that act whether or not a device carries them: no unit can do without.
ESSENTIAL: Final = ("gate_command_pct", "breaker_command")


def at_rest(name: str) -> float:
    rule = signals.output_of(name)
    return rule.at_rest if rule else 0.0


def absent_signals(plant: Plant) -> set[str]:
    """Return the catalogue's names that belong to equipment which this plant lacks."""
    on_grid = plant.plant.connection != "island"
    has = {
        "grid_*": on_grid,
        "export_*": on_grid,
        "import_*": on_grid,
        "reserved_gate_command_pct": bool(plant.reserved_outlet),
        "plan_power_command_kw": False,  # only where it is wired
        **{f"consumer_group_{n + 1}_*": n < len(plant.consumer_groups) for n in range(8)},
        **{f"useful_load_{n + 1}_*": n < len(plant.useful_loads) for n in range(4)},
    }
    for name, unit in plant.units.items():
        ballast, synchronous = unit.ballast, unit.generator.type == "synchronous"
        own_governor = derived.has_own_governor(plant, name)
        steps = len(ballast.steps_kw) if ballast else 0
        has |= {
            f"{name}.ballast_*": bool(ballast),
            f"{name}.ballast_firing_*": bool(ballast and ballast.type == "phase-angle"),
            **{f"{name}.ballast_step_{n + 1}_*": n < steps for n in range(8)},
            f"{name}.deflector_*": derived.is_impulse(unit.turbine),
            f"{name}.blade_*": unit.turbine.type == "kaplan",
            f"{name}.voltage_command_pct": synchronous,
            f"{name}.capacitor_command": not synchronous,
            f"{name}.speed_command_pct": own_governor,
            f"{name}.power_command_kw": own_governor,
        }
        for rest in "gate", "speed", "voltage", "deflector", "blade":
            command = f"{name}.{rest}_command_pct"  # something else may stand for it
            has[command] = has.get(command, True) and not drives.has(plant, command)
    lacking = [pattern for pattern, present in has.items() if not present]
    unwired = set(signals.all_names(plant.units)) - plant.wired
    # A unit has these only where they are wired, and the simulator never shows the other inputs.
    optional = {name for name in unwired if signals.split(name)[1] in signals.DRIVE_SIGNALS}
    absent = {n for n in unwired - optional if any(fnmatchcase(n, each) for each in lacking)}
    return absent.union(filter(signals.is_output, optional))
