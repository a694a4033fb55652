"""The whole simulated plant, in simulated time."""

import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, derived, signals
from plc_sim.physics.network import Network
from plc_sim.physics.unit import Unit
from plc_sim.physics.waterway import Waterway

MAX_STEP_S: Final = 0.005


class Simulator:
    """A plant at rest. `write` its outputs, `step` it, and `read` its signals."""

    def __init__(self, plant: Plant) -> None:
        self._reserved_m3s = plant.river.reserved_in(1)
        self._waterway = Waterway(plant)
        self._units = {name: Unit(plant, name) for name in plant.units}
        self._network = Network(plant, list(self._units.values()))
        inflow_m3s, load_kw = plant.simulation.inflow_m3s, plant.simulation.consumer_load_kw
        if inflow_m3s is None:
            inflow_m3s = 1.1 * derived.total_flow_m3s(plant) + self._reserved_m3s
        if load_kw is None:
            load_kw = 0.0 if plant.plant.connection == "grid" else derived.total_power_kw(plant) / 2
        self._conditions = {
            "inflow_m3s": inflow_m3s,
            "consumer_load_kw": load_kw,
            "grid_on": 1.0,
            "short_circuit": 0.0,
        }
        self.time_s = 0.0

    @property
    def conditions(self) -> dict[str, float]:
        """What the world does to the plant: the river, the load, the grid and faults."""
        return dict(self._conditions)

    def set(self, name: str, value: float) -> None:
        """Change one of the `conditions`."""
        if name not in self._conditions:
            raise ValueError(f"unknown condition {name!r}; expected {', '.join(self._conditions)}")
        if not 0 <= value <= 1e6:
            raise ValueError(f"{name} must be from 0 to 1,000,000, got {value}")
        self._conditions[name] = float(value)

    def write(self, outputs: Mapping[str, float]) -> None:
        """Take a controller's outputs, by signal name."""
        for name, value in outputs.items():
            unit, rest = signals.split(name)
            if unit:
                self._units[unit].commands[rest] = value
            elif name == "grid_breaker_command":
                self._network.tie_command = bool(value)

    def step(self, duration_s: float) -> None:
        count = math.ceil(duration_s / MAX_STEP_S - 1e-9)
        dt_s = duration_s / count
        conditions = self._conditions
        inflow_m3s = max(0.0, conditions["inflow_m3s"] - self._reserved_m3s)
        for _ in range(count):
            laws = [unit.actuate(dt_s) for unit in self._units.values()]
            self._waterway.step(dt_s, inflow_m3s, *map(sum, zip(*laws, strict=True)))
            self._network.step(
                dt_s,
                head_m=self._waterway.head_m,
                load_kw=conditions["consumer_load_kw"],
                grid_on=bool(conditions["grid_on"]),
                faulted=bool(conditions["short_circuit"]),
            )
        self.time_s += duration_s

    def read(self) -> dict[str, float]:
        """Return the true value of every signal, wired or not, outputs included."""
        network = self._network
        values = network.signals()
        values["grid_breaker_command"] = network.tie_command
        values["headwater_level_m"] = self._waterway.level_m
        values["tailwater_level_m"] = self._waterway.tailwater_m
        for name, unit in self._units.items():
            for rest, value in (
                unit.signals(network.voltage, network.speed) | unit.commands
            ).items():
                values[f"{name}.{rest}"] = value
        return values
