"""The real logic and the simulator, scan by scan, in simulated time."""

from collections.abc import Callable, Sequence
from typing import Final

from controller.logic.catalogue import trips_of
from controller.logic.controller import Controller
from controller.logic.core.block import Report
from controller.logic.core.messages import Command, Event, Outputs, Snapshot
from controller.logic.electrical.party_limits import LIMIT_COMMANDS
from controller.twin.links import DeviceLink
from controller.twin.trace import Trace
from hydro.plant import Plant
from hydro.plant.standard_wiring import with_wiring
from plc_sim.instruments import Instruments
from plc_sim.judge import Judge
from plc_sim.simulator import Simulator

EPOCH_S: Final = 1_768_478_400.0  # noon in UTC on 15 January 2026
_OPEN_AT_ONCE: Final = ("separate", "electrical")
_STATE_UNKNOWN: Final = ("controller_restart", "logic_error")


class Twin:
    """Deterministic, and cheap to fork with `copy.deepcopy`."""

    def __init__(
        self,
        plant: Plant,
        *,
        seed: int = 0,
        simulator: Simulator | None = None,
        logic: Callable[[Plant], Controller] = Controller,
    ) -> None:
        self.plant = plant = with_wiring(plant)
        self.simulator = simulator or Simulator(plant)
        self.instruments = Instruments(plant, self.simulator, seed)
        self.judge = Judge(plant, self.instruments)
        self._new_logic, self.logic = logic, logic(plant)
        self.controller_alive, self._state_lost = True, False
        self.month, self.epoch_s = 1, EPOCH_S
        self.outputs: Outputs = {}
        self.events: list[tuple[float, Event]] = []
        self.trace: Trace | None = None
        self._links = [DeviceLink(plant, name, self.instruments) for name in plant.devices]
        self._guarded = any(device.watchdog for device in plant.devices.values())
        self._scan_s = plant.scan_s
        self.scan()

    @property
    def time_s(self) -> float:
        return self.simulator.time_s

    @property
    def truth(self) -> dict[str, float]:
        return self.instruments.truth

    def record(self) -> Trace:
        """Keep every signal's true value in each scan from now on."""
        self.trace = Trace(list(self.truth), self._scan_s, self.time_s)
        return self.trace

    def set(self, name: str, value: float) -> None:
        """Change a condition or a fault of the simulator."""
        self.instruments.set(name, value)
        if name == "month":
            self.month = int(value)

    def scan(self, *commands: Command) -> Report:
        if self.trace is not None:
            self.trace.add(self.instruments.truth)
        if self.controller_alive:
            time_s = self.simulator.time_s
            values: dict[str, float] = {}
            ages_s: dict[str, float] = {}
            for link in self._links:
                link.read(time_s, values, ages_s)
            snapshot = Snapshot(time_s, values, ages_s, commands, self.month, epoch_s=self.epoch_s)
            if self._guarded or self.instruments.device_faults or self.instruments.output_faults:
                snapshot.undelivered = [n for link in self._links for n in link.undelivered()]
            result = self.logic.step(snapshot)
            for command in commands:
                for link in self._links if command.name == "reset" else ():
                    link.reset(command.unit)
            for link in self._links:
                link.write(result.outputs)
            if result.events:
                self.events += [(time_s, event) for event in result.events]
                self._tell_judge(commands, result)
        else:
            (result := Report()).refusals = ["The controller is not running."] * len(commands)
        self.outputs = result.outputs
        self.instruments.step(self._scan_s)
        self.judge.epoch_s = self.epoch_s
        self.judge.watch(result.outputs)
        return result

    def _tell_judge(self, commands: Sequence[Command], result: Report) -> None:
        for command, refusal in zip(commands, result.refusals, strict=True):
            if refusal is None:
                self.judge.commanded(command.name, command.unit)
                if command.name in LIMIT_COMMANDS:
                    self.judge.grid.limited(command.arguments)
        for event in result.events:
            if event.unit and event.kind == "trip":
                trip, armed = (
                    trips_of(self.plant)[event.code],
                    self.plant.units[event.unit].protection,
                )
                action = getattr(getattr(armed, event.code, None), "action", None) or trip.effect
                after_cut = self.plant.units[event.unit].sequence.restart_after_power_cut
                after_cut &= event.code == "controller_restart" and not self._state_lost
                self.judge.tripped(
                    event.unit,
                    opens_breaker=action in _OPEN_AT_ONCE or event.code in _STATE_UNKNOWN,
                    passing=trip.reset in ("grid", "river") or after_cut,
                    follows=bool(trip.follows),
                )
            elif event.unit and event.code == "auto_restart":
                self.judge.restarted(event.unit)

    def command(self, name: str, unit: str | None, /, **arguments: float | str) -> str | None:
        """Give a command in one scan. Return the refusal, or None."""
        return self.scan(Command(name, unit, "trial", arguments)).refusals[0]

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / self._scan_s)):
            self.scan()

    def run_until(self, condition: Callable[[], bool], within_s: float) -> bool:
        for _ in range(round(within_s / self._scan_s)):
            if condition():
                return True
            self.scan()
        return condition()

    def state(self, unit: str) -> str:
        return self.logic.units[unit].state

    def trips(self, unit: str) -> list[str]:
        return list(self.logic.units[unit].trips)

    def kill_controller(self) -> None:
        self.controller_alive = False
        self.judge.commanded("kill-controller", None)

    def restart_controller(self, *, state_lost: bool = False) -> None:
        """Come back from a kill with nothing but the saved state, or without even that."""
        saved = None if state_lost else self.logic.saved_state()
        self.logic = self._new_logic(self.plant)
        self.logic.restore(saved)
        self.controller_alive, self._state_lost = True, state_lost
        self.judge.commanded("kill-controller", None)
