import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro.plant import derived
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import parse_plant
from hydro.plant.writing import plant_toml


@settings(max_examples=30)
@given(
    name=st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=20),
    connection=st.sampled_from(["island", "grid", "grid-or-island"]),
    turbine=st.sampled_from(["francis", "kaplan", "pelton", "turgo", "crossflow"]),
    head_m=st.floats(2, 600),
    flow_m3s=st.floats(0.05, 3),
    units=st.integers(1, 3),
)
def test_any_nameplate_gives_a_valid_file_with_its_net_head(**values):
    tables, notes = estimate_tables(Nameplate(speed_rpm=750, penstock_length_m=200, **values))
    text = plant_toml(tables, heading="A\nheading", notes=notes, explain=True)
    assert tomllib.loads(text) == tables
    written = parse_plant(tables)
    flow_m3s = values["flow_m3s"] * values["units"]
    assert derived.net_head_m(written, flow_m3s) == pytest.approx(values["head_m"], abs=0.011)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"flow_m3s": 250}, "not l/s"),
        ({"power_kw": 500}, "less than the 73.58 kW"),  # 9.81 * 0.25 * 30
        ({"penstock_diameter_m": 0.05}, "penstock_diameter_m: a bore of 0.05 m would lose"),
        ({"speed_rpm": 1e-300}, "speed_rpm: expected"),
        ({"head_m": float("nan")}, "head_m: expected"),
    ],
)
def test_an_impossible_nameplate_is_refused_with_its_cause(wrong, words):
    sizes = {"head_m": 30, "flow_m3s": 0.25, "power_kw": 58, "speed_rpm": 1000} | wrong
    plate = Nameplate(name="m", connection="grid", turbine="francis", penstock_length_m=90, **sizes)
    with pytest.raises(ValueError, match=words):
        estimate_tables(plate)
