"""Starts, stops and closing rules, against the simulator."""

import pytest

from controller.logic.controller import Observer
from controller.logic.core.messages import Command, Snapshot
from controller.twin.twin import Twin
from hydro.plant import signals
from rigs.plants import DELETE, plant, tables
from tests.support.running import in_state, started, status, watch

pytestmark = pytest.mark.twin


def first(rows, condition):
    return next(row for row in rows if condition(row))


def until(twin, state, within_s=300):
    rows = []
    while twin.state("g1") != state:
        assert len(rows) * twin.plant.scan_s < within_s, twin.events[-3:]
        rows += watch(twin, twin.plant.scan_s)
    return rows


def assert_in_step(rows):
    last_open = [row for row in rows if not row["g1.breaker_closed"]][-1]
    assert abs(last_open["g1.phase_angle_deg"]) <= 10
    assert 0 < last_open["g1.frequency_hz"] - last_open["bus_frequency_hz"] <= 0.067
    assert 0.999 <= last_open["g1.voltage_v"] / last_open["bus_voltage_v"] <= 1.05


@pytest.mark.parametrize("name", ["inya", "bestanca", "mesovouni", "gokcekoy"])
def test_it_synchronises_within_the_closing_rules(name):
    assert_in_step(until(in_state(name, "synchronising"), "running"))


def test_a_frozen_angle_never_closes_the_breaker():
    twin = in_state("inya", "synchronising")
    twin.set("g1.phase_angle_deg.frozen_at", -3)
    rows = watch(twin, 40)
    assert not any(row["g1.breaker_command"] for row in rows)
    assert any(0 < row["g1.frequency_hz"] - row["bus_frequency_hz"] < 0.06 for row in rows)


@pytest.mark.parametrize("error_hz", [-0.08, 0.08])
@pytest.mark.parametrize("name", ["inya", "gokcekoy"])
def test_the_angle_corrects_a_speed_sensor_that_is_a_little_off(name, error_hz):
    twin = in_state(name, "starting")
    rated_rpm = twin.plant.units["g1"].turbine.rated_speed_rpm
    twin.set("g1.speed_rpm.offset", rated_rpm * error_hz / 50)
    assert_in_step(until(twin, "running", 150))


@pytest.mark.slow
def test_by_hand_the_breaker_closes_only_on_request_and_in_step():
    twin = in_state("inya", "stopped")
    assert "by hand" in twin.command("faster", "g1")
    twin.command("start", "g1", synchronise="manual")
    until(twin, "synchronising")
    twin.run(15)
    assert twin.command("close-breaker", "g1") is None
    assert not any(row["g1.breaker_command"] for row in watch(twin, 61))  # too fast, so it lapses
    [lapsed] = twin.logic.status()["alarms"]
    assert lapsed["code"] == "g1.close_lapsed"
    assert "outside the closing rule" in lapsed["message"]
    for _ in range(3):
        twin.command("slower", "g1")
    assert not any(row["g1.breaker_command"] for row in watch(twin, 30))
    assert status(twin)["synchroscope"]["slip_hz"] == pytest.approx(0.04, abs=0.005)
    twin.command("close-breaker", "g1")
    assert_in_step(until(twin, "running", 30))


def rewired(changes, *, without=(), also=(), base="inya"):
    devices = tables(base=base)["devices"]
    for device in devices.values():
        device["points"] = {k: v for k, v in device["points"].items() if k not in without}
    points = next(iter(devices.values()))["points"]
    for at, name in enumerate(also):
        table = "holding" if signals.is_output(name) else "input"
        points[name] = {"table": table, "address": 500 + 2 * at, "type": "float32"}
    return Twin(plant({"devices": devices, **changes}, base))


@pytest.mark.parametrize("relay", ["external", "contact"])
def test_a_sync_check_relay_can_take_the_place_of_the_angle(relay):
    changes = {"units/g1/sequence/external_sync_check": relay == "external"}
    also = ["g1.sync_permitted"] * (relay == "contact")
    twin = started(rewired(changes, without=["g1.phase_angle_deg"], also=also), 1)
    assert (twin.state("g1"), twin.simulator.incidents) == ("running", [])


def test_a_unit_with_its_own_governor_starts_and_trips_by_set_points():
    also = ["g1.speed_command_pct", "g1.power_command_kw"]
    twin = started(rewired({}, without=["g1.gate_command_pct"], also=also))
    assert twin.truth["g1.power_kw"] > 10
    twin.command("emergency-stop", "g1")
    assert [twin.outputs[name] for name in also] == [0, 0]
    twin.run(20)
    assert twin.truth["g1.gate_pct"] < 1
    assert twin.trips("g1") == ["emergency_stop"]


@pytest.mark.slow
def test_bypass_valve_and_brake_move_in_order():
    twin = in_state("bestanca", "stopped")
    twin.command("start", "g1")
    rows = until(twin, "synchronising")
    order = [
        lambda row: row["g1.bypass_command"],
        lambda row: row["g1.inlet_valve_command"],
        lambda row: row["g1.inlet_valve_open"],
        lambda row: not row["g1.brake_command"],
        lambda row: row["g1.gate_command_pct"] > 0,
        lambda row: row["g1.excitation_command"],
    ]
    times_s = [first(rows, condition)["time_s"] for condition in order]
    assert times_s == sorted(set(times_s))

    twin = in_state("bestanca", "stopping")
    rows = until(twin, "stopped")
    rated = twin.plant.units["g1"].turbine
    last_closed = [row for row in rows if row["g1.breaker_closed"]][-1]
    assert abs(last_closed["g1.power_kw"]) < 0.05 * rated.rated_power_kw
    assert max(row["g1.speed_rpm"] for row in rows) < 1.05 * rated.rated_speed_rpm
    assert first(rows, lambda row: not row["g1.inlet_valve_command"])["g1.gate_pct"] < 3
    braking = first(rows, lambda row: row["g1.brake_command"])
    assert 0.1 < braking["g1.speed_rpm"] / rated.rated_speed_rpm < 0.3
    assert rows[-1]["g1.inlet_valve_closed"]


def test_an_induction_unit_closes_just_above_synchronous_speed_and_then_takes_capacitors():
    twin = in_state("chanthaburi", "synchronising")
    rows = until(twin, "running") + watch(twin, 2)
    closing = first(rows, lambda row: row["g1.breaker_closed"])
    assert 1 < closing["g1.speed_rpm"] / twin.plant.units["g1"].turbine.rated_speed_rpm < 1.012
    assert first(rows, lambda row: row["g1.capacitor_command"])["time_s"] >= closing["time_s"] + 1
    twin.set("grid_on", 0)
    twin.run(2)
    assert not twin.outputs["g1.capacitor_command"]
    assert "The grid is not healthy." in status(twin, "g2")["blocked_by"]


@pytest.mark.parametrize("meter_error_hz", [0, 0.08])
def test_the_village_stays_lit_through_a_grid_outage(meter_error_hz):
    twin = in_state("inya")
    twin.set("grid_frequency_hz.offset", meter_error_hz)
    twin.set("grid_on", 0)
    rows = watch(twin, 20)
    assert not twin.truth["grid_breaker_closed"]
    assert [alarm["code"] for alarm in twin.logic.status()["alarms"]] == ["grid_failed"]
    twin.set("grid_on", 1)
    rows += watch(twin, 60)
    assert twin.logic.status()["alarms"] == []
    assert max(abs(row["bus_frequency_hz"] - 50) for row in rows) < 2.5
    assert min(row["consumer_power_kw"] for row in rows) > 16
    assert (
        abs([row for row in rows if not row["grid_breaker_closed"]][-1]["grid_phase_angle_deg"])
        <= 10
    )
    assert (twin.truth["grid_breaker_closed"], twin.state("g1")) == (1, "running")


def two_in_an_island():
    unit = tables()["units"]["g1"]
    changes = {"plant/connection": "island", "units/g2": unit, "devices": {}}
    return Twin(plant(changes | {"simulation/inflow_m3s": 0.6, "penstock/diameter_m": 0.42}))


def test_only_one_of_two_units_closes_on_a_dead_bus():
    twin = two_in_an_island()
    twin.run(0.5)
    assert twin.scan(Command("start", "g1"), Command("start", "g2")).refusals == [None, None]
    assert twin.run_until(lambda: twin.outputs["g1.breaker_command"], 100)
    assert not twin.outputs["g2.breaker_command"]
    assert twin.run_until(lambda: twin.state("g2") == "running", 200), twin.events
    assert (twin.state("g1"), twin.simulator.incidents) == ("running", [])


def test_a_black_start_without_a_ballast_rides_through_its_dip():
    changes = {"plant/connection": "island", "units/g1/island_control": "speed", "devices": {}}
    changes |= {"units/g1/ballast": DELETE, "simulation/consumer_load_kw": 22}
    changes["units/g1/protection/underfrequency"] = {"pickup_pct": 95, "delay_s": 0.5}
    twin = started(Twin(plant(changes)), 0)
    assert min(row["g1.speed_rpm"] for row in watch(twin, 40)) < 0.95 * 750
    assert twin.state("g1") == "running"
    twin.set("consumer_load_kw", 45)
    assert twin.run_until(lambda: twin.trips("g1") == ["underfrequency"], 5)


@pytest.mark.parametrize("lag_s", [0, 0.2])
def test_two_slope_closing_takes_the_times_in_the_file(lag_s):
    slopes = {"slow_below_pct": 20, "slow_close_s": 30, "servo_lag_s": lag_s}
    twin = started(Twin(plant({f"units/g1/turbine/{key}": v for key, v in slopes.items()})))
    gate_pct, began_s = twin.truth["g1.gate_pct"], twin.time_s
    twin.command("emergency-stop", "g1")
    rows = watch(twin, 12)
    took_s = first(rows, lambda row: row["g1.gate_pct"] < 5)["time_s"] - began_s
    assert 0 <= took_s - ((gate_pct - 20) / 100 * 6 + 0.15 * 30) <= lag_s + 0.04


@pytest.mark.slow
def test_the_observer_infers_the_states_raises_alarms_and_writes_nothing():
    twin = in_state("inya", "stopped")
    observer, seen, results = Observer(twin.plant), ["stopped"], []

    def observe(seconds, *commands):
        for _ in range(round(seconds / 0.02)):
            twin.scan()
            results.append(
                observer.step(Snapshot(twin.time_s, twin.instruments.values, {}, commands))
            )
            if (state := observer.status()["units"]["g1"]["state"]) != seen[-1]:
                seen.append(state)
        return results[-1]

    twin.command("start", "g1")
    observe(40)
    assert observe(0.02, Command("stop", "g1"), Command("acknowledge")).refusals == [
        "The controller only observes.",
        None,
    ]
    twin.set("g1.speed_rpm.offset", 800)
    observe(0.2)
    assert "g1.overspeed" in [alarm["code"] for alarm in observer.status()["alarms"]]
    twin.set("g1.speed_rpm.offset", 0)
    observe(30)
    assert seen == ["stopped", "starting", "synchronising", "running", "tripped"]
    assert not any(result.outputs for result in results)
    assert observer.status().keys() == twin.logic.status().keys()
    assert observer.status()["units"]["g1"].keys() == status(twin).keys()
