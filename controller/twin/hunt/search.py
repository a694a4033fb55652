"""The hunt on one plant. Each story is played once, and forked where a fault comes."""

import copy
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import TypeVar

from controller.logic.controller import Controller
from controller.twin.hunt.chase import chase
from controller.twin.hunt.faults import Fault, draw_fault, faults_of
from controller.twin.hunt.stories import WEIGHTS, Story, draw_stories
from controller.twin.playback import Playback
from controller.twin.settle import settle
from controller.twin.silence import without_lies
from controller.twin.twin import Twin
from hydro.plant import Plant
from hydro.plant.excuses import excuse_for
from hydro.plant.standard_wiring import with_wiring
from plc_sim.hazards import Hazard
from plc_sim.scenario import Scenario, Step

_SECOND_WITHIN_S = 15.0
_Forked = TypeVar("_Forked", Twin, Playback)


@dataclass(frozen=True, kw_only=True)
class Case:
    story: Story
    faults: Sequence[tuple[float, Fault]]  # each with its moment
    states: Sequence[str] = ()  # of the units, when the first fault came
    hazards: Sequence[Hazard] = ()  # on the scenario's clock
    excuse: str | None = None
    played_s: float = 0.0

    @property
    def failed(self) -> bool:
        return bool(self.hazards) and self.excuse is None

    @property
    def title(self) -> str:
        names = " and ".join(fault.name for _, fault in self.faults) or "no fault"
        return f"{names} during: {self.story.name}"

    def fault_steps(self) -> list[Step]:
        return [step for at_s, fault in self.faults for step in fault.at(at_s)]


def _add(run: Playback, steps: list[Step]) -> None:
    run.player.waiting = deque(sorted([*run.player.waiting, *steps], key=lambda step: step.at_s))


@dataclass
class Hunt:
    plant: Plant
    logic: Callable[[Plant], Controller] = Controller
    _settled: dict[str, Twin] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.plant = with_wiring(self.plant)

    def cases(self, seed: int | str, runs: int, faults: int = 1) -> Iterator[Case]:
        """Play this many cases, of that many faults each. Raises NotSettledError."""
        chance = Random(f"hunt {seed}")
        stories, kinds = draw_stories(self.plant, chance), faults_of(self.plant)
        drawn: dict[int, list[Case]] = {}
        for index in chance.choices(range(len(stories)), WEIGHTS, k=runs):
            first_s = 1 + chance.uniform(0, stories[index].span_s)
            moments_s = [
                first_s + (n > 0) * chance.uniform(0, _SECOND_WITHIN_S) for n in range(faults)
            ]
            picked = [(round(at_s, 1), draw_fault(kinds, chance)) for at_s in moments_s]
            drawn.setdefault(index, []).append(Case(story=stories[index], faults=picked))
        for cases in drawn.values():
            yield from self.play(cases)

    def play(self, cases: list[Case]) -> Iterator[Case]:
        """The cases share one story."""
        baseline, forks = self.begin(cases[0].story.scenario), []
        for case in sorted(cases, key=lambda case: case.faults[0][0] if case.faults else 0.0):
            baseline.run_to(case.faults[0][0] - 0.1 if case.faults else 0.0)
            forks.append((case, self._fork(baseline)))
        for case, run in forks:
            states = [run.twin.state(name) for name in self.plant.units]
            honest = baseline
            if len(case.faults) > 1:  # what the other fault changes is not the lie's doing
                _add(honest := self._fork(run), without_lies(case.fault_steps()))
            _add(run, case.fault_steps())
            chase(run, honest)
            hazards = [h._replace(time_s=h.time_s - run.origin_s) for h in run.twin.judge.hazards]
            names = [fault.name for _, fault in case.faults]
            names += [
                f"{point}.reboot"
                for name, device in self.plant.devices.items()
                for point in device.points
                if f"devices.{name}.reboot" in names
            ]
            names += [f"{name} while {state}" for name in names for state in states]
            names += [f"operator.{c.name}" for _, c, refusal in run.answers if not refusal]
            excuses = [excuse_for(self.plant, h.code, h.unit, names, h.lapses) for h in hazards]
            excuse = excuses[0] if excuses and all(excuses) else None
            yield replace(case, states=states, hazards=hazards, excuse=excuse, played_s=run.time_s)

    def _fork(self, original: _Forked) -> _Forked:
        return copy.deepcopy(original, {id(self.plant): self.plant})

    def begin(self, scenario: Scenario) -> Playback:
        key = f"{scenario.start} {scenario.initial}"
        if key not in self._settled:
            settle(twin := Twin(self.plant, logic=self.logic), scenario.start, scenario.initial)
            self._settled[key] = twin
        twin = self._fork(self._settled[key])
        twin.events.clear()
        return Playback(twin, scenario)
