"""What a device's watchdog means for its outputs. Both ends of the wire use this."""

from typing import Final

from hydro.plant import codec, signals
from hydro.plant.schema.devices import Device, Registers
from hydro.plant.schema.drives.raise_lower import LOWER
from hydro.plant.schema.drives.stand_ins import meant
from hydro.plant.schema.plant import Plant

_WATER_AND_BREAKER: Final = ("gate_command_pct", "power_command_kw", "breaker_command")


def outputs_of(device: Device) -> list[str]:
    return [n for n in device.points if signals.is_output(n) and n != signals.HEARTBEAT]


def counts_traffic(device: Device) -> bool:
    return device.watchdog is not None and device.watchdog.fed_by != "heartbeat"


def settings(device: Device) -> list[Registers]:
    """Return what the registers of an armed watchdog hold, its time first."""
    assert device.watchdog is not None
    if (time := device.watchdog.time) is None:
        return device.watchdog.settings
    steps = round(1000 * device.watchdog_s / time.step_ms)
    return [Registers(address=time.address, values=[steps]), *device.watchdog.settings]


def safe_outputs(device: Device) -> dict[str, float]:
    """The water closes and the breaker opens. The field stays, since the ballast needs it."""
    rules = {name: device.describe(name).output for name in outputs_of(device)}
    return {name: rule.safe or 0.0 for name, rule in rules.items() if rule and rule.watchdog}


def dropped_outputs(device: Device) -> dict[str, float]:
    """Return what the outputs mean once its relays have dropped and its registers are zero."""
    dropped = {}
    for name in outputs_of(device):
        point, contact = device.points[name], device.describe(name).is_contact
        ends = point.range_4_20ma or [0.0]  # an actuator goes no further than its end at 4 mA
        value = ends[0] if point.range_4_20ma else codec.to_value(point, 0, contact=contact)
        if not point.off:  # a relay with two coils stays as it is
            dropped[name] = float(value or 0.0)
    return dropped


def shut_before_reset(device: Device) -> list[str]:
    """Return the outputs that must be commanded to zero before its watchdog may let go."""
    opening = (name for name in device.points if not name.endswith(LOWER))
    return [n for n in opening if signals.split(meant(n))[1] in _WATER_AND_BREAKER]


def units_of(plant: Plant, device: Device) -> list[str]:
    """Return the units that depend on its outputs: all of them, if one is the whole plant's."""
    owners = {signals.split(name)[0] for name in outputs_of(device)}
    return [unit for unit in plant.units if unit in owners or None in owners]


def resets_unattended(plant: Plant, device: Device) -> bool:
    """A unit that may start with nobody there must get its watchdog back with nobody there."""
    sequences = (plant.units[unit].sequence for unit in units_of(plant, device))
    return any(s.auto_start or s.restart_attempts or s.restart_after_power_cut for s in sequences)
