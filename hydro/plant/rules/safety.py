"""What the sequence and the protections need."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import derived
from hydro.plant.problems import Problem
from hydro.plant.rules.needs import needs
from hydro.plant.schema.plant import Plant
from hydro.plant.signals import PHASE_CURRENTS

ALWAYS_READ: Final = ("speed_rpm", "gate_pct", "breaker_closed")
ALWAYS_WRITTEN: Final = ("gate_command_pct", "breaker_command")
TIE_SIGNALS: Final = (
    "grid_breaker_closed",
    "grid_breaker_command",
    "grid_voltage_v",
    "grid_frequency_hz",
    "grid_phase_angle_deg",
)
# Any one of an element's signals will do.
ELEMENT_SIGNALS: Final[dict[str, tuple[str, ...]]] = {
    "overspeed": ("speed_rpm",),
    "overcurrent": ("current_a", *PHASE_CURRENTS),
    "reverse_power": ("power_kw",),
    "overvoltage": ("voltage_v",),
    "undervoltage": ("voltage_v",),
    "overfrequency": ("frequency_hz", "speed_rpm"),
    "underfrequency": ("frequency_hz", "speed_rpm"),
}


def units_are_wired(plant: Plant) -> Iterator[Problem]:
    for name in plant.units:
        for signal in (*ALWAYS_READ, *ALWAYS_WRITTEN):
            yield from needs(plant, f"units.{name}", "every unit", f"{name}.{signal}")


def bus_is_measured(plant: Plant) -> Iterator[Problem]:
    if derived.meets_live_bus(plant):
        for signal in "bus_voltage_v", "bus_frequency_hz":
            yield from needs(plant, "plant.connection", "closing on a live bus", signal)
    if plant.plant.connection == "grid-or-island":
        for signal in TIE_SIGNALS:
            yield from needs(plant, "plant.connection", "grid-or-island", signal)


def units_can_synchronise(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.generator.type == "induction" or not derived.meets_live_bus(plant):
            continue
        yield from needs(plant, f"units.{name}", "synchronising", f"{name}.voltage_v")
        if not unit.sequence.external_sync_check:
            yield from needs(
                plant,
                f"units.{name}",
                "synchronising without sequence.external_sync_check",
                f"{name}.phase_angle_deg",
                f"{name}.sync_permitted",
            )


def elements_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for code, setting in unit.protection:
            if setting is not None:
                choices = (f"{name}.{signal}" for signal in ELEMENT_SIGNALS[code])
                yield from needs(plant, f"units.{name}.protection.{code}", code, *choices)


def consumers_are_protected(plant: Plant) -> Iterator[Problem]:
    wanted = ("overvoltage", "undervoltage", "overfrequency", "underfrequency")
    for name, unit in plant.units.items():
        missing = [code for code in wanted if getattr(unit.protection, code) is None]
        if missing and plant.plant.connection != "grid":
            yield Problem(
                f"units.{name}.protection",
                f"THE CONSUMERS ARE NOT PROTECTED against {', '.join(missing)}; arm these",
            )


RULES = (units_are_wired, bus_is_measured, units_can_synchronise, elements_have_their_signals)
RISKS = (consumers_are_protected,)
