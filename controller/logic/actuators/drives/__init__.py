"""The kinds of drive, by their names in `hydro.plant.schema.drives`."""

from typing import Final

from controller.logic.actuators.drives.analogue import Analogue
from controller.logic.actuators.drives.drive import Drive
from controller.logic.actuators.drives.raise_lower import RaiseLower
from controller.logic.actuators.drives.solenoid import Solenoid

DRIVES: Final[dict[str | None, type[Drive]]] = {
    None: Drive,
    "analogue": Analogue,
    "raise_lower": RaiseLower,
    "solenoid": Solenoid,
}
