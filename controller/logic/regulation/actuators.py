"""From what the loops want to the outputs that a unit has."""

from typing import Final

from controller.logic.messages import Outputs
from controller.logic.readings import Readings
from controller.logic.regulation.bank import Bank
from controller.logic.regulation.machine import Machine, lateness_s, loop_delay_s
from controller.logic.regulation.pid import clip, smooth
from controller.logic.regulation.share import Share
from controller.logic.regulation.tuning import ballast_delay_s
from hydro.design.turbine import interpolate
from hydro.plant import Plant, derived

# Taking up all of the declared play would chatter if there were less.
_BACKLASH_TAKEN: Final = 0.8
_BACKLASH_HASTE: Final = 4.0
_SLACK: Final = 0.006
# To a governor with no speed set-point, no power at all means stop.
_IDLE_POWER: Final = 0.01


class Gate:
    """The gate, with its play taken up, and the blades that follow it on their cam."""

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        turbine = plant.units[name].turbine
        self._readings = readings
        self._cam = [(gate, blade) for gate, blade in turbine.blade_cam_pct or [[0, 0], [100, 100]]]
        self._half_play = _BACKLASH_TAKEN * turbine.backlash_pct / 200
        self._last = self._offset = 0.0

    def drive(self, gate: float, outputs: Outputs) -> None:
        readings = self._readings
        if "gate_command_pct" in readings.wired:
            moved = _BACKLASH_HASTE * (gate - self._last)
            self._offset = clip(self._offset + moved, -self._half_play, self._half_play)
            self._last = gate
            command = clip(gate + self._offset, 0.0, 1.0) if 0 < gate < 1 else gate
            outputs[readings.names["gate_command_pct"]] = 100 * command
        if "blade_command_pct" in readings.wired:
            # The blades are the slower, so they head for where the gate is going.
            own = "gate_command_pct" not in readings.wired and readings.gate is not None
            opening = (readings.gate or 0.0) if own else gate
            outputs[readings.names["blade_command_pct"]] = interpolate(self._cam, 100 * opening)


class Slack:
    """Takes up play that the file does not declare, from the gate's measured position.

    At no load a little play keeps the speed swinging by more than the window for closing.
    """

    def __init__(self, plant: Plant, name: str, machine: Machine) -> None:
        self._lag_s = machine.servo_s + loop_delay_s(plant, name, "gate_pct", "gate_command_pct")
        self._lead = 0.0

    def __call__(self, wanted: float, gate: float, dt_s: float) -> float:
        self._lead = clip(self._lead + (wanted - gate) * dt_s / self._lag_s, -_SLACK, _SLACK)
        return clip(wanted + self._lead, 0.0, 1.0) if wanted else 0.0


class Relief:
    """A deflector or ballast that catches an overspeed while the gate is on its way."""

    def __init__(self, rotor_s: float, lag_s: float) -> None:
        self._gain = min(25.0, 0.4 * rotor_s / lag_s)
        self._lead_s = lag_s
        self._smoothed: float | None = None

    def __call__(self, speed: float, above: float, dt_s: float) -> float:
        """Return the power to throw away."""
        last = speed if self._smoothed is None else self._smoothed
        self._smoothed = smooth(last, speed, dt_s, self._lead_s)
        return max(0.0, self._gain * (2 * speed - self._smoothed - above))


class OwnGovernor:
    """Set-points for a governor with droop: gate = power + (speed set-point - speed) / droop."""

    def __init__(self, plant: Plant, name: str, machine: Machine, readings: Readings) -> None:
        self._machine, self._readings = machine, readings
        unit = plant.units[name]
        self._droop = unit.governor.droop_pct / 100
        induction = unit.generator.type == "induction"
        self._slip = unit.generator.rated_slip_pct / 100 if induction else 0.0
        lag_s = machine.water_s + lateness_s(plant, f"{name}.speed_rpm", f"{name}.gate_pct")
        # Well outside that governor's own response, which is not known.
        self._trim_s = 10 + 10 * lag_s
        self._speed_trim = self._power_trim = 0.0

    def shut(self, outputs: Outputs) -> None:
        self._speed_trim = self._power_trim = 0.0
        self._write(0.0, 0.0, outputs)

    def hold_speed(self, target: float, load: float, dt_s: float, outputs: Outputs) -> None:
        """The trim takes the droop out."""
        speed = self._readings.speed
        if speed is not None and abs(target - speed) < 2 * self._droop:
            error = clip(target - speed, -0.01, 0.01)
            self._speed_trim += 2 * error * dt_s / self._trim_s
            self._speed_trim = clip(self._speed_trim, -self._droop, 1.5 * self._droop)
        self._write(target + self._speed_trim, load, outputs)

    def hold_gate(self, gate: float, frequency: float, dt_s: float, outputs: Outputs) -> None:
        machine, actual = self._machine, self._readings.gate
        if actual is not None:
            self._power_trim += clip(gate - actual, -0.03, 0.03) * dt_s / self._trim_s
            self._power_trim = clip(self._power_trim, -0.3, 0.3)
        self._speed_trim = smooth(self._speed_trim, 0.0, dt_s, self._trim_s)
        power = machine.power(machine.flow(gate)) + self._power_trim if gate else 0.0
        # An induction unit runs faster with its load, which the droop would answer by closing.
        speed = frequency + self._slip * power + self._speed_trim
        self._write(speed, clip(power, 0.0, 1.0), outputs)

    def _write(self, speed: float, power: float, outputs: Outputs) -> None:
        names, wired = self._readings.names, self._readings.wired
        if speed and "speed_command_pct" not in wired:
            power = max(power, _IDLE_POWER)
        if "power_command_kw" in wired:
            outputs[names["power_command_kw"]] = power * self._machine.rated_kw
        elif speed:
            speed += self._droop * power
        if "speed_command_pct" in wired:
            outputs[names["speed_command_pct"]] = 100 * speed


class Actuators:
    def __init__(self, plant: Plant, name: str, share: Share) -> None:
        machine, readings = share.machine, share.readings
        self._share, self._readings = share, readings
        self._gate = Gate(plant, name, readings)
        self.bank = Bank(plant, name)
        self.own_governor = None
        if derived.has_own_governor(plant, name):
            self.own_governor = OwnGovernor(plant, name, machine, readings)
        self._deflector_name = readings.names["deflector_command_pct"]
        self._has_deflector = "deflector_command_pct" in readings.wired
        lag_s = loop_delay_s(plant, name, "speed_rpm", "deflector_command_pct") + 0.1
        self._deflector = Relief(machine.rotor_s, lag_s + plant.units[name].turbine.deflector_s / 6)
        self._ballast = Relief(machine.rotor_s, 2 * ballast_delay_s(plant, name))
        self.wasted = 0.0  # the power that the reliefs throw away

    def shut(self, dump: float, outputs: Outputs) -> None:
        """A needle closes slowly to spare the pipe, so the deflector takes the jet at once."""
        self._gate.drive(0.0, outputs)
        self.bank.drive(dump, outputs)
        self.wasted = self._share.dump = 0.0
        if self.own_governor:
            self.own_governor.shut(outputs)
        if self._has_deflector:
            outputs[self._deflector_name] = 100.0

    def drive(
        self,
        gate: float,
        dump: float,
        above: float,
        spare_ballast: bool,
        dt_s: float,
        outputs: Outputs,
    ) -> float:
        """Catch any speed `above` this with what is at hand. Return the ballast's power."""
        speed = self._readings.speed
        self._gate.drive(gate, outputs)
        self.wasted = 0.0
        if self.bank.size:
            if speed is not None:
                relief = self._ballast(speed, above, dt_s)
                self.wasted = min(relief, self.bank.size - dump) if spare_ballast else 0.0
            dump += self.wasted
            self.bank.drive(dump, outputs)
        if self._has_deflector:
            jet = max(self._share.flow, 0.1)
            turned = 0.0 if speed is None else min(jet, self._deflector(speed, above + 0.005, dt_s))
            self.wasted += turned
            outputs[self._deflector_name] = 100 * turned / jet
        return dump
