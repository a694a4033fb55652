"""The one way of saying that something needs a signal."""

from collections.abc import Iterator

from hydro.plant import drives
from hydro.plant.problems import Problem
from hydro.plant.schema.plant import Plant


class Need(Problem):
    """Something that control demands, and that a plant which is only observed may lack."""


def needs(plant: Plant, key: str, what: str, *choices: str) -> Iterator[Problem]:
    """Yield a problem unless one of the signals is wired. A study's file wires nothing at all."""
    if plant.devices and drives.provided(plant).isdisjoint(choices):
        names = " or ".join(f"`{name}`" for name in choices)
        yield Need(key, f"{what} needs the signal {names}; add it to a device's points")
