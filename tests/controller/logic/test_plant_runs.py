import pytest

from controller.logic.controller import Controller
from tests.support.plants import plant
from tests.support.rig import Rig

ISLAND = {"plant/connection": "island"}


def test_it_synchronises_within_the_closing_rules():
    rig = Rig(plant()).started(settle_s=1)
    last_open = [row for row in rig.rows if not row["g1.breaker_closed"]][-1]
    assert abs(last_open["g1.phase_angle_deg"]) <= 10
    assert 0 < last_open["g1.frequency_hz"] - last_open["bus_frequency_hz"] <= 0.067
    assert 1 <= last_open["g1.voltage_v"] / last_open["bus_voltage_v"] <= 1.05


def test_a_frozen_angle_never_closes_the_breaker():
    rig = Rig(plant())
    rig.override["g1.phase_angle_deg"] = 0.0
    rig.command("start")
    assert not any(row["g1.breaker_closed"] for row in rig.run(90))
    assert rig.status()["state"] == "synchronising"


def test_on_the_grid_it_takes_what_the_river_leaves():
    rig = Rig(plant({"simulation/inflow_m3s": 0.2})).started(settle_s=300)
    assert rig.true["headwater_level_m"] == pytest.approx(127.0, abs=0.02)
    assert rig.true["g1.flow_m3s"] == pytest.approx(0.2 - 0.07, rel=0.03)


def test_the_village_stays_lit_through_a_grid_outage():
    rig = Rig(plant()).started(settle_s=40)
    rig.sim.set("grid_on", 0)
    rows = rig.run(30)
    assert not rig.true["grid_breaker_closed"]
    assert max(abs(row["bus_frequency_hz"] - 50) for row in rows) < 2.5
    assert min(row["consumer_power_kw"] for row in rows) > 16
    rig.sim.set("grid_on", 1)
    rig.until(lambda: rig.true["grid_breaker_closed"], 90)
    assert abs(rig.rows[-2]["grid_phase_angle_deg"]) <= 10
    rig.run(10)
    assert rig.status()["state"] == "running"


@pytest.mark.parametrize("mode", ["speed", "ballast"])
def test_an_island_returns_to_rated_speed_after_a_load_step(mode):
    rig = Rig(plant(ISLAND | {"units/g1/island_control": mode})).started(settle_s=30)
    rig.sim.set("consumer_load_kw", 15)
    rig.run(30)
    assert rig.true["g1.speed_rpm"] == pytest.approx(750, rel=0.002)
    assert rig.status()["state"] == "running"


def test_a_change_of_load_moves_the_ballast_in_the_same_scan():
    rig = Rig(plant(ISLAND)).started(settle_s=30)
    before_pct = rig.outputs["g1.ballast_command_pct"]
    rig.override["consumer_power_kw"] = rig.true["consumer_power_kw"] - 9
    after_pct = rig.scan().outputs["g1.ballast_command_pct"]
    assert after_pct - before_pct == pytest.approx(100 * 9 / 36, abs=1)


def test_a_normal_stop_opens_the_breaker_at_no_load():
    rig = Rig(plant()).started()
    rig.command("stop")
    rig.until_state("stopped", 120)
    last_closed = [row for row in rig.rows if row["g1.breaker_closed"]][-1]
    assert abs(last_closed["g1.power_kw"]) < 0.05 * 30
    assert max(row["g1.speed_rpm"] for row in rig.rows) < 1.06 * 750


@pytest.mark.parametrize(
    ("signal", "value", "code", "after_s"),
    [
        ("g1.speed_rpm", 1.8 * 750, "overspeed", 0.1),
        ("g1.current_a", 2 * 1.2 * 37500 / (3**0.5 * 400), "overcurrent", 0.014 / (2**0.02 - 1)),
        ("g1.power_kw", -3, "reverse_power", 3),
        ("g1.voltage_v", 480, "overvoltage", 2),
        ("g1.voltage_v", 300, "undervoltage", 3),
        ("g1.speed_rpm", 1.12 * 750, "overfrequency", 2),
        ("g1.speed_rpm", 0.88 * 750, "underfrequency", 3),
        ("g1.speed_rpm", None, "signal_loss", 1),
    ],
)
def test_a_trip_comes_on_time_latches_and_shuts_the_water(signal, value, code, after_s):
    rig = Rig(plant()).started(settle_s=5)
    rig.override[signal] = value
    rig.scan()
    assert after_s - 1e-6 <= rig.until_state("tripped", 10) <= after_s + 0.0201
    assert rig.outputs["g1.trip_command"]
    assert rig.status()["trips"][0] == code
    rig.override.clear()
    rig.run(20)
    assert rig.true["g1.gate_pct"] < 0.1
    assert not rig.true["g1.breaker_closed"]
    assert "Reset" in rig.command("start")
    assert rig.command("reset") is None
    rig.until_state("stopped", 120)


def test_reset_is_refused_while_the_cause_is_present():
    rig = Rig(plant())
    rig.override["g1.speed_rpm"] = 1400
    rig.until_state("tripped", 1)
    assert "Overspeed" in rig.command("reset")


def test_after_an_unclean_exit_the_gate_closes_at_its_rate_from_where_it_stands():
    rig = Rig(plant()).started()
    saved, gate_pct = rig.logic.saved_state(), rig.true["g1.gate_pct"]
    rig.logic = Controller(rig.plant)
    rig.logic.restore(saved)
    rig.run(1)
    assert rig.status()["trips"][0] == "controller_restart"
    assert rig.outputs["g1.gate_command_pct"] == pytest.approx(gate_pct - 100 / 6, abs=0.5)
