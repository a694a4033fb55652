"""Holding the speed with the gate."""

import math
from typing import Final

from controller.logic.core.machine import Machine
from controller.logic.core.pid import Gains, Pid, clip, smooth
from controller.logic.core.state import Stateful
from controller.logic.governor import tuning
from controller.logic.governor.margins import FULL_GAIN_FLOW, schedule
from controller.logic.governor.pipe_waves import InHalves, echo_s
from hydro.plant import Plant

_LEAST_LOAD_STEP: Final = 0.015
_LOAD_DRIFT_S: Final = 3.0
_LOAD_PER_SPEED: Final = 3.0  # the most that consumers follow the frequency, as pumps do
_START_SURPLUS: Final = 0.3  # of rated flow, above that at no load
_WIDEST_STEADY_BAND: Final = 0.005
_STEADY_PLAY: Final = 0.0002


class LoadSteps(Stateful):
    """Tells the consumers' own doing from noise, drift, and their answer to the frequency.

    Fed forward, that answer would close the gate as the speed falls.
    """

    _load: float | None = None
    _speed: float = 1.0

    def begin(self, load: float | None) -> None:
        self._load, self._speed = load, 1.0

    def __call__(self, load: float | None, speed: float, dt_s: float) -> float:
        if load is None or self._load is None:
            self._load, self._speed = load, speed
            return 0.0
        change = load - self._load
        if abs(change) < _LEAST_LOAD_STEP:
            self._load = smooth(self._load, load, dt_s, _LOAD_DRIFT_S)
            self._speed = smooth(self._speed, speed, dt_s, _LOAD_DRIFT_S)
            return 0.0
        answer = _LOAD_PER_SPEED * load * (speed - self._speed)
        self._load, self._speed = load, speed
        return change - clip(change, min(answer, 0.0), max(answer, 0.0))


class Steadiness(Stateful):
    """Whether the speed has stayed within the band, which widens to clear the sensor's noise."""

    _jitter: float = 0.0
    _last: float = 0.0
    _inside_s: float = 0.0

    def __init__(self, band: float, after_s: float) -> None:
        self._band, self._after_s = band, after_s

    def __call__(self, error: float, disturbed: bool, dt_s: float) -> bool:
        if error != self._last and abs(error - self._last) < _WIDEST_STEADY_BAND:
            self._jitter += 0.002 * (abs(error - self._last) - self._jitter)
        self._last = error
        band = self._band and max(self._band, min(4.5 * self._jitter, _WIDEST_STEADY_BAND))
        self._inside_s = 0.0 if disturbed or abs(error) >= band else self._inside_s + dt_s
        return self._inside_s > self._after_s


class SpeedLoop(Stateful):
    _pid: Pid
    _steps: LoadSteps
    _is_steady: Steadiness
    _in_halves: InHalves | None
    _kick: float = 0.0
    _command: float = 0.0
    _acceleration: float = 0.0
    _speed: float = 1.0
    _running_up: bool = False

    def __init__(self, plant: Plant, name: str, machine: Machine, share: float = 1.0) -> None:
        """`share` is the part of the rated flow that the gates in use at no load can pass."""
        self._machine, self._share = machine, share
        self._no_load = tuning.no_load_gains(plant, name, machine)
        self.no_load_response_s = machine.rotor_s / self._no_load.kp
        self._take_gains(plant, name)
        band = plant.units[name].governor.steady_band_pct / 100
        self._is_steady = Steadiness(band, 3 * self.island_response_s)
        # The integral may ask for no more than the servo can catch up with soon.
        self._reach = clip(2 / machine.close_s, 0.03 + machine.backlash, 0.1 + machine.backlash)
        after_s = echo_s(plant, machine)
        self._in_halves = InHalves(after_s, plant.scan_s) if after_s else None
        self._pid = Pid()
        self._steps = LoadSteps()

    def _take_gains(self, plant: Plant, name: str) -> None:
        self._island = tuning.island_gains(plant, name, self._machine)
        self._steady = tuning.steady_gains(self._island)
        self._load = tuning.load_gains(plant, name, self._machine)
        self.island_response_s = self._machine.rotor_s / self._island.kp

    def retune(self, plant: Plant, name: str) -> None:
        self._take_gains(plant, name)
        self.resume()

    def resume(self) -> None:
        self._pid.resume(self._command)

    def begin_no_load(self, speed: float) -> None:
        self._pid.restart(self._machine.no_load_gate)
        self._running_up, self._speed, self._acceleration = True, speed, 0.0
        if self._in_halves:
            self._in_halves.begin()

    def begin_island(
        self, gate: float, speed: float, load: float | None = None, *, bumpless: bool
    ) -> None:
        """Take over a gate that suits this load. Unless `bumpless`, answer any error at once."""
        self._pid.restart(gate)
        if bumpless:
            self._pid.resume(gate)
        self._steps.begin(load)
        self._is_steady(0.0, True, 0.0)
        self._kick, self._command, self._speed = 0.0, gate, speed

    def no_load(self, target: float, speed: float, gate: float, dt_s: float) -> float:
        """Run up, and hold a speed with the breaker open. Return the gate command."""
        machine, error = self._machine, target - speed
        gains = self._scaled(self._no_load, gate)
        if self._running_up:
            rate = (speed - self._speed) / dt_s
            self._acceleration = smooth(self._acceleration, rate, dt_s, self.no_load_response_s)
            self._speed = speed
            self._running_up = error > 0.002
            # Integrating an error that is melting by itself would only store up an overshoot.
            if self._acceleration * 6 * self.no_load_response_s > error:
                gains = gains._replace(ki_per_s=0.0)
        # No more surplus than the gate can take back before the speed arrives.
        stoppable = math.sqrt(0.7 * machine.rotor_s * max(error, 0.0) / machine.close_s)
        stoppable /= math.sqrt(machine.gate_gain(gate) / self._share)
        widest = machine.gate(min(self._share, machine.no_load_flow + _START_SURPLUS))
        highest = min(widest, self._pid.integral + stoppable + 0.02)
        low, high = max(0.0, gate - self._reach), min(widest, gate + self._reach)
        if highest < min(widest, gate + 0.02 + machine.backlash):
            high = math.inf  # the gate waits at a limit that only the integral can lift
        wanted = self._pid(gains, target, speed, dt_s, low=low, high=high)
        self._command = clip(wanted, 0.0, highest)
        if self._in_halves:
            flow = self._in_halves(machine.flow(self._command), machine.flow(gate))
            self._command = machine.gate(flow)
        return self._command

    def island(
        self,
        target: float,
        speed: float,
        gate: float,
        load: float | None,
        dt_s: float,
        *,
        highest: float = 1.0,
        wasted: float = 0.0,
        alert: bool = False,
    ) -> float:
        """Carry consumers. `wasted` is the power that a deflector or ballast takes meanwhile."""
        machine, pid = self._machine, self._pid
        step = self._steps(load, speed, dt_s)
        self._kick = smooth(self._kick, 0.0, dt_s, self._load.kick_s)
        if step:
            self.feed(step, gate)
        if wasted:
            # They hide the surplus from the speed, so the gate is told of it directly.
            pid.integral -= wasted * dt_s / (3 * self.island_response_s * machine.gate_gain(gate))
            pid.integral = max(pid.integral, min(machine.no_load_gate, gate), gate - 0.3)
        steady = self._is_steady(target - speed, alert or bool(step), dt_s)
        gains = self._scaled(self._steady if steady else self._island, gate)
        self._speed = smooth(self._speed, speed, dt_s, gains.filter_s) if steady else speed
        low, high = max(0.0, gate - self._reach), min(highest, gate + self._reach)
        wanted = pid(gains, target, self._speed, dt_s, low=low, high=high, feed_forward=self._kick)
        if steady:
            wanted = clip(self._command, wanted - _STEADY_PLAY, wanted + _STEADY_PLAY)
        self._command = clip(wanted, 0.0, highest)
        return self._command

    def feed(self, load_step: float, gate: float) -> None:
        """Move the gate for a change of load before the speed shows it."""
        machine = self._machine
        move = load_step * (1 - machine.no_load_flow) / machine.gate_gain(gate)
        self._pid.integral = clip(self._pid.integral + self._load.share * move, 0.0, 1.0)
        inertia = min(1.0, 0.3 + 0.7 * machine.flow(gate) / FULL_GAIN_FLOW)
        self._kick += self._load.kick * inertia * move

    def creep_open(self, gate: float, dt_s: float) -> None:
        """Open at a rate that costs 2 % of the power meanwhile, for a ballast to catch the rest."""
        if self._command < gate + self._reach:
            rate_per_s = 0.01 / max(1.0, self._machine.water_s)
            self._pid.integral = min(1.0, self._pid.integral + rate_per_s * dt_s)

    def _scaled(self, gains: Gains, gate: float) -> Gains:
        scale, per_gate = schedule(self._machine.flow(gate)), self._machine.gate_gain(gate)
        return Gains(
            gains.kp * scale / per_gate,
            gains.ki_per_s * scale * scale / per_gate,
            gains.kd_s / per_gate,
            gains.filter_s,
        )
