"""The last check on the outputs. It shares no state with the logic that it checks."""

import math
from typing import Final

from controller.logic.conditions import BRAKING_SPEED
from controller.logic.messages import Outputs
from controller.logic.readings import Readings
from hydro.plant import Plant, signals
from hydro.plant.schema.machines import Turbine

# Lowest, highest, and the value that replaces one that is not a number.
_Range = tuple[float, float, float]
_RANGES: Final[dict[str, _Range]] = {
    "ballast_command_pct": (0.0, 100.0, 100.0),
    "ballast_firing_command_deg": (0.0, 180.0, 0.0),
    "deflector_command_pct": (0.0, 100.0, 100.0),
    "blade_command_pct": (0.0, 100.0, 100.0),
    "voltage_command_pct": (0.0, 120.0, 100.0),
    "speed_command_pct": (0.0, 120.0, 0.0),
}
_WHEN_TRIPPED: Final = {
    "deflector_command_pct": 100.0,
    "speed_command_pct": 0.0,
    "power_command_kw": 0.0,
    "inlet_valve_command": None,  # None: it may stay on, but not come on
    "bypass_command": False,
    "capacitor_command": False,
    "breaker_command": None,
    "excitation_command": None,
}
_SHUT_BLIND_AFTER_S: Final = 2.0
_LEFT_BEHIND: Final = 0.05


def _within(value: float, low: float, high: float, safe: float) -> float:
    return (
        value if low <= value <= high else safe if math.isnan(value) else min(max(value, low), high)
    )


def _inputs_beside(plant: Plant, output: str) -> frozenset[str]:
    devices = (device for device in plant.devices.values() if output in device.points)
    return frozenset(n for device in devices for n in device.points if not signals.is_output(n))


class _Ramp:
    """Limits the gate command. It counts in seconds of closing, which makes two slopes one."""

    def __init__(self, turbine: Turbine, gate: float) -> None:
        self._open_s, self._close_s = turbine.gate_open_s, turbine.gate_close_s
        self._slow_s = turbine.slow_close_s or turbine.gate_close_s
        self._knee = turbine.slow_below_pct / 100
        self._lag_s = turbine.servo_lag_s or 0.0
        self.command = self.gate = gate  # `gate` is where a sound servo is
        self._floor, self._ceiling = self._closed_for(gate, self._lag_s), gate

    def _closed_for(self, gate: float, time_s: float) -> float:
        fast_s = (gate - self._knee) * self._close_s
        if fast_s >= time_s:
            return gate - time_s / self._close_s
        fast_s = max(0.0, fast_s)
        return gate - fast_s / self._close_s - (time_s - fast_s) / self._slow_s

    def step(self, wanted: float, dt_s: float) -> float:
        # Over any stretch of time the command gains at most one lag on the ramp.
        lag_s, lead = self._lag_s, self._lag_s / self._open_s
        low = self._closed_for(self._floor, dt_s)
        high = self._ceiling + dt_s / self._open_s
        if lag_s:
            # The servo's speed goes with its distance from the command, so that is limited too.
            low = max(low, self._closed_for(self.gate, lag_s + dt_s))
            high = min(high, self.gate + lead + dt_s / self._open_s)
        command = min(max(wanted, min(low, self.command)), max(high, self.command))
        self._floor = max(low, self._closed_for(command, lag_s))
        self._ceiling = min(high, command + lead)
        self.gate += (command - self.gate) * dt_s / (lag_s + dt_s)
        self.command = command
        return command


class Guard:
    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        self._turbine, self._readings = plant.units[name].turbine, readings
        ranges = _RANGES | {"power_command_kw": (0.0, 1.1 * self._turbine.rated_power_kw, 0.0)}
        names = readings.names
        self._ranges = {names[s]: limits for s, limits in ranges.items() if s in readings.wired}
        self._forced = {
            names[signal]: value
            for signal, value in _WHEN_TRIPPED.items()
            if value is not None and signal in readings.wired
        }
        self._was_on = {names[s]: False for s, value in _WHEN_TRIPPED.items() if value is None}
        self._ramp: _Ramp | None = None
        self._blind_s = 0.0
        self._link = _inputs_beside(plant, names["gate_command_pct"])
        self._last_heard: float | None = None  # the command when the gate's device fell silent
        self._braking = False

    @property
    def expected_gate(self) -> float | None:
        return self._ramp.gate if self._ramp else None

    @property
    def gate_command(self) -> float:
        return self._ramp.command if self._ramp else 0.0

    def apply(self, outputs: Outputs, dt_s: float, *, tripped: bool, locked: bool) -> None:
        """Bring the outputs within range, rate and interlocks. The safe value always passes."""
        for name, limits in self._ranges.items():
            if name in outputs:
                outputs[name] = _within(outputs[name], *limits)
        if tripped:
            outputs.update(self._forced)
        for name, was_on in self._was_on.items():
            allowed = was_on or not (tripped or locked)
            outputs[name] = self._was_on[name] = allowed and bool(outputs[name])
        self._guard_brake(outputs)
        self._guard_gate(outputs, dt_s, tripped, locked)

    def _guard_brake(self, outputs: Outputs) -> None:
        readings, name = self._readings, self._readings.names["brake_command"]
        if outputs[name] and readings.speed is not None:
            self._braking = readings.speed < 1.1 * BRAKING_SPEED and not readings.breaker_closed
        self._braking = outputs[name] = bool(outputs[name]) and self._braking

    def _guard_gate(self, outputs: Outputs, dt_s: float, tripped: bool, locked: bool) -> None:
        readings, name = self._readings, self._readings.names["gate_command_pct"]
        if "gate_command_pct" not in readings.wired and name not in outputs:
            return  # the unit has its own governor
        if self._ramp is None:
            # Any number could be a jump from wherever the gate stands. But a turning unit whose
            # gate sensor is broken must not be left open.
            self._blind_s += dt_s if (readings.speed or 0.0) > BRAKING_SPEED else 0.0
            if readings.gate is None and self._blind_s < _SHUT_BLIND_AFTER_S:
                outputs.pop(name, None)
                return
            self._ramp = _Ramp(self._turbine, _within(readings.gate or 0.0, 0.0, 1.0, 0.0))
        self._ramp = self._resumed(self._ramp)
        highest = 0.0 if tripped else self._ramp.command if locked else 1.0
        outputs[name] = 100 * self._ramp.step(
            _within(outputs.get(name, 0.0) / 100, 0.0, highest, 0.0), dt_s
        )

    def _resumed(self, ramp: _Ramp) -> _Ramp:
        """A device that was silent has missed the ramp, so it gets a new one from the gate."""
        readings = self._readings
        if self._link and self._link.isdisjoint(readings.values):
            if self._last_heard is None:
                self._last_heard = ramp.command
            return ramp  # it goes on, as the writes may still arrive
        heard, self._last_heard = self._last_heard, None
        if heard is None or readings.gate is None:
            return ramp
        gate = _within(readings.gate, 0.0, heard, 0.0)
        return _Ramp(self._turbine, gate) if abs(gate - ramp.gate) > _LEFT_BEHIND else ramp


def guard_plant(outputs: Outputs, percentages: list[str]) -> None:
    """Bring the plant's own analogue outputs within range. One that is not a number stays put."""
    for name in percentages:
        value = outputs.pop(name, math.nan)
        if not math.isnan(value):
            outputs[name] = min(max(value, 0.0), 100.0)
