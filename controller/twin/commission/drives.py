"""Each drive that is not a plain analogue gate: does it do its job, and is its failure seen?"""

import copy
from collections.abc import Iterator
from typing import Final

from controller.twin.commission.finding import Finding
from controller.twin.commission.shutdown import watch_shutdown
from controller.twin.rejection import loaded_twin, longest_closure_s
from controller.twin.settle import start_units
from controller.twin.twin import Twin
from hydro.plant import Plant, derived, drives, staging

SECTION: Final = "Drives"
_LOAD_PCT: Final = 60
_MOST_BUMP_PCT: Final = 3.0  # of rated flow


def are_fitted(plant: Plant) -> bool:
    return any(
        not drives.has_plain_gate(plant, name) or f"{name}.soft_start_done" in plant.wired
        for name in plant.units
    )


def rehearse(plant: Plant) -> list[Finding]:
    loaded, findings = loaded_twin(plant, _LOAD_PCT), list[Finding]()
    for name in plant.units:
        gates = drives.gates(plant, name)
        if gates[0].kind == "raise_lower":
            findings += _motor(loaded, name, gates)
        if len(gates) > 1 and gates[0].kind and plant.plant.connection != "island":
            findings.append(_hand_over(copy.deepcopy(loaded), name))
        if f"{name}.soft_start_done" in plant.wired:
            findings.append(_soft_starter(Twin(plant), name))
    return findings


def _ask(twin: Twin, name: str, flow_pct: float) -> None:
    """Have the unit move its gates."""
    if twin.plant.plant.connection == "island":
        twin.set("consumer_load_kw", flow_pct / 100 * derived.total_power_kw(twin.plant))
    else:
        twin.command("set", name, name="flow_pct", value=flow_pct)


def _motor(loaded: Twin, name: str, gates: list[drives.Actuator]) -> Iterator[Finding]:
    plant, twin = loaded.plant, copy.deepcopy(loaded)
    within_s = 30 + 2.5 * longest_closure_s(plant)
    twin.set(f"{name}.stuck_gate", True)
    twin.command("stop", name)
    began_s = twin.time_s
    seen = twin.run_until(lambda: "gate_failure" in twin.trips(name), within_s)
    yield Finding(
        title=f"{name}: the gate sticks in a stop",
        measured=f"tripped after {twin.time_s - began_s:.1f} s" if seen else "did not trip",
        faults=[] if seen else [f"A stuck gate of {name} was not seen. Wire its position."],
    )
    twin, raises = copy.deepcopy(loaded), [gate.outputs[0] for gate in gates]
    _ask(twin, name, 90)
    if twin.run_until(lambda: any(twin.truth[each] for each in raises), 30):
        on = next(each for each in raises if twin.truth[each])
        device = next(key for key, given in plant.devices.items() if on in given.points)
        twin.set(f"devices.{device}.mute", True)
        yield watch_shutdown(twin, f"{name}: the link fails while `raise` is on", units=[name])


def _hand_over(twin: Twin, name: str) -> Finding:
    """Hold a flow that fewer gates pass better, and watch it while they change over."""
    turbine = twin.plant.units[name].turbine
    flow_pct = 100 * max(0.8 * min(staging.shares(turbine)), derived.minimum_flow_pu(turbine))
    _ask(twin, name, flow_pct)
    flows_pct, heads_m = list[float](), list[float]()
    for _ in range(round(2 * (90 + 4 * longest_closure_s(twin.plant)))):
        twin.run(0.5)
        now_pct = 100 * twin.truth[f"{name}.flow_m3s"] / turbine.rated_flow_m3s
        if flows_pct or abs(now_pct - flow_pct) < 1:
            flows_pct.append(now_pct)
            heads_m.append(twin.truth[f"{name}.pressure_head_m"])
    title = f"{name}: jets or cells hand over at {flow_pct:.0f} % of the flow"
    if not flows_pct:
        return Finding(title=title, faults=[f"{name} did not reach {flow_pct:.0f} % of its flow."])
    bump_pct = max(abs(each - flow_pct) for each in flows_pct)
    advice = "Shorten `shortest_pulse_ms`, or slow the drives down."
    return Finding(
        title=title,
        measured=f"the flow stayed within {bump_pct:.1f} % of rated",
        figures={"peak_head_m": max(heads_m)},
        faults=[f"{title}: it moved by {bump_pct:.1f} %. {advice}"] * (bump_pct > _MOST_BUMP_PCT),
    )


def _soft_starter(twin: Twin, name: str) -> Finding:
    twin.set(f"{name}.stuck_soft_starter", True)
    start_units(twin, [name])
    capacitors = f"{name}.capacitor_command"
    within_s = 5 + 2 * twin.plant.units[name].generator.soft_start_s
    twin.run_until(lambda: bool(twin.trips(name) or twin.truth[capacitors]), within_s)
    tripped = "soft_start_failure" in twin.trips(name)
    return Finding(
        title=f"{name}: the soft starter never ends its ramp",
        measured="tripped, with the capacitors off" if tripped else "did not trip",
        faults=[] if tripped else [f"The soft starter of {name} was left on its ramp."],
    )
