"""Whether each device with outputs goes safe without the controller."""

import math
from collections.abc import Iterator

from hydro.plant import signals, watchdogs
from hydro.plant.problems import Problem, key_path
from hydro.plant.schema.devices import is_breaker_command
from hydro.plant.schema.plant import Plant


def watchdogs_can_be_armed_and_fed(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if not (watchdog := device.watchdog) or not watchdogs.outputs_of(device):
            continue
        step_s = watchdog.time.step_ms / 1000 if watchdog.time else device.watchdog_s
        steps = device.watchdog_s / step_s
        if not (math.isclose(steps, round(steps)) and steps <= 0xFFFF):
            yield Problem(
                f"devices.{name}.watchdog_s",
                f"the device counts in steps of {step_s:g} s, up to {0xFFFF * step_s:g} s",
            )
        if signals.HEARTBEAT in device.points:
            continue
        if watchdog.fed_by == "heartbeat":
            yield Problem(f"devices.{name}.points", "its watchdog needs `heartbeat`; wire it")
        elif all(
            is_breaker_command(n) and not device.points[n].off for n in watchdogs.outputs_of(device)
        ):
            yield Problem(
                f"devices.{name}.points",
                "a breaker's close is never written twice, so nothing would feed the watchdog; "
                "wire `heartbeat` to a spare output",
            )


def outputs_keep_off_the_watchdog(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if not (watchdog := device.watchdog):
            continue
        blocks = (*watchdog.stop, *watchdog.settings, *watchdog.start)
        own = {block.address + n for block in blocks for n in range(len(block.values))}
        own |= {each.address for each in (watchdog.time, watchdog.state) if each}
        for output in watchdogs.outputs_of(device):
            point = device.points[output]
            if output != signals.HEARTBEAT and point.table == "holding" and point.address in own:
                key = key_path("devices", name, "points", output)
                yield Problem(key, "this register belongs to the watchdog; check the address")


def outputs_have_a_watchdog(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if watchdogs.outputs_of(device) and not (
            device.watchdog or signals.HEARTBEAT in device.points
        ):
            yield Problem(
                f"devices.{name}.points",
                "has outputs but no `heartbeat`, so they would stay as they are if the "
                "controller died; wire it to the device's watchdog, or describe a `watchdog`",
            )


def outputs_are_safe_when_off(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if not watchdogs.counts_traffic(device):
            continue
        safe, dropped = watchdogs.safe_outputs(device), watchdogs.dropped_outputs(device)
        for output in watchdogs.outputs_of(device):
            if ".ballast" in output and signals.built_in(output):
                remedy = "the ballast needs a regulator of its own, which takes over then"
            elif output in safe and dropped.get(output) != safe[output]:
                remedy = "that is not its safe state; wire it so that off is safe"
            else:
                continue
            key = key_path("devices", name, "points", output)
            yield Problem(key, f"the device's watchdog switches it off: {remedy}")


RULES = (watchdogs_can_be_armed_and_fed, outputs_keep_off_the_watchdog)
RISKS = (outputs_have_a_watchdog, outputs_are_safe_when_off)
