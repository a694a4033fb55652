"""The rows of the manual's tables of trips, alarms, hazards and steps."""

import re

from controller.logic.catalogue import ALARMS, BLOCKERS, TRIPS
from controller.logic.protection.curves import CURVES
from controller.logic.protection.relay import ELEMENTS
from controller.logic.unit.sequence import START, STOP, transitions
from hydro.plant.excuses import EXCUSES
from hydro.plant.schema.protection import ELEMENT_SIGNALS, Protection
from plc_sim.hazards import HAZARDS

ARMED = {
    "always": "always",
    "active": "unless stopped",
    "on_bus": "breaker closed",
    "on_grid": "on the grid",
    "just_closed": "just after closing",
}
ALLOWANCES = {
    "equipment": " + its `before_start_s` and `proof_s`",
    "none": "",
    "stroke": " + closing stroke",
    "run_up": " + 2 strokes + 10 Tm",
    "fill": " + `bypass_fill_s`",
    "inlet": " + 1.5 valve strokes",
    "breaker": "; 60 s more with a relay",
}


def _restarts(trip):
    if trip.reset == "at_plant":
        return "lock-out"
    own = [trip.reset] * (trip.reset != "operator")
    return ", ".join([*own, *(f"failed {cause}" for cause in trip.follows if cause not in own)])


def _trip(code):
    trip = TRIPS[code]
    return f"`{code}`", trip.ansi, trip.effect.replace("_", " "), _restarts(trip)


def elements():
    return ["Key", "ANSI", "Action", "Reset", "Armed", "Watches"], [
        (*_trip(code), ARMED[ELEMENTS[code].when], field.description)
        for code, field in Protection.model_fields.items()
    ]


def always_on():
    return ["Code", "ANSI", "Action", "Reset", "Meaning"], [
        (*_trip(code), trip.message)
        for code, trip in sorted(TRIPS.items())
        if code not in ELEMENT_SIGNALS
    ]


def curves():
    return ["`curve`", "A", "p", "B", "Reset, s"], [
        (f"`{name}`", *(f"{number:g}" for number in curve)) for name, curve in CURVES.items()
    ]


def _steps(steps):
    return ["Step", "State", "Only with", "Time limit", "Then"], [
        (
            step.words,
            step.state,
            f"`{step.only_with}`" if step.only_with else "",
            f"{step.limit_s:g} s{ALLOWANCES[step.allowance]}" if step.until else "",
            (f"`{step.overrun.code}`" if step.overrun else "goes on") * bool(step.until)
            + f", unless only the {step.holds} holds the speed" * bool(step.holds),
        )
        for step in steps.values()
    ]


def alarms():
    return ["Code", "Priority", "Message", "What to do"], [
        (f"`{code}`", each.priority, _shown(each), each.advice)
        for code, each in sorted(ALARMS.items())
    ]


def blockers():
    return ["Code", "Message", "What to do"], [
        (f"`{code}`", _shown(each), each.advice) for code, each in sorted(BLOCKERS.items())
    ]


def _shown(condition):
    return re.sub(r"\{.*?\}", "…", condition.message)


def hazards():
    return ["Hazard", "It has happened when"], [
        (f"`{code}`", words) for code, words in HAZARDS.items()
    ]


def excuses():
    return ["Code", "Why", "Can end in", "What saves it"], [
        (f"`{e.code}`", e.rule, ", ".join(f"`{code}`" for code in e.hazards), e.remedy)
        for e in EXCUSES
    ]


def diagram():
    lines = ["```mermaid", "stateDiagram-v2", "    start: any step of the start, or generating"]
    lines += [f"    {key}: {step.words}" for key, step in (START | STOP).items()]
    for before, after, why in transitions():
        lines.append(f"    {before} --> {after}" + f": {why.replace('_', ' ')}" * bool(why))
    return "\n".join([*lines, "```", ""])


TABLES = {
    "alarms": alarms,
    "blockers": blockers,
    "hazards": hazards,
    "excuses": excuses,
    "elements": elements,
    "always-on": always_on,
    "curves": curves,
    "start": lambda: _steps(START),
    "stop": lambda: _steps(STOP),
}
