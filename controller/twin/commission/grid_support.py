"""How this plant answers what `[grid]` asks, and a curtailment: measured from rated power."""

import copy
import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Final

from controller.twin.commission.finding import Finding, failed_checks, peaks
from controller.twin.rejection import loaded_twin, longest_closure_s
from controller.twin.trial import Outcome, play
from controller.twin.twin import Twin
from hydro.design.turbine import interpolate
from hydro.plant import Plant, derived, grid
from hydro.plant.schema.grid import OverFrequency
from hydro.study.page import Plot, Series
from plc_sim.scenario import Expectation, Scenario, Step

SECTION: Final = "Grid support"
_AT_S: Final = 1.0
_CUT: Final = 0.2  # of rated power
_CURTAILED: Final = 0.6
_RISE_HZ_S: Final = 1.0  # unless loss of mains would take that for an island
_FIRST_MOVE_S: Final = 2.0  # operators commonly ask why, if the power has not begun to fall by then
_SLOW_S: Final = 10.0
_MOVED: Final = 0.01
_MISSED: Final = 0.02  # of the rating
_REACTIVE_SETTLES_S: Final = 45.0
_PLOT_POINTS: Final = 400


def rehearse(plant: Plant) -> list[Finding]:
    loaded, given = loaded_twin(plant), plant.grid
    found = [_curtailment(copy.deepcopy(loaded))]
    if given.over_frequency:
        found.append(_over_frequency(copy.deepcopy(loaded), given.over_frequency))
    if given.q_of_u:
        found.append(_q_of_u(copy.deepcopy(loaded), [(u, q) for u, q in given.q_of_u]))
    if given.cos_phi_of_p:
        found.append(_cos_phi_of_p(copy.deepcopy(loaded), given.cos_phi_of_p))
    return found


def _water_s(plant: Plant) -> float:
    return max(derived.water_time_s(plant, unit) for unit in plant.units.values())


def _settles_s(plant: Plant) -> float:
    return min(900.0, 45 + 25 * _water_s(plant) + longest_closure_s(plant))


def _play(twin: Twin, steps: list[Step], duration_s: float) -> Outcome:
    twin.trace = None
    scenario = Scenario(duration_s=duration_s, steps=steps, expect=[Expectation(trips=[])])
    return play(twin, scenario, SECTION)


def _total(outcome: Outcome, signal: str, names: Sequence[str], rated: float) -> list[float]:
    columns = [outcome.trace.column(f"{name}.{signal}") for name in names]
    return [sum(row) / rated for row in zip(*columns, strict=True)]


def _power(outcome: Outcome) -> list[float]:
    return _total(
        outcome, "power_kw", [*outcome.plant.units], derived.total_power_kw(outcome.plant)
    )


def _stays_s(outcome: Outcome, within: list[bool]) -> float | None:
    """Return from when after the middle of the steps this holds to the end."""
    if not within[-1]:
        return None
    last = max((row for row, holds in enumerate(within) if not holds), default=0)
    return max(0.0, (last + 1) * outcome.trace.period_s - fmean(outcome.steps_s))


def _fall(outcome: Outcome, title: str, due: float, urgent: OverFrequency | None = None) -> Finding:
    """Judge a step down to `due`, per unit of the plant's rating. Only an `urgent` one hurries."""
    plant, power = outcome.plant, _power(outcome)
    before, within_s = power[0], urgent.within_s if urgent else None
    gates = _total(outcome, "gate_pct", [*plant.units], len(plant.units))
    begins_s = _stays_s(outcome, [each < before - _MOVED for each in power])
    takes_s = _stays_s(outcome, [each < due + 0.1 * (before - due) for each in power])
    faults = failed_checks(outcome, title, "Lengthen the closing time, or see the protection.")
    words = f"from {100 * before:.0f} % to {100 * power[-1]:.1f} %, asked {100 * due:.1f} %"
    figures = peaks(outcome) | {"error_pct": 100 * (power[-1] - due)}
    if begins_s is None or takes_s is None:
        faults = faults or [f"{title}: the power went {words}. Check the gate and the meter."]
    else:
        figures |= {"begins_s": begins_s, "response_s": takes_s}
        words += f". It begins to fall after {begins_s:.1f} s, and 90 % takes {takes_s:.1f} s."
        late = within_s is not None and takes_s > within_s
        cause = _slowest_part(plant, (gates[0] - gates[-1]) / 100)
        if late:
            faults.append(f"{title}: 90 % takes {takes_s:.1f} s, not {within_s:g} s. {cause}")
        if urgent and (late or begins_s > _FIRST_MOVE_S or takes_s > _SLOW_S):
            words += f" {cause}"
    times_s = outcome.trace.times_s
    shown = round(min(times_s[-1], max(20.0, 3 * (takes_s or math.inf))) / outcome.trace.period_s)
    every = max(1, shown // _PLOT_POINTS)
    series = [
        Series("Power", times_s[:shown:every], [100 * each for each in power[:shown:every]]),
        Series("Gate", times_s[:shown:every], gates[:shown:every]),
    ]
    plot = Plot(title, "Time, s", "% of rated", series, {"Asked": 100 * due})
    return Finding(title=title, measured=words, faults=faults, figures=figures, plots=[plot])


def _slowest_part(plant: Plant, travel: float) -> str:
    if any(derived.has_own_governor(plant, name) for name in plant.units):
        return "A unit's own governor sets the pace; give it the droop, if it can take one."
    water_s = _water_s(plant)
    stroke_s = travel * max(unit.turbine.gate_close_s for unit in plant.units.values())
    # Even behind an instant gate, the water needs about twice its starting time.
    if stroke_s > 2 * water_s:
        return (
            f"The gate is too slow for a quicker answer: this move alone takes it {stroke_s:.1f} s."
            " See the closing times for how fast the penstock lets it close."
        )
    return (
        f"The water is too slow for a quicker answer: its starting time is {water_s:.1f} s, and "
        "closing first raises the power. No setting cures that; tell the grid's operator."
    )


def _limit(power_kw: float) -> Step:
    return Step(at_s=_AT_S, command="limit", arguments={"name": "rehearsal", "power_kw": power_kw})


def _curtailment(twin: Twin) -> Finding:
    plant = twin.plant
    rated_kw = derived.total_power_kw(plant)
    least = max(offer.machine.least_power for offer in twin.logic.offers.values())
    made = sum(twin.truth[f"{name}.power_kw"] for name in plant.units) / rated_kw
    due = max(_CURTAILED * min(made, 1.0), 1.05 * least)
    if due > made - 0.05:
        return Finding(title="Curtailment", measured="any lower limit stops a unit")
    return _fall(_play(twin, [_limit(due * rated_kw)], _settles_s(plant)), "Curtailment", due)


def _over_frequency(twin: Twin, given: OverFrequency) -> Finding:
    plant = twin.plant
    rated_hz, droop = plant.plant.frequency_hz, given.droop_pct / 100
    armed = [unit.protection for unit in plant.units.values()]
    trips = [each.overfrequency.pickup_pct / 100 for each in armed if each.overfrequency]
    highest_hz = rated_hz * min(grid.healthy_window(plant).frequency[1], *trips, math.inf)
    rise_hz = min(_CUT * droop * rated_hz, 0.8 * (highest_hz - given.from_hz))
    title = f"Over-frequency of {given.from_hz + max(rise_hz, 0):.2f} Hz"
    if rise_hz / rated_hz / droop < 3 * _MOVED:
        fault = "The plant leaves the grid before `grid.over_frequency` takes any power off."
        return Finding(title=title, measured="no room", faults=[fault])
    rates = [each.loss_of_mains.pickup_hz_s / 2 for each in armed if each.loss_of_mains]
    rate_hz_s = min(_RISE_HZ_S, *rates, math.inf)
    # It creeps up to where the reduction begins, and then rises quickly.
    hz = rated_hz
    while hz < given.from_hz:
        hz = min(hz + 0.01, given.from_hz)
        twin.set("grid_frequency_hz", hz - 1e-6)
        twin.run(0.2)
    twin.run(3)
    count = min(500, math.ceil(rise_hz / rate_hz_s / plant.scan_s))
    steps = [
        Step(
            at_s=_AT_S + rise_hz / rate_hz_s * n / count,
            set={"grid_frequency_hz": given.from_hz + rise_hz * (n + 1) / count},
        )
        for n in range(count)
    ]
    outcome = _play(twin, steps, _settles_s(plant))
    due = _power(outcome)[0] - rise_hz / rated_hz / droop
    return _fall(outcome, title, due, given)


def _followers(plant: Plant) -> Iterator[tuple[str, float]]:
    """Yield each unit that sets its reactive power, with its rating in kVA."""
    for name, unit in plant.units.items():
        if grid.sets_reactive_power(plant, name):
            yield name, unit.generator.rated_kva


def _q_of_u(twin: Twin, points: list[tuple[float, float]]) -> Finding:
    """Walk the grid's voltage from the curve's one end to the other, inside the healthy window."""
    plant, title = twin.plant, "Q(U)"
    ratings = dict(_followers(plant))
    low, high = (100 * each for each in grid.reconnect_window(plant).voltage)
    low, high = max(points[0][0], low + 1, 90), min(points[-1][0], high - 1, 110)
    found: list[tuple[float, float]] = []
    faults: list[str] = []
    slowest_s = 0.0
    for voltage_pct in (100 + high) / 2, high, (100 + high) / 2, 100, (100 + low) / 2, low:
        step = Step(at_s=_AT_S, set={"grid_voltage_pct": voltage_pct})
        outcome = _play(twin, [step], _REACTIVE_SETTLES_S)
        if faults := failed_checks(outcome, title, "Flatten the curve, or see the protection."):
            break
        shares = _total(outcome, "reactive_power_kvar", [*ratings], sum(ratings.values()) / 100)
        near = [abs(each - shares[-1]) < 100 * _MISSED for each in shares]
        slowest_s = max(slowest_s, _stays_s(outcome, near) or 0.0)
        found.append((100 * twin.truth["bus_voltage_v"] / derived.bus_voltage_v(plant), shares[-1]))
    worst = max((abs(share - interpolate(points, u)) for u, share in found), default=0.0)
    if worst > 100 * _MISSED and not faults:
        faults = [
            f"{title}: the reactive power misses the curve by {worst:.1f} % of `rated_kva`. Widen "
            "`excitation.range_pct`, or flatten the curve to what the stator leaves at rated power."
        ]
    series = [
        Series("Asked", [u for u, _ in points], [share for _, share in points], "dashed"),
        Series("Measured", [u for u, _ in found], [share for _, share in found], "points"),
    ]
    return Finding(
        title=title,
        measured=f"within {worst:.1f} % of the curve; settles to 2 % in {slowest_s:.0f} s",
        faults=faults,
        figures={"error_pct": worst, "response_s": slowest_s},
        plots=[Plot(title, "Bus voltage, %", "Reactive power, % of rated kVA", series)],
    )


def _cos_phi_of_p(twin: Twin, points: list[list[float]]) -> Finding:
    plant, title = twin.plant, "cos φ(P)"
    name, rated_kva = next(_followers(plant))
    rated_kw = plant.units[name].turbine.rated_power_kw
    curve = [(pct, math.copysign(1 - abs(factor), factor)) for pct, factor in points]

    def due_pct(power_pct: float) -> float:
        off = interpolate(curve, power_pct)
        share_pct = power_pct * rated_kw / rated_kva
        return math.copysign(share_pct * math.tan(math.acos(1 - abs(off))), off)

    least = 1.1 * max(offer.machine.least_power for offer in twin.logic.offers.values())
    found: list[tuple[float, float]] = []
    faults: list[str] = []
    for share in 1.0, (1 + least) / 2, least:
        outcome = _play(twin, [_limit(share * derived.total_power_kw(plant))], _settles_s(plant))
        if faults := failed_checks(outcome, title, "Flatten the curve, or see the protection."):
            break
        kw, kvar = (twin.truth[f"{name}.{each}"] for each in ("power_kw", "reactive_power_kvar"))
        found.append((100 * kw / rated_kw, 100 * kvar / rated_kva))
    worst = max((abs(share - due_pct(pct)) for pct, share in found), default=0.0)
    if worst > 100 * _MISSED and not faults:
        faults = [
            f"{title}: the reactive power misses the curve by {worst:.1f} % of `rated_kva`. Widen "
            "`excitation.range_pct`, or choose power factors that the stator has room for."
        ]
    series = [
        Series("Asked", list(range(101)), [due_pct(pct) for pct in range(101)], "dashed"),
        Series("Measured", [pct for pct, _ in found], [share for _, share in found], "points"),
    ]
    return Finding(
        title=title,
        measured=f"{name} is within {worst:.1f} % of the curve",
        faults=faults,
        figures={"error_pct": worst},
        plots=[Plot(title, "Power, % of rated", "Reactive power, % of rated kVA", series)],
    )
