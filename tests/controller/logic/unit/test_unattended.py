"""Riding through a lost level, and coming back after the grid's faults and power cuts."""

import copy
import functools
import json
from dataclasses import replace

import pytest

from controller.logic import handover
from controller.logic.controller import Controller
from controller.logic.unit.bus_evidence import Dip
from controller.twin.commission.unattended import rehearse
from controller.twin.hunt.unattended import power_cut, relay_trip
from controller.twin.playback import Playback
from controller.twin.settle import settle
from controller.twin.twin import Twin
from hydro.plant import PlantFileError, watchdogs
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import parse_plant
from hydro.plant.rules import unattended
from hydro.plant.standard_wiring import standard_devices
from plc_sim.scenario import Scenario

pytestmark = pytest.mark.twin

LEVEL, RADIO = "headwater_level_m", "devices.radio.mute"
FLOW_M3S, WAIT_S = 1.0, 10


def mill(pond_s=100, level=None, forebay=None, more=None, fit=(), own=None, **sequence):
    """A crossflow whose pond holds `pond_s` of its flow, and whose level comes by radio."""
    plate = Nameplate(
        name="Mill", connection="grid", turbine="crossflow", head_m=8, flow_m3s=FLOW_M3S,
        speed_rpm=1000, penstock_length_m=12,
        generator="synchronous" if "fixed voltage" in fit else "induction",
    )  # fmt: skip
    tables, _ = estimate_tables(plate)
    del tables["devices"]
    tables["plant"]["scan_ms"] = 100
    given, unit = tables["forebay"], tables["units"]["g1"]
    band_m = given["setpoint_level_m"] - given["minimum_level_m"]
    given |= {"area_m2": pond_s * FLOW_M3S / band_m, **(forebay or {})}
    unit["sequence"] = {"restart_attempts": 2, "restart_after_s": WAIT_S} | sequence
    also = ["g1.mains_relay_contact", "g1.external_contact", "g1.maintenance_lock"]
    also += ["g1.inlet_valve_command"] * ("valve" in fit)
    devices = tables["devices"] = standard_devices(parse_plant(tables), also)
    devices["g1-plc"]["points"].pop("g1.voltage_command_pct", None)
    if "self-powered meter" in fit:
        station = devices["station-plc"]["points"]
        points = {name: station.pop(name) for name in ("bus_voltage_v", "bus_frequency_hz")}
        url = "modbus-tcp://127.0.0.1:5018"
        devices["mains"] = {"url": url, "self_powered": True, "poll_ms": 500, "points": points}
    if "self-powered unit meter" in fit:
        points = {"g1.voltage_v": devices["g1-plc"]["points"].pop("g1.voltage_v")}
        url = "modbus-tcp://127.0.0.1:5017"
        devices["meter"] = {"url": url, "self_powered": True, "points": points}
    point = devices["station-plc"]["points"].pop(LEVEL) | (level or {})
    devices["radio"] = {"url": "modbus-tcp://127.0.0.1:5019", "points": {LEVEL: point}}
    unit["protection"] |= {"mains_relay": {}, "external": {}, "overspeed": {"pickup_pct": 175}}
    unit |= own or {}
    return parse_plant(tables | (more or {}))


@functools.cache
def _running(options):
    settle(twin := Twin(mill(**json.loads(options))), "running", within_s=30)
    twin.run(10)
    return twin


def running(**options):
    return copy.deepcopy(_running(json.dumps(options, sort_keys=True)))


def play(twin, steps):
    Playback(twin, Scenario(duration_s=600, steps=steps)).run_to(steps[-1].at_s + 0.2)


def time_until(twin, state, within_s):
    began_s = twin.time_s
    return (
        twin.time_s - began_s
        if twin.run_until(lambda: twin.state("g1") == state, within_s)
        else None
    )


def shown(twin):
    return twin.logic.status()["units"]["g1"]


def stays_off(twin):
    """Return the reason that the page gives."""
    twin.run(3 * WAIT_S)
    assert twin.truth["g1.gate_pct"] < 1
    assert (shown(twin)["restart_in_s"], shown(twin)["restart_waits"]) == (None, None)
    return shown(twin)["no_restart"]


def test_the_gate_holds_through_a_short_gap():
    twin = running()
    gate_pct = twin.truth["g1.gate_pct"]
    twin.set(RADIO, True)
    twin.run(40)
    assert (twin.state("g1"), twin.truth["g1.gate_pct"]) == (
        "running",
        pytest.approx(gate_pct, abs=1),
    )


@pytest.mark.parametrize(
    ("options", "least_s", "most_s"),
    [({}, 80, 120), ({"pond_s": 2000}, 300, 303), ({"forebay": {"level_lost_s": 150.0}}, 150, 153)],
)
def test_a_long_gap_ends_in_a_normal_stop_and_the_unit_returns(options, least_s, most_s):
    twin = running(**options)
    twin.set(RADIO, True)
    assert least_s <= time_until(twin, "stopping", 400) <= most_s
    twin.run(30)
    assert "level is not known" in twin.command("start", "g1")
    twin.set(RADIO, False)
    assert time_until(twin, "running", 60)
    assert (twin.trips("g1"), twin.judge.hazards) == ([], [])


@pytest.mark.parametrize("level", [{}, {"max_age_s": 600.0}])
def test_no_air_is_drawn_if_the_river_ends_with_the_signal(level):
    twin = running(level=level)
    twin.set(RADIO, True)
    twin.set("inflow_m3s", 0)
    twin.run(130)
    assert twin.truth[LEVEL] > twin.plant.forebay.minimum_level_m
    assert (twin.truth["g1.flow_m3s"], twin.trips("g1")) == (pytest.approx(0, abs=0.01), [])
    alarms = [alarm["code"] for alarm in twin.logic.status()["alarms"]]
    assert (f"signal:{LEVEL}" in alarms) == (not level)


def test_a_link_that_keeps_failing_cannot_start_the_unit_without_end():
    twin, returns = running(forebay={"level_lost_s": 0.0}), 0
    for _ in range(5):
        twin.set(RADIO, True)
        twin.run(15)
        twin.set(RADIO, False)
        returns += bool(time_until(twin, "running", 60))
    assert returns == 3


def test_it_restarts_once_the_relay_has_reset_and_counts_down_to_that():
    twin = running()
    steps = relay_trip(twin.plant, 5, 20)
    play(twin, steps[:-1])
    twin.run(2 * WAIT_S)
    assert "mains_relay" in twin.trips("g1")
    assert "nothing blocks a start" in shown(twin)["restart_waits"]
    play(twin, [steps[-1].model_copy(update={"at_s": 0})])
    assert shown(twin)["restart_in_s"] == pytest.approx(WAIT_S, abs=0.3)
    assert WAIT_S - 0.3 < time_until(twin, "starting", 60) < WAIT_S + 0.3
    assert time_until(twin, "running", 60)
    assert not twin.judge.hazards


def test_the_reconnection_wait_runs_beside_the_restarts():
    reconnect = {"voltage_pct": [85, 110], "frequency_hz": [47.5, 50.1], "wait_s": 25}
    twin = running(more={"grid": {"reconnect": reconnect}})
    play(twin, relay_trip(twin.plant, 15, 0))
    twin.run(5)
    assert shown(twin)["restart_in_s"] == pytest.approx(20, abs=0.5)
    assert 19.5 < time_until(twin, "starting", 60) < 20.5


def test_a_stop_button_never_leads_to_a_restart_even_as_the_grid_fails():
    twin = running()
    twin.set("g1.external_contact", True)
    play(twin, relay_trip(twin.plant, 5, 1))
    twin.set("g1.external_contact", False)
    assert "External trip is not a passing fault" in stays_off(twin)


def test_a_gap_during_the_wait_is_excused_too_but_excuses_no_earlier_trip():
    for grid_failed in True, False:
        twin = running()
        twin.set("grid_on", not grid_failed)
        twin.set("g1.breaker_trip", True)
        twin.run(8)
        for name, value in ("grid_on", 1), ("g1.breaker_trip", 0), ("devices.g1-plc.mute", 1):
            twin.set(name, value)
        twin.run(5)
        twin.set("devices.g1-plc.mute", False)
        assert "signal_loss" in twin.trips("g1")
        assert time_until(twin, "running", 90) if grid_failed else "no failure" in stays_off(twin)


def test_a_breaker_that_the_trip_output_opens_does_not_forbid_the_restart():
    twin = running(more={"simulation": {"trip_opens_breaker": True}})
    twin.set(
        "tailwater_level_m.frozen_at", twin.plant.units["g1"].protection.high_tailwater.stop_m + 0.1
    )
    assert time_until(twin, "tripped", 30)
    twin.run(0.5)
    assert twin.truth["g1.gate_pct"] > 50  # a normal stop would have unloaded it first
    assert not twin.truth["g1.breaker_closed"]
    twin.set("tailwater_level_m.frozen", False)
    assert time_until(twin, "running", 120)


@pytest.mark.parametrize("holds_up_s", [0.1, 1.5, 8])
@pytest.mark.parametrize("attempts", [0, 2])
def test_it_comes_back_from_a_power_cut_after_its_wait(holds_up_s, attempts):
    twin = running(restart_after_power_cut=True, restart_attempts=attempts)
    play(twin, power_cut(twin.plant, 5, holds_up_s))
    assert WAIT_S - 0.3 <= time_until(twin, "starting", 300) < WAIT_S + 1
    assert time_until(twin, "running", 60)
    assert not twin.judge.hazards


def test_a_rotor_that_still_coasts_at_speed_is_started_as_after_a_fault_of_the_grid():
    twin = running(restart_after_power_cut=True)
    twin.kill_controller()
    assert twin.run_until(lambda: twin.truth["g1.gate_pct"] < 1, 30)
    assert twin.truth["g1.speed_rpm"] > 900
    twin.restart_controller()
    assert WAIT_S <= time_until(twin, "starting", 60) < WAIT_S + 1
    assert twin.truth["g1.speed_rpm"] > 300
    assert time_until(twin, "running", 60)
    assert not twin.judge.hazards


def test_a_gate_that_the_watchdog_is_still_closing_costs_no_visit():
    twin = running(restart_after_power_cut=True)
    twin.kill_controller()
    twin.run(2)
    assert twin.truth["g1.gate_pct"] > 30
    twin.restart_controller()
    assert time_until(twin, "running", 90)


def test_an_induction_unit_returns_after_a_swell_that_ends_as_it_trips():
    twin = running(fit=["self-powered unit meter"])  # whose last reading is too high
    twin.set("grid_voltage_pct", 120)
    assert time_until(twin, "tripped", 5)
    twin.run(0.2)
    twin.set("grid_voltage_pct", 100)
    assert time_until(twin, "running", 90)


def test_a_short_circuit_that_takes_the_controllers_supply_is_no_power_cut():
    twin = running(fit=["fixed voltage"], restart_after_power_cut=True)
    twin.set("g1.short_circuit", True)
    assert time_until(twin, "tripped", 2) is not None
    twin.kill_controller()
    twin.run(20)
    twin.restart_controller()
    assert "does not show it as running" in stays_off(twin)


def test_a_valve_that_a_watchdog_shut_stays_shut_while_the_gate_closes():
    twin = running(fit=["valve"])
    twin.command("stop", "g1")
    twin.run(0.5)
    twin.set("devices.g1-plc.mute", True)
    twin.run(1.3)
    twin.set("devices.g1-plc.mute", False)
    assert not twin.truth["g1.inlet_valve_command"]
    assert not twin.run_until(lambda: twin.truth["g1.inlet_valve_command"], 8)
    assert twin.trips("g1") == ["breaker_opened"]


def test_a_deep_dip_does_not_open_the_gate_of_a_unit_that_cannot_hold_its_torque():
    twin = running(own={"grid_control": "power", "setpoints": {"power_pct": 70}})
    twin.run(20)
    gate_pct = twin.truth["g1.gate_pct"]
    twin.set("grid_voltage_pct", 50)
    assert not twin.run_until(lambda: twin.truth["g1.gate_pct"] > gate_pct + 1, 1.4)
    assert (twin.truth["g1.gate_pct"] < gate_pct - 5, twin.trips("g1")) == (True, [])


@pytest.mark.parametrize(
    ("closed", "opened", "alone", "outside"),
    [
        ([0.65] * 5, [0.5, 0.5, 1.0], True, True),
        ([0.65] * 5, [0.65, 0.65, 1.0], True, False),  # a late meter, and a fault of its own
        ([0.65] * 5, [0.3, 1.0, 1.0], True, False),  # that grew worse at the last moment
        ([1.0] * 4 + [0.65], [0.3, 0.3, 1.0], True, False),  # or had only just begun
        ([0.65] * 5, [0.5, 0.5, 1.0], False, False),  # another unit may have let go
    ],
)
def test_a_voltage_that_falls_as_the_breaker_opens_shows_a_fault_outside(
    closed, opened, alone, outside
):
    dip, seen = Dip(mill()), [(True, v) for v in closed] + [(False, v) for v in opened]
    assert any(dip(0.1 * n, *each, alone=alone) for n, each in enumerate(seen)) == outside


def test_a_bus_that_it_cannot_match_is_waited_for_and_costs_one_attempt():
    twin = running(fit=["fixed voltage"])
    play(twin, relay_trip(twin.plant, 5, 1))
    twin.set("grid_voltage_pct", 92)
    assert twin.run_until(lambda: twin.trips("g1") == ["grid_unhealthy"], 600)
    twin.run(3 * WAIT_S)
    assert "once the bus is above 9" in shown(twin)["restart_waits"]
    twin.set("grid_voltage_pct", 98)
    assert time_until(twin, "running", 120)
    assert not twin.judge.hazards


@pytest.mark.parametrize(
    ("fault", "returns"),
    [("g1.short_circuit", False), ("grid_on", True), ("devices.mains.mute", True)],
)
def test_a_bus_meter_that_the_units_own_short_circuit_silences_is_no_failed_link(fault, returns):
    twin = running(fit=["self-powered meter"])
    twin.set(fault, fault != "grid_on")
    assert time_until(twin, "tripped", 5)
    twin.run(6 if fault == "grid_on" else 1)
    if returns:
        twin.set(fault, fault == "grid_on")
    assert time_until(twin, "running", 90) if returns else "may be the plant's" in stays_off(twin)


def test_a_gap_in_the_level_excuses_no_trip():
    twin = running()
    twin.set(RADIO, True)
    twin.run(2)
    twin.set("g1.breaker_trip", True)
    twin.run(5)
    twin.set(RADIO, False)
    twin.set("g1.breaker_trip", False)
    assert "no failure" in stays_off(twin)


def test_a_reload_starts_no_unit_that_was_to_stay_off():
    twin, allowing = running(restart_attempts=0), mill()
    play(twin, relay_trip(twin.plant, 5, 1))
    assert "allows no restart" in stays_off(twin)
    handover.hand_over(twin.logic, twin.plant, new := Controller(allowing), allowing)
    twin.logic = new
    assert "reloaded" in stays_off(twin)


def cut_after(*commands, state_lost=False, down_s=120, change=None, **options):
    twin = running(**{"restart_after_power_cut": True} | options)
    for command in commands:
        assert twin.command(command, "g1") is None
    twin.kill_controller()
    twin.run(down_s)
    if change:
        twin.set(change, True)
    twin.restart_controller(state_lost=state_lost)
    twin.run(1)
    if change:
        twin.set(change, False)
    return twin


@pytest.mark.parametrize(
    ("commands", "options", "why"),
    [
        ((), {"restart_after_power_cut": False}, "allows no restart after a power cut"),
        (("stop",), {}, "does not show it as running"),
        (("lock", "unlock"), {}, "does not show it as running"),
        (("emergency-stop",), {}, "does not show it as running"),
        ((), {"change": "g1.maintenance_lock"}, "A person had stopped it"),
        ((), {"change": "g1.external_contact"}, "External trip"),
        ((), {"state_lost": True}, "Controller restart"),
        ((), {"down_s": 0.3}, "still running"),
    ],
)
def test_what_a_power_cut_must_not_undo(commands, options, why):
    assert why in stays_off(cut_after(*commands, **options))


def test_restarts_after_power_cuts_are_counted_across_them():
    twin, returns = running(restart_after_power_cut=True, restart_attempts=2), 0
    for _ in range(3):
        twin.kill_controller()
        twin.run(120)
        twin.restart_controller()
        returns += bool(time_until(twin, "running", 90))
    assert returns == 2
    assert "used up" in stays_off(twin)


def test_a_unit_that_an_orderly_shutdown_stopped_comes_back_too():
    twin = running(restart_after_power_cut=True)
    step = twin.logic.step
    twin.logic.step = lambda snapshot: step(replace(snapshot, shutting_down=True))
    assert twin.run_until(twin.logic.is_safe_to_leave, 120)
    saved = twin.logic.saved_state()
    assert (saved["units"]["g1"]["active"], saved["units"]["g1"]["trips"]) == (False, {})
    twin.kill_controller()
    twin.run(120)
    twin.restart_controller()
    assert WAIT_S <= time_until(twin, "starting", 60) < WAIT_S + 1


def test_a_watchdog_is_reset_unattended_for_a_restart_after_a_power_cut():
    for allowed in True, False:
        plant = mill(restart_attempts=0, restart_after_power_cut=allowed)
        assert watchdogs.resets_unattended(plant, plant.devices["g1-plc"]) == allowed


def test_check_warns_of_a_hold_or_a_level_too_slow_for_the_pond():
    def keys(**options):
        return [problem.key for problem in unattended.pond_outlasts_a_gap(mill(**options))]

    assert keys(forebay={"level_lost_s": 60}, level={"update_ms": 60_000}) == []
    assert keys(forebay={"level_lost_s": 100}) == ["forebay.level_lost_s"]
    assert keys(level={"update_ms": 100_000}) == ["forebay.area_m2"]


def test_a_quick_signal_may_not_be_declared_old():
    tables = mill().model_dump(exclude_unset=True)
    tables["devices"]["g1-plc"]["points"]["g1.speed_rpm"]["max_age_s"] = 60
    with pytest.raises(PlantFileError, match=r"speed_rpm.*max_age_s"):
        parse_plant(tables)


def test_nor_may_the_input_that_a_quick_signal_is_computed_from():
    tables = mill().model_dump(exclude_unset=True)
    points = tables["devices"]["g1-plc"]["points"]
    points["shaft_hz"] = points.pop("g1.speed_rpm") | {"max_age_s": 60}
    tables["signals"] = {"shaft_hz": {}, "g1.speed_rpm": {"value": "60 * shaft_hz"}}
    with pytest.raises(PlantFileError, match=r"max_age_s.*speed_rpm rests on it"):
        parse_plant(tables)


def test_commissioning_rehearses_each_and_names_what_keeps_the_plant_off():
    plant = mill(restart_after_power_cut=True)
    assert [finding.passed for finding in rehearse(plant)] == [True] * 4
    tables = plant.model_dump(exclude_unset=True)
    tables["units"]["g1"]["protection"]["overspeed"]["pickup_pct"] = 105
    relay, _, blind, _ = rehearse(parse_plant(tables))
    assert "Overspeed is not a passing fault" in relay.faults[0]
    assert "Shorten `watchdog_s`" in blind.faults[0]
