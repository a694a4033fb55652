"""Gains from the plant's constants."""

from typing import Final

from controller.logic.regulation.pid import Gains
from hydro.plant import Plant, derived
from hydro.plant.schema.plant import Unit

# However short the penstock, the servo and the measurement make the loop this slow.
_LEAST_LAG_S: Final = 0.6
_BALLAST_DELAY_SCANS: Final = 4


def speed_gains(plant: Plant, unit: Unit) -> Gains:
    water_s = max(derived.water_time_s(plant, unit), _LEAST_LAG_S)
    rotor_s = derived.mechanical_time_s(unit)
    given = unit.governor
    return Gains(
        given.kp or 0.48 * rotor_s / water_s,
        0.14 * rotor_s / water_s**2 if given.ki_per_s is None else given.ki_per_s,
        0.22 * rotor_s if given.kd_s is None else given.kd_s,
    )


def ballast_gains(plant: Plant, unit: Unit) -> Gains:
    """In rated power per unit of speed: an integrator with a delay, crossing at 0.45 / delay."""
    delay_s = _BALLAST_DELAY_SCANS * plant.scan_s
    kp = 0.45 * derived.mechanical_time_s(unit) / delay_s
    return Gains(kp, kp / (6 * delay_s))


def level_gains(plant: Plant) -> Gains:
    """In total rated flow per metre: the forebay integrates, and the loop is critically damped."""
    stroke_s = max(unit.turbine.gate_open_s for unit in plant.units.values())
    response_s = max(15.0, 2 * stroke_s)
    fill_s_per_m = plant.forebay.area_m2 / derived.total_flow_m3s(plant)
    band_m = plant.forebay.setpoint_level_m - plant.forebay.minimum_level_m
    kp = min(fill_s_per_m / response_s, 20 / band_m)
    return Gains(kp, kp * kp / (4 * fill_s_per_m))
