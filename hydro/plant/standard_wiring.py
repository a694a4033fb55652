"""A register map for a plant that has none yet, so that it can be simulated and rehearsed."""

from collections.abc import Iterable
from typing import Any

from hydro.plant import derived, signals
from hydro.plant.rules.safety import TIE_SIGNALS
from hydro.plant.schema.drives import KINDS
from hydro.plant.schema.drives.stand_ins import meant
from hydro.plant.schema.plant import Plant, Unit


def with_wiring(plant: Plant) -> Plant:
    """Return the plant as it is, or with the standard devices if its file wires none."""
    if plant.devices:
        return plant
    tables = plant.model_dump(exclude_unset=True)
    return Plant.model_validate(tables | {"devices": standard_devices(plant)})


def standard_devices(plant: Plant, also: Iterable[str] = ()) -> dict[str, Any]:
    """Return `devices` tables: one Modbus PLC for the plant and one for each unit.

    They carry what the plant's machines and modes call for, and the signals named in `also`,
    less those for which they stand.
    """
    names = [*_plant_signals(plant), *plant.signals]
    for name, unit in plant.units.items():
        names += [f"{name}.{signal}" for signal in _unit_signals(plant, unit)]
    names = [name for name in dict.fromkeys([*names, *also]) if name not in plant.computed]
    stood_for = {meant(name) for name in names if meant(name) != name and "_shut" not in name}
    names = [name for name in names if name not in stood_for]
    return {
        f"{owner or 'station'}-plc": {
            "url": f"modbus-tcp://127.0.0.1:{5020 + index}",
            "points": _points(plant, [name for name in names if signals.split(name)[0] == owner]),
        }
        for index, owner in enumerate([None, *plant.units])
    }


def _plant_signals(plant: Plant) -> list[str]:
    connection = plant.plant.connection
    wanted = {
        ("headwater_level_m", "tailwater_level_m"): True,
        ("consumer_power_kw",): connection != "grid",
        ("bus_voltage_v", "bus_frequency_hz"): derived.meets_live_bus(plant),
        TIE_SIGNALS: connection == "grid-or-island",
        _numbered("consumer_group_{}_command", len(plant.consumer_groups)): True,
        _numbered("useful_load_{}_command_pct", len(plant.useful_loads)): True,
    }
    return [name for group, needed in wanted.items() if needed for name in group]


def _unit_signals(plant: Plant, unit: Unit) -> list[str]:
    synchronous = unit.generator.type == "synchronous"
    ballast = unit.ballast.type if unit.ballast else None
    steps = len(unit.ballast.steps_kw) if unit.ballast else 0
    stems = _numbered("gate_{}", len(unit.turbine.gates_pct or ())) or ("gate",)
    # Only a gate on contacts has a shortest pulse.
    ends = KINDS[
        "raise_lower" if "shortest_pulse_ms" in unit.turbine.model_fields_set else "analogue"
    ]
    wanted = {
        ("speed_rpm", *(f"{stem}_pct" for stem in stems), "breaker_closed"): True,
        ("power_kw", "current_a", "voltage_v"): True,
        ("flow_m3s", "pressure_head_m"): True,
        (*(stem + end for stem in stems for end in ends), "breaker_command", "trip_command"): True,
        ("excitation_command", "voltage_command_pct", "reactive_power_kvar"): synchronous,
        ("phase_angle_deg",): synchronous and derived.meets_live_bus(plant),
        # With no bus meter, this is all that can show a false speed in time.
        ("frequency_hz",): not derived.meets_live_bus(plant),
        ("deflector_pct", "deflector_command_pct"): derived.is_impulse(unit.turbine),
        ("blade_pct", "blade_command_pct"): unit.turbine.type == "kaplan",
        ("ballast_command_pct",): ballast == "continuous",
        ("ballast_firing_command_deg",): ballast == "phase-angle",
        _numbered("ballast_step_{}_command", steps): ballast == "stepped",
    }
    return [name for group, needed in wanted.items() if needed for name in group]


def _numbered(pattern: str, count: int) -> tuple[str, ...]:
    return tuple(pattern.format(number) for number in range(1, count + 1))


def _points(plant: Plant, names: list[str]) -> dict[str, dict[str, Any]]:
    """Lay the signals out without gaps, so that a scan is one read and one write."""
    outputs = [name for name in names if signals.is_output(name)]
    tables = {
        "input": [name for name in names if name not in outputs],
        "holding": [*outputs, signals.HEARTBEAT] if outputs else [],
    }
    points: dict[str, dict[str, Any]] = {}
    for table, members in tables.items():
        address = 0
        for name in members:
            is_number = name != signals.HEARTBEAT and not plant.describe(name).is_contact
            points[name] = {"table": table, "address": address}
            if is_number:
                points[name]["type"] = "float32"
            address += 2 if is_number else 1
    return points
