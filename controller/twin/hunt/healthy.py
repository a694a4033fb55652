"""The other side of the hunt: a sound plant that is not quite its file must raise nothing."""

import copy
import math
from random import Random
from typing import Final

from controller.logic.core.block import Report
from controller.logic.core.messages import Command
from controller.logic.water.dispatch import OTHERS
from controller.twin.hunt.plants import Tables
from controller.twin.settle import NotSettledError, settle
from controller.twin.twin import Twin
from hydro.plant import Plant, derived, signals
from hydro.plant.load import parse_plant
from plc_sim.simulator import Simulator

ERROR: Final = 0.2
# The true plant's value of each of these is up to `ERROR` from the file's.
_CONSTANTS: Final = {
    "forebay": ("area_m2",),
    "penstock": ("length_m", "friction_factor", "wave_speed_m_s"),
    "turbine": ("gate_open_s", "gate_close_s", "servo_lag_s"),
    "generator": ("inertia_kgm2",),
    "inlet_valve": ("open_s", "close_s"),
    "ballast": ("rated_kw",),
}
_WANDER_HZ: Final = 0.05
_WANDER_PCT: Final = 3.0


def _true_plant(tables: Tables, chance: Random) -> Plant:
    tables = copy.deepcopy(tables)
    for owner in tables, *tables["units"].values():
        for name, keys in _CONSTANTS.items():
            for key in sorted(owner.get(name, {}).keys() & keys):
                owner[name][key] *= 1 + chance.uniform(-ERROR, ERROR)
    return Plant.model_validate(tables)


def _noise(plant: Plant, name: str) -> float:
    """Return the rms noise of a fair sensor. One count of its converter is as large."""
    unit = plant.units[signals.split(name)[0] or next(iter(plant.units))]
    by_symbol = {
        "rpm": 0.0002 * unit.turbine.rated_speed_rpm,
        "Hz": 0.005,
        "°": 0.3,
        "%": 0.2,
        "V": 0.002 * (24 if name == "dc_voltage_v" else unit.generator.rated_voltage_v),
        "A": 0.003 * derived.rated_current_a(unit),
        "m": 0.002 * unit.turbine.rated_head_m if "pressure" in name else 0.003,
        "m³/s": 0.005 * unit.turbine.rated_flow_m3s,
        **dict.fromkeys(("kW", "kvar"), 0.003 * unit.turbine.rated_power_kw),
        **dict.fromkeys(("°C", "bar"), 0.2),
    }
    return by_symbol.get(signals.describe(name).symbol or "", 0.0)


class _Wandering(Twin):
    """A twin on a grid whose frequency and voltage never stand still."""

    phase_rad = 0.0

    def scan(self, *commands: Command) -> Report:
        if self.plant.plant.connection != "island":
            turn, rated_hz = self.phase_rad + self.time_s, self.plant.plant.frequency_hz
            self.simulator.set("grid_frequency_hz", rated_hz + _WANDER_HZ * math.sin(turn / 15))
            self.simulator.set("grid_voltage_pct", 100 + _WANDER_PCT * math.sin(turn / 40))
        return super().scan(*commands)


def complaints(tables: Tables, seed: int) -> list[str]:
    """Start, take load, run for two minutes and stop. Return each trip, alarm and hazard."""
    chance, plant = Random(f"healthy {seed}"), parse_plant(tables)
    twin = _Wandering(plant, seed=seed, simulator=Simulator(_true_plant(tables, chance)))
    twin.phase_rad = chance.uniform(0, 1000)
    # One in four has a great lake behind it, and a level gauge that does not flicker.
    still = chance.random() < 0.25
    for name in sorted(plant.wired - plant.computed - plant.signals.keys()):
        if not signals.is_output(name) and (size := _noise(plant, name)):
            twin.set(f"{name}.resolution", size)
            twin.set(f"{name}.noise", 0.0 if still and name == "headwater_level_m" else size)
    try:
        settle(twin, "running", {"hold_level": "100 %"} if still else {}, within_s=20)
    except NotSettledError as error:
        return [str(error)]
    twin.run(120)
    spared = {e.unit for _, e in twin.events if e.message == OTHERS.message}  # which is its job
    states = {name: twin.state(name) for name in plant.units if name not in spared}
    found = [f"{name} is {state}" for name, state in states.items() if state != "running"]
    twin.command("stop", None)
    if not twin.run_until(lambda: all(twin.state(n) == "stopped" for n in plant.units), 1800):
        found.append("it did not stop")
    found += [f"{e.code}: {e.message}" for _, e in twin.events if e.kind in ("trip", "alarm")]
    return found + [hazard.words for hazard in twin.judge.hazards]
