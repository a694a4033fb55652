"""The governor's modes, a class for each. All work the same gate and ballast, through `Loops`."""

import math
from typing import Final, Literal

from controller.logic.actuators.actuators import Actuators
from controller.logic.actuators.gate import Slack
from controller.logic.core.pid import clip
from controller.logic.core.settings import Setting, Settings
from controller.logic.core.state import Stateful
from controller.logic.governor.ballast import BallastHealth
from controller.logic.governor.ballast_gate import FULL, Aim, BallastGate
from controller.logic.governor.island import Island
from controller.logic.governor.load_control import LoadControl
from controller.logic.governor.setpoints import unit_settings
from controller.logic.governor.speed import SpeedLoop
from controller.logic.station import Station
from hydro.plant import Plant, drives
from hydro.plant.schema.control import MOST_RESERVE

Loop = Literal["shut", "no_load", "speed", "ballast", "manual", "grid", "unload"]

_DUMP_FADES_PER_S: Final = 0.5
_SYNC_DUMP: Final = 0.1
# The generator is rated for the turbine's power, not for a ballast that is larger.
_BRAKING_POWER: Final = 1.1
_HELD_SPEED: Final = 1.02
_RUNNING_OFF: Final = 1.06
_DIP: Final = 0.8  # of rated voltage
_SAGGING: Final = 0.97
_MOST_LEAD: Final = 0.12  # of rated flow, ahead of gates that may be slower than the loops think


class Loops(Stateful):
    """One unit's control loops, and the gate and ballast power that they now ask for."""

    gate: float = 0.0
    dump: float = 0.0
    manual: bool = False
    speed: SpeedLoop
    load: LoadControl
    ballast: BallastGate
    health: BallastHealth
    slack: Slack
    island: Island
    actuators: Actuators
    settings: Settings

    def __init__(self, plant: Plant, name: str, station: Station, more: dict[str, Setting]) -> None:
        offer = self.offer = station.exchange.offers[name]
        self.demand, self.bus, self.tie = station.exchange.demands[name], station.bus, station.tie
        self.machine, self.readings = offer.machine, offer.readings
        gates = station.gates.get(name)
        self.actuators = Actuators(plant, name, offer, gates)
        self.island = Island(plant, name, station)
        self.may_lag = not drives.has_plain_gate(plant, name)
        self.size = self.actuators.heaters.size
        self.speed = SpeedLoop(plant, name, self.machine, gates.starting_share if gates else 1.0)
        self.slack = Slack(plant, name, self.machine)
        self.load = LoadControl(plant, name, offer, self.demand)
        self.ballast = BallastGate(plant, name, offer, self.size, self.speed, self.load)
        self.health = BallastHealth(plant, name, self.machine, self.readings)
        self.settings = Settings(unit_settings(plant, name, self.size) | more, name)

    @property
    def position(self) -> float:
        gate = self.readings.gate
        return self.gate if gate is None else clip(gate, 0.0, 1.0)

    @property
    def is_soft_starting(self) -> bool:
        return self.readings.values.get(self.readings.names["soft_start_done"]) == 0

    def choice(self, key: str) -> str | None:
        setting = self.settings.all.get(key)
        return str(setting.value) if setting else None

    def share(self, key: str) -> float:
        return self.settings.all[key].number / 100

    def manual_rate(self) -> float:
        return self.load.to_flow(self.machine.flow(self.share("gate_pct")))

    def follow_hand(self, dt_s: float) -> None:
        rate = min(self.manual_rate(), self.load.to_power(self.offer.power_limit + 0.1))
        self.gate = self.load.move(rate, dt_s)

    def wait_for_gates(self) -> None:
        """One jet, or a motor at the end of its duty, is slower than the stroke times say."""
        machine = self.machine
        flow, wanted = machine.flow(self.position), machine.flow(self.gate)
        if abs(wanted - flow) > _MOST_LEAD:
            self.gate = machine.gate(clip(wanted, flow - _MOST_LEAD, flow + _MOST_LEAD))
            self.load.begin(self.gate)

    def fade_dump(self, dt_s: float) -> None:
        if self.dump:
            self.dump = max(0.0, self.dump - _DUMP_FADES_PER_S * dt_s)


class Mode:
    needs_speed = True  # without it the mode holds its outputs; protection then stops the unit

    def enter(self, unit: Loops, last: Loop, speed: float, *, chosen: bool) -> None:
        """Take over. `chosen`: by a person or the ballast's health, so it must make no bump."""

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        raise NotImplementedError


class Shut(Mode):
    needs_speed = False

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        unit.gate = unit.dump = 0.0
        fed_by_grid = unit.readings.breaker_closed and unit.bus.holds(unit.readings)
        if unit.demand.duty == "slow" and not fed_by_grid:
            # The consumers stay on until the breaker opens, but a rising speed belies their meter.
            room = _BRAKING_POWER - (unit.island.known_load() if speed < _HELD_SPEED else 0.0)
            unit.dump = clip(room, 0.0, unit.size)


class NoLoad(Mode):
    def enter(self, unit: Loops, last: Loop, speed: float, *, chosen: bool) -> None:
        unit.speed.begin_no_load(speed)
        unit.health.burnt_out &= last != "shut"  # each start tries it again

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        unit.gate, unit.dump = unit.speed.no_load(target, speed, unit.position, dt_s), 0.0
        if unit.demand.duty == "synchronise":
            unit.gate = unit.slack(unit.gate, unit.position, dt_s)


class Speed(Mode):
    def enter(self, unit: Loops, last: Loop, speed: float, *, chosen: bool) -> None:
        load = 0.0 if last == "no_load" and unit.bus.units_on < 2 else None
        unit.speed.begin_island(unit.gate, speed, load, bumpless=chosen and unit.dump < 0.05)
        if last == "grid":
            unit.speed.feed(-unit.island.surplus(), unit.gate)

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        unit.dump = 0.0
        unit.gate = unit.speed.island(
            target,
            speed,
            unit.position,
            unit.island.load(),
            dt_s,
            highest=unit.offer.highest_gate,
            wasted=unit.actuators.wasted,
            alert=unit.tie.steering,
        )


class Ballast(Mode):
    def enter(self, unit: Loops, last: Loop, speed: float, *, chosen: bool) -> None:
        # What went to the grid must go into the ballast now.
        unit.ballast.begin(unit.island.surplus() if last == "grid" else unit.dump, bumpless=chosen)

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        unit.dump = unit.ballast.dump(target, speed, unit.island.load(), dt_s)
        if unit.manual:
            unit.follow_hand(dt_s)
            return
        if unit.actuators.own_governor:
            # While the ballast holds the speed, only its droop moves that governor: very slowly.
            unit.load.wait_for(unit.position, dt_s)
        aim = self._aim(unit)
        if unit.bus.units_on > 1 and unit.demand.duty == "generate":
            aim = aim._replace(in_parallel=True)
        unit.gate = unit.ballast.gate(aim, target, speed, unit.position, dt_s)

    def _aim(self, unit: Loops) -> Aim:
        offer, full = unit.offer, FULL * unit.size
        if unit.demand.duty == "synchronise":
            # Nobody knows what waits on a dead bus, so a black start loads the ballast fully.
            dump = full if unit.bus.dead else min(_SYNC_DUMP, full / 2)
            return Aim(dump, dump, 0.02)
        mode = "speed" if unit.health.hot else unit.choice("island_control")
        useful, useful_rating = unit.island.useful()
        reserve = unit.share("reserve_pct")
        kept = offer.dump_kept = min(reserve, MOST_RESERVE * unit.size)
        if mode == "speed":
            offer.dump_kept = unit.size
            return Aim(-0.1, -0.1, 0.03)
        least = min(kept, 0.03) if unit.demand.running_low else kept
        # The ballasts share by droop; this evens out the gates as well.
        behind = clip(0.4 * unit.island.behind(), -least / 3, least / 3)
        least += behind
        if mode == "hybrid":
            return Aim(least, kept + behind + useful_rating, 0.01, useful)
        return Aim(least, full + useful_rating, 0.05, useful)


class Manual(Mode):
    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        unit.follow_hand(dt_s)
        unit.fade_dump(dt_s)


class Grid(Mode):
    needs_speed = False

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        load, mode = unit.load, None if unit.manual else unit.choice("grid_control")
        rate = load.to_water()
        if mode is None:
            rate = min(rate, unit.manual_rate())
        elif mode == "flow":
            rate = min(rate, load.to_true_flow(unit.share("flow_pct")))
        elif mode == "power":
            wanted = load.to_power(unit.share("power_pct"))
            rate = min(rate, 0.0 if unit.readings.power is None else wanted)
        elif rate == math.inf:
            rate = 0.0  # no level to follow
        rate = clip(rate, -load.ramp_per_s, load.ramp_per_s)
        if unit.is_soft_starting:
            rate = min(rate, 0.0)  # its thyristors are not rated for the load
        rate = load.above_floor(min(rate, load.to_limit(dt_s)))
        # The grid has let go of it, and an element's delay would be spent running away.
        running_off = _RUNNING_OFF
        if (unit.bus.voltage or unit.readings.voltage or 1.0) < _DIP:
            # It cannot hold the full torque, and more water would not bring the power back.
            rate, running_off = min(rate, 0.0), _HELD_SPEED
        let_go = running_off + unit.machine.slip < speed < math.inf
        unit.gate = load.move(-math.inf if let_go else rate, dt_s)
        if unit.may_lag and not let_go:
            unit.wait_for_gates()
        unit.fade_dump(dt_s)


class Unload(Mode):
    needs_speed = False

    def step(self, unit: Loops, target: float, speed: float, dt_s: float) -> None:
        if not (unit.bus.islanded and speed < _SAGGING):  # the others need time to take over
            unit.gate = max(0.0, unit.gate - dt_s / (1.15 * unit.machine.close_s))
        unit.fade_dump(dt_s)


MODES: Final[dict[Loop, Mode]] = {
    "shut": Shut(),
    "no_load": NoLoad(),
    "speed": Speed(),
    "ballast": Ballast(),
    "manual": Manual(),
    "grid": Grid(),
    "unload": Unload(),
}
