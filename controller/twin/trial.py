"""A trial: a scenario played on a settled twin, and its verdict."""

import copy
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Final

from controller.logic.core.messages import Command, Event
from controller.twin.figures import measure
from controller.twin.playback import COMMANDS, Playback
from controller.twin.settle import NotSettledError, Steadiness, settle
from controller.twin.silence import SILENT_S, judge_silence, without_lies
from controller.twin.trace import Trace
from controller.twin.twin import Twin
from controller.twin.verdict import Check, judge, unknown_names
from hydro.plant import Plant, PlantFileError
from hydro.plant.problems import Problem, nearest
from plc_sim.hazards import Hazard
from plc_sim.player import River, mistakes
from plc_sim.scenario import Scenario, for_each_unit

_STEADY_OPENING_S: Final = 1.0


@dataclass(frozen=True, kw_only=True)
class Outcome:
    plant: Plant
    name: str
    trace: Trace
    figures: dict[str, float]
    checks: list[Check]
    trips: dict[str, list[str]]
    events: list[tuple[float, Event]]
    steps_s: list[float]
    hazards: list[Hazard]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def as_json(self) -> dict[str, Any]:
        return {
            "plant": self.plant.plant.name,
            "trial": self.name,
            "passed": self.passed,
            "duration_s": round(len(self.trace) * self.trace.period_s, 6),
            "figures": self.figures,
            "trips": self.trips,
            "hazards": [{**h._asdict(), "words": h.words} for h in self.hazards],
            "checks": [check._asdict() for check in self.checks],
            "events": [{"time_s": time_s, **asdict(event)} for time_s, event in self.events],
        }


def run_trial(
    plant: Plant, scenario: Scenario, name: str = "trial", *, river: River | None = None
) -> Outcome:
    """Raises PlantFileError if the scenario names what this plant does not have."""
    twin = Twin(plant)
    if problems := list(_mistakes(twin, scenario)):
        raise PlantFileError(name, problems)
    try:
        settle(twin, scenario.start, (river.changes_at(0) if river else {}) | scenario.initial)
    except NotSettledError as error:
        trace = twin.record()
        twin.run(_STEADY_OPENING_S)
        checks = [Check(False, f"The trial could not begin: {error}")]
        return _outcome(twin, name, trace, measure(twin.plant, trace, 0), checks, [])
    return play(twin, scenario, name, river=river)


def play(twin: Twin, scenario: Scenario, name: str, *, river: River | None = None) -> Outcome:
    """Run a scenario on a twin that is already where it should begin.

    Whatever the twin is already recording counts towards the outcome.
    """
    twin.events.clear()
    trace = twin.record() if twin.trace is None else twin.trace
    # A trace opens with a steady second. Where the scenario leaves none, it is put in front.
    if any(step.at_s < _STEADY_OPENING_S for step in scenario.steps[:1]):
        twin.run(_STEADY_OPENING_S)
    lead_s = len(trace) * trace.period_s
    sound = scenario.model_copy(update={"steps": without_lies(scenario.steps)})
    misled = scenario.duration_s >= SILENT_S and sound != scenario
    baseline = Playback(_untraced_copy(twin), sound, river) if misled else None
    playback, steady, settled = Playback(twin, scenario, river), Steadiness(twin), False
    player, scans_a_second = playback.player, round(1 / trace.period_s)
    for scan in range(round(scenario.duration_s / trace.period_s)):
        playback.scan()
        may_end = scenario.until_settled and not player.waiting and scan % scans_a_second == 0
        if may_end and (settled := steady()):
            break
    if baseline:
        judge_silence(playback, baseline)
    checks = [
        Check(step.refused == bool(refusal), _answer(command, refusal))
        for step, command, refusal in playback.answers
        if step.refused or refusal
    ]
    if player.waiting:
        checks.append(Check(False, f"{len(player.waiting)} step(s) had not happened by the end"))
    elif scenario.until_settled:
        checks.append(Check(settled, f"settles within {scenario.duration_s:g} s"))
    twin.trace = None
    steps_s = [lead_s + time_s for time_s in player.played_s]
    figures = measure(twin.plant, trace, max(steps_s, default=0.0))
    checks += judge(twin, scenario, trace, figures, lead_s)
    return _outcome(twin, name, trace, figures, checks, steps_s)


def _untraced_copy(twin: Twin) -> Twin:
    return copy.deepcopy(twin, {id(twin.trace): None})


def _answer(command: Command, refusal: str | None) -> str:
    outcome = f"refused. {refusal}" if refusal else "accepted, but a refusal was expected."
    return f"{command.unit or 'plant'}: {command.name} was {outcome}"


def _mistakes(twin: Twin, scenario: Scenario) -> Iterator[Problem]:
    yield from mistakes(twin.plant, twin.instruments, scenario)
    yield from unknown_names(twin, scenario)
    known = twin.logic.status()
    names = [*known["settings"]]
    names += [f"{u}.{name}" for u, unit in known["units"].items() for name in unit["settings"]]
    for index, step in enumerate(scenario.steps):
        if step.unit and step.unit not in twin.plant.units:
            yield Problem(f"steps[{index}].unit", f"expected {' or '.join(twin.plant.units)}")
        for name in (n for pattern in step.settings for n in for_each_unit(twin.plant, pattern)):
            if name not in names:
                remedy = nearest(name, names, f"expected {', '.join(names)}")
                yield Problem(f"steps[{index}].settings", f"unknown setting `{name}`; {remedy}")
        if step.command is not None and step.command not in COMMANDS:
            remedy = nearest(step.command, COMMANDS, f"expected {', '.join(COMMANDS)}")
            yield Problem(f"steps[{index}].command", f"unknown command; {remedy}")


def _outcome(
    twin: Twin,
    name: str,
    trace: Trace,
    figures: dict[str, float],
    checks: list[Check],
    steps_s: list[float],
) -> Outcome:
    events = [(round(time_s - trace.origin_s, 3), event) for time_s, event in twin.events]
    trips = {
        unit: [event.code for _, event in events if event.kind == "trip" and event.unit == unit]
        for unit in twin.plant.units
    }
    return Outcome(
        plant=twin.plant,
        name=name,
        trace=trace,
        figures=figures,
        checks=checks,
        trips=trips,
        events=events,
        steps_s=steps_s,
        hazards=[
            h._replace(time_s=round(h.time_s - trace.origin_s, 3)) for h in twin.judge.hazards
        ],
    )
