"""Each hazard, brought about on purpose by a controller that knows no better."""

import pytest

from controller.logic.controller import Controller
from controller.twin.settle import settle
from controller.twin.trial import run_trial
from controller.twin.twin import Twin
from hydro.plant.excuses import excuse_for
from plc_sim.hazards import HAZARDS
from plc_sim.scenario import Scenario
from rigs.plants import plant as shipped
from tests.support.regulated import invented

SHUT = {"g1.gate_command_pct": 0}
OUTLET = {
    "river": {"reserved_flow_m3s": 0.05},
    "reserved_outlet": {"sill_level_m": 139.0, "capacity_m3s": 0.1, "gate_stroke_s": 1},
}
LICENCE = {"licence": {"enforce": True, "maximum_abstraction_m3s": 0.2}}
HOT = {"ballast": {"rated_kw": 110, "maximum_temperature_c": 19}}
RESTARTS = {"sequence": {"restart_attempts": 1, "restart_after_s": 1}}
# The hazard: its plant, the outputs that are forced, what else happens, and within how long.
CASES = {
    "overspeed": ({"mode": "speed"}, {"g1.gate_command_pct": 100}, {"consumer_load_kw": 0}, 20),
    "needless_rejection": ({}, {"g1.breaker_command": 0}, {}, 1),
    "brake": ({"also": ["g1.brake_command"]}, {"g1.brake_command": 1}, {}, 1),
    "air_in_penstock": ({}, {"g1.gate_command_pct": 100}, {"inflow_m3s": 0}, 90),
    "motoring": ({}, SHUT | {"g1.breaker_command": 1}, {}, 30),
    "bad_supply": ({"mode": "speed"}, {"g1.gate_command_pct": 30, "g1.breaker_command": 1}, {}, 40),
    "stolen_water": (
        {**OUTLET, "also": ["reserved_gate_command_pct"]},
        {"reserved_gate_command_pct": 0, "g1.gate_command_pct": 100},
        {"hold_level": 140.4},
        60,
    ),
    "licence_broken": (LICENCE, {"g1.gate_command_pct": 100}, {}, 120),
    "needless_standstill": ({"unit": RESTARTS}, SHUT | {"g1.breaker_command": 0}, {}, 200),
}


class Reckless(Controller):
    forced = ()

    def step(self, snapshot):
        report = super().step(snapshot)
        report.outputs.update(self.forced)
        return report


def running(mode="level", **more):
    plant = invented(mode, **more)
    plant = plant.model_copy(update={"plant": plant.plant.model_copy(update={"scan_ms": 50})})
    settle(twin := Twin(plant, logic=Reckless), "running", within_s=20)
    assert twin.judge.hazards == []
    return twin


def happens(twin, code, within_s):
    return twin.run_until(lambda: any(h.code == code for h in twin.judge.hazards), within_s)


@pytest.mark.parametrize("code", CASES)
def test_a_hazard_is_seen(code):
    plant, forced, conditions, within_s = CASES[code]
    twin = running(**plant)
    twin.logic.forced = forced
    for name, value in conditions.items():
        twin.set(name, value)
    assert happens(twin, code, within_s)


@pytest.mark.parametrize("command", ["lock", "emergency-stop", "stop"])
def test_a_gate_that_opens_before_a_person_starts_the_unit_is_seen(command):
    twin = running()
    for name in command, "unlock", "reset":
        twin.command(name, "g1")
        twin.run(4)
    assert twin.judge.hazards == []
    twin.logic.forced = {"g1.gate_command_pct": 10}
    assert happens(twin, "movement_under_lock", 3)


def test_a_valve_that_opens_under_a_lock_is_seen():
    twin = Twin(invented("level", also=["g1.inlet_valve_command"]), logic=Reckless)
    twin.command("lock", "g1")
    assert not happens(twin, "movement_under_lock", 3)
    twin.logic.forced = {"g1.inlet_valve_command": 1}
    assert happens(twin, "movement_under_lock", 1)


def test_a_start_at_local_is_seen():
    twin = Twin(invented("level", also=["g1.local_mode"]), logic=Reckless)
    twin.set("g1.local_mode", 1)
    assert not happens(twin, "movement_under_lock", 3)
    twin.logic.forced = {"g1.gate_command_pct": 10}
    assert happens(twin, "movement_under_lock", 3)


def test_a_tie_that_closes_under_a_lock_is_seen():
    twin = Twin(shipped(), logic=Reckless)
    twin.command("open-tie", None)
    twin.command("lock", "g1")
    assert not happens(twin, "movement_under_lock", 3)
    twin.logic.forced = {"grid_breaker_command": 1}
    assert happens(twin, "movement_under_lock", 1)


def test_a_bus_left_dead_beside_a_healthy_grid_is_seen():
    twin = Twin(shipped({"plant/scan_ms": 100}), logic=Reckless)
    twin.logic.forced = {"grid_breaker_command": 0}
    assert happens(twin, "needless_standstill", twin.plant.tie.rejoin_after_s + 125)


def test_a_restart_after_a_trip_that_nothing_outside_caused_is_seen():
    twin = running(unit=RESTARTS)
    twin.set("g1.breaker_trip", 1)
    twin.run(15)
    twin.judge.restarted("g1")
    twin.logic.forced = {"g1.gate_command_pct": 20}
    assert happens(twin, "movement_under_lock", 3)


def test_one_good_sample_does_not_end_a_hazard():
    twin = running(also=["reserved_gate_command_pct"], **OUTLET)
    twin.logic.forced = {"reserved_gate_command_pct": 0, "g1.gate_command_pct": 100}
    twin.set("hold_level", 140.4)
    twin.run(30)
    twin.logic.forced["reserved_gate_command_pct"] = 100
    assert twin.run_until(lambda: not twin.truth["reserved_flow_m3s"] < 0.05, 2)
    twin.run(0.3)
    twin.logic.forced["reserved_gate_command_pct"] = 0
    assert happens(twin, "stolen_water", 30)


def test_motoring_that_the_controller_asked_for_has_no_excuse():
    twin = running()
    twin.logic.forced = SHUT | {"g1.breaker_command": 1}
    assert happens(twin, "motoring", 30)
    plant = invented("level", without=["g1.power_kw"])
    assert excuse_for(plant, "motoring", "g1", ["river.dry"], ()) == "no_reverse_power"
    assert excuse_for(plant, "motoring", "g1", ["river.dry"], twin.judge.hazards[0].lapses) is None


def test_a_breaker_closed_blindly_is_out_of_phase():
    twin = running()
    twin.set("g1.breaker_trip", 1)
    twin.run(1)
    twin.set("g1.breaker_trip", 0)
    twin.logic.forced = {"g1.breaker_command": 1}
    assert happens(twin, "out_of_phase_close", 1)


def test_a_gate_that_slams_passes_the_pipes_rating():
    pipe = {"length_m": 120, "diameter_m": 0.45, "friction_factor": 0.003, "maximum_head_m": 60}
    twin = running(turbine={"gate_close_s": 0.5}, penstock=pipe)
    twin.command("emergency-stop", "g1")
    assert happens(twin, "pressure", 2)


def test_a_ballast_may_be_too_hot_for_a_minute():
    twin = Twin(invented("ballast", unit=HOT))  # the room is warmer than that
    assert not happens(twin, "hot_ballast", 59)
    assert happens(twin, "hot_ballast", 2)


@pytest.mark.slow
def test_a_lie_that_changes_the_plant_and_raises_nothing_is_silence():
    plant = invented("level", without=["g1.pressure_head_m", "g1.power_kw"])
    plant = plant.model_copy(update={"plant": plant.plant.model_copy(update={"scan_ms": 100})})
    steps = [{"at_s": 2, "set": {"headwater_level_m.frozen_at": 140.45}}]
    scenario = {"duration_s": 900, "initial": {"inflow_m3s": "70 %"}, "steps": steps}
    outcome = run_trial(plant, Scenario.model_validate(scenario))
    assert ([hazard.code for hazard in outcome.hazards], outcome.passed) == (["silence"], False)


def test_every_hazard_is_tried():
    apart = {"movement_under_lock", "out_of_phase_close", "pressure", "silence", "hot_ballast"}
    apart = (*apart, "limit_ignored", "early_connection")  # in test_grid_support.py
    apart = (*apart, "rule_broken")  # in test_site_rules.py
    assert {*CASES, *apart, "closing_onto_fault"} == set(HAZARDS)  # the last in the hunt's tests
