"""The logic against the simulator, in simulated time."""

from controller.logic.controller import Controller
from controller.logic.messages import Command, Snapshot
from plc_sim import Simulator


class Rig:
    def __init__(self, plant):
        self.plant = plant
        self.sim = Simulator(plant)
        self.logic = Controller(plant)
        self.override = {}  # a signal's false reading, or None for one that is lost
        self.events = []
        self.rows = []
        self._wired = plant.wired
        self.scan()

    def scan(self, *commands):
        self.true = self.sim.read()
        seen = {n: v for n, v in self.true.items() if n in self._wired} | self.override
        values = {name: value for name, value in seen.items() if value is not None}
        result = self.logic.step(Snapshot(self.sim.time_s, values, commands=commands))
        self.outputs = result.outputs
        self.sim.write({n: v for n, v in result.outputs.items() if n in self._wired})
        self.sim.step(self.plant.scan_s)
        self.events += result.events
        self.rows.append(self.true)
        return result

    def command(self, name, unit="g1", **arguments):
        """Return the refusal, or None."""
        return self.scan(Command(name, unit, "test", arguments)).refusals[0]

    def status(self, unit="g1"):
        return self.logic.status()["units"][unit]

    def run(self, seconds):
        """Return the true values in each scan."""
        count = round(seconds / self.plant.scan_s)
        for _ in range(count):
            self.scan()
        return self.rows[-count:]

    def until(self, condition, within_s):
        """Return how long it took."""
        started_s = self.sim.time_s
        while not condition():
            assert self.sim.time_s - started_s < within_s, self.events[-5:]
            self.scan()
        return self.sim.time_s - started_s

    def until_state(self, state, within_s, unit="g1"):
        return self.until(lambda: self.logic.units[unit].state == state, within_s)

    def started(self, settle_s=20):
        for unit in self.plant.units:
            assert self.command("start", unit) is None
            self.until_state("running", 300, unit)
        self.run(settle_s)
        return self
