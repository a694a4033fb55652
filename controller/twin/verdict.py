"""Judging a finished trial against the plant's limits and the scenario's expectations."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controller.logic.catalogue import ALARMS, trips_of
from controller.twin.figures import FIGURES
from controller.twin.trace import Trace
from controller.twin.twin import Twin
from hydro.plant import Plant, signals
from hydro.plant.problems import Problem, nearest
from hydro.plant.schema.protection import ELEMENT_SIGNALS
from plc_sim.scenario import Expectation, Scenario, for_each_unit


class Check(NamedTuple):
    passed: bool
    words: str


def _alarm_codes(plant: Plant) -> set[str]:
    """An alarm is the plant's or a unit's, or it names the signal or the rule that it is about."""
    staged = (*ELEMENT_SIGNALS, "bearing", "winding", *(signals.split(n)[1] for n in plant.wired))
    own = [*ALARMS, *(f"{stage}_{role}" for stage in staged for role in ("alarm", "unload"))]
    about = (*plant.wired, *plant.alarms, *plant.limits, *plant.equipment)
    return {
        *ALARMS,
        *plant.alarms,
        *(f"{unit}.{code}" for unit in plant.units for code in own),
        *(f"{code}:{name}" for code in ALARMS for name in about),
    }


def unknown_names(twin: Twin, scenario: Scenario) -> Iterator[Problem]:
    trips = trips_of(twin.plant)
    alarms = _alarm_codes(twin.plant) if any(e.alarms for e in scenario.expect) else set()
    for index, expected in enumerate(scenario.expect):
        if not expected.applies_to(twin.plant):
            continue
        if expected.figure and expected.figure not in FIGURES:
            remedy = nearest(expected.figure, FIGURES, f"expected {', '.join(FIGURES)}")
            yield Problem(f"expect[{index}].figure", f"unknown figure; {remedy}")
        for name in for_each_unit(twin.plant, expected.signal) if expected.signal else ():
            if name not in twin.truth:
                remedy = nearest(name, twin.truth, "see docs/signals.md")
                yield Problem(f"expect[{index}].signal", f"unknown signal; {remedy}")
        for code in expected.trips or ():
            if code not in trips:
                remedy = nearest(code, trips, "see docs/protection.md")
                yield Problem(f"expect[{index}].trips", f"unknown trip `{code}`; {remedy}")
        for code in (c for each in expected.alarms or () for c in for_each_unit(twin.plant, each)):
            if code not in alarms:
                remedy = nearest(code, alarms, "see docs/protection.md")
                yield Problem(f"expect[{index}].alarms", f"unknown alarm `{code}`; {remedy}")


def judge(
    twin: Twin, scenario: Scenario, trace: Trace, figures: Mapping[str, float], lead_s: float
) -> list[Check]:
    """The scenario's clock begins `lead_s` into the trace."""
    plant = twin.plant
    expectations = [expected for expected in scenario.expect if expected.applies_to(plant)]
    allowed = {code for expected in expectations for code in expected.hazards or ()}
    if any("overspeed" in (expected.trips or ()) for expected in expectations):
        allowed.add("overspeed")
    if any(e.figure == "peak_speed_pct" and e.max is not None for e in expectations):
        allowed.add("overspeed")  # the scenario sets a limit of its own
    checks = [Check(False, h.words) for h in twin.judge.hazards if h.code not in allowed]
    if "overspeed" not in allowed:
        for name, unit in plant.units.items():
            if unit.turbine.built_for_runaway:
                continue
            peak_pct = 100 * max(trace.column(f"{name}.speed_rpm")) / unit.turbine.rated_speed_rpm
            limit_pct = unit.protection.overspeed.pickup_pct
            checks.append(_within(f"{name}: speed in % of rated", 0, peak_pct, None, limit_pct))
    if (limit_m := plant.penstock.maximum_head_m) is not None and "pressure" not in allowed:
        checks.append(_within("head in m", 0, figures["peak_head_m"], None, limit_m))
    for expected in expectations:
        checks += _checks(twin, expected, trace, figures, lead_s)
    return checks


def _checks(
    twin: Twin, expected: Expectation, trace: Trace, figures: Mapping[str, float], lead_s: float
) -> Iterator[Check]:
    if expected.figure:
        value = figures[expected.figure]
        yield _within(expected.figure, value, value, expected.min, expected.max)
    for name in for_each_unit(twin.plant, expected.signal) if expected.signal else ():
        from_s = expected.from_s + (len(trace) * trace.period_s if expected.from_s < 0 else lead_s)
        to_s = None if expected.to_s is None else lead_s + expected.to_s
        if values := trace.column(name, from_s, to_s):
            yield _within(name, min(values), max(values), expected.min, expected.max)
        else:
            yield Check(False, f"{name}: the trial has no scan in the span to be checked")
    for code in expected.hazards or ():
        happened = any(hazard.code == code for hazard in twin.judge.hazards)
        yield Check(happened, f"hazard {code}: {'happened' if happened else 'did not happen'}")
    if expected.alarms is not None:
        raised = dict.fromkeys(event.code for _, event in twin.events if event.kind == "alarm")
        codes = [code for each in expected.alarms for code in for_each_unit(twin.plant, each)]
        passed = raised.keys() >= set(codes) if codes else not raised
        yield Check(
            passed, f"alarms {', '.join(raised) or 'none'}, expected {', '.join(codes) or 'none'}"
        )
    for unit in twin.plant.units:
        if expected.state:
            states = [expected.state] if isinstance(expected.state, str) else expected.state
            found = twin.state(unit)
            yield Check(found in states, f"{unit}: ends {found}, expected {' or '.join(states)}")
        if expected.trips is not None:
            codes = [e.code for _, e in twin.events if e.kind == "trip" and e.unit == unit]
            passed = codes[0] in expected.trips if codes else not expected.trips
            wanted = " or ".join(expected.trips) or "none"
            yield Check(passed, f"{unit}: trips {', '.join(codes) or 'none'}, expected {wanted}")


def _within(
    what: str, lowest: float, highest: float, low: float | None, high: float | None
) -> Check:
    parts = []
    if low is not None:
        parts.append(f"lowest {lowest:.5g}, at least {low:g}")
    if high is not None:
        parts.append(f"highest {highest:.5g}, at most {high:g}")
    passed = (-math.inf if low is None else low) <= lowest and highest <= (
        math.inf if high is None else high
    )
    return Check(passed, f"{what}: {'; '.join(parts)}")
