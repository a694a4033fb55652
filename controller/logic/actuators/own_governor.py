"""A unit that keeps its own governor, and takes set-points."""

from typing import Final

from controller.logic.actuators.setter import Setter
from controller.logic.core.machine import Machine, lateness_s
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.core.readings import GATE_NEARLY_SHUT, Readings
from controller.logic.core.state import Stateful
from hydro.plant import Plant, drives

# To a governor with no speed set-point, no power at all means stop.
_IDLE_POWER: Final = 0.01
_OFF_THE_STOP: Final = 0.01  # of rated speed, above the setter's lower end
_ARRIVED: Final = 0.005
_SHOWS_SETPOINT_IN: Final = 3.0  # times `_trim_s`


class OwnGovernor(Stateful):
    """Set-points for a governor with droop: gate = power + (speed set-point - speed) / droop."""

    _speed_trim: float = 0.0
    _power_trim: float = 0.0
    setter: Setter | None
    _on_its_way: bool = False  # the set-point's motor, so an error of speed is no cause to trim

    def __init__(self, plant: Plant, name: str, machine: Machine, readings: Readings) -> None:
        self._machine, self._readings = machine, readings
        unit = plant.units[name]
        self._droop = unit.governor.droop_pct / 100
        lag_s = machine.water_s + lateness_s(plant, f"{name}.speed_rpm", f"{name}.gate_pct")
        # Well outside that governor's own response, which is not known.
        self._trim_s = 10 + 10 * lag_s
        found = drives.setter(plant, name, "speed")
        self.setter = Setter(plant, found, 0.0) if found else None

    @property
    def is_running_down(self) -> bool:
        """Whether it has been told to stop, and holds its speed until the set-point is there."""
        return self.setter is not None and self.setter.motor.is_homing

    def shut(self, scan: Scan, outputs: Outputs) -> None:
        self._speed_trim = self._power_trim = 0.0
        self._write(0.0, 0.0, scan, outputs)

    def hold_speed(self, target: float, load: float, scan: Scan, outputs: Outputs) -> None:
        """The trim takes the droop out."""
        speed, dt_s = self._readings.speed, scan.dt_s
        if speed is not None and abs(target - speed) < 2 * self._droop and not self._on_its_way:
            error = clip(target - speed, -0.01, 0.01)
            self._speed_trim += 2 * error * dt_s / self._trim_s
            self._speed_trim = clip(self._speed_trim, -self._droop, 1.5 * self._droop)
        self._write(target + self._speed_trim, load, scan, outputs)

    def hold_gate(self, gate: float, frequency: float, scan: Scan, outputs: Outputs) -> None:
        machine, actual, dt_s = self._machine, self._readings.gate, scan.dt_s
        if actual is not None:
            self._power_trim += clip(gate - actual, -0.03, 0.03) * dt_s / self._trim_s
            self._power_trim = clip(self._power_trim, -0.3, 0.3)
        self._speed_trim = smooth(self._speed_trim, 0.0, dt_s, self._trim_s)
        power = machine.power(machine.flow(gate)) + self._power_trim if gate else 0.0
        # An induction unit runs faster with its load, which the droop would answer by closing.
        speed = frequency + machine.slip * power + self._speed_trim
        self._write(speed, clip(power, 0.0, 1.0), scan, outputs)

    def _write(self, speed: float, power: float, scan: Scan, outputs: Outputs) -> None:
        names, wired = self._readings.names, self._readings.wired
        if speed and "speed_command_pct" not in wired and not self.setter:
            power = max(power, _IDLE_POWER)
        if "power_command_kw" in wired:
            outputs[names["power_command_kw"]] = power * self._machine.rated_kw
        elif speed:
            speed += self._droop * power
        if "speed_command_pct" in wired:
            outputs[names["speed_command_pct"]] = 100 * speed
        if self.setter:
            self._set(self.setter, speed, scan, outputs)

    def _set(self, setter: Setter, speed: float, scan: Scan, outputs: Outputs) -> None:
        readings, motor = self._readings, setter.motor
        if not speed and not motor.shutting and not motor.is_known and readings.gate is not None:
            motor.correct(readings.gate > GATE_NEARLY_SHUT)  # found running, so it may be anywhere
        # A governor that has tripped opens again only once its set-point has been run down.
        if not speed or motor.is_homing:
            motor.shut(scan, outputs)
            return
        closed, shown = readings.breaker_closed, readings.speed
        self._on_its_way = abs(speed - setter.value) > _ARRIVED and 0 < motor.position < 1
        if shown is not None and shown > setter.low and not self._on_its_way:
            if closed and "power_command_kw" not in readings.wired:
                shown += self._droop * (readings.power or 0.0)
            if not closed or readings.power is not None:
                setter.correct(shown, _SHOWS_SETPOINT_IN * self._trim_s, scan.dt_s)
        setter.move(max(speed, setter.low + _OFF_THE_STOP), scan, outputs, calm=bool(closed))
