"""Mistakes in the owner's signals, alarms, equipment and limits."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from graphlib import CycleError
from typing import Final

from hydro.plant import signals, site
from hydro.plant.expression import STATES, WORDS, Expression, ExpressionError, Kind
from hydro.plant.problems import Problem, key_path
from hydro.plant.rules.needs import Need
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.site import MAX_RULES, MAX_SIGNALS, Signal
from hydro.plant.validation import is_whole

# The history, the exports and InfluxDB keep other things under these names.
_TAKEN: Final = re.compile(
    "|".join((*WORDS, site.STATE))
    + "|is_running|is_tripped|has_started|power_limit_kw|time|time_s|plant|unit"
    + "|setpoint_(level_m|export_limit_kw|(power|flow|gate|reserve)_pct)"
)
# The trips that no file disarms. A test holds this against the logic's catalogue.
ALWAYS_ARMED: Final = (
    *("emergency_stop", "controller_restart", "logic_error", "signal_loss", "speed_mismatch"),
    *("step_timeout", "close_failure", "grid_unhealthy", "gate_failure", "valve_failure"),
    *("breaker_failure", "breaker_opened", "tie_failure", "level_mismatch", "controller_stall"),
    *("soft_start_failure", "opened_on_fault", "opened_under_load", "observed_trip"),
)
BUILT_IN_LIMITS: Final = ("export", "over_frequency", "reconnection_ramp", "mqtt", "licence")
_SPEEDS: Final = ("speed_rpm", "speed_2_rpm", "frequency_hz")
_CONDITIONS: Final = {
    "alarms": ("when", "clear_when"),
    "limits": ("when",),
    "equipment": ("on_when", "off_when", "only_when", "proof"),
}
_FEW_NUMBERS: Final = 10
_HIGH_FLOOD_M: Final = 5.0
_LEAST_SPAN: Final = 0.1
_WITHOUT_PHYSICS: Final = ("oil_pressure_bar",)  # of the built-in inputs


def _mistake_in(plant: Plant, name: str, given: Signal, carried: set[str]) -> str | None:
    unit, rest = signals.split(name)
    built_in, channel = signals.built_in(name), plant.describe(name)
    computed, is_output = given.value is not None, channel.output is not None
    differs = built_in and (
        given.unit not in (None, built_in.symbol)
        or given.kind not in (None, "contact" if built_in.is_contact else "number")
    )
    mistakes = {
        f"there is no unit `{unit}`": unit and unit not in plant.units,
        "this name has another meaning; choose a new one": _TAKEN.fullmatch(rest),
        "is a built-in output, which only the controller drives; choose a new name": built_in
        and is_output,
        "is built in; only wire it, or give it a `value`": built_in and not computed,
        "is built in, so its `kind` and `unit` are fixed; remove them": differs,
        "is an output by its name, so it takes no `value`; drive it from [equipment]": computed
        and is_output,
        "is wired and has a `value` too; remove one": computed and name in carried,
        "a contact takes no `unit` or `range`": channel.is_contact and (given.unit or given.range),
        "`safe` is for outputs that are contacts": given.safe
        and not (is_output and channel.is_contact),
    }
    return next((words for words, applies in mistakes.items() if applies), None)


def signals_are_sound(plant: Plant) -> Iterator[Problem]:
    carried = {name for device in plant.devices.values() for name in device.points}
    for name, given in plant.signals.items():
        if is_whole(given) and (mistake := _mistake_in(plant, name, given, carried)):
            yield Problem(key_path("signals", name), mistake)


def _parsed(
    scope: site.Scope, text: str, kind: Kind | None, problems: list[Problem], *key: str
) -> Expression | None:
    try:
        return scope.parse(text, kind)
    except ExpressionError as error:
        problems.append(Problem(key_path(*key), str(error)))
        return None


def _circle(found: dict[str, Expression], *table: str) -> Problem | None:
    try:
        site.in_order(found)
    except CycleError as error:
        names = error.args[1][::-1]
        path = " reads ".join(names[:8]) + " and so on" * (len(names) > 8)
        return Problem(key_path(*table, names[0], "value"), f"goes in a circle: {path}")
    return None


def computed_signals_are_sound(plant: Plant) -> Iterator[Problem]:
    if not plant.signals:
        return
    scope, found = site.Scope(plant), {}
    for name, given in plant.signals.items():
        problems: list[Problem] = []
        key = "signals", name, "value"
        if name not in scope.kinds or given.value is None:
            continue
        if each := _parsed(scope, given.value, None, problems, *key):
            found[name] = each
            if each.kind != scope.kinds[name]:
                words = f"gives a {each.kind}, but the signal's `kind` is {scope.kinds[name]}"
                yield Problem(key_path(*key), words)
        yield from problems
    if circle := _circle(found, "signals"):
        yield circle
        return
    for name in filter(signals.built_in, found):
        yield from _stays_a_measurement(name, site.sources([name], found))


def _stays_a_measurement(name: str, sources: list[str]) -> Iterator[Problem]:
    """The protection relies on a built-in input, so it must show the plant, and nothing else."""
    key, (unit, rest) = key_path("signals", name, "value"), signals.split(name)
    if not sources:
        yield Need(key, "a built-in input must come from a sensor, and this reads none")
    for source in sources:
        its_unit, its_rest = signals.split(source)
        if signals.is_output(source) or its_rest == site.STATE:
            yield Need(key, f"a built-in input must come from sensors alone, not from `{source}`")
        elif its_unit == unit and rest in _SPEEDS and its_rest in _SPEEDS:
            yield Need(key, f"is checked against `{source}`, so it cannot come from it")


def conditions_are_sound(plant: Plant) -> Iterator[Problem]:
    if not any(getattr(plant, table) for table in _CONDITIONS):
        return
    scope = site.Scope(plant)
    for table, keys in _CONDITIONS.items():
        for name, rule in getattr(plant, table).items():
            problems: list[Problem] = []
            for key in keys:
                if (text := getattr(rule, key, None)) is not None:
                    _parsed(scope, text, "contact", problems, table, name, key)
            yield from problems


def rules_name_real_units(plant: Plant) -> Iterator[Problem]:
    named = [("alarms", name, "unit", each.unit) for name, each in plant.alarms.items()]
    for name, given in plant.equipment.items():
        named.append(("equipment", name, "unit", given.unit))
        named += [("equipment", name, "needed_by", unit) for unit in given.needing]
    for *key, unit in named:
        if unit is not None and unit not in plant.units:
            yield Problem(key_path(*key), f"no such unit; expected {' or '.join(plant.units)}")


def names_are_the_owners_own(plant: Plant) -> Iterator[Problem]:
    armed = {code for unit in plant.units.values() for code, given in unit.protection if given}
    for name in plant.alarms:
        if name in armed or name in ALWAYS_ARMED:
            yield Problem(key_path("alarms", name), "is a built-in trip's code; choose a new name")
    for name in plant.limits:
        if name in armed or name in BUILT_IN_LIMITS:
            yield Problem(key_path("limits", name), "is a built-in limit's name; choose a new one")


def _unfit_output(plant: Plant, wired: frozenset[str], name: str, *, contact: bool) -> str | None:
    if signals.built_in(name):
        return f"`{name}` is built in, and no rule may drive it; declare an output under [signals]"
    if name not in plant.signals:
        return f"unknown signal `{name}`; {site.remedy(name, plant.signals)}"
    if not signals.is_output(name):
        return f"`{name}` is an input; an output's name ends in `_command`"
    if plant.devices and name not in wired:
        return f"`{name}` is not wired; add it to a device's points"
    if contact and not plant.describe(name).is_contact:
        return f'`{name}` is a number; give it kind = "contact"'
    if not contact and plant.describe(name).is_contact:
        return f"`{name}` is a contact, but a number is needed"
    return None


def equipment_has_outputs_of_its_own(plant: Plant) -> Iterator[Problem]:
    first, wired = dict[str, str](), plant.wired
    for name, given in plant.equipment.items():
        key, contact = (
            key_path("equipment", name, "output"),
            not given.sluice or len(given.outputs) > 1,
        )
        for output in given.outputs:
            if mistake := _unfit_output(plant, wired, output, contact=contact):
                yield Problem(key, mistake)
            elif first.setdefault(output, key) != key:
                yield Problem(key, f"`{output}` is already driven by {first[output]}")


def sluices_can_hold_their_level(plant: Plant) -> Iterator[Problem]:
    sluices = [(n, given, given.sluice) for n, given in plant.equipment.items() if given.sluice]
    kinds = site.Scope(plant).kinds if sluices else {}
    for name, given, sluice in sluices:
        key = key_path("equipment", name, "sluice")
        if "headwater_level_m" not in kinds:
            yield Need(key, "needs the signal `headwater_level_m`; add it to a device's points")
        for end, kind in ("pct", "number"), ("open", "contact"), ("shut", "contact"):
            if kinds.get(feedback := f"{given.stem}_{end}", kind) != kind:
                yield Problem(key, f"takes `{feedback}` as its feedback, which must be a {kind}")
        if len(given.outputs) > 1 and f"{given.stem}_command_pct" in kinds:
            yield Problem(key, f"has both contacts and `{given.stem}_command_pct`; remove one")
        if sluice.level_m <= plant.forebay.setpoint_level_m:
            why = "or the sluice would take the turbines' water"
            yield Need(f"{key}.level_m", f"expected more than forebay.setpoint_level_m, {why}")


def stand_ins_are_sound(plant: Plant) -> Iterator[Problem]:
    if not (stand_ins := plant.simulation.signals):
        return
    scope, computed, found = site.simulators_scope(plant), plant.computed, {}
    for name, given in stand_ins.items():
        key, problems = ("simulation", "signals", name), list[Problem]()
        has_physics = signals.built_in(name) and not name.endswith(_WITHOUT_PHYSICS)
        if has_physics or signals.is_output(name) or name in computed:
            yield Problem(key_path(*key), "expected a wired input of [signals], or a new name")
        text, kind = given.value, scope.kinds[name]
        if text is not None and (each := _parsed(scope, text, kind, problems, *key, "value")):
            found[name] = each
        if (given.drift_per_s or given.moved_by) and (text or kind != "number"):
            yield Problem(key_path(*key), "only a number without `value` drifts or is moved")
        for output in given.moved_by:
            if not signals.is_output(output) or output not in scope.kinds:
                yield Problem(key_path(*key, "moved_by", output), "expected a wired output")
        yield from problems
    if circle := _circle(found, "simulation", "signals"):
        yield circle


def temperatures_can_reach_their_limits(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if not (given := unit.protection.temperature) or not given.sensors:
            continue
        kinds = site.Scope(plant).kinds
        known = [n for n in kinds if kinds[n] == "number" and plant.describe(n).symbol == "°C"]
        known = [rest for owner, rest in map(signals.split, known) if owner == name]
        for sensor, own in given.sensors.items():
            key = key_path("units", name, "protection", "temperature", "sensors", sensor)
            if sensor not in known:
                choices = ", ".join(known[:8]) or "none is wired"
                yield Problem(key, f"expected a wired signal of {name} in °C: {choices}")
            elif own.trip_c + 1 > site.range_of(plant, f"{name}.{sensor}")[1]:
                yield Problem(key, "`trip_c` must lie well inside the signal's `range`")


def signals_are_used(plant: Plant) -> Iterator[Problem]:
    wired = plant.wired
    driven = {output for given in plant.equipment.values() for output in given.outputs}
    for name in plant.signals if plant.devices else ():
        if name not in wired:
            yield Problem(key_path("signals", name), "is neither wired nor computed")
        elif signals.is_output(name) and name not in driven and plant.equipment:
            yield Problem(key_path("signals", name), "no equipment drives it, so it stays off")


def built_in_inputs_are_not_clipped(plant: Plant) -> Iterator[Problem]:
    for name in sorted(filter(signals.built_in, plant.signals)):
        if re.search(r"\b(min|max)\b", plant.signals[name].value or ""):
            words = "`min` and `max` can hide from the protection what the sensors show"
            yield Problem(key_path("signals", name, "value"), words)


def flushing_has_an_end(plant: Plant) -> Iterator[Problem]:
    for name, given in plant.equipment.items():
        key = key_path("equipment", name)
        if given.stops_units and plant.plant.connection == "island":
            yield Problem(f"{key}.stops_units", "the consumers have no supply while it runs")
        if given.stops_units and (given.on_when or given.off_when) and not given.longest_run_s:
            yield Problem(key, "a stuck sensor would keep the units off; add `longest_run_s`")


def _never(plant: Plant, goal: Expression, unless: Expression | None = None) -> bool:
    """Whether one signal alone rules it out. Plain comparisons change only at their numbers."""
    parts = [goal, unless] if unless else [goal]
    numbers = {0.0, *(n for each in parts for n in each.numbers)}
    if len(numbers) > _FEW_NUMBERS or any(re.search(r"[-+*/]", each.text) for each in parts):
        return False
    near = [math.nextafter(n, way) for n in numbers for way in (-math.inf, n, math.inf)]
    for name in goal.names:
        low, high = site.range_of(plant, name)
        tried = (low, high, 1.0, *near, *(-n for n in near), *range(len(STATES)))
        possible = ({name: value} for value in tried if low <= value <= high)
        if all(goal.holds(v) is False or (unless and unless.holds(v)) for v in possible):
            return True
    return False


def rules_can_act(plant: Plant) -> Iterator[Problem]:
    book = site.Rulebook(plant)
    for table in "alarms", "limits":
        for name, rule in getattr(plant, table).items():
            if not (when := book.parse(rule.when)).names:
                yield Problem(key_path(table, name, "when"), "reads no signal, so it never changes")
            elif _never(plant, when):
                words = "can never be true with good readings; see the signal's `range`"
                yield Problem(key_path(table, name, "when"), words)
    for name, given in plant.equipment.items():
        key = key_path("equipment", name)
        on, off = (book.parse(text) if text else None for text in (given.on_when, given.off_when))
        calls = on, given.every_s, given.at, given.needing, given.before_start_s, given.sluice
        if not (any(calls) or given.run_s):
            yield Problem(key, "nothing calls for it, so it runs only in Hand")
        elif on and _never(plant, on, off):
            yield Problem(f"{key}.on_when", "can never be true" + " without `off_when`" * bool(off))
        elif given.sluice and given.sluice.level_m > plant.forebay.spill_level_m + _HIGH_FLOOD_M:
            yield Problem(f"{key}.sluice.level_m", "is far above forebay.spill_level_m")


def the_history_resolves_them(plant: Plant) -> Iterator[Problem]:
    for name, given in plant.signals.items():
        if given.range and given.range[1] - given.range[0] < _LEAST_SPAN:
            words = "the history keeps four decimals, too few for this range; choose a smaller unit"
            yield Problem(key_path("signals", name, "range"), words)


def _unless_too_many(rule: Callable[[Plant], Iterator[Problem]], plant: Plant) -> Iterator[Problem]:
    """A file that is refused for its size is not worth the time of these checks."""
    rules = max(len(plant.alarms), len(plant.limits), len(plant.equipment))
    if rules <= MAX_RULES and max(len(plant.signals), len(plant.simulation.signals)) <= MAX_SIGNALS:
        yield from rule(plant)


_CHECKS: Final = (
    signals_are_sound,
    computed_signals_are_sound,
    conditions_are_sound,
    rules_name_real_units,
    names_are_the_owners_own,
    equipment_has_outputs_of_its_own,
    sluices_can_hold_their_level,
    stand_ins_are_sound,
    temperatures_can_reach_their_limits,
)
RULES = tuple(partial(_unless_too_many, rule) for rule in _CHECKS)
RISKS = (
    signals_are_used,
    built_in_inputs_are_not_clipped,
    flushing_has_an_end,
    rules_can_act,
    the_history_resolves_them,
)
