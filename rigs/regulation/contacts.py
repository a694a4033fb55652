"""Level control through raise and lower contacts, beside the same plant with an analogue gate."""

import copy
import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from controller.twin.hunt.drives import Tables, fit_gates
from controller.twin.settle import settle
from controller.twin.twin import Twin
from hydro.plant import derived
from hydro.plant.load import parse_plant
from rigs.plants import tables
from rigs.regulation.cases import Row

LEVEL_NOISE_M = 0.005
GATE_NOISE_PCT = 0.1
# A shipped plant, its gate's stroke in s, and the shortest pulse in ms.
CASES = (("mesovouni", 25, 100), ("chanthaburi", 20, 200), ("gokcekoy", 60, 300))
_RIVER = (0.6, 0.75, 0.5)  # of rated flow: steady, and then two steps


class Held(NamedTuple):
    steady_m: float  # the level's rms error
    changing_m: float
    pulses_per_hour: float


def hold_level(given: Tables, steady_s: int, step_s: int) -> Held:
    plant = parse_plant(given)
    twin, setpoint_m = Twin(plant), plant.forebay.setpoint_level_m
    flows_m3s = [plant.river.reserved_in(1) + q * derived.total_flow_m3s(plant) for q in _RIVER]
    twin.set("headwater_level_m.noise", LEVEL_NOISE_M)
    twin.set("g1.gate_pct.noise", GATE_NOISE_PCT)
    settle(twin, "running", {"inflow_m3s": flows_m3s[0]}, within_s=1)
    twin.run(step_s)
    squares, pulses, was_on = [], 0, False
    for _ in range(round(steady_s / plant.scan_s)):
        outputs = twin.scan().outputs
        is_on = bool(outputs.get("g1.gate_raise_command") or outputs.get("g1.gate_lower_command"))
        pulses, was_on = pulses + (is_on and not was_on), is_on
        squares.append((twin.truth["headwater_level_m"] - setpoint_m) ** 2)
    steady_m, squares = math.sqrt(fmean(squares)), []
    for flow_m3s in flows_m3s[1:]:
        twin.set("inflow_m3s", flow_m3s)
        for _ in range(step_s):
            twin.run(1)
            squares.append((twin.truth["headwater_level_m"] - setpoint_m) ** 2)
    if twin.state("g1") != "running" or twin.judge.hazards:
        return Held(math.inf, math.inf, math.inf)
    return Held(steady_m, math.sqrt(fmean(squares)), pulses * 3600 / steady_s)


def pair(base: str, stroke_s: float, pulse_ms: float) -> tuple[Tables, Tables]:
    """Return one unit of a shipped plant on the grid: with an analogue gate, and with contacts."""
    analogue = tables({"plant/scan_ms": 40, "units/g1/grid_control": "level"}, base)
    for name in [name for name in analogue["units"] if name != "g1"]:
        del analogue["units"][name]
        for device in analogue["devices"].values():
            points = device.get("points", {})
            device["points"] = {n: p for n, p in points.items() if not n.startswith(f"{name}.")}
    turbine = analogue["units"]["g1"]["turbine"]
    turbine |= {"gate_open_s": stroke_s, "gate_close_s": stroke_s}
    for key in "slow_close_s", "slow_below_pct":
        turbine.pop(key, None)
    contacts = copy.deepcopy(analogue)
    contacts["units"]["g1"]["turbine"]["shortest_pulse_ms"] = pulse_ms
    fit_gates(contacts, "g1", contacts=True)
    return analogue, contacts


def level(steady_s: int) -> Iterator[Row]:
    for case in CASES:
        analogue, contacts = (hold_level(each, steady_s, 300) for each in pair(*case))
        name = f"Contacts, {case[0]}:"
        yield Row(f"{name} steady error, mm", 1000 * contacts.steady_m)
        yield Row(f"{name} the analogue gate's, mm", 1000 * analogue.steady_m)
        for when, ours, its in zip(("steady", "changing"), contacts, analogue, strict=False):
            yield Row(f"{name} error / analogue's, {when}", ours / its, "<=", 1.5)
        yield Row(f"{name} pulses an hour", contacts.pulses_per_hour, "<=", 120)
