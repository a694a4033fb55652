import math
import tomllib

import numpy as np
import pytest

from hydro.design.hydrology import DurationCurve
from hydro.plant import derived
from hydro.plant.load import parse_plant
from hydro.plant.rules import RISKS
from hydro.plant.writing import plant_toml
from hydro.study.layout import NewSite
from hydro.study.river import StudyError
from hydro.study.site import study_plant
from hydro.study.sizing import size_site
from tests.support.sites import record, river_m3s


def curve(mean_m3s):
    return DurationCurve([0, 60, 180, 365], [mean_m3s * share for share in (3, 1.6, 0.8, 0.2)])


@pytest.mark.parametrize(
    ("head_m", "length_m", "mean_m3s", "types"),
    [(3, 10, 4, {"kaplan"}), (45, 120, 3, {"francis"}), (500, 1500, 0.2, {"pelton"})],
)
def test_the_turbine_suits_the_head(head_m, length_m, mean_m3s, types):
    plant = size_site(NewSite(gross_head_m=head_m, length_m=length_m), curve(mean_m3s)).plant
    assert plant.units["g1"].turbine.type in types


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 16))]
)
def test_a_sized_plant_is_the_site_given_and_checks_clean(seed):
    random = np.random.default_rng(seed)
    head_m = round(math.exp(random.uniform(math.log(4), math.log(700))), 1)
    site = NewSite(
        gross_head_m=head_m,
        length_m=round(head_m * random.uniform(1.5, 25)),
        connection=str(random.choice(["grid", "island", "grid-or-island"])),
        frequency_hz=float(random.choice([50, 60])),
        units=int(random.integers(1, 3)),
    )
    sized = size_site(site, curve(10 ** random.uniform(1, 3.3) / 9.81 / head_m))
    plant = parse_plant(tomllib.loads(plant_toml(sized.tables, heading="", notes=sized.notes)))
    assert plant == sized.plant
    assert [str(problem) for rule in RISKS for problem in rule(plant)] == []
    canal_m = plant.canal.length_m if plant.canal else 0
    assert canal_m + plant.penstock.length_m == pytest.approx(site.length_m)
    assert derived.gross_head_m(plant) == pytest.approx(head_m - canal_m / 1000, abs=0.011)
    net_m = derived.net_head_m(plant, derived.total_flow_m3s(plant))
    assert plant.units["g1"].turbine.rated_head_m == pytest.approx(net_m, rel=0.001)


def test_the_study_of_a_sized_plant_finds_little_better():
    river = record(river_m3s(1, 3000))
    plant = size_site(NewSite(gross_head_m=80, length_m=300), river).plant
    study = study_plant(plant, river)
    assert study["design_flow"]["best"]["npv"] < 1.01 * study["economics"]["npv"]
    assert study["diameter"]["best"]["diameter_m"] == plant.penstock.diameter_m
    from_the_files_curve = study_plant(plant)["annual_energy_kwh"]
    assert from_the_files_curve == pytest.approx(study["annual_energy_kwh"], rel=0.01)


def test_a_site_that_cannot_pay_says_so():
    site = NewSite(gross_head_m=3, length_m=10, price_eur_per_kwh=0.001)
    assert "none pays" in size_site(site, curve(2)).remarks[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gross_head_m": math.nan}, "--head"),
        ({"gross_head_m": 1}, "--head .* 2.5 to 1000"),
        ({"length_m": 20}, "at least --head"),
        ({"units": 9}, "--machines"),
        ({"reserved_flow_m3s": -1}, "--reserved-flow"),
        ({"reserved_flow_m3s": 9}, "mean usable flow of 0 m3/s"),
        ({"gross_head_m": 3, "length_m": 9000}, "no unit .* suits 3 m of head over 9000 m"),
    ],
)
def test_a_hopeless_site_is_refused_with_the_cause(changes, words):
    with pytest.raises(StudyError, match=words):
        size_site(NewSite(**{"gross_head_m": 50, "length_m": 200, **changes}), curve(1))
