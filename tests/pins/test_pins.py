"""The files numbered 1 were made with commit d1d2a1b. Never remake them; add others."""

import csv
from pathlib import Path

import pytest

from rigs.plants import plant
from rigs.site import Site
from tests.pins.surface import surface
from tests.pins.traces import SIGNALS, trace
from tests.support.running import PLANTS

HERE = Path(__file__).parent


def test_every_released_flag_route_field_key_and_name_is_still_there(tmp_path):
    with Site(plant(), tmp_path) as site:
        site.run(3)
        now = surface(site)
    assert sorted(set((HERE / "surface-1.txt").read_text().splitlines()) - now) == []


@pytest.mark.parametrize("name", PLANTS)
def test_a_shipped_plant_goes_through_its_states_as_it_did(name):
    # The release left the penstock of this one ringing, and took 93 s to synchronise.
    file = "traces-2.csv" if name == "mesovouni" else "traces-1.csv"
    rows = csv.DictReader((HERE / file).read_text().splitlines())
    then = [[r["state"], *(float(r[s]) for s in SIGNALS)] for r in rows if r["plant"] == name]
    assert trace(name) == [pytest.approx(row, abs=0.011) for row in then]
