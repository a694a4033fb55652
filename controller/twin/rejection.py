"""Load rejection: the event that decides the closing time, the pipe's rating and overspeed."""

import copy
from collections.abc import Iterator
from typing import Any, Final

from controller.twin.settle import NotSettledError, settle
from controller.twin.trial import Outcome, play
from controller.twin.twin import Twin
from hydro.plant import Plant, derived
from hydro.plant.problems import Problem
from plc_sim.scenario import Changes, Scenario, Step

OVERSPEED_MARGIN_PCT: Final = 8


def with_units(plant: Plant, changes: dict[str, Any]) -> Plant:
    """Return the plant with keys such as "turbine.gate_close_s" changed in every unit."""
    tables = plant.model_dump(exclude_unset=True)
    for unit in tables["units"].values():
        for path, value in changes.items():
            *parents, key = path.split(".")
            table = unit
            for parent in parents:
                table = table.setdefault(parent, {})
            table[key] = value
    return Plant.model_validate(tables)


def longest_closure_s(plant: Plant) -> float:
    return max(map(derived.closing_time_s, plant.units.values()))


def loaded_twin(plant: Plant, load_pct: float = 100) -> Twin:
    """Return a twin settled at this share of its rating. Raises NotSettledError."""
    if load_pct == 100:
        settle(twin := Twin(plant), "rated")
        return twin
    if plant.plant.connection != "island":
        plant = with_units(plant, {"grid_control": "flow", "setpoints.flow_pct": load_pct})
    initial: Changes = {"consumer_load_kw": f"{load_pct:g} %", "inflow_m3s": "110 %"}
    settle(twin := Twin(plant), "running", initial)
    return twin


def reject(loaded: Twin, *, ballast: bool, name: str = "load rejection") -> Outcome:
    """Open every breaker of a copy of the twin, and watch until the water is shut."""
    plant = loaded.plant
    changes: Changes = {"*.breaker_trip": True}
    if not ballast:
        changes |= {f"{n}.burnt_ballast": True for n, unit in plant.units.items() if unit.ballast}
    echo_s = 4 * plant.penstock.length_m / derived.wave_speed_m_s(plant)
    scenario = Scenario(
        duration_s=min(3600.0, 6 + longest_closure_s(plant) + 2 * echo_s),
        steps=[Step(at_s=1.0, set=changes)],
    )
    return play(copy.deepcopy(loaded), scenario, name)


def peak_speeds_pct(outcome: Outcome) -> dict[str, float]:
    return {
        name: 100 * max(outcome.trace.column(f"{name}.speed_rpm")) / unit.turbine.rated_speed_rpm
        for name, unit in outcome.plant.units.items()
    }


def suggest_overspeed(plant: Plant) -> dict[str, int]:
    """Return settings just above the worst rejection, where that leaves room below runaway."""
    try:
        peaks_pct = peak_speeds_pct(reject(loaded_twin(plant), ballast=False))
    except NotSettledError:
        return {}  # `check` says why
    return {
        name: round(min(peak_pct + OVERSPEED_MARGIN_PCT, 98 * runaway))
        for name, peak_pct in peaks_pct.items()
        if peak_pct < 97 * (runaway := derived.runaway_speed_pu(plant.units[name].turbine))
        and not plant.units[name].turbine.built_for_runaway
    }


def rejection_risks(worst: Outcome) -> Iterator[Problem]:
    """Name the settings that a rejection contradicts."""
    plant, head_m = worst.plant, worst.figures["peak_head_m"]
    for name, peak_pct in peak_speeds_pct(worst).items():
        pickup_pct = plant.units[name].protection.overspeed.pickup_pct
        if peak_pct >= pickup_pct and not plant.units[name].turbine.built_for_runaway:
            yield Problem(
                f"units.{name}.protection.overspeed",
                f"the setting of {pickup_pct:g} % is too low: a load rejection reaches "
                f"{peak_pct:.0f} % in the simulator; raise it above that, close faster or add a "
                "flywheel",
            )
    limit_m = plant.penstock.maximum_head_m
    if limit_m is not None and head_m > limit_m:
        name = min(plant.units, key=lambda name: plant.units[name].turbine.gate_close_s)
        yield Problem(
            f"units.{name}.turbine.gate_close_s",
            f"the closing time is too fast: a load rejection raises the head to {head_m:.1f} m in "
            f"the simulator, above the penstock's maximum_head_m of {limit_m:g}; close more slowly",
        )


def simulated_risks(plant: Plant) -> Iterator[Problem]:
    """The warnings that only a rehearsal of the worst rejection can give."""
    try:
        yield from rejection_risks(reject(loaded_twin(plant), ballast=False))
    except NotSettledError as error:
        yield Problem("units", f"the plant does not reach rated power in the simulator: {error}")
