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


def _numbered(name: str, count: int, label: str, symbol: str | None = None) -> dict[str, Signal]:
    return {name.format(n): Signal(label.format(n), symbol) for n in range(1, count + 1)}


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
    "export_power_kw": Signal("Power sent to the grid", "kW"),
    "export_energy_kwh": Signal("Meter's count of energy sent to the grid", "kWh"),
    "import_energy_kwh": Signal("Meter's count of energy taken from the grid", "kWh"),
    "river_flow_m3s": Signal("River flow", "m³/s"),
    "reserved_flow_m3s": Signal("Reserved flow", "m³/s"),
    "reserved_gate_command_pct": Signal("Reserved-flow gate command", "%"),
    "rack_loss_m": Signal("Head loss across the rack", "m"),
    "rack_cleaner_command": Signal("Rack cleaner command"),
    "dc_voltage_v": Signal("DC supply", "V"),
    "flood_contact": Signal("Water in the powerhouse"),
    "local_mode": Signal("Switch at local, for the whole plant"),
    "maintenance_lock": Signal("Maintenance lock, for the whole plant"),
    **_numbered("consumer_group_{}_command", 8, "Supply to consumer group {}"),
    **_numbered("useful_load_{}_command_pct", 4, "Useful load {} command", "%"),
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
    "speed_2_rpm": Signal("Speed from a second sensor", "rpm"),
    "reactive_power_kvar": Signal("Reactive power, positive when supplied", "kvar"),
    "power_factor": Signal("Power factor", ""),
    "energy_kwh": Signal("Meter's count of energy generated", "kWh"),
    "earth_current_a": Signal("Earth-fault current", "A"),
    "differential_current_a": Signal("Differential current", "A"),
    "earth_fault_contact": Signal("Earth-fault relay has operated"),
    "differential_contact": Signal("Differential relay has operated"),
    "gas_contact": Signal("Transformer gas relay has operated"),
    "external_contact": Signal("Outside relay or stop button has operated"),
    **_numbered("bearing_{}_temperature_c", 4, "Bearing {} temperature", "°C"),
    **_numbered("winding_{}_temperature_c", 3, "Winding {} temperature", "°C"),
    "ballast_temperature_c": Signal("Ballast temperature", "°C"),
    "oil_pressure_bar": Signal("Governor oil pressure", "bar"),
    "inlet_valve_open": Signal("Inlet valve fully open"),
    "inlet_valve_closed": Signal("Inlet valve fully closed"),
    "deflector_pct": Signal("Share of the jet turned away", "%"),
    "blade_pct": Signal("Runner blade opening", "%"),
    "local_mode": Signal("Switch at local"),
    "maintenance_lock": Signal("Maintenance lock"),
    "gate_command_pct": Signal("Gate command", "%"),
    "ballast_command_pct": Signal("Ballast command", "%"),
    "breaker_command": Signal("Breaker command"),
    "excitation_command": Signal("Excitation command"),
    "trip_command": Signal("Trip output"),
    "backup_trip_command": Signal("Back-up trip, for a breaker that fails to open"),
    "speed_command_pct": Signal("Speed set-point for the unit's own governor", "%"),
    "power_command_kw": Signal("Power set-point for the unit's own governor", "kW"),
    "voltage_command_pct": Signal("Voltage set-point for the exciter", "%"),
    "deflector_command_pct": Signal("Deflector command", "%"),
    "blade_command_pct": Signal("Runner blade command", "%"),
    "ballast_firing_command_deg": Signal("Ballast firing angle; 180 is off", "°"),
    **_numbered("ballast_step_{}_command", 8, "Ballast step {} command"),
    "inlet_valve_command": Signal("Inlet valve command"),
    "bypass_command": Signal("Inlet valve bypass command"),
    "brake_command": Signal("Brake command"),
    "capacitor_command": Signal("Capacitor bank command"),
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
