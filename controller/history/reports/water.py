"""The flows and heads of each minute: from meters where there are any, else from the models."""

from typing import Final, NamedTuple

import numpy as np

from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from hydro.plant import Plant, derived, staging

_HEAD_ROUNDS: Final = 8


class Water(NamedTuple):
    unit_flows_m3s: dict[str, Floats]
    flow_m3s: Floats
    gross_head_m: Floats
    clog_m: Floats  # lost at the rack, beyond what a clean one loses


def flow_source(plant: Plant, unit: str) -> str:
    """Return the signal from which the unit's flow is known."""
    meter = f"{unit}.flow_m3s"
    return meter if meter in plant.wired else f"{unit}.gate_pct"


def read_water(plant: Plant, minutes: Minutes) -> Water:
    gross_m = minutes.mean("headwater_level_m", plant.forebay.setpoint_level_m) - minutes.mean(
        "tailwater_level_m", plant.tailwater.level_m
    )
    if {"forebay", "tailwater"} <= {*plant.left_out}:  # one level alone has no datum
        measured_m = minutes.mean("headwater_level_m") - minutes.mean("tailwater_level_m")
        gross_m = np.where(np.isnan(measured_m), derived.gross_head_m(plant), measured_m)
    # Gate, flow and the waterway's loss depend on each other; halved steps settle them.
    loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
    rack_m = np.zeros_like(gross_m)
    flow_m3s: Floats = np.zeros_like(gross_m)
    for round_ in range(_HEAD_ROUNDS):
        net_m = gross_m - rack_m - loss_s2_m5 * flow_m3s**2
        flows = {unit: _unit_flow_m3s(plant, unit, minutes, net_m) for unit in plant.units}
        total_m3s = np.sum(list(flows.values()), axis=0)
        flow_m3s = 0.75 * total_m3s + 0.25 * flow_m3s if round_ else total_m3s
        rack_m = _clog_m(plant, minutes, gross_m, total_m3s)
    return Water(flows, total_m3s, gross_m, rack_m)


def _unit_flow_m3s(plant: Plant, unit: str, minutes: Minutes, net_head_m: Floats) -> Floats:
    turbine = plant.units[unit].turbine
    gates = np.linspace(0, 1, 51)
    passed_pu = [derived.flow_at_gate_pu(turbine, g) for g in gates]
    whole_pct = minutes.mean(f"{unit}.gate_pct")
    flow_pu = sum(
        share * np.interp(minutes.mean(f"{unit}.{name}", whole_pct) / 100, gates, passed_pu)
        for share, name in staging.openings(turbine)
    )
    head_pu = (
        np.maximum(0, minutes.mean(f"{unit}.pressure_head_m", net_head_m)) / turbine.rated_head_m
    )
    by_gate_m3s = turbine.rated_flow_m3s * flow_pu * np.sqrt(head_pu)
    return np.maximum(0, minutes.mean(f"{unit}.flow_m3s", by_gate_m3s))


def _clog_m(plant: Plant, minutes: Minutes, gross_m: Floats, flow_m3s: Floats) -> Floats:
    """From the rack's own sensor, else from the head that is missing at a running turbine."""
    clean_m = (plant.intake.rack_loss_m or 0.0) * (flow_m3s / derived.total_flow_m3s(plant)) ** 2
    heads_m = [
        np.where(
            minutes.mean(f"{unit}.is_running") == 1, minutes.mean(f"{unit}.pressure_head_m"), np.nan
        )
        for unit in plant.units
    ]
    missing_m = gross_m - derived.waterway_loss_s2_m5(plant) * flow_m3s**2 - np.fmax.reduce(heads_m)
    if {"forebay", "tailwater", "penstock"} & {*plant.left_out}:
        missing_m = np.zeros_like(gross_m)  # what should arrive is not known
    return np.fmax(0, minutes.mean("rack_loss_m", missing_m + clean_m) - clean_m)
