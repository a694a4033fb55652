"""All that acts on one unit's speed: its gate, its blades, its deflector and its ballast."""

from controller.logic.actuators.blades import Blades
from controller.logic.actuators.deflector import Deflector
from controller.logic.actuators.gate import Gate
from controller.logic.actuators.gates import Gates, Use
from controller.logic.actuators.heaters import Heaters
from controller.logic.actuators.own_governor import OwnGovernor
from controller.logic.core.exchange import Offer
from controller.logic.core.machine import loop_delay_s
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import smooth
from controller.logic.core.state import Stateful
from controller.logic.governor.tuning import ballast_delay_s
from hydro.plant import Plant, derived, drives


class Relief(Stateful):
    """A deflector or ballast that catches an overspeed while the gate is on its way."""

    _smoothed: float | None = None

    def __init__(self, rotor_s: float, lag_s: float) -> None:
        self._gain = min(25.0, 0.4 * rotor_s / lag_s)
        self._lead_s = lag_s

    def __call__(self, speed: float, above: float, dt_s: float) -> float:
        """Return the power to throw away."""
        last = speed if self._smoothed is None else self._smoothed
        self._smoothed = smooth(last, speed, dt_s, self._lead_s)
        return max(0.0, self._gain * (2 * speed - self._smoothed - above))


class Actuators(Stateful):
    _gate: Gate
    _blades: Blades | None
    _jet: Deflector | None
    heaters: Heaters
    own_governor: OwnGovernor | None
    _deflector: Relief
    _ballast: Relief
    wasted: float = 0.0  # the power that the reliefs throw away

    def __init__(self, plant: Plant, name: str, offer: Offer, gates: Gates | None) -> None:
        machine, readings = offer.machine, offer.readings
        self._offer, self._readings = offer, readings
        self._gate = Gate(plant, name, gates)
        blades, deflector = drives.blades(plant, name), drives.deflector(plant, name)
        self._blades = Blades(plant, name, blades, offer) if blades else None
        self._jet = Deflector(plant, deflector) if deflector else None
        self.heaters = Heaters(plant, name)
        self.own_governor = None
        if derived.has_own_governor(plant, name):
            self.own_governor = OwnGovernor(plant, name, machine, readings)
        lag_s = loop_delay_s(plant, name, "speed_rpm", "deflector_command_pct") + 0.1
        self._deflector = Relief(machine.rotor_s, lag_s + plant.units[name].turbine.deflector_s / 6)
        self._ballast = Relief(machine.rotor_s, 2 * ballast_delay_s(plant, name))

    def shut(self, dump: float, scan: Scan, outputs: Outputs) -> None:
        """A needle closes slowly to spare the pipe, so the deflector takes the jet at once."""
        self.move_gate(0.0, None, False, scan, outputs)
        self.heaters.drive(dump, outputs)
        self.wasted = 0.0
        if self.own_governor:
            self.own_governor.shut(scan, outputs)
        if self._jet:
            self._jet.drive(1.0, scan, outputs)
            self._offer.deflected = True

    def move_gate(
        self, gate: float, use: Use | None, calm: bool, scan: Scan, outputs: Outputs
    ) -> None:
        self._gate.drive(gate, use, calm, scan, outputs)
        if self._blades:
            # The blades are the slower, so they head for where the gate is going.
            seen = None if self._gate.is_ours else self._readings.gate
            self._blades.drive(gate if seen is None else seen, scan, outputs)

    def relieve(
        self, dump: float, above: float, spare_ballast: bool, scan: Scan, outputs: Outputs
    ) -> float:
        """Catch any speed `above` this with what is at hand. Return the ballast's power."""
        speed, dt_s = self._readings.speed, scan.dt_s
        self.wasted = 0.0
        if self.heaters.size:
            if speed is not None:
                relief = self._ballast(speed, above, dt_s)
                self.wasted = min(relief, self.heaters.size - dump) if spare_ballast else 0.0
            dump += self.wasted
            self.heaters.drive(dump, outputs)
        if self._jet:
            jet = max(self._offer.flow, 0.1)
            surplus = 0.0 if speed is None else self._deflector(speed, above + 0.005, dt_s)
            turned = jet * self._jet.drive(min(1.0, surplus / jet), scan, outputs)
            self.wasted += turned
            self._offer.deflected = turned > 0
        return dump
