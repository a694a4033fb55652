"""What each control mode needs."""

from collections.abc import Iterator
from typing import Final

from hydro.plant.problems import Problem
from hydro.plant.rules.needs import needs
from hydro.plant.schema.plant import Plant

MODE_SIGNALS: Final[dict[str, tuple[str, ...]]] = {
    "speed": (),
    "ballast": ("{unit}.ballast_command_pct",),
    "hybrid": ("{unit}.ballast_command_pct",),
    "level": ("headwater_level_m",),
    "power": ("{unit}.power_kw",),
    "flow": (),
}


def modes_suit_the_connection(plant: Plant) -> Iterator[Problem]:
    connection = plant.plant.connection
    for name, unit in plant.units.items():
        key = f"units.{name}"
        if connection != "grid" and unit.island_control is None:
            yield Problem(f"{key}.island_control", "an island needs speed, ballast or hybrid here")
        if connection != "island" and unit.grid_control is None:
            yield Problem(f"{key}.grid_control", "a grid needs level, power or flow here")
        if unit.island_control in ("ballast", "hybrid") and unit.ballast is None:
            yield Problem(f"{key}.island_control", f"needs a [{key}.ballast] table; add one")
        if connection != "grid" and unit.generator.type == "induction":
            yield Problem(
                f"{key}.generator.type",
                'an induction generator cannot feed an island; set connection = "grid"',
            )


def modes_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for key, mode in (
            ("island_control", unit.island_control),
            ("grid_control", unit.grid_control),
        ):
            for signal in MODE_SIGNALS[mode] if mode else ():
                yield from needs(
                    plant, f"units.{name}.{key}", f"{mode} control", signal.format(unit=name)
                )


RULES = (modes_suit_the_connection, modes_have_their_signals)
RISKS = ()
