"""Checks across keys. `RULES` find what is wrong; `RISKS` find what is only unwise."""

from collections.abc import Callable, Iterator
from typing import Final

from hydro.plant.problems import Problem
from hydro.plant.rules import (
    control,
    drives,
    grid,
    in_time,
    licence,
    links,
    physical,
    remote,
    safety,
    site,
    unattended,
    upkeep,
    wiring,
)
from hydro.plant.schema.plant import Plant

Rule = Callable[[Plant], Iterator[Problem]]

OBSERVER_RULES: Final[tuple[Rule, ...]] = (
    *physical.RULES,
    *site.RULES,
    *wiring.RULES,
    *links.RULES,
    *upkeep.RULES,
    *remote.RULES,
    *licence.RULES,
    *drives.OBSERVER_RULES,
)
RULES: Final[tuple[Rule, ...]] = (
    *OBSERVER_RULES,
    *control.RULES,
    *safety.RULES,
    *unattended.RULES,
    *grid.RULES,
    *drives.RULES,
)
OBSERVER_RISKS: Final[tuple[Rule, ...]] = (
    *physical.RISKS,
    *site.RISKS,
    *wiring.RISKS,
    *links.RISKS,
    *remote.RISKS,
    *licence.RISKS,
)
RISKS: Final[tuple[Rule, ...]] = (
    *OBSERVER_RISKS,
    *control.RISKS,
    *safety.RISKS,
    *in_time.RISKS,
    *unattended.RISKS,
    *grid.RISKS,
    *drives.RISKS,
)
