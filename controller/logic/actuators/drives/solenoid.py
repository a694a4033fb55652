"""One contact: on for any opening above half."""

from controller.logic.actuators.drives.drive import Drive, Order
from controller.logic.core.messages import Outputs, Scan


class Solenoid(Drive):
    def __call__(self, order: Order, scan: Scan, outputs: Outputs) -> None:
        outputs[self._outputs[0]] = order.wanted > 0.5
