"""A scenario being played on a twin. It can be forked at any scan with `copy.deepcopy`."""

from typing import Final

from controller.logic.core.alarms import ALARM_COMMANDS
from controller.logic.core.messages import Command
from controller.logic.electrical.party_limits import LIMIT_COMMANDS
from controller.logic.site.works import EQUIPMENT_COMMAND
from controller.logic.unit.commands import TIE_COMMANDS, UNIT_COMMANDS
from controller.logic.water.schedule import PLAN_COMMAND
from controller.twin.twin import Twin
from hydro.plant import signals
from plc_sim.player import Player, River
from plc_sim.scenario import Scenario, Step, for_each_unit

COMMANDS: Final = (
    *UNIT_COMMANDS,
    *TIE_COMMANDS,
    *LIMIT_COMMANDS,
    *ALARM_COMMANDS,
    PLAN_COMMAND,
    EQUIPMENT_COMMAND,
    "kill-controller",
    "restart-controller",
)


class Playback:
    def __init__(self, twin: Twin, scenario: Scenario, river: River | None = None) -> None:
        self.twin, self.origin_s = twin, twin.time_s
        self.player = Player(twin.plant, twin.instruments, scenario, river)
        self.answers: list[tuple[Step, Command, str | None]] = []  # with each refusal

    @property
    def time_s(self) -> float:
        """On the scenario's clock."""
        return self.twin.time_s - self.origin_s

    def scan(self) -> None:
        steps = self.player.play(self._all_in)
        if not steps:
            self.twin.scan()
            return
        given = [(step, command) for step in steps for command in self._commands(step)]
        refusals = self.twin.scan(*(command for _, command in given)).refusals
        self.answers += [(*each, refusal) for each, refusal in zip(given, refusals, strict=True)]

    def run_to(self, time_s: float) -> None:
        while self.time_s < time_s - 1e-6:
            self.scan()

    def _all_in(self, state: str) -> bool:
        return all(self.twin.state(unit) == state for unit in self.twin.plant.units)

    def _commands(self, step: Step) -> list[Command]:
        twin = self.twin
        commands = [
            Command("set", unit, "trial", {"name": name, "value": value})
            for pattern, value in step.settings.items()
            for unit, name in map(signals.split, for_each_unit(twin.plant, pattern))
        ]
        if step.command == "kill-controller":
            twin.kill_controller()
        elif step.command == "restart-controller":
            twin.restart_controller(state_lost=step.arguments.get("state") == "lost")
        elif step.command:
            units = list(twin.plant.units) if step.unit is None else [step.unit]
            if step.command in (*TIE_COMMANDS, *LIMIT_COMMANDS, PLAN_COMMAND, EQUIPMENT_COMMAND):
                units = [""]
            if (
                step.command == "set"
                and step.arguments.get("name") in twin.logic.status()["settings"]
            ):
                units = [step.unit or ""]
            commands += [Command(step.command, u or None, "trial", step.arguments) for u in units]
        return commands
