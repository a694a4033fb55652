"""The built-in signals. A signal has one name in the plant file, the API, history and CSV.

The owner may declare more, so ask `Plant.describe` about a name that comes from a plant.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Final, Literal, NamedTuple

Quality = Literal["good", "stale", "bad"]

HEARTBEAT: Final = "heartbeat"
MOST_GATES: Final = 6  # jets or cells of one unit
PHASE_CURRENTS: Final = ("current_l1_a", "current_l2_a", "current_l3_a")
BEARINGS: Final = tuple(f"bearing_{n}_temperature_c" for n in (1, 2, 3, 4))
WINDINGS: Final = tuple(f"winding_{n}_temperature_c" for n in (1, 2, 3))
_AS_OUTPUT: Final = re.compile(r"_command(_(pct|kw|kvar|deg|m|mm|m3s|bar|rpm|hz|v|a|c))?$")


class Output(NamedTuple):
    """How an output is kept safe. It runs from 0 to `high`; one in kW, per unit of rated."""

    safe: float | None = 0.0  # also for a command that is not a number; None: it stays put
    high: float = 1.0
    tripped: Literal["free", "safe", "no_rise"] = "free"  # `no_rise` holds under a lock too
    watchdog: bool = False  # an expired watchdog gives it the safe value
    at_rest: float = 0.0  # before anyone has written it
    feedback: str | None = None  # the input that shows whether it was obeyed
    testable: bool = True  # an engineer may drive it at a unit that is at rest


@dataclass(frozen=True)
class Channel:
    """A signal, declared once."""

    label: str
    symbol: str | None = None  # of its unit of measure; a contact has none
    output: Output | None = None  # an input has none

    @property
    def is_contact(self) -> bool:
        return self.symbol is None


def _out(label: str, symbol: str | None = None, **rule: Any) -> Channel:
    rule.setdefault("high", 100.0 if symbol == "%" else 1.0)
    return Channel(label, symbol, Output(**rule))


def _numbered(name: str, count: int, channel: Channel) -> dict[str, Channel]:
    numbers = range(1, count + 1)
    return {name.format(n): replace(channel, label=channel.label.format(n)) for n in numbers}


def _contacts(stem: str, label: str, *, shuts: bool = False, **rule: Any) -> dict[str, Channel]:
    """A raise and lower pair. A watchdog drops both, or holds `lower` if that `shuts` the water."""
    rule["watchdog"] = True
    return {
        f"{stem}_raise_command": _out(f"{label}: raise", tripped="safe", **rule),
        f"{stem}_lower_command": _out(f"{label}: lower", safe=float(shuts), **rule),
    }


def _gate(stem: str, label: str) -> dict[str, Channel]:
    return {
        f"{stem}_open": Channel(f"{label} fully open"),
        f"{stem}_shut": Channel(f"{label} fully shut"),
        **_contacts(stem, label, shuts=True),
    }


def _jet(stem: str, label: str) -> dict[str, Channel]:
    return {
        f"{stem}_pct": Channel(f"{label} opening", "%"),
        f"{stem}_command_pct": _out(f"{label} command", "%", watchdog=True, feedback=f"{stem}_pct"),
        **_gate(stem, label),
    }


# What may stand for, or go with, one analogue gate and its speed. The wiring says what is there.
DRIVE_SIGNALS: Final[dict[str, Channel]] = {
    **_gate("gate", "Gate"),
    **{k: v for n in range(1, MOST_GATES + 1) for k, v in _jet(f"gate_{n}", f"Gate {n}").items()},
    **_contacts("blade", "Runner blades"),
    **_contacts("speed", "Speed set-point", shuts=True, testable=False),
    **_contacts("voltage", "Voltage set-point"),
    "deflector_command": _out("Deflector in the jet", safe=1.0, tripped="safe", watchdog=True),
    "speed_pulses_hz": Channel("Frequency of the speed pick-up's pulses", "1/s"),
    "speed_period_ms": Channel("Time between the speed pick-up's pulses", "ms"),
    "speed_count": Channel("Count of the speed pick-up's pulses", "pulses"),
    "soft_start_done": Channel("Soft starter at the top of its ramp"),
}

PLANT_SIGNALS: Final[dict[str, Channel]] = {
    "headwater_level_m": Channel("Headwater level", "m"),
    "tailwater_level_m": Channel("Tailwater level", "m"),
    "consumer_power_kw": Channel("Consumers' load", "kW"),
    "bus_voltage_v": Channel("Bus voltage", "V"),
    "bus_frequency_hz": Channel("Bus frequency", "Hz"),
    "grid_voltage_v": Channel("Grid voltage", "V"),
    "grid_frequency_hz": Channel("Grid frequency", "Hz"),
    "grid_phase_angle_deg": Channel("Angle by which the bus leads the grid", "°"),
    "grid_breaker_closed": Channel("Grid tie closed"),
    "grid_breaker_command": _out("Grid tie command", at_rest=1.0, feedback="grid_breaker_closed"),
    "export_power_kw": Channel("Power sent to the grid", "kW"),
    "export_energy_kwh": Channel("Meter's count of energy sent to the grid", "kWh"),
    "import_energy_kwh": Channel("Meter's count of energy taken from the grid", "kWh"),
    "river_flow_m3s": Channel("River flow", "m³/s"),
    "reserved_flow_m3s": Channel("Reserved flow", "m³/s"),
    "reserved_gate_command_pct": _out("Reserved-flow gate command", "%", safe=None, at_rest=100.0),
    "rack_loss_m": Channel("Head loss across the rack", "m"),
    "rack_cleaner_command": _out("Rack cleaner command"),
    "dc_voltage_v": Channel("DC supply", "V"),
    "flood_contact": Channel("Water in the powerhouse"),
    "local_mode": Channel("Switch at local, for the whole plant"),
    "maintenance_lock": Channel("Maintenance lock, for the whole plant"),
    **_numbered("consumer_group_{}_command", 8, _out("Supply to consumer group {}", at_rest=1.0)),
    **_numbered("useful_load_{}_command_pct", 4, _out("Useful load {} command", "%", safe=None)),
    "plan_power_command_kw": _out("The plan's power, for a PLC", "kW", safe=None, high=1e6),
    HEARTBEAT: _out("Heartbeat", ""),
}

UNIT_SIGNALS: Final[dict[str, Channel]] = {
    "speed_rpm": Channel("Speed", "rpm"),
    "gate_pct": Channel("Gate opening", "%"),
    "breaker_closed": Channel("Breaker closed"),
    "power_kw": Channel("Power", "kW"),
    "current_a": Channel("Current", "A"),
    "current_l1_a": Channel("Current in L1", "A"),
    "current_l2_a": Channel("Current in L2", "A"),
    "current_l3_a": Channel("Current in L3", "A"),
    "voltage_v": Channel("Voltage", "V"),
    "frequency_hz": Channel("Frequency", "Hz"),
    "phase_angle_deg": Channel("Angle by which the generator leads the bus", "°"),
    "sync_permitted": Channel("Sync-check relay permits closing"),
    "flow_m3s": Channel("Flow", "m³/s"),
    "pressure_head_m": Channel("Head at the turbine", "m"),
    "speed_2_rpm": Channel("Speed from a second sensor", "rpm"),
    "reactive_power_kvar": Channel("Reactive power, positive when supplied", "kvar"),
    "power_factor": Channel("Power factor", ""),
    "energy_kwh": Channel("Meter's count of energy generated", "kWh"),
    "earth_current_a": Channel("Earth-fault current", "A"),
    "differential_current_a": Channel("Differential current", "A"),
    "earth_fault_contact": Channel("Earth-fault relay has operated"),
    "differential_contact": Channel("Differential relay has operated"),
    "gas_contact": Channel("Transformer gas relay has operated"),
    "external_contact": Channel("Outside relay or stop button has operated"),
    "mains_relay_contact": Channel("Utility's relay has operated"),
    **_numbered("bearing_{}_temperature_c", 4, Channel("Bearing {} temperature", "°C")),
    **_numbered("winding_{}_temperature_c", 3, Channel("Winding {} temperature", "°C")),
    "ballast_temperature_c": Channel("Ballast temperature", "°C"),
    "oil_pressure_bar": Channel("Governor oil pressure", "bar"),
    "inlet_valve_open": Channel("Inlet valve fully open"),
    "inlet_valve_closed": Channel("Inlet valve fully closed"),
    "deflector_pct": Channel("Share of the jet turned away", "%"),
    "blade_pct": Channel("Runner blade opening", "%"),
    "local_mode": Channel("Switch at local"),
    "maintenance_lock": Channel("Maintenance lock"),
    "gate_command_pct": _out("Gate command", "%", watchdog=True, feedback="gate_pct"),
    "ballast_command_pct": _out("Ballast command", "%", safe=100.0),
    "breaker_command": _out(
        "Breaker command", tripped="no_rise", watchdog=True, feedback="breaker_closed"
    ),
    "excitation_command": _out("Excitation command", tripped="no_rise"),
    "trip_command": _out("Trip output", safe=1.0, watchdog=True),
    "backup_trip_command": _out("Back-up trip, for a breaker that fails to open", testable=False),
    "speed_command_pct": _out(
        "Speed set-point for the unit's own governor",
        "%",
        high=120.0,
        tripped="safe",
        watchdog=True,
        testable=False,
    ),
    "power_command_kw": _out(
        "Power set-point for the unit's own governor",
        "kW",
        high=1.1,
        tripped="safe",
        watchdog=True,
        testable=False,
    ),
    "voltage_command_pct": _out(
        "Voltage set-point for the exciter", "%", safe=100.0, high=120.0, at_rest=100.0
    ),
    "deflector_command_pct": _out(
        "Deflector command",
        "%",
        safe=100.0,
        tripped="safe",
        watchdog=True,
        feedback="deflector_pct",
    ),
    "blade_command_pct": _out("Runner blade command", "%", safe=100.0, feedback="blade_pct"),
    "ballast_firing_command_deg": _out(
        "Ballast firing angle; 180 is off", "°", high=180.0, at_rest=180.0
    ),
    **_numbered("ballast_step_{}_command", 8, _out("Ballast step {} command", safe=1.0)),
    "inlet_valve_command": _out(
        "Inlet valve command", tripped="no_rise", watchdog=True, feedback="inlet_valve_open"
    ),
    "bypass_command": _out("Inlet valve bypass command", tripped="safe", watchdog=True),
    "brake_command": _out("Brake command"),
    "capacitor_command": _out("Capacitor bank command", tripped="safe", watchdog=True),
    **DRIVE_SIGNALS,
}


def split(name: str) -> tuple[str | None, str]:
    """Return a signal's unit, if it has one, and the rest of its name."""
    unit, _, rest = name.rpartition(".")
    return unit or None, rest


def built_in(name: str) -> Channel | None:
    unit, rest = split(name)
    return (UNIT_SIGNALS if unit else PLANT_SIGNALS).get(rest)


def describe(name: str) -> Channel:
    """Return a built-in signal's channel."""
    if (found := built_in(name)) is None:
        raise KeyError(name)
    return found


def output_of(name: str) -> Output | None:
    """Return a built-in output's rule, and None for any other name."""
    found = built_in(name)
    return found.output if found else None


def is_output(name: str) -> bool:
    """The name says so, for the owner's signals too."""
    return name == HEARTBEAT or _AS_OUTPUT.search(name) is not None


def all_names(units: Iterable[str]) -> list[str]:
    """Return every built-in name that a plant with these units may wire."""
    return [*PLANT_SIGNALS, *(f"{unit}.{name}" for unit in units for name in UNIT_SIGNALS)]


def feedback_of(name: str) -> str:
    """Return the full name of the input that answers an output."""
    unit, rule = split(name)[0], output_of(name)
    if rule is None or rule.feedback is None:
        raise LookupError(f"{name} has no feedback")
    return f"{unit}.{rule.feedback}" if unit else rule.feedback
