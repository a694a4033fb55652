"""Everything that can be done to the simulated plant: the river, the load, the grid and faults."""

from dataclasses import dataclass
from typing import Final, Self

from hydro.plant import Plant, derived, drives, signals
from hydro.plant.schema.site import in_words
from plc_sim.site.stand_ins import inputs_of


@dataclass(frozen=True)
class Condition:
    name: str
    label: str
    symbol: str | None = None  # of its unit of measure; a switch has none
    low: float = 0.0
    high: float = 1.0
    per_unit: bool = False  # each unit has its own, named as in `g1.stuck_gate`
    is_fault: bool = False
    faulty: float = 1.0  # a value that shows the fault
    whole: bool = False
    needs: str | None = None  # the equipment without which it does nothing
    is_owners: bool = False

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def is_switch(self) -> bool:
        return self.symbol is None

    def check(self, name: str, value: float) -> None:
        """Raise ValueError unless the condition can take this value."""
        if not isinstance(value, int | float):
            raise ValueError(f"{name} must be a number, got {value!r}")
        if self.is_switch and value not in (0, 1):
            raise ValueError(f"{name} is a switch, so it must be 0 or 1, got {value}")
        if not self.low <= value <= self.high or (self.whole and value % 1):
            kind = "a whole number " if self.whole else ""
            raise ValueError(
                f"{name} must be {kind}from {self.low:,.0f} to {self.high:,.0f}, got {value}"
            )


def _unit_fault(name: str, label: str, needs: str | None = None) -> Condition:
    return Condition(name, label, per_unit=True, is_fault=True, needs=needs)


CONDITIONS: Final = (
    Condition("inflow_m3s", "River flow", "m³/s", 0, 1e6),
    Condition("consumer_load_kw", "Consumers' load", "kW", 0, 1e6),
    Condition("month", "Month, for the reserved flow", "", 1, 12, whole=True),
    Condition("hold_level", "Level at which the forebay is pinned; 0 frees it", "m", -500, 9000),
    Condition("rack_blocked_pct", "Rack blocked", "%", 0, 99, is_fault=True, faulty=90),
    Condition("rack_clogging_pct_h", "Debris arriving at the rack", "%/h", 0, 10_000),
    Condition("grid_on", "Grid present", is_fault=True, faulty=0, needs="grid"),
    Condition("grid_voltage_pct", "Grid voltage", "%", 0, 150, needs="grid"),
    Condition("grid_frequency_hz", "Grid frequency", "Hz", 10, 90, needs="grid"),
    Condition("stuck_tie", "Stuck grid tie", is_fault=True, needs="grid"),
    Condition("short_circuit", "Short circuit on the feeder", is_fault=True),
    Condition("burst_penstock", "Burst penstock", is_fault=True),
    Condition("dc_supply_pct", "DC supply", "%", 0, 150, is_fault=True, faulty=70),
    Condition("flood", "Water in the powerhouse", is_fault=True),
    Condition("local_mode", "Plant's switch at local"),
    Condition("maintenance_lock", "Plant's maintenance lock"),
    _unit_fault("stuck_gate", "Stuck gate"),
    *(
        _unit_fault(f"stuck_gate_{n}", f"Stuck gate {n}", needs=f"gate {n}")
        for n in range(1, signals.MOST_GATES + 1)
    ),
    _unit_fault("slow_gate", "Slow gate motor", needs="gate motor"),
    _unit_fault("reversed_gate", "Gate motor runs the wrong way", needs="gate motor"),
    _unit_fault("stuck_soft_starter", "Soft starter never ends its ramp", needs="soft starter"),
    _unit_fault("stuck_breaker", "Stuck breaker"),
    _unit_fault("breaker_trip", "A relay opens the breaker"),
    _unit_fault("burnt_ballast", "Burnt ballast", needs="ballast"),
    _unit_fault("short_circuit", "Short circuit at the terminals"),
    _unit_fault("unbalance", "Unbalanced phase currents"),
    _unit_fault("earth_fault", "Earth fault"),
    _unit_fault("lost_excitation", "Lost excitation", needs="exciter"),
    _unit_fault("hot_bearing", "Hot bearing"),
    _unit_fault("lost_cooling", "Lost cooling"),
    _unit_fault("low_oil", "Leaking governor oil"),
    _unit_fault("gas", "Gas in the transformer"),
    _unit_fault("external_contact", "Outside relay or stop button"),
    _unit_fault("mains_relay_contact", "The utility's relay", needs="mains relay"),
    Condition("local_mode", "Switch at local", per_unit=True),
    Condition("maintenance_lock", "Maintenance lock", per_unit=True),
)


def conditions_of(plant: Plant) -> dict[str, Condition]:
    """Return the conditions that this plant has, by their full names."""
    found = built_in_conditions(plant)
    return found | {name: _owners(plant, name) for name in inputs_of(plant) if name not in found}


def _owners(plant: Plant, name: str) -> Condition:
    """A number may be set beyond its signal's range, to make a bad reading."""
    unit, _, rest = name.rpartition(".")
    channel = plant.describe(name) if name in plant.signals or name in plant.wired else None
    label, symbol = (channel.label, channel.symbol) if channel else (in_words(rest), "")
    most = 1.0 if symbol is None else 1e12
    return Condition(
        rest, label, symbol, 0.0 if symbol is None else -most, most, bool(unit), is_owners=True
    )


def built_in_conditions(plant: Plant) -> dict[str, Condition]:
    has: dict[str | None, bool] = {None: True, "grid": plant.plant.connection != "island"}
    found = {each.name: each for each in CONDITIONS if not each.per_unit and has[each.needs]}
    for name, unit in plant.units.items():
        has |= {"ballast": bool(unit.ballast), "exciter": unit.generator.type == "synchronous"}
        wired = f"{name}.mains_relay_contact" in plant.wired
        has["mains relay"] = wired or bool(unit.protection.mains_relay)
        count = len(unit.turbine.gates_pct or ())
        has |= {f"gate {n + 1}": n < count for n in range(signals.MOST_GATES)}
        has["gate motor"] = drives.gates(plant, name)[0].kind == "raise_lower"
        has["soft starter"] = f"{name}.soft_start_done" in plant.wired
        found |= {f"{name}.{c.name}": c for c in CONDITIONS if c.per_unit and has[c.needs]}
    return found


def lacked_equipment(plant: Plant, name: str) -> str | None:
    """Return the equipment for want of which the plant does not have this condition."""
    unit, _, rest = name.rpartition(".")
    if name in conditions_of(plant) or (unit and unit not in plant.units):
        return None
    return next((c.needs for c in CONDITIONS if (c.name, c.per_unit) == (rest, bool(unit))), None)


def starting_values(plant: Plant) -> dict[str, float]:
    """Return the plant-wide conditions of a healthy plant. A unit's all start at zero."""
    inflow_m3s, load_kw = plant.simulation.inflow_m3s, plant.simulation.consumer_load_kw
    if inflow_m3s is None:
        outlet = plant.reserved_outlet
        reserved_m3s = derived.outlet_capacity_m3s(plant) if outlet else plant.river.reserved_in(1)
        inflow_m3s = 1.1 * derived.total_flow_m3s(plant) + reserved_m3s
    if load_kw is None:
        load_kw = 0.0 if plant.plant.connection == "grid" else derived.total_power_kw(plant) / 2
    return {each.name: 0.0 for each in CONDITIONS if not each.per_unit} | {
        "inflow_m3s": inflow_m3s,
        "consumer_load_kw": load_kw,
        "month": 1.0,
        "grid_on": 1.0,
        "grid_voltage_pct": 100.0,
        "grid_frequency_hz": plant.plant.frequency_hz,
        "dc_supply_pct": 100.0,
    }
