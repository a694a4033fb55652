"""The owner's computed signals, alarms and limits, on the bench."""

import pytest

from controller.logic.catalogue import TRIPS
from controller.logic.controller import Controller, Observer
from controller.logic.core.messages import Snapshot
from hydro.plant.rules.site import ALWAYS_ARMED
from hydro.plant.schema.protection import Protection
from rigs.bench_logic import Bench, bench_plant
from rigs.owners import with_rules

VIBRATION = """
[signals."g1.vibration_mm_s"]
label = "Вибрация"
unit = "mm/s"
range = [0, 25]
[alarms.vibration_high]
when = "g1.vibration_mm_s > 7.1"
delay_s = 3
message = "The {bearing} vibrates."
"""
SHAKES, LOST = {"g1.vibration_mm_s": 9.0}, {"g1.vibration_mm_s": None}


def codes(logic):
    return [alarm["code"] for alarm in logic.status()["alarms"]]


def test_an_alarm_comes_after_its_delay_and_goes_past_its_dead_band():
    bench = Bench(with_rules(VIBRATION + 'clear_when = "g1.vibration_mm_s < 5"')).online()
    bench.values |= SHAKES
    assert bench.time_until(lambda: codes(bench.logic), 5) == pytest.approx(3.0)
    for value, expected in (6.0, ["vibration_high"]), (4.9, []):
        bench.values["g1.vibration_mm_s"] = value
        bench.scan()
        assert codes(bench.logic) == expected
    assert bench.unit["state"] == "running"


def test_a_trip_latches_names_its_reading_and_survives_a_restart():
    bench = Bench(with_rules(VIBRATION + 'action = "quick_stop"')).online()
    assert bench.time_to_trip(SHAKES, 5) == pytest.approx(3.0)
    [event] = [each for each in bench.events if each.kind == "trip"]
    assert event.message == "The {bearing} vibrates. Вибрация: 9 mm/s."
    assert (bench.trips, bench.outputs["g1.trip_command"]) == (["vibration_high"], True)
    [alarm] = bench.logic.status()["alarms"]
    assert (alarm["code"], alarm["first_cause"]) == ("vibration_high", True)
    assert "vibrates" in bench.command("reset")
    (again := Controller(bench.plant)).restore(bench.logic.saved_state())
    assert again.units["g1"].trips == ["vibration_high"]
    bench.values["g1.vibration_mm_s"] = 1.0
    bench.run(1)
    assert bench.trips == ["vibration_high"]
    assert bench.command("reset") is None


def test_a_blocker_forbids_a_start_and_leaves_a_running_unit_alone():
    plant = with_rules(VIBRATION + 'action = "block_start"')
    standing, running = Bench(plant), Bench(plant).online()
    for bench in standing, running:
        bench.values |= SHAKES
        bench.run(4)
    assert "vibrates" in standing.command("start")
    assert (running.unit["state"], running.unit["blocked_by"]) == ("running", [])


@pytest.mark.parametrize("reading", [None, 26.0])
def test_a_blinded_trip_says_so_and_forbids_a_start(reading):
    plant = with_rules(VIBRATION + 'action = "quick_stop"')
    standing, running = Bench(plant), Bench(plant).online()
    for bench in standing, running:
        bench.values["g1.vibration_mm_s"] = reading
        bench.run(4)
        assert set(codes(bench.logic)) == {"rule_blind:vibration_high", "signal:g1.vibration_mm_s"}
    assert "no good value of g1.vibration_mm_s" in standing.command("start")
    assert running.unit["state"] == "running"


def test_the_file_can_make_unknown_trip_or_pass():
    rule = VIBRATION + 'action = "quick_stop"\nif_unknown = '
    assert Bench(with_rules(rule + '"true"')).online().time_to_trip(LOST, 5) == pytest.approx(3.0)
    bench = Bench(with_rules(rule + '"false"'))
    bench.values |= LOST
    bench.run(4)
    assert "rule_blind:vibration_high" in codes(bench.logic)
    assert bench.command("start") is None


def test_a_flickering_signal_hides_no_fault():
    bench = Bench(with_rules(VIBRATION + 'action = "quick_stop"')).online()
    for _ in range(8):
        for values in SHAKES, LOST:
            bench.values |= values
            bench.run(0.2)
    assert bench.time_to_trip(SHAKES, 0.1) is not None


def test_a_fault_that_runs_off_its_sensors_scale_still_trips():
    bench = Bench(with_rules(VIBRATION + 'action = "quick_stop"')).online()
    assert bench.time_to_trip(SHAKES, 1) is None
    assert bench.time_to_trip({"g1.vibration_mm_s": 26.0}, 3) == pytest.approx(2, abs=0.05)


def test_a_computed_level_is_too_old_to_steer_by_when_its_sensor_is():
    plant = with_rules('[signals.depth_m]\n[signals.headwater_level_m]\nvalue = "120 + depth_m"')
    for age_s, expected in (1.0, (127.0, "good")), (60.0, (None, "bad")):
        (logic := Controller(plant)).step(Snapshot(0.0, {"depth_m": 7.0}, {"depth_m": age_s}))
        assert logic.computed()["headwater_level_m"] == expected


def test_one_dead_sensor_does_not_blind_its_partner():
    rule = 'when = "a > 90 or b > 90"\naction = "normal_stop"'
    bench = Bench(with_rules(f"[signals.a]\n[signals.b]\n[alarms.hot]\n{rule}")).online()
    assert bench.time_to_trip({"a": None, "b": 91.0}, 1) == 0


def test_a_rule_reads_states_and_outputs():
    rule = "g1.state == 'running' and g1.breaker_command and g1.power_kw < 10"
    bench = Bench(with_rules(f'[alarms.idling]\nwhen = "{rule}"'))
    bench.run(1)
    assert codes(bench.logic) == []
    bench.online().values["g1.power_kw"] = 5.0
    bench.scan()
    assert codes(bench.logic) == ["idling"]


def test_a_computed_signal_supplies_a_built_in_protection():
    text = """
    [signals.screen_level_m]
    [signals.rack_loss_m]
    value = "headwater_level_m - screen_level_m"
    [signals.loss_cm]
    value = "100 * rack_loss_m"
    [units.g1.protection]
    rack_loss = { stop_m = 0.5, delay_s = 1 }
    """
    (bench := Bench(with_rules(text))).values["screen_level_m"] = 126.75
    bench.online()
    assert bench.logic.computed() == {"loss_cm": (25.0, "good"), "rack_loss_m": (0.25, "good")}
    assert bench.time_to_trip({"screen_level_m": 126.0}, 2) == pytest.approx(1.0)
    (bench := Bench(bench.plant)).values["screen_level_m"] = 126.75
    assert bench.online().time_to_trip({"screen_level_m": None}, 2) == pytest.approx(1.0)
    assert (bench.trips, bench.logic.computed()["loss_cm"]) == (["signal_loss"], (None, "bad"))


def test_a_limit_is_in_force_until_first_known_and_then_keeps_its_state():
    text = '[signals.curtail]\nkind = "contact"\n[limits.grid_60]\nwhen = "curtail"\npower_pct = 60'
    logic, limit = Controller(with_rules(text)), [{"name": "grid_60", "power_kw": 60.0}]
    steps = [(None, limit), (0, []), (None, []), (1, limit), (None, limit), (None, limit)]
    for count, (contact, expected) in enumerate(steps):
        logic.step(Snapshot(4.0 * count, {} if contact is None else {"curtail": contact}))
        assert logic.status()["limits"] == expected
    assert "rule_blind:grid_60" in codes(logic)


@pytest.mark.parametrize("action", ["alarm", "quick_stop"])
def test_an_observer_computes_and_raises_the_same(action):
    more = f'action = "{action}"\n[signals.twice]\nvalue = "2 * g1.vibration_mm_s"'
    logic = Observer(with_rules(VIBRATION + more))
    for second in range(5):
        logic.step(Snapshot(float(second), dict(SHAKES)))
    assert "vibration_high" in codes(logic)
    assert logic.computed() == {"twice": (18.0, "good")}


def test_each_temperature_has_its_own_limit_and_is_named():
    text = """
    [signals."g1.winding_4_temperature_c"]
    unit = "°C"
    [units.g1.protection.temperature]
    delay_s = 0
    sensors.bearing_2_temperature_c = { trip_c = 95 }
    sensors.winding_4_temperature_c = { trip_c = 70 }
    """
    bearings = [f"g1.bearing_{n}_temperature_c" for n in (1, 2, 3)]
    plant = with_rules(text, bench_plant({}), also=bearings)
    for sensor, limit_c in (bearings[1], 95), (bearings[2], 85), ("g1.winding_4_temperature_c", 70):
        bench = Bench(plant).online()
        assert bench.time_to_trip({sensor: limit_c - 0.5}, 1) is None
        assert any(sensor in alarm["message"] for alarm in bench.logic.status()["alarms"])
        assert bench.time_to_trip({sensor: limit_c + 0.5}, 1) == 0
        assert sensor in bench.unit["trip_details"][0]["message"]
    bench = Bench(plant).online()
    assert bench.time_to_trip({"g1.winding_4_temperature_c": None}, 2) is not None


def test_no_alarm_can_take_the_code_of_a_trip_that_is_always_armed():
    assert set(TRIPS) - set(Protection.model_fields) <= set(ALWAYS_ARMED)
