"""Whole units with other drives, judged by what the simulated machine does."""

import copy
import json
from itertools import pairwise

import pytest

from controller.logic.controller import Controller
from controller.twin.commission import drives
from controller.twin.hunt.drives import fit_contacts, fit_gates, fit_pulses, swap
from controller.twin.settle import start_units
from controller.twin.twin import Twin
from hydro.design.basics import GRAVITY_M_S2
from hydro.plant import load_plant
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import parse_plant
from rigs.regulation.synchronising import closing_s

pytestmark = pytest.mark.twin


def made(turbine, head_m, *, flow_pct=100, **plate):
    plate = {"connection": "grid", "gate_close_s": 10.0, "penstock_length_m": 2 * head_m} | plate
    tables, _ = estimate_tables(
        Nameplate(name="Made", turbine=turbine, head_m=head_m, flow_m3s=0.5, speed_rpm=750, **plate)
    )
    tables["plant"]["scan_ms"] = 40
    tables["units"]["g1"] |= {"grid_control": "flow", "setpoints": {"flow_pct": flow_pct}}
    return tables


def running(tables, for_s):
    twin = Twin(parse_plant(tables))
    twin.set("hold_level", twin.plant.forebay.setpoint_level_m)
    start_units(twin, ["g1"])
    twin.run(for_s)
    return twin


def alarms(twin):
    return [event.code for _, event in twin.events if event.kind == "alarm"]


def flow_pct(twin):
    return 100 * twin.truth["g1.flow_m3s"] / 0.5


@pytest.fixture(scope="module")
def two_jets():
    tables = made(
        "pelton", 200, flow_pct=70, gates_pct=(50, 50), shortest_pulse_ms=80, gate_close_s=15.0,
        deflector_solenoid=True, voltage_contacts=True, pulses_per_turn=8,
    )  # fmt: skip
    tables["units"]["g1"]["turbine"]["efficiency_pct"] = [[20, 50], [50, 75], [100, 85]]
    return running(tables, 45)


@pytest.fixture
def pelton(two_jets):
    return copy.deepcopy(two_jets)


def test_contacts_set_the_voltage_for_unity_power_factor_and_the_gate_is_the_weighted_sum(pelton):
    truth, shown = pelton.truth, pelton.scan().outputs
    assert (
        abs(truth["g1.reactive_power_kvar"]) < 0.03 * pelton.plant.units["g1"].generator.rated_kva
    )
    whole = (truth["g1.gate_1_pct"] + truth["g1.gate_2_pct"]) / 2
    assert (shown["g1.gate_pct"], shown["g1.speed_rpm"]) == pytest.approx((whole, 750), rel=0.01)
    assert (alarms(pelton), pelton.judge.hazards) == ([], [])


def test_the_voltage_contacts_rest_on_a_steady_grid(pelton):
    pelton.run(30)
    trace = pelton.record()
    pelton.run(40)
    raised, lowered = (any(trace.column(f"g1.voltage_{w}_command")) for w in ("raise", "lower"))
    assert not (raised and lowered)


def test_one_jet_takes_over_without_a_bump_and_makes_the_power_of_its_own_opening(pelton):
    pelton.command("set", "g1", name="flow_pct", value=25)
    pelton.run(25)
    assert min(pelton.truth["g1.gate_1_pct"], pelton.truth["g1.gate_2_pct"]) > 5
    trace = pelton.record()
    pelton.run(40)
    assert min(pelton.truth["g1.gate_1_pct"], pelton.truth["g1.gate_2_pct"]) == 0
    flows, heads = trace.column("g1.flow_m3s"), trace.column("g1.pressure_head_m")
    assert max(flows) - min(flows) < 0.025 * 0.5
    assert max(heads) - min(heads) < 0.05 * 200
    water_kw = GRAVITY_M_S2 * flows[-1] * heads[-1]
    assert pelton.truth["g1.power_kw"] == pytest.approx(0.75 * water_kw, rel=0.03)


def test_a_stuck_jet_is_left_out_until_it_passes_more_than_is_wanted(pelton):
    pelton.set("g1.stuck_gate_2", True)
    pelton.command("set", "g1", name="flow_pct", value=50)
    pelton.run(35)
    assert (pelton.state("g1"), alarms(pelton)) == ("running", ["g1.gate_left_out"])
    assert flow_pct(pelton) == pytest.approx(50, abs=1.5)
    pelton.command("set", "g1", name="flow_pct", value=15)
    pelton.run(20)
    assert pelton.trips("g1")[:1] == ["gate_failure"]


def test_the_unit_trips_when_one_jet_is_stuck_and_the_other_has_no_sensor(pelton):
    pelton.set("g1.stuck_gate_2", True)
    pelton.command("set", "g1", name="flow_pct", value=100)
    assert pelton.run_until(lambda: alarms(pelton), 20)
    pelton.set("g1.gate_1_pct.broken", True)
    pelton.run(3)
    assert pelton.trips("g1")[:1] == ["gate_failure"]


def test_the_jets_hours_outlast_a_restart(pelton):
    saved = pelton.logic.saved_state()
    saved["units"]["g1"] |= {"jet_hours": [30, 2], "active": False}
    twin = Twin(pelton.plant)
    twin.logic.restore(saved)
    twin.run(1)
    twin.command("start", "g1")
    assert twin.run_until(lambda: twin.truth["g1.gate_pct"] > 1, 60)
    assert twin.truth["g1.gate_1_pct"] == 0
    assert twin.logic.saved_state()["units"]["g1"]["jet_hours"] == [30, 2]


def test_a_controller_made_from_the_declared_state_goes_on_alike(pelton):
    pelton.command("set", "g1", name="flow_pct", value=25)
    pelton.run(2)
    other = copy.deepcopy(pelton)
    other.logic = Controller(other.plant)
    assert list(other.logic.recall(json.loads(json.dumps(pelton.logic.capture())))) == []
    assert all(pelton.scan().outputs == other.scan().outputs for _ in range(200))


def test_the_solenoid_catches_a_rejection_and_the_needles_follow(pelton):
    pelton.set("g1.breaker_trip", True)
    trace = pelton.record()
    pelton.run(16)
    assert max(trace.column("g1.speed_rpm")) < 1.25 * 750
    assert (pelton.truth["g1.deflector_pct"], pelton.truth["g1.gate_pct"]) == (100, 0)


def test_a_link_that_fails_in_a_pulse_leaves_nothing_raising(pelton):
    pelton.command("set", "g1", name="flow_pct", value=100)
    assert pelton.run_until(lambda: pelton.truth["g1.gate_1_raise_command"], 5)
    pelton.set("devices.g1-plc.mute", True)
    pelton.run(1.2)
    assert not [name for name, on in pelton.truth.items() if on and "_raise_" in name]
    pelton.run(15)
    assert pelton.truth["g1.gate_pct"] == 0


def test_analogue_jets_are_never_commanded_faster_than_their_stroke_in_a_trip():
    twin = running(made("turgo", 100, gates_pct=(50, 50), generator="induction"), 8)
    trace = twin.record()
    twin.command("emergency-stop", "g1")
    twin.run(11)
    commands = trace.column("g1.gate_1_command_pct")
    assert (commands[0] > 30, commands[-1]) == (True, 0)
    assert max(abs(a - b) for a, b in pairwise(commands)) <= 100 * 0.04 / 10 + 1e-9


@pytest.fixture
def mill():
    tables = made("crossflow", 6, flow_pct=60, generator="induction", soft_starter=True)
    tables["units"]["g1"]["generator"]["gear_ratio"] = 2
    fit_gates(tables, "g1", contacts=True, feedback=("open", "shut"))
    fit_pulses(tables, "g1", "speed_count", 30)
    tables["units"]["g1"]["turbine"]["speed_pickup"]["shaft"] = "generator"
    return tables


def test_a_mill_runs_on_limit_switches_and_a_count_and_waits_for_its_soft_starter(mill):
    twin = running(mill, 4.5)
    assert (twin.truth["g1.capacitor_command"], flow_pct(twin) < 20) == (False, True)
    twin.run(35)  # the counter wraps on the way
    assert twin.truth["g1.capacitor_command"]
    assert flow_pct(twin) == pytest.approx(60, abs=1.5)
    assert twin.outputs["g1.gate_pct"] == pytest.approx(twin.truth["g1.gate_pct"], abs=2)
    assert twin.outputs["g1.speed_rpm"] == pytest.approx(twin.truth["g1.speed_rpm"], rel=0.002)
    twin.command("stop", "g1")
    twin.run(15)
    assert (twin.truth["g1.gate_shut"], twin.trips("g1"), alarms(twin)) == (True, [], [])


@pytest.mark.parametrize(
    ("fault", "words"),
    [("g1.stuck_gate", "did not reach its limit switch"), ("g1.slow_gate", "")],
)
def test_the_grid_holds_a_unit_until_its_shut_switch_says_that_the_water_is_off(mill, fault, words):
    mill["units"]["g1"]["turbine"]["gate_close_s"] = 20.0
    twin = running(mill, 25)
    twin.set(fault, True)
    twin.command("emergency-stop", "g1")
    trace = twin.record()
    twin.run(45)
    assert max(trace.column("g1.speed_rpm")) < 1.1 * 750
    assert twin.truth["g1.breaker_closed"] == bool(words)
    assert twin.trips("g1")[1:] == ["gate_failure"] * bool(words)
    assert words in twin.logic.units["g1"].latch.details.get("gate_failure", "")


def test_without_a_power_meter_a_reckoned_gate_proves_no_unloading(mill):
    unit = mill["units"]["g1"]
    unit["protection"] = {"overspeed": unit["protection"]["overspeed"]}
    for device in mill["devices"].values():
        device["points"].pop("g1.power_kw", None)
    twin = running(mill, 25)
    twin.set("g1.stuck_gate", True)
    twin.command("emergency-stop", "g1")
    twin.run(30)
    assert (twin.truth["g1.breaker_closed"], twin.judge.hazards) == (True, [])


def test_a_cell_that_sticks_in_a_normal_stop_keeps_the_unit_on_the_grid():
    tables = made("crossflow", 6, flow_pct=100, generator="induction")
    tables["units"]["g1"]["turbine"]["gate_close_s"] = 20.0
    fit_gates(tables, "g1", shares_pct=[33, 67], contacts=True, feedback=("open", "shut"))
    twin = running(tables, 30)
    twin.command("stop", "g1")
    twin.run(3)
    twin.set("g1.stuck_gate_2", True)
    twin.run(60)
    assert (twin.truth["g1.breaker_closed"], twin.judge.hazards) == (True, [])


def test_a_power_meter_at_full_scale_does_not_spoil_the_reckoning(mill):
    twin = running(mill, 25)
    twin.set("g1.power_kw.frozen_at", 2.5 * mill["units"]["g1"]["turbine"]["rated_power_kw"])
    twin.run(4)
    assert twin.outputs["g1.gate_pct"] == pytest.approx(twin.truth["g1.gate_pct"], abs=3)


def test_a_soft_starter_that_stalls_trips_the_unit_and_a_welded_one_blocks_the_start(mill):
    twin = Twin(parse_plant(mill))
    twin.set("g1.soft_start_done.frozen_at", 1)
    twin.run(1)
    assert "top of its ramp" in twin.command("start", "g1")
    twin.set("g1.soft_start_done.frozen_at", 0)
    start_units(twin, ["g1"])
    twin.run(12.5)
    assert twin.trips("g1") == ["soft_start_failure"]


def test_contacts_start_load_and_stop_a_unit_that_keeps_its_governor():
    tables = made("francis", 40, flow_pct=70, gate_close_s=5.0)
    tables["units"]["g1"]["turbine"]["speed_setter"] = {"travel_s": 30}
    swap(tables, "g1", "gate_command_pct", ["speed_command_pct"])
    fit_contacts(tables, "g1", "speed")
    twin = running(tables, 70)
    assert flow_pct(twin) == pytest.approx(70, abs=4)
    twin.command("stop", "g1")
    assert twin.run_until(lambda: twin.truth["g1.gate_pct"] == 0, 60)
    assert (twin.trips("g1"), twin.judge.hazards) == ([], [])


def test_the_blades_take_the_cam_between_those_of_the_two_nearest_heads():
    tables = made("kaplan", 10, flow_pct=60, generator="induction")
    tables["units"]["g1"]["turbine"]["blade_cams"] = [
        {"head_m": 8, "cam_pct": [[0, 0], [100, 60]]},
        {"head_m": 12, "cam_pct": [[0, 0], [100, 100]]},
    ]
    fit_contacts(tables, "g1", "blade")
    truth = running(tables, 50).truth
    slope = 0.6 + 0.4 * (truth["g1.pressure_head_m"] - 8) / 4
    assert truth["g1.blade_pct"] == pytest.approx(slope * truth["g1.gate_pct"], abs=1)


def test_a_blade_motor_that_has_jammed_is_switched_off():
    tables = made("kaplan", 10, flow_pct=60, generator="induction")
    fit_contacts(tables, "g1", "blade")
    twin = running(tables, 1)
    twin.set("g1.blade_pct.frozen_at", 10)
    assert twin.run_until(lambda: alarms(twin), 90)
    assert (twin.truth["g1.blade_raise_command"], alarms(twin)) == (False, ["g1.blades_stuck"])


def test_an_output_test_keeps_the_pause_before_reversing(mill):
    swap(mill, "g1", "breaker_closed", ["breaker_closed", "local_mode"])
    twin = Twin(parse_plant(mill))
    twin.set("g1.local_mode", True)
    twin.run(3)
    drive = {"output": "gate_raise_command", "value": 1, "duration_s": 1, "isolated": 1}
    assert twin.command("drive", "g1", **drive) is None
    assert twin.run_until(lambda: twin.truth["g1.gate_raise_command"], 1)
    assert twin.run_until(lambda: not twin.truth["g1.gate_raise_command"], 2)
    off_s = twin.time_s
    assert twin.run_until(lambda: twin.truth["g1.gate_lower_command"], 2)
    assert twin.time_s - off_s >= 0.3


def test_a_long_penstock_synchronises_promptly():
    assert closing_s(load_plant("mesovouni")) < 45


def test_commissioning_rehearses_the_drives_and_fails_one_that_no_watchdog_shuts(mill):
    del mill["devices"]["g1-plc"]["points"]["heartbeat"]
    found = {each.title: each.passed for each in drives.rehearse(parse_plant(mill))}
    assert found == {
        "g1: the gate sticks in a stop": True,
        "g1: the link fails while `raise` is on": False,
        "g1: the soft starter never ends its ramp": True,
    }
