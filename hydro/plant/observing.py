"""A plant that is only observed needs its nameplates, and none of what control needs.

What its file leaves out gets a stand-in that changes nothing: a pipe that loses no head, and levels
that give the rated head. `Plant.left_out` names them, so that none is shown, judged or armed.
"""

from collections.abc import Iterator
from typing import Any, Final

from hydro.plant import signals
from hydro.plant.problems import Problem
from hydro.plant.profiles import tables_in
from hydro.plant.rules.safety import elements_have_their_signals
from hydro.plant.schema.plant import Plant, Unit

_NO_PIPE: Final = {"length_m": 1e-3, "diameter_m": 10.0, "friction_factor": 1e-3}
_OF_A_UNIT: Final[dict[str, Any]] = {
    "turbine.gate_open_s": 10.0,
    "turbine.gate_close_s": 10.0,
    "generator.inertia_kgm2": 1e-3,
    "protection.overspeed": {"pickup_pct": 101.0},
}


def with_stand_ins(data: dict[str, Any]) -> dict[str, Any]:
    """Fill in what only control needs, in place."""
    units, left_out = tables_in(data.get("units")), []
    head_m = _number(next(iter(units.values()), {}), "turbine", "rated_head_m", 10.0)
    top_m = _number(data, "forebay", "setpoint_level_m", head_m)
    tail_m = min(top_m - head_m, _number(data, "forebay", "minimum_level_m", top_m) - head_m / 100)
    top_m = _number(data, "tailwater", "level_m", tail_m) + head_m
    levels_m = {"spill_level_m": top_m, "setpoint_level_m": top_m}
    forebay = {"area_m2": 1e6, **levels_m, "minimum_level_m": top_m - head_m / 100}
    tables = {"forebay": forebay, "tailwater": {"level_m": tail_m}, "penstock": _NO_PIPE}
    for key, stand_in in tables.items():
        if key not in data:
            data[key] = dict(stand_in)
            left_out.append(key)
    for name, unit in units.items():
        unit.setdefault("protection", {})
        weighs_rotor = "speed_mismatch" in tables_in(unit).get("protection", {})
        for path, value in _OF_A_UNIT.items():
            parent, key = path.split(".")
            table = tables_in(unit).get(parent)
            if table is not None and key not in table and not (weighs_rotor and "inertia" in key):
                table[key] = value
                left_out.append(f"units.{name}.{path}")
    return data | {"left_out": left_out} if left_out else data


def _number(data: dict[str, Any], table: str, key: str, otherwise: float) -> float:
    """A wrong value is reported under its own key, and must not make a stand-in wrong too."""
    value = tables_in(data).get(table, {}).get(key)
    return value if isinstance(value, int | float) and -500 <= value <= 9000 else otherwise


def armed(plant: Plant, name: str) -> Unit:
    """Return the unit with only the elements that its file arms."""
    unit = plant.units[name]
    if f"units.{name}.protection.overspeed" not in plant.left_out:
        return unit
    protection = unit.protection.model_copy(update={"overspeed": None})
    return unit.model_copy(update={"protection": protection})


def blind_elements(plant: Plant) -> Iterator[Problem]:
    """An element with no signal would look like one that has never had cause to operate."""
    for need in elements_have_their_signals(plant):
        if need.key not in plant.left_out:
            yield Problem(need.key, f"{need.message}, or take the element out")


def levels_give_the_head(plant: Plant) -> bool:
    """One level says nothing unless the file or a second sensor gives the other."""
    has_datum = not {"forebay", "tailwater"}.issubset(plant.left_out)
    return has_datum or {"headwater_level_m", "tailwater_level_m"} <= plant.wired


def read_back(plant: Plant) -> frozenset[str]:
    """Return the outputs that an observer reads. A pulse is over before anyone could see it."""
    return frozenset(
        name
        for device in plant.devices.values()
        # Reading alone feeds some watchdogs, so one that has no inputs is left in peace.
        if not (device.watchdog and all(map(signals.is_output, device.points)))
        for name, point in device.points.items()
        if signals.is_output(name) and name != signals.HEARTBEAT and not point.pulse_ms
    )
