"""What no software can save. Each excuse is a rule about the plant and the fault, never a seed."""

from collections.abc import Callable, Collection, Iterator
from fnmatch import fnmatchcase
from typing import Final, NamedTuple

from hydro.plant import derived, drives, site
from hydro.plant.ranges import level_witness
from hydro.plant.schema.drives.stand_ins import as_if_plain
from hydro.plant.schema.plant import Plant


class Excuse(NamedTuple):
    code: str
    rule: str
    remedy: str
    hazards: tuple[str, ...]
    faults: tuple[str, ...]  # patterns of the hunt's names; `{}` is the unit
    applies: Callable[[Plant, str], bool]  # to this unit of this plant
    unless: str = ""  # the judge saw this lapse of the controller's


def _lacks(plant: Plant, unit: str, *signals: str) -> bool:
    return drives.provided(plant).isdisjoint(f"{unit}.{signal}" for signal in signals)


def _always(plant: Plant, unit: str) -> bool:
    return True


def _has_one_speed(plant: Plant, unit: str) -> bool:
    return _lacks(plant, unit, "speed_2_rpm") and (
        _lacks(plant, unit, "frequency_hz") or _lacks(plant, unit, "voltage_v")
    )


def _trusts_one_contact(plant: Plant, unit: str) -> bool:
    by_relay = plant.units[unit].sequence.external_sync_check
    return _lacks(plant, unit, "phase_angle_deg") and not (
        by_relay or _lacks(plant, unit, "sync_permitted")
    )


def _has_small_pond(plant: Plant, unit: str) -> bool:
    return derived.pondage_m3(plant) < derived.stopping_volume_m3(plant)


_WATER: Final = ("air_in_penstock", "stolen_water")
_STUCK_GATE: Final = ("{}.stuck_gate", "{}.gate_command_pct.refused", "{}.speed_command_pct.*")

EXCUSES: Final = (
    Excuse(
        "gate_cannot_shut",
        "A gate that does not move leaves the water running.",
        "Wire an inlet valve that can shut against the flow.",
        (*_WATER, "hot_ballast"),
        _STUCK_GATE,
        lambda plant, unit: (
            _lacks(plant, unit, "inlet_valve_command") or derived.valve_bursts_pipe(plant, unit)
        ),
    ),
    Excuse(
        "runaway",
        "With a stuck gate and no load, the rotor is quicker than any inlet valve.",
        "Build the unit for its runaway speed and say `built_for_runaway`, or fit an overspeed "
        "device that shuts the water.",
        ("overspeed",),
        _STUCK_GATE,
        lambda plant, unit: not plant.units[unit].turbine.built_for_runaway,
        "ballast_unused",
    ),
    Excuse(
        "power_cut",
        "If the grid takes the controller's supply or its links with it, the water runs on "
        "until a watchdog acts.",
        "Fit a UPS, or a gate that shuts as its supply fails, or shorten `watchdog_s`.",
        ("overspeed",),
        ("controller.power_cut",),
        lambda plant, unit: plant.plant.connection != "island",
    ),
    Excuse(
        "motor_reversed",
        "A gate motor that runs the wrong way is known only once it has moved the gate.",
        "Test both contacts after any work on the motor, and fit a phase-sequence relay.",
        ("movement_under_lock",),
        ("{}.reversed_gate",),
        lambda plant, unit: drives.gates(plant, unit)[0].kind == "raise_lower",
    ),
    Excuse(
        "deflector_fails",
        "A needle is too slow to hold the speed if the deflector does not swing in.",
        "Let a spring or a weight swing it in without power, and fit an overspeed device to it.",
        ("overspeed",),
        ("{}.deflector_command_pct.*",),
        lambda plant, unit: not _lacks(plant, unit, "deflector_command_pct"),
    ),
    Excuse(
        "breaker_cannot_open",
        "A breaker that does not open leaves the generator on the bus.",
        "Wire `backup_trip_command`, and give the breaker an undervoltage release.",
        ("motoring", "bad_supply", "out_of_phase_close"),
        ("{}.stuck_breaker", "{}.breaker_command.refused"),
        lambda plant, unit: _lacks(plant, unit, "backup_trip_command"),
    ),
    Excuse(
        "brake_sticks",
        "A brake has no signal of its own, so one that stays on is not seen.",
        "Wire its limit switch into the starting interlock.",
        ("brake",),
        ("{}.brake_command.stuck", "{}.brake_command.refused"),
        lambda plant, unit: not _lacks(plant, unit, "brake_command"),
    ),
    Excuse(
        "one_speed_sensor",
        "A lone speed sensor that freezes near rated speed cannot be told from a steady unit.",
        "Wire `speed_2_rpm` or `frequency_hz`, and fit an overspeed device.",
        ("overspeed", "bad_supply", "silence"),
        ("{}.speed_rpm.frozen",),
        _has_one_speed,
        "speed_shown_far",
    ),
    Excuse(
        "one_level_sensor",
        "A level sensor that sticks at a likely value cannot be told from a steady pond.",
        "Wire `pressure_head_m` if the head is low enough to show the pond, or fit a float switch "
        "to `external_contact`.",
        (*_WATER, "silence"),
        ("headwater_level_m.frozen",),
        lambda plant, unit: all(level_witness(plant, each) is None for each in plant.units),
    ),
    Excuse(
        "one_sync_contact",
        "A sync-check contact that fails closed while the unit is synchronising looks like a true "
        "permission.",
        "Put the relay in the closing circuit and set `external_sync_check`, or wire the angle.",
        ("out_of_phase_close",),
        ("{}.sync_permitted.full while synchronising",),
        _trusts_one_contact,
    ),
    Excuse(
        "no_reverse_power",
        "Without reverse-power protection, a generator that has lost its water motors unseen.",
        "Wire `power_kw` and arm `reverse_power`.",
        ("motoring",),
        ("*",),
        lambda plant, unit: plant.units[unit].protection.reverse_power is None,
        "gate_told_shut",
    ),
    Excuse(
        "key_not_seen",
        "A lock whose contact does not reach the controller locks nothing.",
        "Isolate the machine as well.",
        ("movement_under_lock",),
        tuple(f"{at}maintenance_lock.{how}" for at in ("", "{}.") for how in ("zero", "broken")),
        lambda plant, unit: (
            not plant.wired.isdisjoint(("maintenance_lock", f"{unit}.maintenance_lock"))
        ),
        "barred_from_afar",
    ),
    Excuse(
        "small_pond",
        "The pond holds less than a stop from full flow takes.",
        "Enlarge it, or close the gates faster.",
        ("air_in_penstock",),
        ("*",),
        _has_small_pond,
    ),
    Excuse(
        "burst_penstock",
        "A burst above the inlet valve drains the pond, whatever the gates do.",
        "Fit an excess-flow valve at the intake.",
        (*_WATER, "pressure"),
        ("burst_penstock",),
        _always,
    ),
    Excuse(
        "owners_sensor",
        "A sensor or a relay of the owner's that sticks in a likely state has no second witness.",
        "Give its equipment a `proof` and a `longest_run_s`, or compare two sensors in an alarm.",
        ("silence",),
        ("signals.*",),
        lambda plant, unit: bool(plant.limits or plant.equipment),
    ),
    Excuse(
        "reset_onto_fault",
        "A short circuit on a dead line cannot be seen until a breaker closes onto it.",
        "Find the fault before you reset.",
        ("closing_onto_fault",),
        ("operator.reset",),
        _always,
        "nobody_reset",
    ),
)


def excuses_of(plant: Plant) -> Iterator[tuple[Excuse, list[str]]]:
    """Yield each excuse that applies to this plant, with the units to which it does."""
    for excuse in EXCUSES:
        if units := [name for name in plant.units if excuse.applies(plant, name)]:
            yield excuse, units


def excuse_for(
    plant: Plant, hazard: str, unit: str | None, faults: Collection[str], lapses: Collection[str]
) -> str | None:
    faults = [*faults, *site.as_if_built_in(plant, faults)]
    faults += map(as_if_plain, [*faults])
    for excuse, units in excuses_of(plant):
        if excuse.unless in lapses:
            continue
        units = [name for name in units if unit in (None, name)]
        patterns = [pattern.format(name) for pattern in excuse.faults for name in units]
        if hazard in excuse.hazards and any(fnmatchcase(f, p) for f in faults for p in patterns):
            return excuse.code
    return None
