"""Plausible plants that nobody tuned anything on: a nameplate through `init`, and then options."""

import math
from collections.abc import Callable
from random import Random
from typing import Any, Final

from controller.twin.hunt import drives, grid_support, market, monitoring, site_rules, unattended
from controller.twin.rejection import OVERSPEED_MARGIN_PCT, loaded_twin, peak_speeds_pct, reject
from controller.twin.settle import NotSettledError
from hydro.design.turbine import TurbineType
from hydro.plant import Plant, derived, signals
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import parse_plant
from hydro.plant.problems import PlantFileError
from hydro.plant.rules.safety import possible_elements
from hydro.plant.standard_wiring import standard_devices

Tables = dict[str, Any]

_HEADS_M: Final[dict[TurbineType, tuple[float, float]]] = {
    "francis": (15, 150),
    "kaplan": (4, 25),
    "pelton": (80, 500),
    "turgo": (40, 200),
    "crossflow": (5, 60),
}
# What the standard wiring lacks. The signals of a group come together or not at all.
_UNIT_EXTRAS: Final = (
    ("speed_2_rpm",),
    ("frequency_hz",),
    ("brake_command",),
    ("inlet_valve_command",),
    ("inlet_valve_command", "inlet_valve_open", "inlet_valve_closed"),
    ("inlet_valve_command", "bypass_command"),
    ("backup_trip_command",),
    signals.PHASE_CURRENTS,
    ("bearing_1_temperature_c", "winding_1_temperature_c"),
    ("oil_pressure_bar",),
    ("external_contact",),
    ("gas_contact", "earth_fault_contact", "differential_contact"),
    ("maintenance_lock",),
    ("local_mode",),
)
_PLANT_EXTRAS: Final = (
    *("river_flow_m3s", "rack_loss_m", "dc_voltage_v", "flood_contact"),
    *("maintenance_lock", "local_mode"),
)
# What the standard wiring has, and a plant can do without.
_SPARE: Final = (
    *("tailwater_level_m", "consumer_power_kw", "flow_m3s", "pressure_head_m", "trip_command"),
    *("reactive_power_kvar", "voltage_command_pct", "excitation_command", "deflector_pct"),
    *("blade_pct", "power_kw", "current_a", "frequency_hz"),
)
_SETTINGS: Final[dict[str, Tables]] = {
    "unbalance": {"pickup_pct": 15, "delay_s": 10},
    "temperature": {},
    "creep": {"pickup_pct": 5, "delay_s": 5},
    "volts_per_hertz": {"pickup_pct": 125, "delay_s": 5},
    "low_oil_pressure": {"pickup_pct": 70, "delay_s": 1},
    "low_dc_voltage": {"pickup_pct": 80, "delay_s": 1},
    "rack_loss": {"alarm_m": 0.4, "stop_m": 1.0},
    **{code: {} for code in ("gas", "external", "earth_fault", "differential")},
}
_TRIES: Final = 50


def draw_plant(seed: int, *, plain: bool = False) -> Tables:
    """Return the tables of a plant that passes a full load rejection, as `commission` demands.

    A `plain` one has no drives, rules or duties that the first release did not know.
    """
    chance = Random(f"plant {seed}")
    for _ in range(_TRIES):
        try:
            tables = draw_untried(chance, seed)
            if not plain:
                drives.equip(tables, seed)
            worst = reject(loaded_twin(parse_plant(tables)), ballast=False)
        except (PlantFileError, NotSettledError):
            continue
        for room in () if plain else (grid_support, site_rules, monitoring, market):
            room.equip(tables, seed)
        fits = not any(hazard.code == "pressure" for hazard in worst.hazards)
        for name, peak_pct in peak_speeds_pct(worst).items():
            pickup_pct = round(peak_pct + OVERSPEED_MARGIN_PCT)
            tables["units"][name]["protection"]["overspeed"]["pickup_pct"] = pickup_pct
            fits &= pickup_pct < 98 * derived.runaway_speed_pu(worst.plant.units[name].turbine)
        if fits and not plain:
            unattended.equip(tables, seed)
        if fits:
            return tables
    raise NotSettledError(f"none of {_TRIES} plants drawn from seed {seed} reached rated power")


def draw_untried(chance: Random, seed: int) -> Tables:
    def between(low: float, high: float) -> float:
        return float(f"{math.exp(chance.uniform(math.log(low), math.log(high))):.3g}")

    turbine = chance.choice(list(_HEADS_M))
    connection = chance.choice(("grid", "grid", "island", "grid-or-island"))
    head_m, count = between(*_HEADS_M[turbine]), chance.choice((1, 1, 1, 1, 2, 2, 3))
    flow_m3s = float(f"{between(10, 3000) / (8 * head_m):.3g}")
    induction = connection == "grid" and chance.random() < 0.35
    plate = Nameplate(
        name=f"Drawn {seed}",
        connection=connection,  # type: ignore[arg-type]
        turbine=turbine,
        head_m=head_m,
        flow_m3s=flow_m3s,
        speed_rpm=chance.choice((500, 750, 1000, 1500)),
        penstock_length_m=round(head_m * between(1.5, 6)),
        generator="induction" if induction else "synchronous",
        frequency_hz=chance.choice((50, 50, 60)),
        units=count,
        reserved_flow_m3s=chance.choice((0, round(0.15 * flow_m3s * count, 4))),
    )
    tables, _ = estimate_tables(plate)
    del tables["devices"]
    tables["plant"]["scan_ms"] = chance.choice((20, 40, 40, 50))
    tables["forebay"]["area_m2"] = round(tables["forebay"]["area_m2"] * between(0.5, 2), 1)
    also = [name for name in _PLANT_EXTRAS if chance.random() < 0.3]
    also += _plant_options(chance, tables)
    without = {name for name in _SPARE if chance.random() < 0.2}
    for name, unit in tables["units"].items():
        extras = [s for group in _UNIT_EXTRAS if chance.random() < 0.3 for s in group]
        extras += _unit_options(chance, between, plate, unit)
        also += [f"{name}.{signal}" for signal in extras]
    _wire(chance, tables, also, without)
    return tables


def _plant_options(chance: Random, tables: Tables) -> list[str]:
    also, connection = [], tables["plant"]["connection"]
    if connection == "grid-or-island":
        tables["tie"] = {"rejoin_after_s": 10}
    if connection != "grid" and chance.random() < 0.3:
        tables["consumer_groups"] = [{"name": name, "share_pct": 30} for name in ("A", "B")]
    if connection != "island" and chance.random() < 0.25:
        rated_kw = sum(unit["turbine"]["rated_power_kw"] for unit in tables["units"].values())
        tables["dispatch"] = {"export_limit_kw": rated_kw}
        also += ["export_power_kw"] * (chance.random() < 0.5)
    if (due_m3s := tables["river"]["reserved_flow_m3s"]) and chance.random() < 0.5:
        sill_m = tables["forebay"]["minimum_level_m"] - 0.5
        outlet = {"sill_level_m": sill_m, "capacity_m3s": 2 * due_m3s, "gate_stroke_s": 20}
        tables["reserved_outlet"] = outlet
        also += [
            n for n in ("reserved_gate_command_pct", "reserved_flow_m3s") if chance.random() < 0.6
        ]
    return also


def _unit_options(
    chance: Random, between: Callable[[float, float], float], plate: Nameplate, unit: Tables
) -> list[str]:
    also, turbine, sequence = [], unit["turbine"], unit.setdefault("sequence", {})
    unit["generator"]["inertia_kgm2"] *= between(1, 2.5)
    unit["inlet_valve"] = {"open_s": 8, "close_s": round(turbine["gate_close_s"] * between(1.5, 4))}
    if chance.random() < 0.5:
        turbine["servo_lag_s"] = between(0.1, 0.4)
    if plate.connection != "island":
        unit["grid_control"] = chance.choice(("level", "level", "power", "flow"))
        unit["setpoints"] = dict.fromkeys(("power_pct", "flow_pct"), chance.choice((70, 100)))
    if plate.connection != "grid":
        unit["island_control"] = chance.choice(("ballast", "hybrid", "speed"))
        if unit["island_control"] == "speed":
            unit["generator"]["inertia_kgm2"] *= 2
            del unit["ballast"]
        elif chance.random() < 0.3:
            unit["ballast"]["maximum_temperature_c"] = 90
            also.append("ballast_temperature_c")
    sequence["auto_start"] = chance.random() < 0.3
    if chance.random() < 0.5:
        sequence |= {"restart_attempts": 2, "restart_after_s": 8}
    if plate.generator == "induction":
        also += ["capacitor_command"] * (chance.random() < 0.5)
    elif plate.connection != "island" or plate.units > 1:
        sequence["external_sync_check"] = chance.random() < 0.15
        also += ["sync_permitted"] * (chance.random() < 0.35)
    if plate.connection == "grid" and chance.random() < 0.12:
        also += ["speed_command_pct", "power_command_kw"]
    return also


def _wire(chance: Random, tables: Tables, also: list[str], without: set[str]) -> None:
    """Lay out the devices, and arm what their signals allow."""
    devices = tables["devices"] = standard_devices(parse_plant(tables), also)
    for name, unit in tables["units"].items():
        points = devices[f"{name}-plc"]["points"]
        gone = {f"{name}.{signal}" for signal in without} - set(also)
        if f"{name}.speed_command_pct" in also:
            gone.add(f"{name}.gate_command_pct")
        has_relay = f"{name}.sync_permitted" in also or unit["sequence"].get("external_sync_check")
        if has_relay and chance.random() < 0.6:
            gone.add(f"{name}.phase_angle_deg")
        for signal in gone:
            points.pop(signal, None)
        if chance.random() < 0.3:
            _move_meters(devices, name, update_ms=chance.choice((None, 100, 200)))
    for signal in without:
        devices["station-plc"]["points"].pop(signal, None)
    plant = Plant.model_validate(tables)
    for name, unit in tables["units"].items():
        known, possible = _SETTINGS | unit["protection"], possible_elements(plant, name)
        unit["protection"] = {code: dict(known[code]) for code in known if code in possible}


def _move_meters(devices: Tables, unit: str, update_ms: int | None) -> None:
    """Give the unit's electrical readings a device of their own."""
    points = devices[f"{unit}-plc"]["points"]
    metered = [n for n in points if n.endswith(("_kw", "_kvar", "_a")) and not signals.is_output(n)]
    slow = {"update_ms": update_ms} if update_ms else {}
    if metered:
        devices[f"{unit}-meter"] = {
            "url": f"modbus-tcp://127.0.0.1:{5020 + len(devices)}",
            "points": {name: points.pop(name) | slow for name in metered},
        }
