"""The real logic and the simulator, scan by scan, in simulated time."""

from collections.abc import Callable

from controller.logic.controller import Controller
from controller.logic.messages import Command, Event, Outputs, Result, Snapshot
from controller.twin.links import DeviceLink
from controller.twin.trace import Trace
from hydro.plant import Plant
from hydro.plant.standard_wiring import with_wiring
from plc_sim.instruments import Instruments
from plc_sim.simulator import Simulator


class Twin:
    """Deterministic, and cheap to fork with `copy.deepcopy`."""

    def __init__(self, plant: Plant, *, seed: int = 0, simulator: Simulator | None = None) -> None:
        self.plant = plant = with_wiring(plant)
        self.simulator = simulator or Simulator(plant)
        self.instruments = Instruments(plant, self.simulator, seed)
        self.logic = Controller(plant)
        self.controller_alive = True
        self.month = 1
        self.outputs: Outputs = {}
        self.events: list[tuple[float, Event]] = []
        self.trace: Trace | None = None
        self._links = [DeviceLink(plant, name, self.instruments) for name in plant.devices]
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

    def scan(self, *commands: Command) -> Result:
        if self.trace is not None:
            self.trace.add(self.instruments.truth)
        if self.controller_alive:
            time_s = self.simulator.time_s
            values: dict[str, float] = {}
            ages_s: dict[str, float] = {}
            for link in self._links:
                link.read(time_s, values, ages_s)
            result = self.logic.step(Snapshot(time_s, values, ages_s, commands, self.month))
            for link in self._links:
                link.write(result.outputs)
            for event in result.events:
                self.events.append((time_s, event))
        else:
            result = Result({}, [], ["The controller is not running."] * len(commands))
        self.outputs = result.outputs
        self.instruments.step(self._scan_s)
        return result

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

    def restart_controller(self) -> None:
        """Come back from a kill with nothing but the saved state."""
        saved = self.logic.saved_state()
        self.logic = Controller(self.plant)
        self.logic.restore(saved)
        self.controller_alive = True
