"""A servo with a position loop of its own."""

from controller.logic.actuators.drives.drive import Drive, Order
from controller.logic.core.messages import Outputs, Scan


class Analogue(Drive):
    def __call__(self, order: Order, scan: Scan, outputs: Outputs) -> None:
        outputs[self._outputs[0]] = 100 * order.wanted
