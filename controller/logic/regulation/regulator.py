"""One unit's gate and ballast, for whatever duty the sequence asks."""

from typing import Final, Literal

from controller.logic.bus import Bus
from controller.logic.messages import Outputs, Snapshot
from controller.logic.readings import Readings
from controller.logic.regulation.duty import Duty
from controller.logic.regulation.pid import Pid
from controller.logic.regulation.tuning import ballast_gains, speed_gains
from controller.logic.regulation.water import Water
from controller.logic.settings import Setting
from controller.logic.synchronise import wanted_slip_hz
from hydro.plant import Plant, derived

Loop = Literal["close", "brake", "no_load", "speed", "ballast", "grid", "unload"]

_START_OPENING: Final = 0.25  # above the no-load opening
_BALLAST_FULL: Final = 0.92  # the rest is kept for regulation
_LOADING_STROKES: Final = 1.5  # a gentle move takes this many stroke times


class Regulator:
    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, water: Water) -> None:
        unit = self._unit = plant.units[name]
        self._readings, self._bus, self._water = readings, bus, water
        self._speed = Pid(speed_gains(plant, unit))
        self._ballast = Pid(ballast_gains(plant, unit))
        self._ballast_size = (
            unit.ballast.rated_kw / unit.turbine.rated_power_kw if unit.ballast else 0
        )
        self._total_kw = derived.total_power_kw(plant)
        self._no_load = derived.no_load_flow_pu(unit.turbine)
        self._minimum = derived.minimum_flow_pu(unit.turbine)
        self._loop: Loop = "close"
        self._gate = self._dump = self._consumers = 0.0
        self.ready_for_load = False
        self.power_limit = 1.0  # protection lowers it to unload the unit
        self.settings: dict[str, Setting] = {}
        self.alarms: dict[str, str] = {}  # code and message, of those present now

    def needs(self) -> list[str]:
        """Name the signals that the present mode cannot do without."""
        return (
            ["headwater_level_m"]
            if (self._loop, self._unit.grid_control) == ("grid", "level")
            else []
        )

    def step(self, duty: Duty, snapshot: Snapshot, dt_s: float, outputs: Outputs) -> None:
        loop = self._choose(duty)
        if loop != self._loop:
            self._hand_over(loop)
        self.ready_for_load = loop != "ballast"
        getattr(self, f"_{loop}_step")(duty, dt_s)
        names = self._readings.names
        outputs[names["gate_command_pct"]] = self._gate * 100
        if self._ballast_size:
            outputs[names["ballast_command_pct"]] = self._dump / self._ballast_size * 100

    def _choose(self, duty: Duty) -> Loop:
        island: Loop = "speed" if self._unit.island_control == "speed" else "ballast"
        if duty == "generate":
            return island if self._bus.islanded else "grid"
        if duty == "synchronise":
            black_start = self._bus.islanded and self._bus.dead
            return "ballast" if black_start and island == "ballast" else "no_load"
        return duty

    def _hand_over(self, loop: Loop) -> None:
        if loop == "no_load":
            self._speed.restart(self._no_load)
        elif loop == "speed":
            self._speed.resume(self._gate)
        elif loop == "ballast":
            # What the turbine gives and the consumers do not take must go into the ballast now.
            self._consumers = self._consumer_share() or 0.0
            known = self._bus.consumer_kw is not None
            self._ballast.restart((self._readings.power or 0.0) if known else self._dump)
        self._loop = loop

    def _consumer_share(self) -> float | None:
        if not self._readings.breaker_closed:
            return 0.0
        load_kw = self._bus.consumer_kw
        return None if load_kw is None else load_kw / self._total_kw

    def _speed_error(self, duty: Duty) -> float | None:
        readings, bus = self._readings, self._bus
        if readings.speed is None:
            return None
        target = 1.0
        if duty == "generate":
            target = bus.island_speed
            if bus.units_on > 1:
                target += self._unit.governor.droop_pct / 100 * (0.5 - self._gate + self._dump)
        elif duty == "synchronise" and bus.healthy and bus.frequency:
            target = bus.frequency + wanted_slip_hz(readings.angle_deg) / bus.rated_hz
        return target - readings.speed

    def _move_gate(self, target: float, dt_s: float, strokes: float = _LOADING_STROKES) -> None:
        turbine = self._unit.turbine
        lowest = self._gate - dt_s / (strokes * turbine.gate_close_s)
        highest = self._gate + dt_s / (strokes * turbine.gate_open_s)
        self._gate = min(max(target, lowest, 0.0), highest, 1.0)

    def _power_ceiling(self, limit: float) -> float:
        """Return the opening at which the power would be at this limit."""
        power = self._readings.power
        limit = min(limit, self.power_limit)
        return limit if power is None else self._gate + 0.01 * (limit - power)

    def _close_step(self, duty: Duty, dt_s: float) -> None:
        self._gate = self._dump = 0.0

    def _brake_step(self, duty: Duty, dt_s: float) -> None:
        # The generator is rated for the turbine's power, not for a ballast that is larger.
        self._gate = 0.0
        fed_by_grid = self._readings.breaker_closed and self._bus.on_healthy_grid
        self._dump = 0.0 if fed_by_grid else min(self._ballast_size, 1.1)

    def _no_load_step(self, duty: Duty, dt_s: float) -> None:
        self._govern(duty, dt_s, self._no_load + _START_OPENING)

    def _speed_step(self, duty: Duty, dt_s: float) -> None:
        self._govern(duty, dt_s, 1.0)

    def _govern(self, duty: Duty, dt_s: float, limit: float) -> None:
        self._dump = 0.0
        error = self._speed_error(duty)
        if error is not None:
            low, high = max(0.0, self._gate - 0.1), min(limit, self._gate + 0.1)
            self._move_gate(min(self._speed(error, dt_s, low=low, high=high), limit), dt_s, 1.0)

    def _ballast_step(self, duty: Duty, dt_s: float) -> None:
        error = self._speed_error(duty)
        if error is None:
            return
        share = self._consumer_share()
        self._consumers = self._consumers if share is None else share
        size = self._ballast_size
        demand = self._ballast(-error, dt_s, low=0.0, high=size, feed_forward=-self._consumers)
        self._dump = min(max(demand, 0.0), size)

        room = self._gate + 0.01 * (_BALLAST_FULL * size - demand)
        water = 1.0 if self._water.opening is None else self._water.opening
        # The consumers come before the level: the forebay's storage is theirs to use.
        water = max(water, self._gate + 0.01 * (0.05 - demand))
        target = min(room, water, self._power_ceiling(1.0))
        self.ready_for_load = target - self._gate < 0.001
        self._move_gate(target, dt_s, 1.0 if demand > size else _LOADING_STROKES)

    def _grid_step(self, duty: Duty, dt_s: float) -> None:
        mode, setpoints = self._unit.grid_control, self._unit.setpoints
        water = self._water.opening
        wanted = setpoints.flow_pct / 100 if mode == "flow" else 1.0
        if water is not None:
            wanted = min(wanted, max(water, self._minimum))
        elif mode == "level":
            wanted = self._gate
        limit = setpoints.power_pct / 100 if mode == "power" else 1.0
        self._move_gate(min(wanted, self._power_ceiling(limit)), dt_s)
        self._dump = max(0.0, self._dump - dt_s)

    def _unload_step(self, duty: Duty, dt_s: float) -> None:
        self._move_gate(0.0, dt_s)
        self._dump = max(0.0, self._dump - dt_s)
