import pytest

from hydro.plant.load import parse_plant
from hydro.plant.problems import PlantFileError
from hydro.plant.rules import grid
from tests.support.regulated import invented

CURVE = {"q_of_u": [[92, 33], [108, -33]]}
OVERSPEED = {"overspeed": {"pickup_pct": 160}}


def plant(table, mode="power", **more):
    return parse_plant(invented(mode, **more).model_dump(exclude_unset=True) | {"grid": table})


@pytest.mark.parametrize(
    ("table", "more", "words"),
    [
        (CURVE, {"mode": "ballast"}, "an island has no grid"),
        ({"q_of_u": [[92, -33], [108, 33]]}, {}, "push it further off"),
        ({"q_of_u": [[108, 33], [92, 0]]}, {}, "rising voltages"),
        ({"q_of_u": [[0.92, 33], [1.08, -33]]}, {}, "from 70 to 130"),
        ({"cos_phi_of_p": [[0, 1], [100, 0.2]]}, {}, "0.7 to 1"),
        (CURVE | {"cos_phi_of_p": [[0, 1], [100, 0.9]]}, {}, "not both"),
        (CURVE, {"without": ["g1.reactive_power_kvar"]}, "needs a synchronous unit"),
        ({"over_frequency": {"from_hz": 60.2}}, {}, "above 50 and below 55"),
        ({"reconnect": {"frequency_hz": [50.1, 47.5]}}, {}, "both sides of 50 Hz"),
        ({"reconnect": {"voltage_pct": [110, 85]}}, {}, "both sides of 100"),
        (
            {"reconnect": {"voltage_pct": [85, 110]}, "healthy": {"voltage_pct": [90, 110]}},
            {},
            "inside `grid.healthy.voltage_pct`",
        ),
    ],
)
def test_what_cannot_work_is_refused(table, more, words):
    with pytest.raises(PlantFileError, match=words):
        plant(table, **more)


@pytest.mark.parametrize(
    ("table", "armed", "words"),
    [
        ({"over_frequency": {"from_hz": 50.2}}, {}, "arm loss_of_mains"),
        ({"over_frequency": {"from_hz": 51}}, {"overfrequency": {"pickup_pct": 101}}, "before"),
        ({"reconnect": {}}, {"overvoltage": {"pickup_pct": 110}}, "only to trip"),
        (
            {"cos_phi_of_p": [[50, 1], [100, -0.9]]},
            {"loss_of_excitation": {"pickup_pct": 30}},
            "on the 39 %",
        ),
    ],
)
def test_what_is_unwise_is_warned_of(table, armed, words):
    def warnings(table):
        loaded = plant(table, unit={"protection": OVERSPEED | armed})
        return " ".join(str(problem) for rule in grid.RISKS for problem in rule(loaded))

    assert words in warnings(table)
    assert not warnings({})


def curtailed(when="headwater_level_m > 140", power_pct=0):
    return {"limits": {"nil": {"when": when, "power_pct": power_pct}}}


def staged(delay_s):
    stages = {"pickup_pct": 115, "delay_s": 2, "second": {"pickup_pct": 125, "delay_s": delay_s}}
    return {"unit": {"protection": OVERSPEED | {"overvoltage": stages}}}


def own_governor(setpoint):
    droop = {"over_frequency": {"from_hz": 50.2}}
    return {"grid": droop, "without": ["g1.gate_command_pct"], "also": [setpoint]}


TIED = {
    "plant": {"name": "Invented", "connection": "grid-or-island"},
    "unit": {"island_control": "speed"},
}
RAMPED = {"licence": {"enforce": True, "maximum_flow_change_m3s_min": 0.1}}


@pytest.mark.parametrize(
    ("risky", "sound", "words"),
    [
        (own_governor("g1.power_command_kw"), own_governor("g1.speed_command_pct"), "own droop"),
        (TIED | curtailed(), TIED | curtailed("grid_breaker_closed"), "black out the island"),
        (curtailed(power_pct=0.6), curtailed(power_pct=60), "did you mean 60?"),
        (staged(5), staged(0.1), "always operates before"),
        (RAMPED | curtailed(), RAMPED, "(nil) takes the flow down faster"),
    ],
)
def test_what_would_not_act_as_meant_is_warned_of(risky, sound, words):
    for tables in risky, sound:
        loaded = invented("power", **tables)
        warnings = " ".join(str(problem) for rule in grid.RISKS for problem in rule(loaded))
        assert (words in warnings) == (tables is risky)
