"""What a positioner asks of any drive."""

from typing import NamedTuple

from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.state import Stateful
from hydro.plant import Plant
from hydro.plant.drives import Actuator


class Order(NamedTuple):
    wanted: float
    error: float  # how far it has to go; minus infinity to shut, which nothing may delay
    calm: bool = False  # a small error can wait


class Drive(Stateful):
    """By itself, the drive of an actuator that has no output wired."""

    finds_its_place = True  # it goes to `wanted` unaided, and stays there
    resting: bool = False  # its motor's duty holds it back
    way: int = 0  # in which one that does not find its place is being run

    def __init__(self, plant: Plant, actuator: Actuator) -> None:
        self._outputs = actuator.outputs
        self.dead_s = 0.0  # from its output to its movement

    def __call__(self, order: Order, scan: Scan, outputs: Outputs) -> None:
        """Write this scan's outputs."""
