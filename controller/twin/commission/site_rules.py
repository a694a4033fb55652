"""Each of the owner's rules in turn: provoked by false readings, on a running plant.

Long timers are shortened, and a run by the clock is asked for by hand, so that it takes seconds.
"""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Final

from controller.twin.commission.finding import Finding
from controller.twin.commission.shutdown import watch_shutdown
from controller.twin.settle import start_units
from controller.twin.twin import Twin
from hydro.plant import Plant, derived, signals, site
from hydro.plant.expression import STATES
from plc_sim.scenario import Changes
from plc_sim.site.solver import Solver, towards

SECTION: Final = "The owner's rules"

_LONGEST_TIMER_S: Final = 20.0
_TIMERS: Final = ("run_s", "longest_run_s", "rest_s", "refill_s")
_READ_WITHIN_S: Final = 3.0
_SEQUENCE_S: Final = 1800.0
_RULES_A_JOB: Final = 20
_FLOOD_S: Final = 1500.0
_HOLDS_WITHIN_M: Final = 0.05


def jobs(plant: Plant) -> Iterator[Callable[[], list[Finding]]]:
    rules = [(table, name) for table in _REHEARSALS for name in getattr(plant, table)]
    for first in range(0, len(rules), _RULES_A_JOB):
        yield partial(_rehearse, plant, rules[first : first + _RULES_A_JOB])


def at_the_sensors(twin: Twin, changes: Changes) -> Changes:
    """A computed signal has no sensor to falsify, so falsify those that it comes from."""
    plant, found = twin.plant, Changes()
    for condition, value in changes.items():
        name = condition.removesuffix(".frozen_at")
        if not site.has_formula(plant, name):
            found[condition] = value
            continue
        formulas = site.behind([name], site.formulas(plant))
        sources = site.sources([name], formulas)
        sources = [each for each in sources if each in plant.signals] or sources
        moved = towards(formulas, sources, float(value), twin.instruments.values)
        found |= {f"{source}.frozen_at": reading for source, reading in moved.items()}
    return found


def _rehearse(plant: Plant, rules: list[tuple[str, str]]) -> list[Finding]:
    running = Twin(_hurried(plant))
    running.run(1)
    at_rest = copy.deepcopy(running)
    start_units(running, list(plant.units))
    running.run(10)
    return [_REHEARSALS[table](running, at_rest, name) for table, name in rules]


def _hurried(plant: Plant) -> Plant:
    alarms = {
        name: each.model_copy(update={"delay_s": min(each.delay_s, _LONGEST_TIMER_S)})
        for name, each in plant.alarms.items()
    }
    equipment = {}
    for name, each in plant.equipment.items():
        times_s = {key: getattr(each, key) for key in _TIMERS if getattr(each, key)}
        times_s = {key: min(time_s, _LONGEST_TIMER_S) for key, time_s in times_s.items()}
        if each.longest_run_s:  # it must outlast the other things that are tried
            others_s = 2 * _LONGEST_TIMER_S + each.proof_s
            times_s["longest_run_s"] = min(each.longest_run_s, others_s)
        equipment[name] = each.model_copy(update={**times_s, "every_s": None, "at": []})
    return plant.model_copy(update={"alarms": alarms, "equipment": equipment})


def _provoke(twin: Twin, text: str, wanted: bool = True, *, hold: bool = True) -> bool:
    """Falsify the owner's own sensors if that will do, since no built-in protection reads them."""
    plant, solver = twin.plant, Solver(twin.plant)
    values = twin.instruments.values | twin.outputs
    values |= {f"{name}.{site.STATE}": STATES.index(twin.state(name)) for name in plant.units}
    inputs = {name for name in plant.wired - plant.computed if not signals.is_output(name)}
    for free in inputs & plant.signals.keys(), inputs:
        goal = solver.book.parse(text)
        if (found := solver.solve(goal, wanted, values, free)) is not None:
            # With `hold`, those that are right already stay so whatever the equipment does.
            held = {
                n: values[n] for n in solver.book.inputs(goal) if n in free & plant.signals.keys()
            }
            for name, value in (held | found if hold else found).items():
                twin.set(f"{name}.frozen_at", value)
            return True
    return False


def _provoked(running: Twin, at_rest: Twin, text: str) -> Twin | None:
    forks = map(copy.deepcopy, (running, at_rest))
    return next((twin for twin in forks if _provoke(twin, text)), None)


def _not_provoked(plant: Plant, key: str, text: str) -> Finding:
    book = site.Rulebook(plant)
    inputs = book.inputs(book.parse(text))
    if any(signals.is_output(n) or n.endswith(f".{site.STATE}") for n in inputs):
        return Finding(title=key, measured="not tried: it waits for a state or an output")
    fault = f"No readings were found that make {key} act. Check its limits against the ranges."
    return Finding(title=key, measured="could not be provoked", faults=[fault])


def _within(twin: Twin, seconds: float, condition: Callable[[], object]) -> float | None:
    """Return how long it took to come true. Slow links get their time on top."""
    began_s, devices = twin.time_s, twin.plant.devices.values()
    slow_ms = max((d.poll_ms or 0) + (p.update_ms or 0) for d in devices for p in d.points.values())
    came = twin.run_until(lambda: bool(condition()), seconds + _READ_WITHIN_S + slow_ms / 1000)
    return twin.time_s - began_s if came else None


def _is_raised(twin: Twin, code: str) -> bool:
    return any(event.code == code and event.kind != "state" for _, event in twin.events)


def _alarm(running: Twin, at_rest: Twin, name: str) -> Finding:
    key, given = f"alarms.{name}", running.plant.alarms[name]
    if (twin := _provoked(running, at_rest, given.when)) is None:
        return _not_provoked(running.plant, key, given.when)
    twin.record()
    took_s = _within(twin, given.delay_s, lambda: _is_raised(twin, name))
    if took_s is None:
        if other := next((code for unit in twin.plant.units for code in twin.trips(unit)), None):
            return Finding(title=key, measured=f"not reached: {other} tripped first")
        fault = f"{key} did not act on readings that meet its condition. Check its delay."
        return Finding(title=key, measured="did not act", faults=[fault])
    words = f"{given.action.replace('_', ' ')} after {took_s:.2f} s"
    words += ", its delay shortened" * (given.delay_s == _LONGEST_TIMER_S)
    if given.action in ("alarm", "block_start"):
        return Finding(title=key, measured=words)
    advice = "Choose another `action`, or see the closing times."
    return watch_shutdown(twin, key, words, site.units_of(twin.plant, given), advice)


def _limit(running: Twin, at_rest: Twin, name: str) -> Finding:
    key, plant = f"limits.{name}", running.plant
    if (twin := _provoked(running, at_rest, plant.limits[name].when)) is None:
        return _not_provoked(plant, key, plant.limits[name].when)
    rated_kw = derived.total_power_kw(plant)
    limit_kw = rated_kw * plant.limits[name].power_pct / 100

    def is_kept() -> bool:
        listed = any(each["name"] == name for each in twin.logic.status()["limits"])
        return (
            listed
            and sum(twin.truth[f"{u}.power_kw"] for u in plant.units) <= limit_kw + 0.02 * rated_kw
        )

    for second in range(1, 300):
        twin.run(1)
        if is_kept():
            return Finding(title=key, measured=f"at or below {limit_kw:.4g} kW within {second} s")
    fault = f"The plant stayed above {key} for five minutes. Check its units' control modes."
    return Finding(title=key, measured="was not kept", faults=[fault])


class _FailedError(Exception):
    pass


def _must(twin: Twin, seconds: float, condition: Callable[[], object], what: str) -> float:
    if (took_s := _within(twin, seconds, condition)) is None:
        notes = [each["note"] for each in twin.logic.status()["equipment"].values()]
        raise _FailedError(f"did not {what}. {next(filter(None, notes), '')}".strip())
    return took_s


def _equipment(running: Twin, at_rest: Twin, name: str) -> Finding:
    key, given = f"equipment.{name}", running.plant.equipment[name]
    try:
        if given.sluice:
            seen = _hold_level(copy.deepcopy(running), name)
        elif given.needing or given.before_start_s:
            seen = _start_and_stop(copy.deepcopy(at_rest), name)
        elif (twin := _called(running, at_rest, name)) is None:
            return _not_provoked(running.plant, key, given.on_when or "")
        else:
            seen = _run_once(twin, name)
        return Finding(title=key, measured="; ".join(seen))
    except _FailedError as error:
        return Finding(title=key, measured=str(error), faults=[f"{key} {error}"])


def _called(running: Twin, at_rest: Twin, name: str) -> Twin | None:
    given = running.plant.equipment[name]
    if given.on_when is None:
        twin = copy.deepcopy(running)
        twin.command("equipment", None, name=name, mode="once" if given.run_s else "on")
        return twin
    forks = map(copy.deepcopy, (running, at_rest))
    goals = [(given.on_when, True), (given.off_when, False), (given.only_when, True)]
    for twin in forks:
        if all(_provoke(twin, text, wanted) and twin.scan() for text, wanted in goals if text):
            return twin
    return None


def _run_once(twin: Twin, name: str) -> Iterator[str]:
    plant, given = twin.plant, twin.plant.equipment[name]
    were_running = [unit for unit in plant.units if twin.truth[f"{unit}.breaker_closed"]]
    wait_s = _SEQUENCE_S if given.stops_units else given.rest_s
    took_s = _must(twin, wait_s, lambda: twin.outputs[given.output], "come on")
    yield f"on after {took_s:.1f} s" + ", with the units stopped" * given.stops_units
    if given.proof and _provoke(fork := copy.deepcopy(twin), given.proof, False):
        if given.run_s < given.proof_s:
            fork.command("equipment", None, name=name, mode="on")
        _must(fork, given.proof_s, lambda: _is_raised(fork, f"no_proof:{name}"), "miss its proof")
        yield "an alarm without its proof"
    if given.longest_run_s and given.on_when:
        fork, code = copy.deepcopy(twin), f"ran_too_long:{name}"
        # Its own work may end the call first, which is no fault.
        if _within(fork, given.longest_run_s, lambda: _is_raised(fork, code)) is not None:
            yield "stopped at its longest run"
    if given.on_when:
        for condition in [each for each in twin.instruments.changed if each.endswith(".frozen_at")]:
            twin.set(condition.removesuffix("_at"), False)
        twin.scan()
        _provoke(twin, given.off_when or given.on_when, wanted=bool(given.off_when), hold=False)
    elif not given.run_s:
        twin.command("equipment", None, name=name, mode="auto")
    _must(twin, given.run_s, lambda: not twin.outputs[given.output], "go off")
    yield "off when it should be"
    if given.stops_units:
        took_s = (
            _must(
                twin,
                _SEQUENCE_S,
                lambda: any(twin.state(u) == "running" for u in were_running),
                "bring the units back",
            )
            if were_running
            else 0.0
        )
        yield f"generating again {took_s:.0f} s later"


def _start_and_stop(twin: Twin, name: str) -> Iterator[str]:
    given = twin.plant.equipment[name]
    unit = (given.needing or site.units_of(twin.plant, given))[0]
    rated_rpm = twin.plant.units[unit].turbine.rated_speed_rpm

    def speed_pct() -> float:
        return 100 * twin.truth[f"{unit}.speed_rpm"] / rated_rpm

    if twin.state(unit) == "stopped" and (refusal := twin.command("start", unit)):
        raise _FailedError(f"could not be tried: {refusal}")
    _must(twin, 10, lambda: twin.outputs[given.output], "come on for the start")
    lead_s = _must(twin, _SEQUENCE_S, lambda: speed_pct() > 1, "let the unit start")
    yield f"on {lead_s:.1f} s before {unit} turns"
    if given.needing and not given.on_when:
        _within(twin, _SEQUENCE_S, lambda: speed_pct() > 50)
        twin.command("stop", None)
        _must(twin, 2 * _SEQUENCE_S, lambda: not twin.outputs[given.output], "go off at standstill")
        yield f"off at {speed_pct():.1f} % of its speed"


def _hold_level(twin: Twin, name: str) -> Iterator[str]:
    plant, sluice = twin.plant, twin.plant.equipment[name].sluice
    assert sluice is not None
    surplus_m3s = 0.6 * sluice.capacity_m3s
    above_m = []
    for _ in range(round(_FLOOD_S / 10)):
        taken_m3s = sum(twin.truth[f"{unit}.flow_m3s"] for unit in plant.units)
        twin.set(
            "inflow_m3s", max(0.0, taken_m3s) + plant.river.reserved_in(twin.month) + surplus_m3s
        )
        twin.run(10)
        above_m.append(twin.truth["headwater_level_m"] - sluice.level_m)
    last_m, status = above_m[-len(above_m) // 5 :], twin.logic.status()["equipment"][name]
    if max(last_m) > _HOLDS_WITHIN_M and (status["opening_pct"] or 0.0) < 95:
        raise _FailedError("did not hold its level. Check `capacity_m3s` and `stroke_s`.")
    yield f"with {surplus_m3s:.3g} m³/s to spare, the level peaked at {max(above_m):+.2f} m"
    yield f"it ended at {last_m[-1]:+.2f} m, {status['opening_pct']:.0f} % open"


_REHEARSALS: Final = {"alarms": _alarm, "limits": _limit, "equipment": _equipment}
