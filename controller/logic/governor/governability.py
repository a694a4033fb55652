"""Whether a plant can hold an island's frequency with what it has, and what would cure it."""

import math
from collections.abc import Iterator
from typing import Final

from controller.logic.actuators.heaters import Heaters
from controller.logic.core.machine import Machine, lateness_s
from controller.logic.governor import margins, tuning
from hydro.plant import Plant
from hydro.plant.problems import Problem

GATE_STEP: Final = 0.1  # of rated power
_GATE_SWING: Final = 0.1  # the usual frequency protection lies this far out
_BALLAST_STEP: Final = 0.5
_BALLAST_SWING: Final = 0.05
_MOST_PEAK: Final = 2.05


def gate_swing(plant: Plant, name: str, machine: Machine) -> float:
    """Estimate the speed's dip when the load rises by `GATE_STEP` from 70 % of rated.

    It is the energy that the rotor lends: the gate's travel, the water's lag and the dead time
    set a floor, and a loop of low gain dips by about the step over that gain.
    """
    late_s = tuning.gate_delay_s(plant, name) + machine.servo_s
    floor_s = late_s + GATE_STEP * machine.open_s / 2 + 0.8 * machine.water_s
    kp = tuning.island_gains(plant, name, machine).kp
    return GATE_STEP * max(floor_s / machine.rotor_s, 0.75 / kp)


def risks(plant: Plant) -> Iterator[Problem]:
    if plant.plant.connection == "grid":
        return
    for name, unit in plant.units.items():
        machine = Machine(plant, name)
        if unit.island_control == "speed":
            yield from _gate_risks(plant, name, machine)
        else:
            yield from _ballast_risks(plant, name, machine)
        yield from _given_gains(plant, name, machine)


def _flywheel(plant: Plant, name: str, too_large_by: float) -> str:
    more_kgm2 = plant.units[name].generator.inertia_kgm2 * (too_large_by - 1)
    return f"a flywheel of {float(f'{1.05 * more_kgm2:.2g}'):g} kg m2"


def _faster_signal(plant: Plant, name: str, *commands: str) -> list[str]:
    signals = [f"{name}.{signal}" for signal in ("speed_rpm", *commands)]
    counted = f"{name}.speed_count" in plant.wired
    cures = {signals[0]: ", from a count: wire `speed_period_ms`"} if counted else {}
    return [
        f"`{signal}` in every scan (it is {1000 * late_s:.0f} ms late{cures.get(signal, '')})"
        for signal in signals
        if (late_s := lateness_s(plant, signal)) > 0
    ]


def _gate_risks(plant: Plant, name: str, machine: Machine) -> Iterator[Problem]:
    swing = gate_swing(plant, name, machine)
    if swing > _GATE_SWING:
        cures = [
            _flywheel(plant, name, swing / _GATE_SWING),
            f"a ballast of {machine.rated_kw:g} kW with hybrid control",
            *_faster_signal(plant, name, "gate_command_pct"),
        ]
        yield Problem(
            f"units.{name}.island_control",
            f"the gate alone cannot govern this unit: a load step of {100 * GATE_STEP:.0f} % moves "
            f"the frequency by about {100 * swing:.0f} %; it needs {', or '.join(cures)}",
        )


def _ballast_risks(plant: Plant, name: str, machine: Machine) -> Iterator[Problem]:
    unit = plant.units[name]
    swing = 0.9 * _BALLAST_STEP / tuning.ballast_gains(plant, name, machine).kp
    if swing > _BALLAST_SWING:
        cures = [
            *_faster_signal(plant, name, "ballast_command_pct", "ballast_firing_command_deg"),
            _flywheel(plant, name, swing / _BALLAST_SWING),
        ]
        yield Problem(
            f"units.{name}.island_control",
            f"the ballast acts too late for this rotor: a load step of {100 * _BALLAST_STEP:.0f} % "
            f"moves the frequency by about {100 * swing:.0f} %; it needs {', or '.join(cures)}",
        )
    if unit.ballast and unit.ballast.rated_kw < machine.rated_kw:
        yield Problem(
            f"units.{name}.ballast.rated_kw",
            "cannot take the unit's whole power, so the gate must answer a large loss of load; "
            f"that needs {machine.rated_kw:g} kW, and a tenth more leaves room to regulate",
        )
    if plant.devices and (coarse := Heaters(plant, name).resolution) > 0.1:
        yield Problem(
            f"units.{name}.ballast.steps_kw",
            f"steps of {coarse * machine.rated_kw:.3g} kW keep the frequency swinging; "
            "add smaller steps, or a part driven by `ballast_command_pct`",
        )


def _given_gains(plant: Plant, name: str, machine: Machine) -> Iterator[Problem]:
    given = plant.units[name].governor.model_fields_set
    peaks = {}
    if given & {"kp", "ki_per_s", "kd_s"}:
        response = margins.gate_response(plant, machine, tuning.gate_delay_s(plant, name))
        peaks["gate"] = margins.sensitivity_peak(
            tuning.island_gains(plant, name, machine), response
        )
    if given & {"ballast_kp", "ballast_ki_per_s"}:
        response = margins.ballast_response(machine.rotor_s, tuning.ballast_delay_s(plant, name))
        gains = tuning.ballast_gains(plant, name, machine)
        peaks["ballast"] = margins.sensitivity_peak(gains, response)
    for loop, peak in peaks.items():
        if peak > _MOST_PEAK:
            verdict = "unstable" if math.isinf(peak) else f"close to instability (Ms {peak:.1f})"
            yield Problem(
                f"units.{name}.governor",
                f"these gains make the {loop} loop {verdict}; remove them, or run `headrace tune`",
            )
