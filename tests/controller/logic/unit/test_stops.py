"""What each kind of trip does to breaker, field, water and ballast."""

import pytest

from rigs.bench_logic import RATED_A, Bench, bench_plant, online

VALVE = ["g1.inlet_valve_command", "g1.backup_trip_command", "g1.gas_contact"]
QUICK_VALVE = {"units/g1/inlet_valve": {"open_s": 1, "close_s": 1}}
DEAD_BUS = {"bus_voltage_v": 0, "bus_frequency_hz": 0}
TIE = {"plant/connection": "grid-or-island"}


def loaded(action="emergency", changes=None, **armed):
    bench = online({"gas": {"action": action}, **armed}, QUICK_VALVE | (changes or {}), VALVE)
    bench.values["headwater_level_m"] = 127.2
    bench.run(10)
    assert bench.values["g1.gate_pct"] > 20
    return bench


def switches(bench):
    names = ("breaker_command", "excitation_command", "inlet_valve_command")
    on = {name.split("_")[0] for name in names if bench.outputs[f"g1.{name}"]}
    return on | ({"ballast"} if bench.outputs["g1.ballast_command_pct"] > 90 else set())


@pytest.mark.parametrize(
    ("action", "still_on"),
    [
        ("normal_stop", {"breaker", "excitation", "inlet"}),
        ("quick_stop", {"breaker", "excitation", "inlet"}),
        ("emergency", {"breaker", "excitation"}),
        ("separate", {"excitation", "ballast", "inlet"}),
        ("electrical", {"inlet"}),
    ],
)
def test_each_action_on_a_healthy_grid(action, still_on):
    bench = loaded(action)
    gate_pct = bench.values["g1.gate_pct"]
    bench.time_to_trip({"g1.gas_contact": 1}, 0)
    bench.scan()
    assert switches(bench) == still_on
    assert bench.values["g1.gate_pct"] < gate_pct
    bench.values["g1.power_kw"] = 2
    bench.scan()
    assert "breaker" not in switches(bench)


def test_an_emergency_opens_the_breaker_at_once_in_an_island():
    bench = loaded(changes=TIE)
    bench.values |= {"grid_breaker_closed": 0, "grid_phase_angle_deg": 10}
    bench.scan()
    bench.command("emergency-stop")
    assert switches(bench) == {"excitation", "ballast"}


@pytest.mark.parametrize(("speed_rpm", "braking_kw"), [(1000, 110 - 90), (1050, 110)])
def test_a_load_that_may_be_false_never_holds_the_ballast_back_from_a_fast_unit(
    speed_rpm, braking_kw
):
    bench = loaded(changes=TIE)
    bench.values |= {"grid_breaker_closed": 0, "grid_phase_angle_deg": 10}
    bench.scan()
    bench.stuck.add("g1.breaker_closed")
    bench.values |= {"consumer_power_kw": 90, "g1.speed_rpm": speed_rpm}
    bench.command("emergency-stop")
    # It brakes with 110 % of the unit's 100 kW, which is the ballast's size.
    assert bench.outputs["g1.ballast_command_pct"] == pytest.approx(100 * braking_kw / 110)


def test_with_a_stuck_gate_it_stays_on_the_grid_and_closes_the_inlet():
    bench = loaded()
    bench.stuck.add("g1.gate_pct")
    bench.command("stop")
    bench.run(60)
    assert bench.trips == ["gate_failure"]
    assert switches(bench) == {"breaker", "excitation"}
    assert "gate does not follow" in bench.command("reset")
    assert "g1.held_by_load" in [alarm["code"] for alarm in bench.logic.status()["alarms"]]
    bench.values["bus_voltage_v"] = 0  # one meter, which the unit's own voltage belies
    bench.scan()
    assert "breaker" in switches(bench)
    bench.values["g1.voltage_v"] = 0
    bench.scan()
    assert "breaker" not in switches(bench)


def test_a_breaker_that_fails_keeps_its_field_and_raises_the_back_up_trip():
    bench = loaded("electrical")
    bench.stuck.add("g1.breaker_closed")
    bench.values["g1.gas_contact"] = 1
    took_s = bench.time_until(lambda: bench.outputs["g1.backup_trip_command"], 2)
    assert took_s == pytest.approx(1.02)
    bench.run(30)
    assert bench.trips == ["gas", "breaker_failure"]
    assert switches(bench) == {"excitation"}


def test_a_fault_that_stays_after_separating_drops_the_field():
    bench = loaded(overcurrent={"pickup_pct": 120, "delay_s": 0})
    bench.time_to_trip({"g1.current_a": 2 * RATED_A}, 0)
    assert bench.time_until(lambda: "excitation" not in switches(bench), 2) == pytest.approx(1)


def test_a_breaker_that_opens_by_itself_loses_its_command_in_that_scan():
    bench = loaded()
    bench.values["g1.breaker_closed"] = 0
    bench.scan()
    assert (bench.trips, bench.outputs["g1.breaker_command"]) == (["breaker_opened"], False)


def test_the_grids_frequency_opens_the_tie_and_the_islands_setting_takes_over():
    island = {"pickup_pct": 110, "delay_s": 1}
    bench = loaded(changes=TIE, overfrequency={"pickup_pct": 102, "delay_s": 0.5, "island": island})
    assert bench.time_to_trip({"g1.speed_rpm": 1025}, 5) is None
    assert not bench.values["grid_breaker_closed"]
    assert bench.time_to_trip({"g1.speed_rpm": 1110}, 5) == pytest.approx(1)


def test_if_the_tie_does_not_open_the_unit_separates():
    bench = loaded(changes=TIE)
    bench.stuck.add("grid_breaker_closed")
    assert bench.time_to_trip({"grid_voltage_v": 0}, 2) is None  # the bus's meter belies it
    assert bench.time_to_trip(DEAD_BUS, 2) == pytest.approx(1.2, abs=0.021)
    assert (bench.trips, bench.outputs["g1.breaker_command"]) == (["tie_failure"], False)


@pytest.mark.parametrize("unknown", [None, "grid_breaker_closed", "bus_voltage_v"])
@pytest.mark.parametrize("bus_hz", [0, 50])
def test_a_black_start_needs_a_bus_that_every_witness_knows_to_be_dead(unknown, bus_hz):
    bench = Bench(bench_plant({}, TIE | {"units/g1/island_control": "speed"}))
    bench.values |= {"grid_breaker_closed": 0, "grid_voltage_v": 0, "bus_voltage_v": 0}
    bench.values |= {"g1.power_kw": 100, "bus_frequency_hz": bus_hz}
    bench.scan()
    assert bench.command("start") is None
    bench.values[unknown] = None
    closed = bench.time_until(lambda: bench.outputs["g1.breaker_command"], 60)
    assert (closed is not None) == (unknown is None and bus_hz == 0)


def test_a_step_that_overruns_trips():
    bench = Bench(bench_plant({}))
    bench.values["g1.voltage_v"] = 0
    bench.command("start")
    bench.scan()
    assert bench.time_to_trip({}, 200) == pytest.approx(30, abs=0.021)
    assert "building up voltage" in bench.unit["trip_details"][0]["message"]


def test_a_breaker_that_does_not_close_trips():
    bench = Bench(bench_plant({}))
    bench.stuck.add("g1.breaker_closed")
    bench.command("start")
    bench.time_to_trip({"g1.speed_rpm": 1000.8}, 70)
    assert bench.trips == ["close_failure"]


def test_a_close_is_withdrawn_when_the_bus_fails():
    bench = Bench(bench_plant({}))
    bench.stuck.add("g1.breaker_closed")
    bench.command("start")
    bench.values["g1.speed_rpm"] = 1000.8
    assert bench.time_until(lambda: bench.outputs["g1.breaker_command"], 5) is not None
    bench.values["bus_voltage_v"] = 0
    bench.scan()
    assert not bench.outputs["g1.breaker_command"]


RESTARTING = {"units/g1/sequence/restart_attempts": 2, "units/g1/sequence/restart_after_s": 5}


def dip(bench):
    assert bench.time_to_trip({"g1.voltage_v": 200, "bus_voltage_v": 200}, 1) is not None
    bench.run(10)
    bench.values |= {"g1.voltage_v": 404, "bus_voltage_v": 400, "g1.speed_rpm": 1000.8}


def test_a_grid_fault_restarts_after_a_healthy_interval_and_only_so_often():
    bench = online({"undervoltage": {"pickup_pct": 80}}, RESTARTING)
    for _ in range(2):
        dip(bench)
        assert bench.time_until(lambda: not bench.trips, 10) == pytest.approx(5)
        assert bench.time_until(lambda: bench.values["g1.breaker_closed"], 10) is not None
    dip(bench)
    assert bench.time_until(lambda: not bench.trips, 20) is None


@pytest.mark.parametrize("command", ["stop", "emergency-stop", "lock"])
def test_no_restart_once_a_person_has_stepped_in(command):
    bench = online({"undervoltage": {"pickup_pct": 80}}, RESTARTING)
    dip(bench)
    bench.command(command)
    assert bench.time_until(lambda: not bench.trips, 20) is None


def test_a_fault_of_the_machine_never_restarts():
    bench = online({"gas": {}}, RESTARTING)
    bench.time_to_trip({"g1.gas_contact": 1}, 0)
    bench.values["g1.gas_contact"] = 0
    assert bench.time_until(lambda: not bench.trips, 20) is None


@pytest.mark.parametrize("local", [0, 1])
def test_the_tie_does_not_close_while_the_plant_is_at_local(local):
    bench = Bench(bench_plant({}, TIE, ["local_mode"]))
    bench.values |= {"grid_breaker_closed": 0, "local_mode": local} | DEAD_BUS
    closed_s = bench.time_until(lambda: bench.outputs["grid_breaker_command"], 12)
    assert closed_s == (None if local else pytest.approx(10))


@pytest.mark.parametrize(
    ("action", "ticked"),
    [
        ("quick_stop", ["quick_unload", "brake", "shut"]),
        ("separate", ["brake", "shut"]),
        ("electrical", ["shut"]),
    ],
)
def test_the_status_ticks_only_the_steps_that_the_stop_went_through(action, ticked):
    bench = loaded(action)
    bench.values |= {"g1.gas_contact": 1, "g1.power_kw": -2}
    bench.run(0.5)
    bench.values["g1.gas_contact"] = 0
    bench.run(10)
    bench.values["g1.speed_rpm"] = 200
    bench.scan()
    steps = [(step["key"], step["status"]) for step in bench.unit["steps"]]
    assert steps[:-2] == [*((key, "done") for key in ticked), ("coast", "active")]


def test_a_lone_unit_without_an_angle_or_a_relay_never_closes_on_a_live_bus():
    lone = {
        "plant/connection": "island",
        "units/g1/sequence": {},
        "units/g1/island_control": "speed",
    }
    bench = Bench(bench_plant({}, lone, ["bus_voltage_v", "bus_frequency_hz"]))
    assert not {"g1.phase_angle_deg", "g1.sync_permitted"} & bench.plant.wired
    assert "no means to synchronise" in bench.command("start")
    bench.values |= DEAD_BUS
    assert bench.command("start") is None
    bench.values |= {"bus_voltage_v": 400, "g1.speed_rpm": 1000.8}  # a diesel set comes on
    assert bench.time_until(lambda: bench.outputs["g1.breaker_command"], 20) is None
    bench.values |= DEAD_BUS
    assert bench.time_until(lambda: bench.outputs["g1.breaker_command"], 60) is not None


@pytest.mark.parametrize("share", [1, 0.5, 0], ids=["held", "closing", "shut by its watchdog"])
def test_a_device_that_was_silent_gets_a_new_ramp_from_where_the_gate_stands(share):
    bench = loaded(changes={"units/g1/turbine/servo_lag_s": 0})
    values, bench.values = bench.values, {}
    bench.run(10)
    assert (bench.trips, bench.outputs["g1.gate_command_pct"]) == (["signal_loss"], 0)
    gate_pct = share * values["g1.gate_pct"]
    bench.values = values | {"g1.gate_pct": gate_pct}
    for scans in range(1, 400):
        bench.scan()
        ramp_pct = max(0, gate_pct - scans * 0.02 * 100 / 6)
        assert bench.outputs["g1.gate_command_pct"] == pytest.approx(ramp_pct)
    assert bench.trips == ["signal_loss"]


def test_a_gate_sensor_that_comes_back_never_raises_the_command():
    bench = loaded()
    gate_pct, bench.values["g1.gate_pct"] = bench.values["g1.gate_pct"], None
    bench.run(10)
    bench.values["g1.gate_pct"] = gate_pct
    assert bench.scan().outputs["g1.gate_command_pct"] == 0


def test_meters_that_need_a_voltage_neither_block_a_start_nor_trip_it():
    meters = ["g1.frequency_hz", "g1.phase_angle_deg", "bus_frequency_hz"]
    armed = {"underfrequency": {"pickup_pct": 90}, "loss_of_mains": {}}
    bench = Bench(bench_plant(armed, TIE | {"units/g1/island_control": "speed"}, meters))
    dead = ("grid_breaker_closed", "grid_voltage_v", "bus_voltage_v", "g1.voltage_v")
    bench.values |= dict.fromkeys(meters) | dict.fromkeys(dead, 0)
    assert bench.command("start") is None
    assert bench.time_to_trip({}, 5) is None
    assert bench.time_to_trip({"g1.voltage_v": 300}, 5) == pytest.approx(1)
    assert bench.unit["trip_details"][0]["message"].endswith("value of g1.frequency_hz.")


@pytest.mark.parametrize(
    ("signal", "voltage_v", "words"),
    [
        ("g1.phase_angle_deg", 392, "+0.040 Hz, and the voltage -2.0 %. That is outside"),
        ("g1.phase_angle_deg", 404, "angle turned at +0.000 Hz"),
        ("g1.sync_permitted", 404, "relay did not permit"),
    ],
)
def test_synchronising_that_runs_out_of_time_says_why(signal, voltage_v, words):
    bench = Bench(bench_plant({}, {"plant/scan_ms": 100, "units/g1/sequence": {}}, [signal]))
    bench.command("start")
    bench.time_to_trip({"g1.speed_rpm": 1000.8, "g1.voltage_v": voltage_v}, 400)
    assert bench.trips == ["step_timeout"]
    assert words in bench.unit["trip_details"][0]["message"]


@pytest.mark.parametrize("update_scans", [1, 5])
@pytest.mark.parametrize(("true_slip_hz", "closes"), [(0.04, True), (0.08, False), (0.3, False)])
def test_an_angle_that_turns_too_fast_outweighs_the_speed_sensor(
    true_slip_hz, closes, update_scans
):
    bench = Bench(bench_plant({}, {"units/g1/sequence": {}}, ["g1.phase_angle_deg"]))
    bench.command("start")
    bench.values["g1.speed_rpm"] = 1000.8  # it claims 0.04 Hz
    for scan in range(0, 1000, update_scans):
        bench.values["g1.phase_angle_deg"] = (140 + 360 * true_slip_hz * scan * 0.02) % 360 - 180
        bench.run(0.02 * update_scans)
    assert any(event.code == "close" for event in bench.events) == closes
