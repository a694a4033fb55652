"""The last check on the outputs. It shares no state with the logic that it checks."""

import math
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip
from controller.logic.core.state import Stateful
from controller.logic.unit.proofs import BRAKING_SPEED
from hydro.plant import Plant, signals
from hydro.plant.schema.machines import Turbine

_SHUT_BLIND_AFTER_S: Final = 2.0
_LEFT_BEHIND: Final = 0.05


def _inputs_beside(plant: Plant, output: str) -> frozenset[str]:
    devices = (device for device in plant.devices.values() if output in device.points)
    return frozenset(n for device in devices for n in device.points if not signals.is_output(n))


class _Ramp(Stateful):
    """Limits the gate command. It counts in seconds of closing, which makes two slopes one."""

    begun: bool = False
    command: float = 0.0
    gate: float = 0.0  # where a sound servo is
    _floor: float = 0.0
    _ceiling: float = 0.0

    def __init__(self, turbine: Turbine) -> None:
        self._open_s, self._close_s = turbine.gate_open_s, turbine.gate_close_s
        self._slow_s = turbine.slow_close_s or turbine.gate_close_s
        self._knee = turbine.slow_below_pct / 100
        self._lag_s = turbine.servo_lag_s or 0.0

    def begin(self, gate: float) -> None:
        self.begun, self.command, self.gate = True, gate, gate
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


class Guard(Block):
    """Brings each output of a unit, or of the plant, within its channel's range."""

    def __init__(self, plant: Plant, unit: str | None) -> None:
        """Raises ValueError if an output has no rule, so that the controller does not start."""
        self._rules: dict[str, signals.Output] = {}
        for name in sorted(plant.wired - {signals.HEARTBEAT}):
            if signals.split(name)[0] == unit and signals.is_output(name):
                if (rule := plant.describe(name).output) is None:
                    raise ValueError(f"the guard has no rule for the output {name}")
                rated = plant.units[unit].turbine.rated_power_kw if unit and "_kw" in name else 1
                self._rules[name] = rule._replace(high=rule.high * rated)
        self._ranges = [(name, rule.high) for name, rule in self._rules.items()]

    def step(self, scan: Scan, report: Report) -> None:
        outputs = report.outputs
        for name, high in self._ranges:
            if not 0 <= outputs.get(name, 0.0) <= high:
                value, safe = outputs.pop(name), self._rules[name].safe
                if not math.isnan(value):
                    outputs[name] = min(max(value, 0.0), high)
                elif safe is not None:
                    outputs[name] = safe


class UnitGuard(Guard):
    """Adds the interlocks and the gate's rate. The safe value always passes."""

    _ramp: _Ramp
    _was_on: dict[str, bool]
    _blind_s: float = 0.0
    _last_heard: float | None = None  # the command when the gate's device fell silent
    _braking: bool = False

    def __init__(self, plant: Plant, name: str, offer: Offer) -> None:
        super().__init__(plant, name)
        self._offer, self._readings = offer, offer.readings
        self._ramp, rules = _Ramp(plant.units[name].turbine), self._rules.items()
        self._forced = {n: rule.safe or 0.0 for n, rule in rules if rule.tripped == "safe"}
        self._was_on = {n: False for n, rule in rules if rule.tripped == "no_rise"}
        self._link = _inputs_beside(plant, self._readings.names["gate_command_pct"])

    @property
    def gate_command(self) -> float:
        return self._ramp.command

    def step(self, scan: Scan, report: Report) -> None:
        super().step(scan, report)
        outputs, tripped, locked = report.outputs, self._offer.tripped, self._offer.locked
        if tripped:
            outputs.update(self._forced)
        for name, was_on in self._was_on.items():
            allowed = was_on or not (tripped or locked)
            outputs[name] = self._was_on[name] = allowed and bool(outputs.get(name))
        self._guard_brake(outputs)
        self._guard_gate(outputs, scan.dt_s, tripped, locked)

    def _guard_brake(self, outputs: Outputs) -> None:
        readings, name = self._readings, self._readings.names["brake_command"]
        if outputs.get(name) and readings.highest_speed is not None:
            no_water = self._offer.isolated or self._offer.flow < self._offer.machine.no_load_flow
            slow = readings.rotor.is_below(1.1 * BRAKING_SPEED)
            self._braking = slow and no_water and not readings.breaker_closed
        self._braking = outputs[name] = bool(outputs.get(name)) and self._braking

    def _guard_gate(self, outputs: Outputs, dt_s: float, tripped: bool, locked: bool) -> None:
        readings, ramp, name = self._readings, self._ramp, self._readings.names["gate_command_pct"]
        if "gate_command_pct" not in readings.wired and name not in outputs:
            return  # the unit has its own governor
        if not ramp.begun:
            # Any number could be a jump from wherever the gate stands. But a turning unit whose
            # gate sensor is broken must not be left open.
            self._blind_s += dt_s if (readings.highest_speed or 0.0) > BRAKING_SPEED else 0.0
            if readings.gate is None and self._blind_s < _SHUT_BLIND_AFTER_S:
                outputs.pop(name, None)
                return
            ramp.begin(clip(readings.gate or 0.0, 0.0, 1.0))
        self._resume()
        highest = 0.0 if tripped else ramp.command if locked else 1.0
        outputs[name] = 100 * ramp.step(min(outputs.get(name, 0.0) / 100, highest), dt_s)
        self._offer.gate_command = ramp.gate

    def _resume(self) -> None:
        """A device that was silent has missed the ramp, so it gets a new one from the gate."""
        readings, ramp = self._readings, self._ramp
        if self._link and readings.values.keys().isdisjoint(self._link):
            if self._last_heard is None:
                self._last_heard = ramp.command
            return  # the ramp goes on, as the writes may still arrive
        heard, self._last_heard = self._last_heard, None
        if heard is not None and readings.gate is not None:
            gate = clip(readings.gate, 0.0, heard)
            if abs(gate - ramp.gate) > _LEFT_BEHIND:
                ramp.begin(gate)
