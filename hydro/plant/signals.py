"""The signal catalogue. A signal has one name in the plant file, the API, history and CSV."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, Literal

Quality = Literal["good", "stale", "bad"]

HEARTBEAT: Final = "heartbeat"
PHASE_CURRENTS: Final = ("current_l1_a", "current_l2_a", "current_l3_a")


@dataclass(frozen=True)
class Signal:
    label: str
    symbol: str | None = None  # of its unit of measure; a contact has none

    @property
    def is_contact(self) -> bool:
        return self.symbol is None


PLANT_SIGNALS: Final[dict[str, Signal]] = {
    "headwater_level_m": Signal("Headwater level", "m"),
    "tailwater_level_m": Signal("Tailwater level", "m"),
    "consumer_power_kw": Signal("Consumers' load", "kW"),
    "bus_voltage_v": Signal("Bus voltage", "V"),
    "bus_frequency_hz": Signal("Bus frequency", "Hz"),
    "grid_voltage_v": Signal("Grid voltage", "V"),
    "grid_frequency_hz": Signal("Grid frequency", "Hz"),
    "grid_phase_angle_deg": Signal("Angle by which the bus leads the grid", "°"),
    "grid_breaker_closed": Signal("Grid tie closed"),
    "grid_breaker_command": Signal("Grid tie command"),
    HEARTBEAT: Signal("Heartbeat", ""),
}

UNIT_SIGNALS: Final[dict[str, Signal]] = {
    "speed_rpm": Signal("Speed", "rpm"),
    "gate_pct": Signal("Gate opening", "%"),
    "breaker_closed": Signal("Breaker closed"),
    "power_kw": Signal("Power", "kW"),
    "current_a": Signal("Current", "A"),
    "current_l1_a": Signal("Current in L1", "A"),
    "current_l2_a": Signal("Current in L2", "A"),
    "current_l3_a": Signal("Current in L3", "A"),
    "voltage_v": Signal("Voltage", "V"),
    "frequency_hz": Signal("Frequency", "Hz"),
    "phase_angle_deg": Signal("Angle by which the generator leads the bus", "°"),
    "sync_permitted": Signal("Sync-check relay permits closing"),
    "flow_m3s": Signal("Flow", "m³/s"),
    "pressure_head_m": Signal("Head at the turbine", "m"),
    "gate_command_pct": Signal("Gate command", "%"),
    "ballast_command_pct": Signal("Ballast command", "%"),
    "breaker_command": Signal("Breaker command"),
    "excitation_command": Signal("Excitation command"),
    "trip_command": Signal("Trip output"),
}


def split(name: str) -> tuple[str | None, str]:
    """Return a signal's unit, if it has one, and the rest of its name."""
    unit, _, rest = name.rpartition(".")
    return unit or None, rest


def describe(name: str) -> Signal:
    """Return the catalogue's entry for a signal's full name."""
    unit, rest = split(name)
    return (UNIT_SIGNALS if unit else PLANT_SIGNALS)[rest]


def is_output(name: str) -> bool:
    return name == HEARTBEAT or "_command" in split(name)[1]


def all_names(units: Iterable[str]) -> list[str]:
    """Return every name that a plant with these units may wire."""
    return [*PLANT_SIGNALS, *(f"{unit}.{name}" for unit in units for name in UNIT_SIGNALS)]
