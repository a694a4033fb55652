"""Whether the plant ends safe: after a trip, without a device, and without the controller."""

import copy
from collections.abc import Sequence

from controller.twin.commission.finding import Finding, failed_checks, peaks
from controller.twin.rejection import loaded_twin, longest_closure_s, rejection_risks
from controller.twin.trial import play
from controller.twin.twin import Twin
from hydro.plant import Plant
from plc_sim.scenario import Scenario

_NO_WATCHDOG = "Wire `heartbeat` to a watchdog on every device with outputs."


def watch_shutdown(
    twin: Twin,
    title: str,
    words: str = "",
    units: Sequence[str] | None = None,
    advice: str = "See the closing times, and each device's `watchdog_s`.",
) -> Finding:
    """These units, or else all that trip, must end with the water shut and the breaker open."""
    plant = twin.plant
    wait_s = max(device.watchdog_s for device in plant.devices.values())
    duration_s = min(3600.0, 20 + wait_s + 2 * longest_closure_s(plant))
    for name in units or ():
        if plant.units[name].sequence.restart_attempts and twin.trips(name):
            twin.command("stop", name)  # or it might be running again by the end
    outcome = play(twin, Scenario(duration_s=duration_s), title)
    faults = failed_checks(outcome, title, advice)
    if units is None:
        units = [name for name in plant.units if twin.trips(name)]
        words = f"{', '.join(units)} tripped" if units else "ran on"
    left_open = [
        f"{name} was left with its gate open or its breaker closed. {_NO_WATCHDOG}"
        for name in units
        if twin.truth[f"{name}.gate_pct"] > 2 or twin.truth[f"{name}.breaker_closed"]
    ]
    return Finding(
        title=title,
        measured=words,
        figures=peaks(outcome),
        faults=left_open or faults,
        risks=[] if left_open else list(rejection_risks(outcome)),
    )


def losses(plant: Plant) -> list[Finding]:
    loaded = loaded_twin(plant)
    findings = []
    for device in plant.devices:
        (twin := copy.deepcopy(loaded)).set(f"devices.{device}.mute", True)
        findings.append(watch_shutdown(twin, f"Loss of the device {device}"))
    loaded.kill_controller()
    words = "left to the watchdogs"
    return [*findings, watch_shutdown(loaded, "Loss of the controller", words, list(plant.units))]
