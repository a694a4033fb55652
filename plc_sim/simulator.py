"""The whole simulated plant, in simulated time."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Final

from hydro.plant import Plant, derived, signals
from hydro.plant.problems import PlantFileError, Problem, key_path
from plc_sim.conditions import CONDITIONS, built_in_conditions, conditions_of, starting_values
from plc_sim.physics import equipment
from plc_sim.physics.incidents import Incident
from plc_sim.physics.meters import Meters
from plc_sim.physics.network import Network
from plc_sim.physics.open_water import OpenWater
from plc_sim.physics.unit import Unit
from plc_sim.physics.waterway import Waterway
from plc_sim.site.stand_ins import StandIns

DEFAULT_STEP_S: Final = 0.02

_VAPOUR_HEAD_M: Final = -10.0
_RACK_CLEANING_PCT_S: Final = 2.0
_RACK_FULL_PCT: Final = 99.0
_MOST_SLIP_PCT: Final = 25.0  # beyond it a cage's flux moves faster than the shortest step


class Simulator:
    """A plant at rest. `write` its outputs, `step` it, and `read` its signals.

    It is deterministic, and `copy.deepcopy` gives an independent plant in the same state.
    `step_s` is the longest step of the integration, from 0.1 to 20 ms.
    """

    # For speed, as in `physics`. A caller may still add attributes of its own.
    __slots__ = (
        "__dict__", "__weakref__", "_absent_inputs", "_burst_orifice", "_commands", "_meters",
        "_network", "_nozzle_m", "_open_water", "_outputs", "_routes", "_separated", "_shown",
        "_site", "_step_s", "_units", "_waterway", "_world", "_written", "time_s",
    )  # fmt: skip

    def __init__(self, plant: Plant, step_s: float = DEFAULT_STEP_S) -> None:
        if not 1e-4 <= step_s <= DEFAULT_STEP_S:
            raise ValueError(f"step_s must be from 0.0001 to {DEFAULT_STEP_S}, got {step_s}")
        if problems := list(_beyond_the_model(plant)):
            raise PlantFileError(plant.plant.name, problems)
        self._step_s = step_s
        self.time_s = 0.0
        self.incidents: list[Incident] = []
        """Column separation and out-of-phase closes so far."""

        self._settable = conditions_of(plant)
        faults = dict.fromkeys((each.name for each in CONDITIONS if each.per_unit), 0.0)
        self._world = starting_values(plant)
        self._conditions = {None: self._world} | {name: dict(faults) for name in plant.units}
        self._as_set = {
            name: self._conditions[signals.split(name)[0]][condition.name]
            for name, condition in built_in_conditions(plant).items()
        }
        commands = self._wire(plant)
        self._commands = commands[None]

        self._open_water = OpenWater(plant, self._world["inflow_m3s"])
        self._waterway = Waterway(plant, step_s)
        self._units = [Unit(plant, n, commands[n], self._conditions[n]) for n in plant.units]
        self._network = Network(plant, self._units, self._commands, self._world, self.incidents)
        # A jet falls free, so its head ends at the nozzle however high the river stands.
        free_jets = all(derived.is_impulse(unit.turbine) for unit in plant.units.values())
        self._nozzle_m = plant.tailwater.level_m if free_jets else None
        self._waterway.settle(self._open_water.level_m, self._discharge_level_m(), 0.0)
        # A burst lets out as much again as all the units take.
        self._burst_orifice = derived.total_flow_m3s(plant) / math.sqrt(derived.gross_head_m(plant))
        self._dc_v = plant.auxiliaries.dc_voltage_v
        self._separated = False
        # Each signal enters this once, which fixes its place. From then on it is only rewritten.
        self._shown: dict[str, float] = {}
        self._meters: list[Meters] = []
        self._show_water()
        self._show_conditions()
        self._network.show(self._shown)
        self._shown.update(self._outputs)
        for unit in self._units:
            self._meters.append(Meters(plant, unit, self._conditions[unit.name], self._shown))
        self._show_conditions()
        self._site: StandIns | None = None
        if plant.signals or plant.simulation.signals:
            site = self._site = StandIns(plant, self.read(), self._as_set)
            self._routes |= {name: (site.commands, name) for name in site.commands}

    def _wire(self, plant: Plant) -> dict[str | None, dict[str, float]]:
        """Route each output to its equipment. Return the commands of the plant and of each unit.

        Equipment looks after itself while its output is missing from these.
        """
        commands: dict[str | None, dict[str, float]] = {name: {} for name in (None, *plant.units)}
        absent, wired = equipment.absent_signals(plant), plant.wired
        self._absent_inputs = sorted(name for name in absent if not signals.is_output(name))
        self._outputs: dict[str, float] = {}
        self._written: dict[str, float] = {}
        self._routes: dict[str, tuple[dict[str, float], str]] = {}
        for name in filter(signals.is_output, signals.all_names(plant.units)):
            unit, rest = signals.split(name)
            connected = name in wired or rest in equipment.ESSENTIAL
            if name not in absent and name != signals.HEARTBEAT:
                self._outputs[name] = equipment.at_rest(name)
            if connected:
                commands[unit][rest] = equipment.at_rest(name)
            self._routes[name] = (commands[unit] if connected or not wired else {}, rest)
        return commands

    @property
    def conditions(self) -> dict[str, float]:
        """What the world does to the plant: the river, the load, the grid and faults."""
        found = self._as_set | {"rack_blocked_pct": self._world["rack_blocked_pct"]}
        return found | self._site.values | found if self._site else found

    def set(self, name: str, value: float) -> None:
        """Change one of the `conditions`. Raises ValueError for a wrong name or value."""
        if name not in self._settable:
            raise _unknown("condition", name, self._settable)
        self._settable[name].check(name, value)
        if self._site and name not in self._as_set:
            self._site.set(name, float(value))
            return
        unit, rest = signals.split(name)
        self._conditions[unit][rest] = self._as_set[name] = float(value)
        self._waterway.block_rack(self._world["rack_blocked_pct"] / 100)
        self._show_conditions()

    def write(self, outputs: Mapping[str, float]) -> None:
        """Take a controller's outputs, by signal name. Each holds until it is written again."""
        written = self._written
        for name, value in outputs.items():
            if written.get(name, math.nan) == value:
                continue
            if name not in self._routes:
                raise _unknown("output", name, self._outputs)
            if not math.isfinite(value):
                raise ValueError(f"{name} must be a finite number, got {value}")
            commands, rest = self._routes[name]
            commands[rest] = written[name] = value
            if name in self._outputs:
                self._shown[name] = value

    def step(self, duration_s: float) -> None:
        """Let this much time pass, in equal steps of at most `step_s`."""
        if not 0.0 <= duration_s < math.inf:
            raise ValueError(f"duration_s must be 0 or more and finite, got {duration_s}")
        count = math.ceil(duration_s / self._step_s - 1e-6)
        for index in range(count):
            self._advance(self.time_s + index * duration_s / count, duration_s / count)
        self.time_s += duration_s

    def read(self) -> dict[str, float]:
        """Return the true value of every signal that the plant can have, outputs included."""
        network, head_m = self._network, self._waterway.head_m
        self._show_water()
        network.show(self._shown)
        # The burst lies below the flow meters, which share it evenly.
        leak_m3s = 0.0
        if self._world["burst_penstock"]:
            leak_m3s = self._burst_orifice * math.sqrt(max(0.0, head_m)) / len(self._units)
        for meters in self._meters:
            meters.show(network.voltage, network.speed, head_m, leak_m3s)
        values = self._shown.copy()
        for name in self._absent_inputs:
            del values[name]
        if self._site:
            self._site.show(values, self._as_set)
        return values

    def _show_water(self) -> None:
        shown, water = self._shown, self._open_water
        shown["headwater_level_m"] = water.level_m
        shown["tailwater_level_m"] = water.tailwater_m
        shown["river_flow_m3s"] = self._world["inflow_m3s"]
        shown["reserved_flow_m3s"] = water.reserved_m3s
        shown["rack_loss_m"] = self._waterway.rack_loss_m

    def _show_conditions(self) -> None:
        shown, world = self._shown, self._world
        shown["dc_voltage_v"] = self._dc_v * world["dc_supply_pct"] / 100
        shown["flood_contact"] = world["flood"] > 0
        shown["local_mode"] = world["local_mode"] > 0
        shown["maintenance_lock"] = world["maintenance_lock"] > 0
        for meters in self._meters:
            meters.show_contacts()

    def _discharge_level_m(self) -> float:
        return self._open_water.tailwater_m if self._nozzle_m is None else self._nozzle_m

    def _advance(self, time_s: float, dt_s: float) -> None:
        world, network = self._world, self._network
        water, waterway = self._open_water, self._waterway
        orifice, pumped_m3s = world["burst_penstock"] * self._burst_orifice, 0.0
        for unit in self._units:
            unit.actuate(dt_s, network.in_parallel, network.on_grid)
            orifice += unit.turbine.orifice
            pumped_m3s += unit.turbine.pumped_m3s

        if world["rack_clogging_pct_h"] or world["rack_blocked_pct"]:
            self._clog_rack(dt_s)
        waterway.step(dt_s, water.level_m, self._discharge_level_m(), orifice, pumped_m3s)
        inflow_m3s, month = world["inflow_m3s"], int(world["month"])
        outlet = self._commands.get("reserved_gate_command_pct", 100.0) / 100.0
        drawn_m3s = waterway.drawn_m3s
        if self._site:
            self._site.step(dt_s)
            drawn_m3s += self._site.drawn_m3s(water.level_m)
        if world["hold_level"]:
            water.move_outlet(dt_s, outlet)
            water.settle(world["hold_level"], inflow_m3s, month)
        else:
            water.step(dt_s, inflow_m3s, drawn_m3s, month, outlet)
        if waterway.head_m < _VAPOUR_HEAD_M and not self._separated:
            self._separated = True
            message = (
                "The head at the turbines fell below -10 m, where the water column parts. "
                "The pressures that follow are void."
            )
            self.incidents.append(Incident(time_s + dt_s, "column_separation", None, message))

        for unit in self._units:
            unit.take_water(dt_s, waterway.head_m)
        network.step(time_s, dt_s)

    def _clog_rack(self, dt_s: float) -> None:
        world = self._world
        rate_pct_s = world["rack_clogging_pct_h"] / 3600
        if self._commands.get("rack_cleaner_command"):
            rate_pct_s -= _RACK_CLEANING_PCT_S
        if rate_pct_s:
            blocked_pct = world["rack_blocked_pct"] + dt_s * rate_pct_s
            world["rack_blocked_pct"] = min(max(blocked_pct, 0.0), _RACK_FULL_PCT)
            self._waterway.block_rack(world["rack_blocked_pct"] / 100)


def _beyond_the_model(plant: Plant) -> Iterator[Problem]:
    """What a plant file may say, as the controller can run with it, but no simulation can."""
    settable, start = conditions_of(plant), starting_values(plant)
    for name in "inflow_m3s", "consumer_load_kw":
        if start[name] > (most := settable[name].high):
            message = f"the simulator takes at most {most:,.0f}, got {start[name]:g}"
            yield Problem(key_path("simulation", name), message)
    for name, unit in plant.units.items():
        kw_per_kva = unit.turbine.rated_power_kw / unit.generator.rated_kva
        run_up_s = derived.mechanical_time_s(unit) * min(1.0, kw_per_kva)
        if run_up_s < DEFAULT_STEP_S:
            yield Problem(
                key_path("units", name, "generator", "inertia_kgm2"),
                f"the rotor would run up in {run_up_s:.2g} s, which is too quick to simulate; "
                "check this, `rated_kva`, `rated_power_kw` and `rated_speed_rpm`",
            )
        full_slip_pct = unit.generator.rated_slip_pct / kw_per_kva
        if unit.generator.type == "induction" and full_slip_pct > _MOST_SLIP_PCT:
            yield Problem(
                key_path("units", name, "generator", "rated_kva"),
                f"the slip at this load would be {full_slip_pct:.3g} %, and the simulator takes "
                f"at most {_MOST_SLIP_PCT:g} %; check this, `rated_power_kw` and `rated_slip_pct`",
            )


def _unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    names = list(known)
    expected = difflib.get_close_matches(str(name), names) or names
    return ValueError(f"unknown {kind} {name!r} for this plant; expected {', '.join(expected)}")
