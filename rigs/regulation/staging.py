"""A real year's energy from the controller's staging, beside the most that any staging gives."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from controller.logic.actuators.staging import Stager
from hydro.plant import derived, staging
from hydro.plant.schema.machines import Turbine
from hydro.study.flows import read_flows
from rigs.regulation.cases import Row

RECORDS = ("canada-08MG026-daily.csv", "usgs-03290500-daily.rdb")
MACHINES = (
    ("crossflow", [33, 67]),
    ("pelton", [50, 50]),
    ("pelton", [25, 25, 25, 25]),
    ("pelton", [17, 17, 17, 17, 16, 16]),
)
_GRID = 600  # steps of the rated flow
_STEP_S = 3600.0


def turbine(kind: str, shares_pct: list[int]) -> Turbine:
    return Turbine.model_validate(
        {"type": kind, "gates_pct": shares_pct, "rated_head_m": 100, "rated_flow_m3s": 1}
        | {"rated_power_kw": 800, "rated_speed_rpm": 1000, "gate_open_s": 30, "gate_close_s": 30}
    )


def best_possible(given: Turbine) -> np.ndarray:
    """The most yield from each step of flow: any gate at any opening, and the rest spilt."""
    flows, efficiencies = np.array(derived.gate_efficiency_curve(given)).T
    best = np.zeros(_GRID + 1)
    for share in staging.shares(given):
        most, before = round(share * _GRID), best.copy()
        for steps in range(1, most + 1):
            made = steps / _GRID * np.interp(steps / most, flows, efficiencies)
            best[steps:] = np.maximum(best[steps:], before[:-steps] + made)
    return best


def shares_of_best(given: Turbine, flows: np.ndarray) -> tuple[float, float]:
    """Return the yield of the stager, and of all gates moved together, over the best possible."""
    curve, stager = derived.gate_efficiency_curve(given), Stager(given)
    flows = np.minimum(flows[flows >= derived.minimum_flow_pu(given)], 1.0)
    able, staged = list(range(len(staging.shares(given)))), 0.0
    for flow in flows.tolist():
        stager.review(flow, able, _STEP_S)
        staged += staging.stage_yield(curve, stager.capacity(stager.stage), flow)
    together = sum(staging.stage_yield(curve, 1.0, flow) for flow in flows.tolist())
    best = np.interp(flows * _GRID, range(_GRID + 1), best_possible(given)).sum()
    return staged / best, together / best


def year() -> Iterator[Row]:
    """The design flow is that of 30 % of the time. Between the days the river is interpolated."""
    if "HEADRACE_REFERENCE_DATA" not in os.environ:
        raise SystemExit("Set HEADRACE_REFERENCE_DATA to the folder that holds flows/.")
    for record in RECORDS:
        days = read_flows(Path(os.environ["HEADRACE_REFERENCE_DATA"], "flows", record)).flow_m3s
        days = days[~np.isnan(days)][-365:]
        assert len(days) == 365, f"{record} holds less than a year"
        flows = np.interp(np.arange(0, 364, 1 / 24), range(365), days / np.quantile(days, 0.7))
        for kind, shares_pct in MACHINES:
            staged, together = shares_of_best(turbine(kind, shares_pct), flows)
            name = f"Staging, {kind} with {len(shares_pct)}:"
            yield Row(f"{name} % below the best possible", 100 * (1 - staged), "<=", 1)
            yield Row(f"{name} the same, all moved together", 100 * (1 - together))
