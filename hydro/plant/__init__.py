"""The plant file: one description for the controller, the simulator and the design study."""

from hydro.plant.load import load_plant
from hydro.plant.problems import PlantFileError
from hydro.plant.schema.plant import Plant

__all__ = ["Plant", "PlantFileError", "load_plant"]
