"""A Kaplan's runner blades, which follow the gate on the cam for the present head."""

from typing import Final

from controller.logic.actuators.positioner import Positioner
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import smooth
from controller.logic.core.state import Stateful
from hydro.plant import Plant, derived
from hydro.plant.cams import Cam
from hydro.plant.drives import Actuator

_HEAD_SMOOTHING_S: Final = 20.0  # the blades must not chase waves and water hammer


class Blades(Stateful):
    servo: Positioner
    _head_m: float
    _was_open: bool = False

    def __init__(self, plant: Plant, name: str, actuator: Actuator, offer: Offer) -> None:
        self.servo, self._cam = Positioner(plant, actuator), Cam(plant.units[name].turbine)
        self._offer, self._head_m = offer, offer.machine.rated_head_m
        self._name, self._tailwater_m = f"{name}.blade_command_pct", plant.tailwater.level_m
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant) * len(plant.units) ** 2

    def drive(self, gate: float, scan: Scan, outputs: Outputs) -> None:
        if self._cam.follows_head and (head_m := self._net_head_m(scan)) is not None:
            self._head_m = smooth(self._head_m, head_m, scan.dt_s, _HEAD_SMOOTHING_S)
        wanted = self._cam(gate, self._head_m)
        outputs[self._name] = 100 * wanted  # what the feedback is held against, whatever the drive
        self.servo.sense(scan.values)
        if gate > 0 and not self._was_open:
            self.servo.excuse()  # each start tries it again
        self._was_open = gate > 0
        # A motor that is left on against a jam burns out. The cross-check raises the alarm.
        if (self.servo.blind or self.servo.fault) and not self.servo.drive.finds_its_place:
            self.servo.hold(scan, outputs)
        else:
            self.servo.move(wanted, scan, outputs, calm=True)

    def _net_head_m(self, scan: Scan) -> float | None:
        values, offer = scan.values, self._offer
        if (head_m := values.get(offer.readings.names["pressure_head_m"])) is not None:
            return head_m
        if (level_m := values.get("headwater_level_m")) is None:
            return None
        gross_m = level_m - values.get("tailwater_level_m", self._tailwater_m)
        return gross_m - self._loss_s2_m5 * offer.flow_m3s**2
