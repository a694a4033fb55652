"""The machines that small plants really have, fitted to a plant that has one analogue gate."""

from collections.abc import Iterable
from random import Random
from typing import Any, Final

from hydro.plant import signals

Tables = dict[str, Any]

_FIRST_ADDRESS: Final = 1000  # clear of whatever the unit's device already carries
_REFITTED: Final = 0.35  # of the drawn plants
_CELLS: Final = ([33, 67], [50, 50])
_JETS: Final = ([50, 50], [50, 50], [33, 33, 34], [25, 25, 25, 25], [17, 17, 17, 17, 16, 16])


def swap(tables: Tables, unit: str, old: str, new: Iterable[str], **keys: Any) -> None:
    """Wire these signals of a unit in place of one, if it has that, and on the same device."""
    for device in tables["devices"].values():
        points = device.get("points", {})
        if points.pop(f"{unit}.{old}", None) is None:
            continue
        for name in (f"{unit}.{rest}" for rest in new):
            used = [point.get("address", 0) for point in points.values()]
            address = max(_FIRST_ADDRESS, max(used, default=0) + 2)
            whole = signals.describe(name).is_contact or name.endswith("_count")
            points[name] = {
                "table": "holding" if signals.is_output(name) else "input",
                "address": address,
                "type": "uint16" if whole else "float32",
            } | keys


def fit_gates(
    tables: Tables,
    unit: str,
    *,
    shares_pct: list[int] | None = None,
    contacts: bool = False,
    feedback: tuple[str, ...] = ("pct",),
) -> None:
    """`feedback` has the endings of each gate's inputs: `pct`, `open` and `shut`."""
    stems = [f"gate_{n + 1}" for n in range(len(shares_pct))] if shares_pct else ["gate"]
    if shares_pct:
        tables["units"][unit]["turbine"]["gates_pct"] = shares_pct
    ends = ("raise_command", "lower_command") if contacts else ("command_pct",)
    swap(tables, unit, "gate_command_pct", (f"{s}_{end}" for s in stems for end in ends))
    swap(tables, unit, "gate_pct", (f"{s}_{end}" for s in stems for end in feedback))


def fit_contacts(tables: Tables, unit: str, stem: str) -> None:
    """For the `speed`, the `voltage` or the `blade`."""
    swap(tables, unit, f"{stem}_command_pct", (f"{stem}_raise_command", f"{stem}_lower_command"))


def fit_pulses(tables: Tables, unit: str, signal: str, per_turn: int, **keys: Any) -> None:
    tables["units"][unit]["turbine"]["speed_pickup"] = {"pulses_per_turn": per_turn}
    swap(tables, unit, "speed_rpm", [signal], **keys)


def equip(tables: Tables, seed: int) -> None:
    chance = Random(f"drives {seed}")
    if chance.random() < _REFITTED:
        refit(tables, chance)


def refit(tables: Tables, chance: Random) -> None:
    """Give the units of a drawn plant, or some of them, other drives."""
    on_grid = tables["plant"]["connection"] == "grid"
    for name, unit in tables["units"].items():
        wired = {signals.split(n)[1] for n in tables["devices"][f"{name}-plc"]["points"]}
        turbine, induction = unit["turbine"], unit["generator"]["type"] == "induction"
        if "gate_command_pct" in wired:
            _refit_gates(tables, name, chance, on_grid=on_grid)
        elif "trip_command" in wired and chance.random() < 0.7:
            fit_contacts(tables, name, "speed")
            swap(tables, name, "power_command_kw", ())
        for stem in "voltage", "blade":
            if chance.random() < 0.5 and (stem == "voltage" or "blade_pct" in wired):
                fit_contacts(tables, name, stem)
        if chance.random() < 0.6:
            swap(tables, name, "deflector_command_pct", ["deflector_command"])
        if chance.random() < 0.4:
            kinds = ["speed_pulses_hz", "speed_period_ms", *["speed_count"] * induction]
            fit_pulses(tables, name, chance.choice(kinds), 120)
        if induction and chance.random() < 0.6:
            swap(tables, name, "breaker_closed", ["breaker_closed", "soft_start_done"])
        if turbine["type"] == "kaplan" and chance.random() < 0.5:
            turbine["blade_cams"] = [
                {"head_m": share * turbine["rated_head_m"], "cam_pct": [[0, low], [100, high]]}
                for share, low, high in ((0.8, 0, 85), (1.2, 15, 100))
            ]


def _refit_gates(tables: Tables, name: str, chance: Random, *, on_grid: bool) -> None:
    turbine = tables["units"][name]["turbine"]
    choices = {"crossflow": _CELLS, "pelton": _JETS, "turgo": _JETS[:1]}.get(turbine["type"])
    shares_pct = chance.choice(choices) if choices and chance.random() < 0.7 else None
    contacts = on_grid and chance.random() < 0.8
    feedback: tuple[str, ...] = chance.choice((("pct",), ("pct", "open", "shut")))
    if contacts:
        turbine["shortest_pulse_ms"] = chance.choice((50, 100, 100))
        turbine["gate_open_s"] = max(turbine["gate_open_s"], chance.choice((20, 30, 60)))
        if chance.random() < 0.3:
            feedback = ("open", "shut")
    fit_gates(tables, name, shares_pct=shares_pct, contacts=contacts, feedback=feedback)
