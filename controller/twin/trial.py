"""A trial: a scenario played on a settled twin, and its verdict."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Final

from controller.logic.alarms import ALARM_COMMANDS
from controller.logic.commands import UNIT_COMMANDS
from controller.logic.messages import Command, Event
from controller.twin.figures import measure
from controller.twin.settle import NotSettledError, Steadiness, settle
from controller.twin.trace import Trace
from controller.twin.twin import Twin
from controller.twin.verdict import Check, judge, unknown_names
from hydro.plant import Plant, PlantFileError
from hydro.plant.problems import Problem, nearest
from plc_sim.player import Player, River, mistakes
from plc_sim.scenario import Scenario, Step

_CONTROLLER_ACTIONS: Final = {
    "kill-controller": Twin.kill_controller,
    "restart-controller": Twin.restart_controller,
}
_COMMANDS: Final = (*UNIT_COMMANDS, *ALARM_COMMANDS, *_CONTROLLER_ACTIONS)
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
    player = Player(twin.plant, twin.instruments, scenario, river)
    steady, settled = Steadiness(twin), False
    scans_a_second = round(1 / trace.period_s)
    checks: list[Check] = []

    def all_in(state: str) -> bool:
        return all(twin.state(unit) == state for unit in twin.plant.units)

    for scan in range(round(scenario.duration_s / trace.period_s)):
        if steps := player.play(all_in):
            checks += _scan_with_commands(twin, steps)
        else:
            twin.scan()
        may_end = scenario.until_settled and not player.waiting and scan % scans_a_second == 0
        if may_end and (settled := steady()):
            break
    if player.waiting:
        checks.append(Check(False, f"{len(player.waiting)} step(s) had not happened by the end"))
    elif scenario.until_settled:
        checks.append(Check(settled, f"settles within {scenario.duration_s:g} s"))
    twin.trace = None
    steps_s = [lead_s + time_s for time_s in player.played_s]
    figures = measure(twin.plant, trace, max(steps_s, default=0.0))
    checks += judge(twin, scenario, trace, figures, lead_s)
    return _outcome(twin, name, trace, figures, checks, steps_s)


def _scan_with_commands(twin: Twin, steps: list[Step]) -> list[Check]:
    """Return a failed check for each command that is refused."""
    commands = [command for step in steps for command in _commands(twin, step)]
    return [
        Check(False, f"{command.unit}: {command.name} was refused. {refusal}")
        for command, refusal in zip(commands, twin.scan(*commands).refusals, strict=True)
        if refusal
    ]


def _commands(twin: Twin, step: Step) -> list[Command]:
    if step.command is None:
        return []
    if action := _CONTROLLER_ACTIONS.get(step.command):
        action(twin)
        return []
    units = [step.unit] if step.unit is not None else list(twin.plant.units)
    return [Command(step.command, unit or None, "trial", step.arguments) for unit in units]


def _mistakes(twin: Twin, scenario: Scenario) -> Iterator[Problem]:
    yield from mistakes(twin.plant, twin.instruments, scenario)
    yield from unknown_names(twin, scenario)
    for index, step in enumerate(scenario.steps):
        if step.unit and step.unit not in twin.plant.units:
            yield Problem(f"steps[{index}].unit", f"expected {' or '.join(twin.plant.units)}")
        if step.command is not None and step.command not in _COMMANDS:
            remedy = nearest(step.command, _COMMANDS, f"expected {', '.join(_COMMANDS)}")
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
    )
