"""One unit's analogue outputs, for whatever duty the sequence asks."""

import math
from typing import Final, Literal

from controller.logic.bus import Bus
from controller.logic.messages import Outputs, Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.actuators import Actuators, Slack
from controller.logic.regulation.ballast import BallastHealth
from controller.logic.regulation.dumping import FULL, Aim, Dumping
from controller.logic.regulation.duty import Duty
from controller.logic.regulation.excitation import Excitation
from controller.logic.regulation.governor import Governor
from controller.logic.regulation.island import Island
from controller.logic.regulation.loading import Loading
from controller.logic.regulation.modes import unit_settings
from controller.logic.regulation.pid import clip
from controller.logic.regulation.target import SpeedTarget
from controller.logic.regulation.water import Water
from hydro.plant import Plant
from hydro.plant.schema.control import MOST_RESERVE

Loop = Literal["shut", "no_load", "speed", "ballast", "manual", "grid", "unload"]

_SLOW_S: Final = 0.1
_DUMP_FADES_PER_S: Final = 0.5
_SYNC_DUMP: Final = 0.1
# The generator is rated for the turbine's power, not for a ballast that is larger.
_BRAKING_POWER: Final = 1.1
_HELD_SPEED: Final = 1.02
_ALARMS: Final = {
    "ballast_hot": "The ballast is too hot, so the gate holds the speed.",
    "ballast_failed": "The ballast takes too little power, so the gate holds the speed.",
    "manual": "The gate is under manual control.",
}


class Regulator:
    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, water: Water) -> None:
        self._name, self._readings, self._bus, self._water = name, readings, bus, water
        share = self._share = water.shares[name]
        machine = self._machine = share.machine
        self._actuators = Actuators(plant, name, share)
        self._size = self._actuators.bank.size
        synchronous = plant.units[name].generator.type == "synchronous"
        self._syncs_on_ballast = synchronous and self._actuators.bank.resolution < 0.01
        self._governor = Governor(plant, name, machine)
        self._slack = Slack(plant, name, machine)
        self._loading = Loading(plant, name, share)
        self._dumping = Dumping(plant, name, share, self._size, self._governor, self._loading)
        self._health = BallastHealth(plant, name, machine, readings)
        self._island = Island(plant, name, bus, water)
        self._excitation = Excitation(plant, name, readings, bus)
        self._loop: Loop = "shut"
        self._duty: Duty = "close"
        self._gate = self._dump = self._slow_s = 0.0
        self._voltage_pct = 0.0
        self._manual = self._was_islanded = False
        self.ready_for_load = False
        self.power_limit = 1.0  # protection lowers it to unload the unit
        self.target = SpeedTarget(readings, bus)
        # Without a ballast to trade for the consumers, a black start dips the speed this long.
        self.pickup_s = 0.0 if self._size else machine.open_s + 8 * self._governor.island_response_s
        self.settings = unit_settings(plant, name, self._size) | self._excitation.settings
        self.alarms: dict[str, str] = {}  # code and message, of those present now

    def needs(self) -> list[str]:
        """Name the signals that the present mode cannot do without."""
        if self._loop != "grid" or self._manual:
            return []
        needed = {"level": "headwater_level_m", "power": self._readings.names["power_kw"]}
        return [needed[mode]] if (mode := self._mode("grid_control")) in needed else []

    def retune(self, plant: Plant) -> None:
        """Take this plant file's gains while running, without a bump."""
        self._governor.retune(plant, self._name)
        self._dumping.loop.retune(plant, self._name, self._machine, self._dump)

    def step(self, duty: Duty, snapshot: Snapshot, dt_s: float, outputs: Outputs) -> None:
        share, speed = self._share, self._readings.speed
        share.power_limit = self.power_limit
        self._follow_manual_switch(duty)
        loop = self._choose(duty)
        if loop != self._loop:
            self._hand_over(loop, duty)
        self._duty, self._was_islanded = duty, self._bus.islanded
        in_island = duty == "generate" and loop in ("speed", "ballast")
        share.holds_speed_by = ("gate" if loop == "speed" else "ballast") if in_island else None
        self.ready_for_load = loop != "ballast" or self._dumping.shortfall < 0.1

        target = self._target_speed(dt_s)
        # Without the speed these loops hold their outputs; protection then stops the unit.
        if speed is not None or loop in ("shut", "grid", "unload"):
            getattr(self, f"_{loop}_step")(target, speed, dt_s)
        if loop == "shut":
            self._actuators.shut(self._dump, outputs)
        else:
            self._drive(target, dt_s, outputs)
        self._slow_s += dt_s
        if self._slow_s >= _SLOW_S - 1e-9:
            self._slow_step(snapshot.time_s, self._slow_s)
            self._slow_s = 0.0
        if "voltage_command_pct" in self._readings.wired:
            outputs[self._readings.names["voltage_command_pct"]] = self._voltage_pct

    def _mode(self, key: str) -> str | None:
        return str(self.settings[key].value) if key in self.settings else None

    @property
    def _position(self) -> float:
        gate = self._readings.gate
        return self._gate if gate is None else clip(gate, 0.0, 1.0)

    def _follow_manual_switch(self, duty: Duty) -> None:
        """Manual begins where the gate stands. Starts and stops are always automatic."""
        manual = duty == "generate" and self.settings["control"].value == "manual"
        if manual and not self._manual:
            self._hold_gate()
            self.settings["gate_pct"].value = 100 * self._gate
        self._manual = manual

    def _choose(self, duty: Duty) -> Loop:
        if duty in ("close", "brake"):
            return "shut"
        if duty in ("no_load", "unload"):
            return "no_load" if duty == "no_load" else "unload"
        bus, health = self._bus, self._health
        usable = self._size > 0 and not health.burnt_out
        if duty == "synchronise":
            suits = self._syncs_on_ballast or (bus.islanded and bus.dead)
            return "ballast" if usable and suits and not health.hot else "no_load"
        if not bus.islanded:
            return "grid"
        if usable and self._mode("island_control") != "speed" and not health.hot:
            return "ballast"
        if self._manual:
            return "manual"
        # The gate takes over only once it has emptied the ballast, which makes that bumpless.
        emptying = self._loop == "grid" or (self._loop == "ballast" and self._dumping.demand > 0.01)
        return "ballast" if usable and emptying else "speed"

    def _hold_gate(self) -> None:
        """A governor's command may be far ahead of the gate; slow loops start from the gate."""
        near = 0.0 if self._loop == "shut" else 0.03 + self._machine.backlash
        self._gate = clip(self._gate, self._position - near, self._position + near)
        self._loading.begin(self._gate)

    def _hand_over(self, loop: Loop, duty: Duty) -> None:
        speed = self._readings.speed or 0.0
        chosen = duty == self._duty and self._bus.islanded == self._was_islanded
        self._hold_gate()
        self._island.forget_load()
        if loop == "no_load":
            self._governor.begin_no_load(speed)
            self._health.burnt_out &= self._loop != "shut"  # each start tries it again
        elif loop == "speed":
            load = 0.0 if self._loop == "no_load" and self._bus.units_on < 2 else None
            bumpless = chosen and self._dump < 0.05
            self._governor.begin_island(self._gate, speed, load, bumpless=bumpless)
            if self._loop == "grid":
                self._governor.feed(-self._island.surplus(), self._gate)
        elif loop == "ballast":
            # What went to the grid must go into the ballast now.
            dump = self._island.surplus() if self._loop == "grid" else self._dump
            self._dumping.begin(dump, bumpless=chosen)
        self._loop = loop

    def _target_speed(self, dt_s: float) -> float:
        response_s = {
            "ballast": self._dumping.loop.response_s,
            "no_load": self._governor.no_load_response_s,
        }.get(self._loop, self._governor.island_response_s)
        if self._duty == "synchronise":
            return self.target.to_join_bus(response_s, dt_s)
        if self._duty == "generate" and self._bus.islanded:
            return self.target.in_island(response_s, dt_s) + self._island.droop()
        return self.target.rated()

    def _shut_step(self, target: float, speed: float | None, dt_s: float) -> None:
        fed_by_grid = self._readings.breaker_closed and self._bus.on_healthy_grid
        braking = self._duty == "brake" and not fed_by_grid
        # The consumers stay on until the breaker opens, but a rising speed belies their meter.
        held = speed is not None and speed < _HELD_SPEED
        room = _BRAKING_POWER - (self._island.known_load() if held else 0.0)
        self._gate, self._dump = 0.0, clip(room, 0.0, self._size) if braking else 0.0

    def _no_load_step(self, target: float, speed: float, dt_s: float) -> None:
        self._gate, self._dump = self._governor.no_load(target, speed, self._position, dt_s), 0.0
        if self._duty == "synchronise":
            self._gate = self._slack(self._gate, self._position, dt_s)

    def _speed_step(self, target: float, speed: float, dt_s: float) -> None:
        self._dump = 0.0
        self._gate = self._governor.island(
            target,
            speed,
            self._position,
            self._island.load(),
            dt_s,
            highest=self._share.highest_gate,
            wasted=self._actuators.wasted,
            alert=self._bus.steering,
        )

    def _ballast_step(self, target: float, speed: float, dt_s: float) -> None:
        self._dump = self._dumping.dump(target, speed, self._island.load(), dt_s)
        if self._manual:
            self._manual_step(target, speed, dt_s)
            return
        if self._actuators.own_governor:
            # While the ballast holds the speed, only its droop moves that governor: very slowly.
            self._loading.wait_for(self._position, dt_s)
        self._gate = self._dumping.gate(self._aim(), target, speed, self._position, dt_s)

    def _aim(self) -> Aim:
        share, full = self._share, FULL * self._size
        if self._duty == "synchronise":
            # Nobody knows what waits on a dead bus, so a black start loads the ballast fully.
            dump = full if self._bus.dead else min(_SYNC_DUMP, full / 2)
            return Aim(dump, dump, 0.02)
        mode = "speed" if self._health.hot else self._mode("island_control")
        useful, useful_rating = self._island.useful()
        reserve = self.settings["reserve_pct"].number / 100
        kept = share.dump_kept = min(reserve, MOST_RESERVE * self._size)
        if mode == "speed":
            share.dump_kept = self._size
            return Aim(-0.1, -0.1, 0.03)
        least = min(kept, 0.03) if self._water.running_low else kept
        # The ballasts share by droop; this evens out the gates as well.
        behind = clip(0.4 * self._island.behind(), -least / 3, least / 3)
        least += behind
        if mode == "hybrid":
            return Aim(least, kept + behind + useful_rating, 0.01, useful)
        return Aim(least, full + useful_rating, 0.05, useful)

    def _manual_step(self, target: float, speed: float, dt_s: float) -> None:
        loading = self._loading
        rate = min(self._manual_rate(), loading.to_power(self.power_limit + 0.1))
        self._gate = loading.move(rate, dt_s)
        if self._loop == "manual":
            self._dump = max(0.0, self._dump - _DUMP_FADES_PER_S * dt_s)

    def _manual_rate(self) -> float:
        return self._loading.to_flow(self._machine.flow(self.settings["gate_pct"].number / 100))

    def _grid_step(self, target: float, speed: float | None, dt_s: float) -> None:
        loading, mode = self._loading, None if self._manual else self._mode("grid_control")
        limit = self.power_limit
        if (room_kw := self._water.export_room_kw) is not None:
            limit = min(limit, self._share.power + room_kw / self._machine.rated_kw)
        rate = loading.to_water()
        if mode is None:
            rate = min(rate, self._manual_rate())
        elif mode == "flow":
            rate = min(rate, loading.to_true_flow(self.settings["flow_pct"].number / 100))
        elif mode == "power":
            wanted = loading.to_power(self.settings["power_pct"].number / 100)
            rate = min(rate, 0.0 if self._readings.power is None else wanted)
        elif rate == math.inf:
            rate = 0.0  # no level to follow
        rate = clip(rate, -loading.ramp_per_s, loading.ramp_per_s)
        self._gate = loading.move(min(rate, loading.to_power(limit)), dt_s)
        self._dump = max(0.0, self._dump - _DUMP_FADES_PER_S * dt_s)

    def _unload_step(self, target: float, speed: float | None, dt_s: float) -> None:
        self._gate = max(0.0, self._gate - dt_s / (1.15 * self._machine.close_s))
        self._dump = max(0.0, self._dump - _DUMP_FADES_PER_S * dt_s)

    def _drive(self, target: float, dt_s: float, outputs: Outputs) -> None:
        loop, actuators, share = self._loop, self._actuators, self._share
        if actuators.own_governor and loop in ("no_load", "speed"):
            self._gate = self._position
            actuators.own_governor.hold_speed(target, self._island.load_share(), dt_s, outputs)
        elif actuators.own_governor:
            frequency = target if loop == "ballast" else self._bus.frequency or 1.0
            actuators.own_governor.hold_gate(self._gate, frequency, dt_s, outputs)
        # On the grid nothing may hold the speed near rated: it would hide the grid's loss.
        above = 1.04 if loop in ("grid", "unload") else target + 0.015
        spare_ballast = loop in ("speed", "manual") and not self._health.hot
        share.dump = actuators.drive(self._gate, self._dump, above, spare_ballast, dt_s, outputs)
        share.dump_fill = share.dump / self._size if self._size else 0.0

    def _slow_step(self, time_s: float, dt_s: float) -> None:
        health, share = self._health, self._share
        self._voltage_pct = self._excitation(self._duty, dt_s)
        if self._size:
            dump = self._dump if self._loop == "ballast" else 0.0
            health.step(time_s, dump, self._size, self._island.known_load())
        key, mode = (
            ("island_control", "ballast") if self._bus.islanded else ("grid_control", "level")
        )
        share.follows_level = self._mode(key) == mode and not self._manual
        if self._bus.islanded and self._mode(key) == "hybrid" and self._water.useful.rated_kw:
            share.follows_level = not self._manual  # useful loads take what would be spilt
        present = {"ballast_hot": health.hot, "ballast_failed": health.burnt_out}
        present["manual"] = self.settings["control"].value == "manual"
        self.alarms = {code: _ALARMS[code] for code, active in present.items() if active}
