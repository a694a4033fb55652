"""Gains from the plant's constants: the most integral action that keeps Ms within a bound.

The error that a load step leaves, summed over time, is the step over Ki; so more Ki is better.
"""

import math
from typing import Final, NamedTuple

from controller.logic.core.machine import BALLAST_OUTPUTS, Machine, lateness_s, loop_delay_s
from controller.logic.core.pid import Gains
from controller.logic.governor import margins, pipe_waves
from hydro.design.basics import GRAVITY_M_S2
from hydro.plant import Plant, derived, drives, licence

# Below the limit of 2, because the file's constants are never exact.
DERIVED_PEAK: Final = 1.8
_SEARCH_RATIO: Final = 1.1
_DERIVATIVE_TIMES: Final = (0.0, 0.1, 0.17, 0.24, 0.3, 0.37, 0.45, 0.6)  # of the loop's lag
# A small swing already meets a slow servo's rate limit, which then acts as this much more lag.
_LAG_PER_STROKE: Final = 0.005
_FILTER_S_PER_STEP: Final = 200.0  # so that one step of the speed looks like 0.5 % a second
LEVEL_PLAY: Final = 0.015  # of the plant's rated flow
_LEVEL_NOISE_M: Final = 0.005


class LoadGains(NamedTuple):
    share: float
    kick: float
    kick_s: float


class LevelTimes(NamedTuple):
    response_s: float  # in which a level error is worked off
    filter_s: float
    inflow_s: float  # over which the inflow is estimated


def gate_delay_s(plant: Plant, name: str) -> float:
    return loop_delay_s(plant, name, "speed_rpm", "gate_command_pct")


def ballast_delay_s(plant: Plant, name: str) -> float:
    return loop_delay_s(plant, name, "speed_rpm", *BALLAST_OUTPUTS)


def derivative_filter_s(plant: Plant, name: str, machine: Machine) -> float:
    """A slow meter moves in steps, which the derivative must not turn into blows."""
    coarse_s = min(1.0, _FILTER_S_PER_STEP * drives.speed_resolution(plant, name))
    return max(0.1, lateness_s(plant, f"{name}.speed_rpm"), machine.water_s / 20, coarse_s)


def _strongest(
    plant: Plant, name: str, machine: Machine, flows: tuple[float, ...], echo_s: float = 0.0
) -> Gains:
    delay_s = gate_delay_s(plant, name) + _LAG_PER_STROKE * max(machine.open_s, machine.close_s)
    response = margins.gate_response(plant, machine, delay_s, flows)
    if echo_s:
        response = [
            [p._replace(speed=p.speed * pipe_waves.halved_response(p.s, echo_s)) for p in points]
            for points in response
        ]
    lag_s = machine.water_s * max(flows) + machine.servo_s + delay_s + echo_s / 2
    filter_s = derivative_filter_s(plant, name, machine)
    best = Gains(0.0, 0.0)
    for share in _DERIVATIVE_TIMES:
        kp = max(0.02 * machine.rotor_s / lag_s, 0.6 * best.kp)
        # Rising from a low gain, the loop cannot turn unstable without first passing the bound.
        while ki := margins.largest_integral_gain(
            trial := Gains(kp, 0.0, kp * share * lag_s, filter_s), response, DERIVED_PEAK
        ):
            found = trial._replace(ki_per_s=min(ki, kp / lag_s))
            if found.ki_per_s > best.ki_per_s and math.isfinite(
                margins.sensitivity_peak(found, response)
            ):
                best = found
            kp *= _SEARCH_RATIO
    if best.kp:
        return best
    # Pressure waves allow next to no gain here; `check` says so.
    kp = 0.01 * machine.rotor_s / lag_s
    return Gains(kp, kp / (200 * lag_s), 0.0, filter_s)


def no_load_gains(plant: Plant, name: str, machine: Machine) -> Gains:
    """With little water moving, the gate can act much faster than under load."""
    flows = machine.no_load_flow, machine.no_load_flow + 0.15
    return _strongest(plant, name, machine, flows, pipe_waves.echo_s(plant, machine))


def island_gains(plant: Plant, name: str, machine: Machine) -> Gains:
    given = plant.units[name].governor
    if given.kp and given.ki_per_s is not None and given.kd_s is not None:
        return Gains(
            given.kp, given.ki_per_s, given.kd_s, derivative_filter_s(plant, name, machine)
        )
    found = _strongest(plant, name, machine, margins.LOADED_FLOWS)
    return Gains(
        given.kp or found.kp,
        found.ki_per_s if given.ki_per_s is None else given.ki_per_s,
        found.kd_s if given.kd_s is None else given.kd_s,
        found.filter_s,
    )


def steady_gains(gains: Gains) -> Gains:
    """Gentle gains for a steady load. `filter_s` then smooths the speed itself."""
    reset_s = gains.kp / gains.ki_per_s if gains.ki_per_s else 1.0
    return Gains(0.4 * gains.kp, 0.1 * gains.ki_per_s, 0.0, reset_s / 6)


def load_gains(plant: Plant, name: str, machine: Machine) -> LoadGains:
    """The kick makes up for the energy that water and servo are late with."""
    lag_s = 2 * machine.water_s + machine.servo_s + gate_delay_s(plant, name)
    # By the time a slow meter shows a step, the speed loop has answered part of it.
    worth = max(0.0, 1 - lateness_s(plant, "consumer_power_kw") / lag_s)
    given = plant.units[name].governor
    return LoadGains(
        0.55 * worth if given.load_share is None else given.load_share,
        3.0 * worth if given.load_kick is None else given.load_kick,
        given.load_kick_s or lag_s / 3,
    )


def ballast_gains(plant: Plant, name: str, machine: Machine) -> Gains:
    """An integrator behind a dead time; these factors give it an Ms of 1.7."""
    delay_s = ballast_delay_s(plant, name)
    given = plant.units[name].governor
    kp = given.ballast_kp or 0.42 * machine.rotor_s / delay_s
    return Gains(kp, given.ballast_ki_per_s or kp / (5.5 * delay_s))


def level_times(plant: Plant) -> LevelTimes:
    """As quick as the gates, the waterway and the sensor's noise allow."""
    fill_s_per_m = plant.forebay.area_m2 / derived.total_flow_m3s(plant)
    # Filtered noise times the gain must stay well inside the play, or it wears the gate.
    limits_s = [(3.45 * fill_s_per_m * _LEVEL_NOISE_M / LEVEL_PLAY) ** (2 / 3)]
    for unit in plant.units.values():
        lag_s = derived.water_time_s(plant, unit) + (unit.turbine.servo_lag_s or 0.3)
        limits_s += [
            3 * (lag_s + lateness_s(plant, "headwater_level_m")),
            max(unit.turbine.gate_open_s, unit.turbine.gate_close_s) / 6.5,
            15 / (licence.ramp_pct_s(plant, unit) or math.inf),
        ]
    if tank := plant.surge_tank:
        bore_m2 = math.pi * tank.tunnel_diameter_m**2 / 4
        swing_s = math.sqrt(tank.tunnel_length_m * tank.area_m2 / (GRAVITY_M_S2 * bore_m2))
        limits_s.append(2 * math.pi * swing_s)
    response_s = max(4.0, *limits_s)
    return LevelTimes(response_s, 0.43 * response_s, 40 + 2.5 * response_s)


def unit_gains(plant: Plant, name: str) -> dict[str, float]:
    """The gains in force, under their keys in `[units.NAME.governor]`."""
    machine = Machine(plant, name)
    speed, load = island_gains(plant, name, machine), load_gains(plant, name, machine)
    gains = {"kp": speed.kp, "ki_per_s": speed.ki_per_s, "kd_s": speed.kd_s}
    if "consumer_power_kw" in plant.wired:
        gains |= {"load_share": load.share, "load_kick": load.kick, "load_kick_s": load.kick_s}
    if plant.units[name].ballast:
        ballast = ballast_gains(plant, name, machine)
        gains |= {"ballast_kp": ballast.kp, "ballast_ki_per_s": ballast.ki_per_s}
    return gains
