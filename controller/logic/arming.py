"""From a unit's `protection` table to its stages, and to what they measure."""

from collections.abc import Callable, Iterator
from typing import Final

from controller.logic import measures
from controller.logic.bus import Bus
from controller.logic.curves import InverseTime
from controller.logic.elements import Role, Situation, Stage
from controller.logic.readings import Readings
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import BEARINGS, WINDINGS, element_signals
from hydro.plant.schema import protection as schema
from hydro.plant.schema.table import Table

Measure = Callable[[float], float | None]

# Sources that are an attribute of `Readings`.
READ_DIRECTLY: Final = {
    "overspeed": "speed",
    "short_circuit": "current",
    "post_acceleration": "current",
    "overcurrent": "current",
    "overvoltage": "voltage",
    "undervoltage": "voltage",
    "overfrequency": "frequency",
    "underfrequency": "frequency",
}
WHEN: Final[dict[str, Situation]] = {
    "post_acceleration": "just_closed",
    "reverse_power": "on_bus",
    "undervoltage": "on_bus",
    "overfrequency": "on_bus",
    "underfrequency": "on_bus",
    "loss_of_mains": "on_grid",
    "loss_of_excitation": "on_bus",
    "low_headwater": "active",
    "high_tailwater": "active",
    "rack_loss": "active",
    "low_dc_voltage": "active",
    "low_oil_pressure": "active",
}
_OVERLOAD_UNLOADS_AT: Final = 0.98  # of its pickup
_LEVEL_HYSTERESIS_M: Final = 0.05
_TEMPERATURE_HYSTERESIS_C: Final = 3.0


def stages(code: str, setting: Table) -> Iterator[Stage]:
    when = WHEN.get(code, "always")
    match setting:
        case schema.Definite():
            island = getattr(setting, "island", None)
            yield _definite(code, setting, "on_grid" if island else when)
            if island:
                yield _definite(code, island, "in_island")
            if second := getattr(setting, "second", None):
                yield _definite(code, second, when)
        case schema.Overcurrent():
            curve = InverseTime(setting.curve, setting.time_multiplier) if setting.curve else None
            yield Stage(code, setting.pickup_pct / 100, setting.delay_s or 0.0, curve=curve)
        case schema.Overload():
            limit = setting.pickup_pct / 100
            yield Stage(code, limit, 0.0, hysteresis=0.05 * limit)
            yield Stage(code, _OVERLOAD_UNLOADS_AT * limit, 0.0, role="unload", hysteresis=0.05)
        case schema.LossOfMains():
            yield Stage(code, setting.pickup_hz_s, setting.delay_s, when=when, symbol="Hz/s")
        case schema.InternalFault():
            if setting.pickup_pct is not None:
                yield Stage(code, setting.pickup_pct / 100, setting.delay_s)
            yield Stage(code, 0.5, 0.0, source=f"{code}_contact", symbol="")
        case schema.Contact():
            yield Stage(code, 0.5, setting.delay_s, symbol="")
        case schema.Temperature():
            yield from _temperatures(code, setting)
        case schema.Levels():
            yield from _levels(code, setting)


def _definite(code: str, setting: schema.Definite, when: Situation) -> Stage:
    below = isinstance(setting, schema.Under)
    normal = 1.0 if below or isinstance(setting, schema.Over) else 0.0
    limit = setting.pickup_pct / 100
    return Stage(code, limit, setting.delay_s, below=below, when=when, normal=normal)


def _temperatures(code: str, setting: schema.Temperature) -> Iterator[Stage]:
    roles: tuple[Role, ...] = ("trip", "alarm")
    for part in "bearing", "winding":
        for role in roles:
            yield Stage(
                code,
                getattr(setting, f"{part}_{role}_c"),
                setting.delay_s,
                source=part,
                role=role,
                symbol="°C",
                hysteresis=_TEMPERATURE_HYSTERESIS_C,
            )


def _levels(code: str, setting: schema.Levels) -> Iterator[Stage]:
    limits: dict[Role, float | None] = {
        "trip": setting.stop_m,
        "unload": setting.unload_m,
        "alarm": setting.alarm_m,
    }
    for role, limit_m in limits.items():
        if limit_m is not None:
            yield Stage(
                code,
                limit_m,
                setting.delay_s,
                below=code == "low_headwater",
                when="always" if role == "alarm" else WHEN[code],
                role=role,
                symbol="m",
                hysteresis=_LEVEL_HYSTERESIS_M,
            )


def measure(plant: Plant, name: str, source: str, readings: Readings, bus: Bus) -> Measure | None:
    """Return how to measure a source, or None if nothing of it is wired."""
    unit = plant.units[name]
    armed, rated_a = unit.protection, derived.rated_current_a(unit)
    if source == "overload" and armed.overload:
        return measures.ThermalImage(readings, armed.overload).measure
    if source == "loss_of_mains" and armed.loss_of_mains:
        return measures.FrequencyRate(bus, armed.loss_of_mains.window_s).measure
    if source == "speed_mismatch":
        return measures.SpeedMismatch(plant, name, readings, bus).measure
    if source == "unbalance":
        return measures.Unbalance(readings, rated_a).measure
    if source == "penstock_burst":
        return measures.ExcessFlow(plant, name, readings).measure
    own = {
        "bearing": BEARINGS,
        "winding": WINDINGS,
        "earth_fault": ("earth_current_a",),
        "earth_fault_contact": ("earth_fault_contact",),
        "differential": ("differential_current_a",),
        "differential_contact": ("differential_contact",),
    }
    bases = {
        "reverse_power": -unit.turbine.rated_power_kw,
        "loss_of_excitation": -unit.generator.rated_kva,
        "earth_fault": rated_a,
        "differential": rated_a,
        "overpressure": unit.turbine.rated_head_m,
        "low_dc_voltage": plant.auxiliaries.dc_voltage_v,
        "low_oil_pressure": plant.auxiliaries.oil_pressure_bar,
    }
    signals = (
        [readings.names[s] for s in own[source]] if source in own else element_signals(name, source)
    )
    wired = [signal for signal in signals if signal in plant.wired]
    return measures.Highest(readings, wired, bases.get(source, 1.0)).measure if wired else None
