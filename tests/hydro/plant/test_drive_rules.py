import math

import pytest

from controller.twin.hunt.drives import fit_contacts, fit_gates, fit_pulses, swap
from hydro.plant import PlantFileError, derived
from hydro.plant.drives import inferred_at_once
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import parse_plant
from hydro.plant.rules import RISKS


def made(connection="grid", **plate):
    plate = {"head_m": 100, "flow_m3s": 0.3, "speed_rpm": 750, "penstock_length_m": 200} | plate
    return estimate_tables(
        Nameplate(name="Made", connection=connection, turbine="pelton", **plate)
    )[0]


def points(tables):
    return tables["devices"]["g1-plc"]["points"]


def turbine(tables):
    return tables["units"]["g1"]["turbine"]


def warnings(tables):
    return " ".join(str(problem) for rule in RISKS for problem in rule(parse_plant(tables)))


WRONG = {
    "on the same device": lambda t: swap(t, "g1", "gate_command_pct", ["gate_raise_command"]),
    "drive one thing": lambda t: swap(
        t, "g1", "deflector_pct", ["deflector_pct", "deflector_command"]
    ),
    "add up to 100": lambda t: fit_gates(t, "g1", shares_pct=[33, 33]),
    "at most 6": lambda t: turbine(t).update(gates_pct=[14] * 7),
    "or this key if the gates are linked": lambda t: turbine(t).update(gates_pct=[50, 50]),
    "a share for gate 1": lambda t: swap(t, "g1", "gate_pct", ["gate_1_pct"]),
    "only contacts can do without": lambda t: fit_gates(t, "g1", feedback=("shut",)),
    "pulses_per_turn": lambda t: swap(t, "g1", "speed_rpm", ["speed_count"]),
    "two sources of the speed": lambda t: swap(t, "g1", "speed_rpm", ["speed_rpm", "speed_count"]),
    "only an induction": lambda t: swap(t, "g1", "flow_m3s", ["soft_start_done"]),
    "too slow to stop": lambda t: (
        swap(t, "g1", "gate_command_pct", ["speed_command_pct"]),
        fit_contacts(t, "g1", "speed"),
        swap(t, "g1", "trip_command", []),
    ),
}


@pytest.mark.parametrize("words", WRONG)
def test_wiring_that_cannot_work_is_refused(words):
    WRONG[words](tables := made())
    with pytest.raises(PlantFileError, match=words):
        parse_plant(tables)


def test_a_run_time_is_refused_for_an_island():
    fit_gates(tables := made("island"), "g1", contacts=True, feedback=("open", "shut"))
    with pytest.raises(PlantFileError, match="cannot govern an island"):
        parse_plant(tables)


@pytest.mark.parametrize(("pulse_ms", "warned"), [(30, False), (400, True)])
def test_a_coarse_drive_is_called_too_coarse_for_an_island(pulse_ms, warned):
    tables = made("island", shortest_pulse_ms=pulse_ms)
    tables["units"]["g1"]["island_control"] = "speed"
    assert ("too coarse for an island" in warnings(tables)) == warned


def test_contacts_without_a_watchdog_are_called_out():
    tables = made(shortest_pulse_ms=100)
    assert "WOULD STAY ON" not in warnings(tables)
    del points(tables)["heartbeat"]
    assert "WOULD STAY ON" in warnings(tables)


@pytest.mark.parametrize(("per_turn", "warned"), [(4, True), (120, False)])
def test_a_count_of_few_teeth_is_too_coarse_to_close_on(per_turn, warned):
    fit_pulses(tables := made(), "g1", "speed_count", per_turn)
    assert ("the pulses show the speed in steps" in warnings(tables)) == warned


def test_a_gear_must_give_a_synchronous_speed_and_multiplies_inertia_by_its_square():
    assert "no synchronous speed" in warnings(made(speed_rpm=310, gear_ratio=5))
    tables = made(speed_rpm=300, gear_ratio=5)
    assert "no synchronous speed" not in warnings(tables)
    tables["units"]["g1"]["generator"] |= {"inertia_kgm2": 50, "geared_inertia_kgm2": 2}
    unit = parse_plant(tables).units["g1"]
    stored_kws = (50 * (10 * math.pi) ** 2 + 2 * (50 * math.pi) ** 2) / 1000
    assert derived.mechanical_time_s(unit) == pytest.approx(
        stored_kws / unit.turbine.rated_power_kw
    )


def test_a_machine_built_for_runaway_may_have_its_overspeed_trip_above_that():
    tables = made(built_for_runaway=True)
    assert "can never operate" not in warnings(tables)
    turbine(tables)["built_for_runaway"] = False
    assert "can never operate" in warnings(tables)


def test_one_reading_gives_the_speed_and_the_weighted_gate_for_a_probe():
    plate = Nameplate(
        name="Mill", turbine="crossflow", head_m=6, flow_m3s=0.5, speed_rpm=300, connection="grid",
        penstock_length_m=12, gates_pct=(25, 75), pulses_per_turn=10,
    )  # fmt: skip
    plant = parse_plant(estimate_tables(plate)[0])
    values = {"g1.speed_period_ms": 40.0, "g1.gate_1_pct": 100.0, "g1.gate_2_pct": 20.0}
    assert inferred_at_once(plant, values) == {"g1.speed_rpm": 150, "g1.gate_pct": 40}
    assert set(inferred_at_once(plant, {"g1.gate_1_pct": 1.0}).values()) == {None}
