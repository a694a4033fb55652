"""The hunt's plants, without the slow rehearsal of a load rejection."""

from contextlib import suppress
from random import Random

from controller.twin.hunt.plants import draw_untried
from hydro.plant import PlantFileError
from hydro.plant.load import parse_plant


def untried(seed, equip=lambda tables, seed: None):
    chance = Random(f"untried {seed}")
    for _ in range(100):
        with suppress(PlantFileError):
            equip(tables := draw_untried(chance, seed), seed)
            parse_plant(tables)
            return tables
    raise LookupError(f"seed {seed} gives no plant")
