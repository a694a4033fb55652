"""Whatever `check` lets a file list must exist while the plant runs."""

from random import Random

import pytest

from controller.remote.values import UNKNOWN, values_of
from controller.twin.hunt import drives, grid_support, site_rules
from controller.twin.hunt.plants import draw_untried
from hydro.plant import PlantFileError, served
from hydro.plant.load import parse_plant
from rigs.plants import plant
from rigs.site import Site
from tests.support.running import PLANTS


def drawn(seed):
    chance = Random(seed)
    for _ in range(20):
        try:
            tables = draw_untried(chance, seed)
            for part in drives, grid_support, site_rules:
                part.equip(tables, seed)
            return parse_plant(tables)
        except PlantFileError:
            continue
    raise AssertionError("no plant could be drawn")


@pytest.mark.parametrize("source", [*PLANTS[:3], *range(5)])
def test_every_name_has_a_good_value_and_every_setpoint_is_offered(source, tmp_path):
    made = drawn(source) if isinstance(source, int) else plant(base=source)
    with Site(made, tmp_path) as site:
        site.run(2)
        values = site.do(lambda: values_of(made, site.context.live.status()))
    names = served.servable(made)
    assert [name for name in names if values.get(name, UNKNOWN).good is None] == []
    kinds = "level_m", "power_pct", "power_factor", "reactive_power_pct"
    offered = tuple(served.SETPOINT + kind for kind in kinds)
    assert {name for name in values if name.endswith(offered)} <= names.keys()
