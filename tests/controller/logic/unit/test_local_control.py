"""Commands, locks, settings, alarms and the saved state."""

import json

import pytest

from controller.logic.controller import Controller
from rigs.bench_logic import Bench, bench_plant, online

SWITCHES = ["local_mode", "g1.maintenance_lock"]
AUTO = {"units/g1/sequence/auto_start": True}


def at_rest(changes=None, also=SWITCHES, **armed):
    bench = Bench(bench_plant(armed, changes, also))
    bench.values |= {"g1.speed_rpm": 0, "headwater_level_m": 127.2}
    bench.scan()
    return bench


def restart(bench, saved=None):
    saved = json.loads(json.dumps(bench.logic.saved_state())) if saved is None else saved
    bench.logic = Controller(bench.plant)
    bench.logic.restore(saved)
    bench.scan()


def alarms(bench):
    return bench.logic.status()["alarms"]


@pytest.mark.parametrize("value", [1, None])
@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_blocks_remote_and_automatic_starts_even_if_it_cannot_be_read(switch, value):
    bench = at_rest(AUTO)
    bench.logic = Controller(bench.plant)
    bench.values[switch] = value
    assert bench.time_until(lambda: bench.unit["state"] != "stopped", 3) is None
    assert bench.command("start") == " ".join(bench.unit["blocked_by"]) != ""
    bench.values[switch] = 0
    was_locked = value and "lock" in switch  # and then only a person starts it
    assert (bench.time_until(lambda: bench.unit["state"] == "starting", 3) is None) == bool(
        was_locked
    )
    bench.values[switch] = value
    assert bench.command("stop") is bench.command("emergency-stop") is None


def test_turning_to_local_ends_a_start_but_not_generation():
    bench = at_rest()
    bench.command("start")
    bench.values["local_mode"] = 1
    bench.run(1)
    bench.values["local_mode"] = 0
    bench.run(5)
    assert bench.unit["state"] == "stopped"
    bench.online().values["local_mode"] = 1
    bench.run(1)
    assert bench.unit["state"] == "running"


def test_a_lock_stops_the_unit_survives_a_restart_and_its_removal_starts_nothing():
    bench = online({})
    assert bench.command("lock", reason="new\nbearing") is None
    bench.values |= {"g1.speed_rpm": 0, "g1.power_kw": 0}
    bench.run(3)
    restart(bench)
    assert bench.command("start") == "Locked for maintenance by ann (new bearing)."
    assert bench.command("unlock") is None
    bench.run(3)
    assert (bench.unit["state"], bench.unit["blocked_by"]) == ("stopped", [])


def test_a_reset_never_starts_an_automatic_unit():
    bench = at_rest(AUTO)
    assert bench.time_until(lambda: bench.unit["state"] == "starting", 10) is not None
    bench.command("emergency-stop")
    assert "Reset it first" in bench.command("start")
    assert bench.command("reset") is None
    bench.run(3)
    restart(bench)
    assert bench.time_until(lambda: bench.unit["state"] != "stopped", 10) is None


def test_a_unit_that_the_water_stopped_comes_back():
    bench = online({}, {"dispatch/starts_per_day": 288, "plant/scan_ms": 100})
    bench.values |= {"headwater_level_m": 125.9, "g1.power_kw": 0}
    assert bench.time_until(lambda: not bench.values["g1.breaker_closed"], 60)
    bench.values |= {"headwater_level_m": 127.2, "g1.speed_rpm": 0}
    assert bench.time_until(lambda: bench.logic.units["g1"].state == "starting", 320)


@pytest.mark.parametrize("also", [[], ["local_mode"]])
def test_a_lock_out_is_reset_only_at_the_plant(also):
    bench = at_rest(also=also, earth_fault={"pickup_pct": 10})
    bench.time_to_trip({"g1.earth_current_a": 100}, 0)
    bench.values["g1.earth_current_a"] = 0
    restart(bench)
    assert "only at the plant" in bench.command("reset")
    if also:
        assert "switch at local" in bench.command("reset", at_plant=1)
        bench.values["local_mode"] = 1
    assert bench.command("reset", at_plant=int(not also)) is None


def test_a_command_is_judged_on_the_values_of_its_own_scan():
    bench = at_rest()
    bench.values["g1.speed_rpm"] = 1700
    assert "Overspeed" in bench.command("start")


def test_nothing_moves_until_the_start_is_on_disk():
    bench = at_rest()
    bench.snapshot = {"state_saved": False}
    bench.command("start")
    assert bench.logic.saved_state()["units"]["g1"]["active"]
    assert bench.time_until(lambda: bench.outputs["g1.gate_command_pct"], 12) is None
    bench.command("reset")
    bench.snapshot["outside_alarms"] = {"state_not_saved": "The disk is full."}
    assert "cannot save" in bench.command("start")


@pytest.mark.parametrize("saved", [None, [], {"format": 2}, {"format": 1, "units": {"g1": {}}}])
def test_an_unclean_exit_or_unreadable_state_closes_the_gate_from_where_it_stands(saved):
    bench = online({}, {"units/g1/turbine/servo_lag_s": 0})
    bench.values["g1.gate_pct"] = 80
    restart(bench, saved)
    bench.run(1)
    assert bench.trips == ["controller_restart"]
    assert bench.outputs["g1.gate_command_pct"] == pytest.approx(80 - 1.02 * 100 / 6)


@pytest.mark.parametrize(
    ("command", "trips"),
    [
        ("stop", []),
        *((name, ["controller_restart"]) for name in ("start", "lock", "emergency-stop")),
    ],
)
def test_renaming_a_unit_does_not_free_it(command, trips):
    bench = at_rest()
    assert bench.command(command) is None
    saved = bench.logic.saved_state()
    saved["units"]["old"] = saved["units"].pop("g1")
    restart(bench, saved)
    assert bench.trips == trips


def test_shutting_down_stops_in_order_and_leaves_a_clean_state():
    bench = online({})
    bench.run(10)
    bench.snapshot = {"shutting_down": True}
    bench.scan()
    assert bench.outputs["g1.breaker_command"]
    assert not bench.logic.is_safe_to_leave()
    assert bench.time_until(bench.logic.is_safe_to_leave, 10)
    assert "shutting down" in bench.command("start")
    restart(bench)
    assert bench.trips == []


@pytest.mark.parametrize("close_s", [6, 60])
def test_shutting_down_leaves_nothing_on(close_s):
    changes = {"units/g1/turbine/gate_close_s": close_s, "units/g1/inlet_valve/open_s": 1}
    bench = online({}, changes, ["g1.inlet_valve_command"])
    bench.run(10)
    bench.snapshot = {"shutting_down": True}
    assert bench.time_until(bench.logic.is_safe_to_leave, close_s + 10)
    left = ("gate_command_pct", "ballast_command_pct", "excitation_command", "inlet_valve_command")
    assert [bench.outputs[f"g1.{name}"] for name in left] == [0, 0, False, False]


def test_shutting_down_ends_although_the_devices_are_dead():
    bench = online({})
    bench.run(10)
    bench.snapshot, bench.values = {"shutting_down": True}, {}
    assert bench.time_until(bench.logic.is_safe_to_leave, 10)
    assert bench.outputs["g1.gate_command_pct"] < 1
    restart(bench)
    assert bench.trips


@pytest.mark.parametrize(
    ("unit", "name", "value"), [("g1", "power_pct", 60), (None, "setpoint_level_m", 126.9)]
)
def test_a_setting_is_checked_logged_and_saved(unit, name, value):
    bench = at_rest()

    def shown():
        return (bench.unit if unit else bench.logic.status())["settings"][name]["value"]

    old = shown()
    for wrong in (1e9, float("nan"), True, "high"):
        assert "must be from" in bench.command("set", unit, name=name, value=wrong)
    assert "Unknown setting" in bench.command("set", unit, name="colour", value=1)
    assert bench.command("set", unit, name=name, value=value) is None
    assert f"from {old:g} to {value}" in bench.events[-1].message
    assert bench.events[-1].user == "ann"
    restart(bench)
    assert shown() == value


def test_an_alarm_has_a_delay_a_hysteresis_and_waits_for_acknowledgement():
    bench = at_rest(temperature={"bearing_alarm_c": 75, "delay_s": 2})
    bench.values["g1.bearing_1_temperature_c"] = 76
    assert bench.time_until(lambda: alarms(bench), 3) == pytest.approx(2)
    bench.values["g1.bearing_1_temperature_c"] = 73
    bench.run(1)
    assert [alarm["acknowledged"] for alarm in alarms(bench)] == [False]
    bench.values["g1.bearing_1_temperature_c"] = 71
    bench.scan()
    (cleared,) = bench.logic.status()["cleared_alarms"]
    assert bench.command("acknowledge", None, code=cleared["code"]) is None
    assert bench.logic.status()["cleared_alarms"] == alarms(bench) == []


def test_a_shelved_alarm_is_silent_until_its_time_is_up():
    bench = at_rest()
    bench.snapshot = {"outside_alarms": {"disk": "Full."}}
    bench.scan()
    assert "at most" in bench.command("shelve", None, code="disk", duration_s=1e6)
    assert bench.command("shelve", None, code="disk", duration_s=5) is None
    bench.events.clear()
    for present in {}, {"disk": "Full."}:
        bench.snapshot = {"outside_alarms": present}
        bench.run(2)
    assert bench.events == []
    assert bench.time_until(lambda: bench.events, 2) == pytest.approx(0.98, abs=0.021)
    assert alarms(bench)[0]["shelved_s"] is None


def test_a_shelved_alarm_that_clears_stays_listed_until_its_time_is_up():
    bench = at_rest()
    bench.snapshot = {"outside_alarms": {"disk": "Full."}}
    bench.scan()
    bench.command("shelve", None, code="disk", duration_s=5)
    bench.snapshot = {}
    bench.scan()
    bench.command("acknowledge", None)
    [listed] = bench.logic.status()["cleared_alarms"]
    assert (listed["code"], listed["shelved_s"]) == ("disk", 5)
    bench.run(5)
    assert bench.logic.status()["cleared_alarms"] == []


def test_the_first_cause_is_shown_ahead_of_its_consequences():
    bench = online({"gas": {}})
    bench.values["tailwater_level_m"] = None
    bench.run(4)
    bench.time_to_trip({"g1.gas_contact": 1}, 0)
    bench.values["g1.speed_rpm"] = 1700
    bench.run(1)
    assert [(a["code"], a["first_cause"], a["consequence"]) for a in alarms(bench)] == [
        ("g1.gas", True, False),
        ("g1.overspeed", False, True),
        ("signal:tailwater_level_m", False, False),
    ]
    assert "cannot be shelved" in bench.command("shelve", None, code="g1.gas", duration_s=5)


GATE = {"output": "gate_command_pct", "value": 50, "duration_s": 10}


def test_driving_needs_the_switch_at_local_and_the_water_shut_off():
    bench = at_rest()
    assert "not at local" in bench.command("drive", **GATE, isolated=1)
    bench.values["local_mode"] = 1
    assert "water" in bench.command("drive", **GATE)
    assert "at most 120" in bench.command("drive", **GATE | {"duration_s": 121}, isolated=1)
    breaker = {"output": "breaker_command", "value": 1, "duration_s": 5, "isolated": 1}
    assert "may be live" in bench.command("drive", **breaker)
    assert not bench.outputs["g1.gate_command_pct"]


@pytest.mark.parametrize(
    "end", ["time", "release", "stop", "emergency-stop", "local_mode", "g1.speed_rpm"]
)
def test_a_driven_gate_keeps_its_rate_and_goes_back(end):
    bench = at_rest({"units/g1/turbine/servo_lag_s": 0})
    bench.values["local_mode"] = 1
    assert bench.command("drive", **GATE, isolated=1) is None
    took_s = bench.time_until(lambda: bench.outputs["g1.gate_command_pct"] >= 49.99, 5)
    assert took_s == pytest.approx(3, abs=0.05)
    if end in bench.values:
        bench.values[end] = 0 if end == "local_mode" else 30
    elif end == "time":
        bench.run(7.1)
    else:
        bench.command(end)
    bench.scan()
    assert bench.unit["drive"] is None
    assert bench.outputs["g1.gate_command_pct"] < 50
