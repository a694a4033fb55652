"""A unit's signals, in the units of the catalogue."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Final

from hydro.plant import Plant, derived, drives, signals
from plc_sim.physics.drive_meters import DriveMeters
from plc_sim.physics.unit import FAULT_ADMITTANCE, Unit, lead_deg

# In the order of `Simulator.read`, which is public.
SIGNALS: Final = (
    "speed_rpm", "speed_2_rpm", "gate_pct", "breaker_closed",
    "power_kw", "reactive_power_kvar", "power_factor", "energy_kwh",
    "current_a", "current_l1_a", "current_l2_a", "current_l3_a",
    "voltage_v", "frequency_hz", "phase_angle_deg", "sync_permitted",
    "flow_m3s", "pressure_head_m", "earth_current_a", "differential_current_a",
    "earth_fault_contact", "differential_contact", "gas_contact", "external_contact",
    "bearing_1_temperature_c", "bearing_2_temperature_c",
    "bearing_3_temperature_c", "bearing_4_temperature_c",
    "winding_1_temperature_c", "winding_2_temperature_c", "winding_3_temperature_c",
    "ballast_temperature_c", "oil_pressure_bar", "inlet_valve_open", "inlet_valve_closed",
    "deflector_pct", "blade_pct", "local_mode", "maintenance_lock", "mains_relay_contact",
)  # fmt: skip

# The condition that each contact follows.
_CONTACTS: Final = {
    "earth_fault_contact": "earth_fault",
    "differential_contact": "short_circuit",
    "gas_contact": "gas",
    "external_contact": "external_contact",
    "mains_relay_contact": "mains_relay_contact",
    "local_mode": "local_mode",
    "maintenance_lock": "maintenance_lock",
}
_LEAST_METERED: Final = 1e-4
_EARTH_CURRENT: Final = 0.3
_FAULT_CURRENT: Final = abs(FAULT_ADMITTANCE)


class Meters:
    """Adds the unit's signals to `shown`, and rewrites there those that may have changed."""

    __slots__ = (
        "_drives", "_faults", "_heated_s", "_names", "_rated_a", "_rated_bar", "_rated_hz",
        "_rated_rpm", "_rated_v", "_shown", "_unit", "_was_live",
    )  # fmt: skip

    def __init__(
        self, plant: Plant, unit: Unit, faults: Mapping[str, float], shown: dict[str, float]
    ) -> None:
        given = plant.units[unit.name]
        self._unit, self._faults, self._shown = unit, faults, shown
        self._names = SimpleNamespace(**{rest: f"{unit.name}.{rest}" for rest in SIGNALS})
        shown.update(dict.fromkeys(vars(self._names).values(), 0.0))
        self._rated_v, self._rated_a = (
            given.generator.rated_voltage_v,
            derived.rated_current_a(given),
        )
        self._rated_rpm, self._rated_hz = given.turbine.rated_speed_rpm, plant.plant.frequency_hz
        self._rated_bar = plant.auxiliaries.oil_pressure_bar
        self._heated_s = -1.0
        self._was_live = True
        wired = not plant.wired.isdisjoint(f"{unit.name}.{rest}" for rest in signals.DRIVE_SIGNALS)
        has_more = wired or not drives.has_plain_gate(plant, unit.name)
        self._drives = DriveMeters(plant, unit, shown) if has_more else None

    def show_contacts(self) -> None:
        for contact, condition in _CONTACTS.items():
            self._shown[getattr(self._names, contact)] = self._faults[condition] > 0

    def show(self, bus_voltage: complex, bus_speed: float, head_m: float, leak_m3s: float) -> None:
        unit, shown, name = self._unit, self._shown, self._names
        turbine, speed, closed = unit.turbine, unit.rotor.speed, unit.breaker.closed
        shown[name.speed_rpm] = shown[name.speed_2_rpm] = speed * self._rated_rpm
        frequency = bus_speed if closed and not unit.synchronous else speed
        shown[name.frequency_hz] = frequency * self._rated_hz
        shown[name.breaker_closed] = closed
        shown[name.gate_pct] = turbine.gate.position * 100.0
        shown[name.deflector_pct] = turbine.deflector.position * 100.0
        shown[name.blade_pct] = turbine.blades.position * 100.0
        shown[name.inlet_valve_open] = turbine.valve.position >= 1.0
        shown[name.inlet_valve_closed] = turbine.valve.position <= 0.0
        shown[name.flow_m3s] = turbine.flow_m3s + leak_m3s
        shown[name.pressure_head_m] = head_m
        shown[name.oil_pressure_bar] = unit.oil * self._rated_bar
        shown[name.energy_kwh] = unit.energy_kwh
        if self._drives:
            self._drives.show()
        live = unit.voltage != 0j
        if live or self._was_live:
            self._was_live = live
            self._show_generator(bus_voltage, bus_speed)
        if unit.heat.time_s != self._heated_s:
            self._heated_s = unit.heat.time_s
            self._show_temperatures()

    def _show_generator(self, bus_voltage: complex, bus_speed: float) -> None:
        unit, shown, name, faults = self._unit, self._shown, self._names, self._faults
        power_kva, voltage, rated_a = unit.power_kva, abs(unit.voltage), self._rated_a
        shown[name.power_kw] = power_kw = power_kva.real
        shown[name.reactive_power_kvar] = power_kva.imag
        apparent_kva = abs(power_kva)
        metered = apparent_kva > _LEAST_METERED * unit.kva
        shown[name.power_factor] = abs(power_kw / apparent_kva) if metered else 1.0
        first, second, third = unit.phase_currents()
        shown[name.current_a] = (first + second + third) / 3.0 * rated_a
        shown[name.current_l1_a] = first * rated_a
        shown[name.current_l2_a] = second * rated_a
        shown[name.current_l3_a] = third * rated_a
        shown[name.voltage_v] = voltage * self._rated_v
        angle_deg = 0.0 if unit.breaker.closed else lead_deg(unit.voltage, bus_voltage)
        shown[name.phase_angle_deg] = angle_deg
        shown[name.sync_permitted] = unit.in_step(bus_voltage, bus_speed, angle_deg)
        driven_a = voltage * rated_a
        shown[name.earth_current_a] = faults["earth_fault"] * _EARTH_CURRENT * driven_a
        shown[name.differential_current_a] = faults["short_circuit"] * _FAULT_CURRENT * driven_a

    def _show_temperatures(self) -> None:
        heat, shown, name = self._unit.heat, self._shown, self._names
        shown[name.bearing_1_temperature_c] = heat.first_bearing_c
        shown[name.bearing_2_temperature_c] = heat.other_bearings_c
        shown[name.bearing_3_temperature_c] = heat.other_bearings_c
        shown[name.bearing_4_temperature_c] = heat.other_bearings_c
        shown[name.winding_1_temperature_c] = heat.windings_c[0]
        shown[name.winding_2_temperature_c] = heat.windings_c[1]
        shown[name.winding_3_temperature_c] = heat.windings_c[2]
        shown[name.ballast_temperature_c] = heat.ballast_c
