"""Whether the plant rides through and comes back as its file says, with nobody there."""

import copy
from typing import Final

from controller.twin.commission.finding import Finding
from controller.twin.hunt.unattended import power_cut, relay_trip
from controller.twin.playback import Playback
from controller.twin.rejection import longest_closure_s
from controller.twin.settle import settle
from controller.twin.twin import Twin
from hydro.plant import Plant, watchdogs
from plc_sim.scenario import Scenario, Step

SECTION: Final = "Running unattended"
_OUTAGE_S: Final = 10.0
_BACK_WITHIN_S: Final = 1800.0  # beyond the waiting time: filling and a start
_LONGEST_HOLD_S: Final = 900.0


def is_due(plant: Plant) -> bool:
    return any(_restarting(plant)) or plant.forebay.level_lost_s is not None


def _restarting(plant: Plant) -> tuple[list[str], list[str]]:
    """The units that come back after a fault of the grid, and after a power cut."""
    given = {name: unit.sequence for name, unit in plant.units.items()}
    has_grid = plant.plant.connection != "island"
    return (
        [name for name, each in given.items() if each.restart_attempts and has_grid],
        [name for name, each in given.items() if each.restart_after_power_cut],
    )


def rehearse(plant: Plant) -> list[Finding]:
    settle(running := Twin(plant), "rated")
    running.run(_OUTAGE_S)
    faults = {
        "After the utility's relay": relay_trip(plant, _OUTAGE_S, _OUTAGE_S),
        "After a power cut": power_cut(plant, _OUTAGE_S, 0.1),
    }
    findings = [
        _comes_back(copy.deepcopy(running), title, steps, units)
        for (title, steps), units in zip(faults.items(), _restarting(plant), strict=True)
        if units
    ]
    if _restarting(plant)[1]:
        findings.append(_blind_rejection(copy.deepcopy(running)))
    return [*findings, _without_level(running)] if "headwater_level_m" in plant.wired else findings


def _comes_back(twin: Twin, title: str, steps: list[Step], units: list[str]) -> Finding:
    Playback(twin, Scenario(duration_s=3600, steps=steps)).run_to(steps[-1].at_s + 0.2)
    over_s, plant = twin.time_s, twin.plant
    wait_s = max(plant.units[name].sequence.restart_after_s for name in units)
    refusals: list[str] = []
    while not refusals and any(twin.state(name) != "running" for name in units):
        twin.run(5.0)
        shown = twin.logic.status()["units"]
        refusals = [f"{name}: {why}" for name in units if (why := shown[name]["no_restart"])]
        if twin.time_s - over_s > wait_s + plant.tie.rejoin_after_s + _BACK_WITHIN_S:
            refusals = [" ".join(why for name in units for why in shown[name]["blocked_by"])]
    faults = [f"{title}, the plant stays off. {why}" for why in refusals]
    measured = "stays off" if faults else f"running {twin.time_s - over_s:.0f} s after it is over"
    return Finding(title=title, measured=measured, faults=faults + _hazards(twin, title))


def _without_level(twin: Twin) -> Finding:
    title, lost_s = "Loss of the level", twin.time_s
    twin.set("headwater_level_m.broken", True)
    stops = twin.run_until(
        lambda: any(twin.state(name) != "running" for name in twin.plant.units), _LONGEST_HOLD_S
    )
    measured = f"{'stops after' if stops else 'still runs after'} {twin.time_s - lost_s:.0f} s"
    trips = [f"{title}: {name} tripped." for name in twin.plant.units if twin.trips(name)]
    return Finding(title=title, measured=measured, faults=trips + _hazards(twin, title))


def _hazards(twin: Twin, title: str) -> list[str]:
    return [f"{title}: {hazard.words}" for hazard in twin.judge.hazards]


def _blind_rejection(twin: Twin) -> Finding:
    """The load goes with the controller, so the water runs on until the watchdogs act."""
    title, plant, trace = "Speed in a power cut", twin.plant, twin.record()
    cut = Scenario(duration_s=3600, steps=power_cut(plant, 3000, 0.1))
    wait_s = max(
        (d.watchdog_s for d in plant.devices.values() if watchdogs.shut_before_reset(d)), default=0
    )
    Playback(twin, cut).run_to(min(600.0, 6 + wait_s + longest_closure_s(plant)))
    peaks_pct = {
        name: 100 * max(trace.column(f"{name}.speed_rpm")) / unit.turbine.rated_speed_rpm
        for name, unit in plant.units.items()
    }
    faults = [
        f"In a power cut {hazard.unit} reaches {peaks_pct[hazard.unit]:.0f} % speed, above its "
        f"overspeed setting, as nothing acts for up to {wait_s:g} s. Shorten `watchdog_s`, or "
        "raise the setting if the machine is built for that speed."
        for hazard in twin.judge.hazards
        if hazard.code == "overspeed" and hazard.unit
    ]
    return Finding(title=title, measured=f"{max(peaks_pct.values()):.0f} %", faults=faults)
