"""The owner's signals and rules that a drawn plant may have, and what can set them off."""

from collections.abc import Iterator
from random import Random
from typing import Any, Final

from hydro.plant import Plant, derived, signals
from plc_sim.scenario import Step
from plc_sim.simulator import Simulator
from plc_sim.site.healthy import with_states
from plc_sim.site.solver import Solver
from plc_sim.site.stand_ins import inputs_of

Tables = dict[str, Any]

_CONTACT: Final = {"kind": "contact"}
_ACTIONS: Final = ("alarm", "block_start", "normal_stop", "quick_stop", "separate", "emergency")
_PASSES_AFTER_S: Final = 12.0


def _vibration(chance: Random, plant: Plant, unit: str) -> Tables:
    name = f"{unit}.vibration_mm_s"
    when = f"{name} > 7.1" + chance.choice(("", f" and {unit}.state == 'running'"))
    rule = {"when": when, "delay_s": 2, "unit": unit, "action": chance.choice(_ACTIONS)}
    return {"signals": {name: {"unit": "mm/s", "range": [0, 25]}}, "alarms": {"vibration": rule}}


def _oil_pump(chance: Random, plant: Plant, unit: str) -> Tables:
    pump = {"output": "oil_pump_command", "proof": "oil_flows", "needed_by": unit}
    own = dict.fromkeys(("oil_pump_command", "oil_flows"), _CONTACT)
    return {"signals": own, "equipment": {"oil_pump": pump}}


def _drain_pump(chance: Random, plant: Plant, unit: str) -> Tables:
    pump = {"output": "drain_command", "on_when": "sump_m > 0.8", "off_when": "sump_m < 0.3"}
    sump = {"start": 0.5, "drift_per_s": 0.02, "moved_by": {"drain_command": -0.08}}
    return {
        "signals": {"drain_command": _CONTACT, "sump_m": {"unit": "m", "range": [-0.5, 3]}},
        "equipment": {"drain_pump": pump | {"longest_run_s": 30}},
        "simulation": {"signals": {"sump_m": sump | {"range": [0, 2]}}},
    }


def _horn(chance: Random, plant: Plant, unit: str) -> Tables:
    horn = {"output": "horn_command", "before_start_s": 3}
    return {"signals": {"horn_command": _CONTACT}, "equipment": {"horn": horn}}


def _flushing(chance: Random, plant: Plant, unit: str) -> Tables:
    cycle = {"output": "flush_command", "on_when": "silted", "stops_units": True}
    return {
        "signals": dict.fromkeys(("flush_command", "silted"), _CONTACT),
        "equipment": {"flushing": cycle | {"run_s": 5, "longest_run_s": 15, "refill_s": 3}},
    }


def _curtailment(chance: Random, plant: Plant, unit: str) -> Tables:
    limit = {"when": "curtail", "power_pct": chance.choice((60, 30, 0))}
    return {"signals": {"curtail": _CONTACT}, "limits": {"curtailed": limit}}


def _sluice(chance: Random, plant: Plant, unit: str) -> Tables:
    motor = dict.fromkeys(("sluice_raise_command", "sluice_lower_command"), _CONTACT)
    own: Tables = chance.choice((motor, {"sluice_command_pct": {"unit": "%"}}))
    level_m = (plant.forebay.setpoint_level_m + plant.forebay.spill_level_m) / 2 + 0.01
    sluice = {"level_m": level_m, "capacity_m3s": derived.total_flow_m3s(plant) / 2, "stroke_s": 20}
    return {
        "signals": own | ({"sluice_pct": {"unit": "%"}} if chance.random() < 0.6 else {}),
        "equipment": {"sluice": {"output": next(iter(own)), "sluice": sluice}},
    }


_ANYWHERE: Final = (_vibration, _oil_pump, _drain_pump, _horn, _sluice)
_ON_A_GRID: Final = (_flushing, _curtailment)


def equip(tables: Tables, seed: int) -> None:
    chance, plant = Random(f"site {seed}"), Plant.model_validate(tables)
    if chance.random() < 0.65:
        return
    for draw in (*_ANYWHERE, *_ON_A_GRID * (plant.plant.connection == "grid")):
        if chance.random() < 0.6:
            for table, more in draw(chance, plant, chance.choice(list(plant.units))).items():
                tables[table] = tables.get(table, {}) | more
    if names := list(tables.get("signals", ())):
        points = {
            name: {"table": "holding" if signals.is_output(name) else "input", "address": 2 * place}
            | ({} if tables["signals"][name] == _CONTACT else {"type": "float32"})
            for place, name in enumerate(names)
        }
        points[signals.HEARTBEAT] = {"table": "holding", "address": 2 * len(names)}
        tables["devices"]["site-io"] = {"url": "modbus-tcp://127.0.0.1:5099", "points": points}


def faults(plant: Plant) -> Iterator[tuple[str, list[Step]]]:
    """Each rule's condition comes true, for good or a while; and equipment is worked by hand."""
    if not plant.signals:
        return
    solver, free = Solver(plant), set(inputs_of(plant)) & plant.signals.keys()
    values = with_states(plant, Simulator(plant).read(), "running")
    conditions = {f"alarms.{name}": each.when for name, each in plant.alarms.items()}
    conditions |= {f"limits.{name}": each.when for name, each in plant.limits.items()}
    conditions |= {f"equipment.{n}": e.on_when for n, e in plant.equipment.items() if e.on_when}
    for key, text in conditions.items():
        if changes := solver.solve(solver.book.parse(text), True, values, free):
            back = Step(at_s=_PASSES_AFTER_S, set={name: values[name] for name in changes})
            yield f"{key}.true", [Step(set={**changes})]
            yield f"{key}.passing", [Step(set={**changes}), back]
    for name, given in plant.equipment.items():
        for mode in ("on", "off") if not given.sluice else ("off",):
            step = Step(command="equipment", arguments={"name": name, "mode": mode})
            yield f"equipment.{name}.{mode}", [step]
