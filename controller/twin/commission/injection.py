"""Each armed protection in turn, tested as a relay is: alone, on a false reading."""

from typing import Any, Final

from controller.logic.catalogue import TRIPS
from controller.logic.protection.relay import ELEMENTS
from controller.twin.commission import site_rules
from controller.twin.commission.finding import Finding
from controller.twin.commission.shutdown import watch_shutdown
from controller.twin.rejection import with_units
from controller.twin.settle import start_units
from controller.twin.twin import Twin
from hydro.plant import Plant, derived, signals
from hydro.plant.rules.safety import element_signals
from hydro.plant.schema import protection as schema
from plc_sim.scenario import Changes

_LOADED_AFTER_S: Final = 10.0
_OPERATES_WITHIN_S: Final = 900.0


def armed_elements(plant: Plant) -> list[str]:
    found = (code for u in plant.units.values() for code, s in u.protection if s is not None)
    return list(dict.fromkeys(found))


def inject(plant: Plant, code: str) -> list[Finding]:
    others = set(armed_elements(plant)) - {code, "overspeed"}
    changes: dict[str, Any] = {f"protection.{other}": None for other in others}
    # A restart, once the reading is true again, would look like a stop that failed.
    alone = with_units(plant, changes | {"sequence.restart_attempts": 0})
    armed = [name for name, unit in plant.units.items() if getattr(unit.protection, code)]
    # That element is armed only just after a breaker closes, so each unit needs a start of its own.
    at_closing = code == "post_acceleration"
    findings = []
    for units in [[name] for name in armed] if at_closing else [armed]:
        start_units(twin := Twin(alone), [] if ELEMENTS[code].at_rest else units)
        twin.run(0.0 if at_closing else _LOADED_AFTER_S)
        findings.append(_operate(twin, code, units))
    return findings


def _operate(twin: Twin, code: str, units: list[str]) -> Finding:
    changes: Changes = {}
    for name in units:
        changes |= _false_readings(twin.plant, name, code)
    changes = site_rules.at_the_sensors(twin, changes)
    for condition, value in changes.items():
        twin.set(condition, float(value))
    began_s = twin.record().origin_s  # the peaks may come before the element acts
    if code == "loss_of_mains":
        _keep_rising(twin, changes, units)
    operated = twin.run_until(lambda: _has_acted(twin, code, units), _OPERATES_WITHIN_S)
    took_s = twin.time_s - began_s
    title = f"{TRIPS[code].label} ({code})"
    if not operated:
        fault = f"{code} did not operate on a reading beyond its setting. Check its delay."
        return Finding(title=title, measured="did not operate", faults=[fault])
    for condition in changes:
        twin.set(condition.removesuffix("_at"), False)
    words = f"operated after {took_s:.2f} s"
    if not any(map(twin.trips, units)):
        return Finding(title=title, measured=f"{words}, without a trip")
    advice = "Shorten its delay, or see the closing times."
    if any(".speed_rpm" in condition for condition in changes):
        advice = "The governor followed the false speed: wire `frequency_hz` or `speed_2_rpm` too."
    return watch_shutdown(twin, title, words, units, advice)


def _keep_rising(twin: Twin, changes: Changes, units: list[str]) -> None:
    """One step shows as a rate only for the element's window, and its delay may be longer."""
    armed = [s for name in units if (s := twin.plant.units[name].protection.loss_of_mains)]
    began_s, rate_hz_s = twin.time_s, 2 * max(each.pickup_hz_s for each in armed)
    ends_s = began_s + max(each.window_s + each.delay_s for each in armed)
    while twin.time_s < ends_s and not _has_acted(twin, "loss_of_mains", units):
        for condition, stepped_hz in changes.items():
            twin.set(condition, float(stepped_hz) + rate_hz_s * (twin.time_s - began_s))
        twin.scan()


def _has_acted(twin: Twin, code: str, units: list[str]) -> bool:
    if code == "loss_of_mains" and twin.plant.plant.connection == "grid-or-island":
        return not twin.truth["grid_breaker_closed"]
    # The water management stops a unit for its levels too, and may be the quicker.
    stopped = code in ("low_headwater", "high_tailwater")
    return all(code in twin.trips(n) or (stopped and twin.state(n) != "running") for n in units)


def _false_readings(plant: Plant, name: str, code: str) -> Changes:
    unit = plant.units[name]
    setting = getattr(unit.protection, code)
    wired = [signal for signal in element_signals(name, code, setting) if signal in plant.wired]
    signal = f"{name}.speed_rpm" if code == "speed_mismatch" else wired[0]
    if own := getattr(setting, "sensors", {}).get(signals.split(signal)[1]):
        return {f"{signal}.frozen_at": own.trip_c + 1}
    unmetered = code.endswith("frequency") and signal.endswith("speed_rpm")
    if unmetered and unit.generator.type == "induction":
        signal = "bus_frequency_hz"  # which it takes for its own
    if signals.describe(signal).is_contact or getattr(setting, "pickup_pct", 1) is None:
        return {f"{wired[-1]}.frozen_at": 1}
    rated = {
        "rpm": unit.turbine.rated_speed_rpm,
        "A": derived.rated_current_a(unit),
        "V": plant.auxiliaries.dc_voltage_v
        if code == "low_dc_voltage"
        else unit.generator.rated_voltage_v,
        "Hz": plant.plant.frequency_hz,
        "kW": unit.turbine.rated_power_kw,
        "kvar": unit.generator.rated_kva,
        "bar": plant.auxiliaries.oil_pressure_bar,
        "m³/s": unit.turbine.rated_flow_m3s,
        "m": unit.turbine.rated_head_m if code == "overpressure" else 1.0,
        "°C": 1.0,
    }[signals.describe(signal).symbol or ""]
    return {f"{signal}.frozen_at": _beyond(code, setting) * rated}


def _beyond(code: str, setting: Any) -> float:
    """Return a reading that operates the element: per unit, or in the signal's own unit."""
    if test := ELEMENTS[code].test:
        return float(test(setting))
    pickups: list[float] = [
        s.pickup_pct / 100 for s in (setting, getattr(setting, "island", None)) if s
    ]
    if isinstance(setting, schema.Under):
        return min(pickups) - 0.03
    return max(pickups) + 0.03 if isinstance(setting, schema.Over) else 2 * pickups[0]
