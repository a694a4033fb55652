"""Over-frequency reduction, the reactive curves and reconnection, judged by the machine."""

import copy
import math

import opender
import pytest

from controller.logic.controller import Controller
from controller.twin.commission import grid_support
from controller.twin.settle import start_units
from controller.twin.twin import Twin
from tests.support.regulated import change, invented, started, watch

pytestmark = pytest.mark.twin

Q_OF_U = [[92, 33], [96, 0], [104, 0], [108, -33]]
RECONNECT = {"voltage_pct": [90, 110], "frequency_hz": [47.5, 50.1], "wait_s": 30}


def plant_with(grid, mode="power", hz=50, connection="grid", **more):
    general = {"name": "Invented", "connection": connection, "scan_ms": 50, "frequency_hz": hz}
    return invented(mode, grid=grid, plant=general, **more)


@pytest.fixture(scope="module")
def at_60_hz():
    grid = {"over_frequency": {"from_hz": 60.036, "droop_pct": 5}, "q_of_u": Q_OF_U}
    return started(plant_with(grid, hz=60, unit={"setpoints": {"power_pct": 90}}), 30)


def opender_at(hz, voltage):
    """Return the power and the reactive power that EPRI's model settles on, per unit."""
    given = opender.DERCommonFileFormat()
    given.QV_MODE_ENABLE = True
    for number, (voltage_pct, share_pct) in enumerate(Q_OF_U, 1):
        setattr(given, f"QV_CURVE_V{number}", voltage_pct / 100)
        setattr(given, f"QV_CURVE_Q{number}", share_pct / 100)
    given.PF_DBOF, given.PF_KOF, given.NP_EFFICIENCY = 0.036, 0.05, 1
    given.NP_VA_MAX = 1.25 * given.NP_P_MAX
    given.NP_Q_MAX_INJ = given.NP_Q_MAX_ABS = 0.44 * given.NP_VA_MAX
    given.initialize_NP_Q_CAPABILTY_BY_P_CURVE()
    model = opender.DER_PV(given)
    opender.DER.t_s = 1
    for each_hz in [60] * 3 + [hz] * 60:
        model.update_der_input(v_pu=voltage, f=each_hz, p_dc_pu=0.9)
        model.run()
    return model.p_out_w / given.NP_P_MAX, model.q_out_var / given.NP_VA_MAX


@pytest.mark.parametrize(
    ("hz", "grid_pct"), [(60.03, 100), (60.2, 106), (60.5, 93), (60.8, 109), (61.15, 89)]
)
def test_set_points_and_the_machine_agree_with_opender_within_1_pct(at_60_hz, hz, grid_pct):
    twin = copy.deepcopy(at_60_hz)
    twin.set("grid_frequency_hz", hz)
    twin.set("grid_voltage_pct", grid_pct)
    twin.run(25)
    power, reactive = opender_at(hz, twin.truth["bus_voltage_v"] / 400)
    limits_kw = [each["power_kw"] for each in twin.logic.status()["limits"]]
    print(
        twin.truth["g1.power_kw"] - 100 * power,
        twin.truth["g1.reactive_power_kvar"] / 1.25 - 100 * reactive,
    )
    assert min([90, *limits_kw]) / 100 == pytest.approx(power, abs=0.01)
    assert twin.truth["g1.power_kw"] / 100 == pytest.approx(power, abs=0.01)
    assert twin.truth["g1.reactive_power_kvar"] / 125 == pytest.approx(reactive, abs=0.01)


def test_the_reduction_is_quick_does_not_stop_the_unit_and_ends(at_60_hz):
    twin = copy.deepcopy(at_60_hz)
    twin.set("grid_frequency_hz", 60.636)
    powers_kw = watch(twin, "g1.power_kw", 10)
    assert all(abs(kw - 70) < 2 for kw in powers_kw[round(3 / 0.05) :])
    twin.set("grid_frequency_hz", 62.7)
    assert min(watch(twin, "g1.power_kw", 40)[100:]) > 0
    twin.set("grid_frequency_hz", 60)
    assert watch(twin, "g1.power_kw", 30)[-1] == pytest.approx(90, abs=1)


def test_a_frequency_that_wanders_across_the_threshold_does_not_ratchet_the_power(at_60_hz):
    twin = copy.deepcopy(at_60_hz)
    for _ in range(12):
        for hz, seconds in (60.03, 1), (60.156, 2):
            twin.set("grid_frequency_hz", hz)
            twin.run(seconds)
    assert twin.truth["g1.power_kw"] == pytest.approx(90 - 4, abs=1)


def test_the_power_returns_no_faster_than_the_file_says():
    twin = started(plant_with({"over_frequency": {"from_hz": 50.2, "return_pct_min": 30}}), 25)
    twin.set("grid_frequency_hz", 51.2)
    twin.run(15)
    twin.set("grid_frequency_hz", 50)
    assert watch(twin, "g1.power_kw", 30)[-1] == pytest.approx(60 + 15, abs=1.5)


def test_no_second_unit_starts_to_make_up_for_the_reduction():
    twin = started(plant_with({"over_frequency": {"from_hz": 50.2}}, units=2), 0)
    change(twin, "power_pct", 0, "g2")
    assert twin.run_until(lambda: twin.state("g2") == "stopped", 200)
    twin.set("grid_frequency_hz", 51.2)
    twin.run(2)
    change(twin, "power_pct", 100, "g2")
    assert not any(watch(twin, "g2.gate_pct", 70))
    twin.set("grid_frequency_hz", 50)
    assert twin.run_until(lambda: twin.state("g2") == "starting", 5)


def test_the_power_factor_follows_the_power():
    grid = {"cos_phi_of_p": [[20, 0.95], [100, -0.95]]}
    twin = started(plant_with(grid, unit={"setpoints": {"power_pct": 80}}), 40)
    due_kvar = -80 * math.tan(math.acos(0.975))
    assert twin.truth["g1.reactive_power_kvar"] == pytest.approx(due_kvar, abs=1)
    assert "Unknown setting" in twin.command("set", "g1", name="power_factor", value=1)


def test_the_steepest_curve_does_not_hunt():
    twin = started(plant_with({"q_of_u": [[101, 30], [101.5, -30]]}), 0)
    twin.set("grid_voltage_pct", 101.25)
    twin.run(40)
    kvar = watch(twin, "g1.reactive_power_kvar", 20)
    assert max(kvar) - min(kvar) < 0.5
    assert 101 < twin.truth["bus_voltage_v"] / 4 < 101.5


def test_after_a_fault_it_waits_for_the_window_and_then_ramps():
    sequence = {"restart_attempts": 2, "restart_after_s": 20}
    twin = started(
        plant_with({"reconnect": RECONNECT | {"ramp_pct_min": 60}}, unit={"sequence": sequence}), 15
    )
    twin.set("consumer_load_kw", 150)
    twin.set("grid_on", False)
    twin.run(15)
    assert twin.trips("g1")
    twin.set("grid_frequency_hz", 50.15)
    twin.set("grid_on", True)
    twin.run(60)
    assert twin.state("g1") == "tripped"
    twin.set("grid_frequency_hz", 50)
    twin.run(29)
    assert twin.truth["g1.gate_pct"] < 1
    assert twin.run_until(lambda: twin.state("g1") == "starting", 3)
    assert twin.run_until(lambda: twin.truth["g1.breaker_closed"], 100)
    twin.events.clear()
    powers_kw = watch(twin, "g1.power_kw", 50)[::20]
    assert all(kw < second + 3 for second, kw in enumerate(powers_kw) if second > 2)
    assert powers_kw[-1] > 44
    assert twin.judge.hazards == []


def test_a_person_waits_too_once_the_grid_has_left_the_window():
    twin = Twin(plant_with({"reconnect": RECONNECT}))
    twin.run(1)
    assert twin.command("start", "g1") is None
    twin.run(5)
    twin.set("grid_voltage_pct", 111)
    assert not any(watch(twin, "g1.breaker_closed", 60))
    assert "outside the window" in twin.command("start", "g1")
    twin.set("grid_voltage_pct", 100)
    twin.run(10.2)
    assert "20 s more" in twin.command("start", "g1")
    assert twin.run_until(lambda: twin.state("g1") == "running", 150)


def test_a_grid_at_the_windows_edge_gets_three_more_starts_and_then_starts_per_day():
    grid = {"reconnect": {"frequency_hz": [47.5, 50.1]}}
    twin, starts = Twin(plant_with(grid, unit={"sequence": {"auto_start": True}})), []
    for _ in range(5):
        twin.set("grid_frequency_hz", 50.09)
        starts.append(twin.run_until(lambda: twin.state("g1") == "starting", 30))
        twin.set("grid_frequency_hz", 50.11)
        twin.run(2)
    assert starts == [True, True, True, True, False]


def test_the_tie_waits_for_the_window():
    unit = {"island_control": "ballast", "ballast": {"rated_kw": 110}}
    plant = plant_with(
        {"reconnect": RECONNECT}, connection="grid-or-island", unit=unit, tie={"rejoin_after_s": 5}
    )
    twin = started(plant, 10)
    twin.set("grid_on", False)
    assert twin.command("limit", None, name="trader", power_kw=0) is None
    twin.set("consumer_load_kw", 30)
    twin.run(5)
    twin.set("grid_frequency_hz", 50.15)
    twin.set("grid_on", True)
    assert not any(watch(twin, "grid_breaker_closed", 50))
    assert twin.truth["consumer_power_kw"] == pytest.approx(30, abs=2), "the limit is the grid's"
    twin.set("grid_frequency_hz", 50)
    assert not any(watch(twin, "grid_breaker_closed", 30))
    assert twin.run_until(lambda: twin.truth["grid_breaker_closed"], 90)


@pytest.mark.parametrize(
    ("grid", "starts"),
    [
        ({}, False),
        ({"healthy": {"voltage_pct": [85, 115]}}, True),
        ({"reconnect": {"voltage_pct": [85, 115]}}, True),
    ],
)
def test_the_window_of_a_healthy_grid_is_a_setting(grid, starts):
    twin = Twin(plant_with(grid))
    twin.set("grid_voltage_pct", 113)
    twin.run(1)
    assert (twin.command("start", "g1") is None) == starts


def test_a_unit_unloads_onto_a_grid_that_is_only_outside_a_narrow_window():
    twin = started(plant_with({"healthy": {"voltage_pct": [95, 105]}}), 15)
    twin.set("grid_voltage_pct", 106)
    twin.run(5)
    twin.command("stop", "g1")
    assert max(watch(twin, "g1.speed_rpm", 15)) < 1020
    assert "not healthy" in twin.command("start", "g1")


def test_the_judge_finds_a_controller_that_ignores_the_grid():
    grid = {"over_frequency": {"from_hz": 50.2}, "reconnect": RECONNECT}
    twin = Twin(plant_with(grid), logic=lambda _: Controller(plant_with({})))
    twin.set("grid_frequency_hz", 50.7)
    start_units(twin, ["g1"])
    twin.run(80)
    assert [each.code for each in twin.judge.hazards] == ["early_connection", "limit_ignored"]


@pytest.mark.parametrize(
    ("water_s", "close_s", "words"),
    [(0.3, 4, None), (3, 15, "The water is too slow"), (0.3, 40, "The gate is too slow")],
)
def test_the_rehearsal_says_what_is_too_slow(water_s, close_s, words):
    grid = {"over_frequency": {"from_hz": 50.2, "within_s": 4}}
    plant = plant_with(grid, water_s=water_s, turbine={"gate_close_s": close_s})
    curtailment, found = grid_support.rehearse(plant)
    print(water_s, close_s, curtailment.measured, found.measured)
    assert curtailment.passed
    assert abs(found.figures["error_pct"]) < 1
    assert found.plots
    assert words in found.faults[0] if words else found.passed
