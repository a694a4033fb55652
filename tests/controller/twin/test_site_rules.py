"""The three jobs' equipment against the simulator, judged by what the plant does."""

import pytest

from controller.logic.controller import Controller
from controller.logic.site.switched import Switched
from controller.records import reader
from controller.records.recorder import TripRecorder
from controller.twin.commission import site_rules
from controller.twin.replay import replay, trips_alike
from controller.twin.settle import start_units
from controller.twin.trial import run_trial
from controller.twin.twin import Twin
from hydro.plant import PlantFileError
from plc_sim.scenario import Scenario
from plc_sim.simulator import Simulator
from rigs.bench_logic import Bench, bench_plant
from rigs.owners import WHOLE, with_rules
from tests.support.regulated import invented

pytestmark = pytest.mark.twin


def mill(text):
    changes = {"plant/scan_ms": 100, "plant/timezone": "UTC"}
    changes |= {"units/g1/sequence": {}, "units/g1/grid_control": "level"}
    return with_rules(text, bench_plant({}, changes))


def running(plant, **options):
    start_units(twin := Twin(plant, **options), ["g1"])
    twin.run(10)
    return twin


def raised(twin):
    return [event.code for _, event in twin.events if event.kind in ("alarm", "trip")]


def test_with_no_stand_ins_the_owners_plant_is_healthy_and_its_probes_follow_the_physics():
    twin = running(mill(WHOLE))
    twin.set("rack_blocked_pct", 30)
    twin.run(5)
    assert (twin.state("g1"), raised(twin), twin.judge.hazards) == ("running", [], [])
    assert twin.outputs["rack_loss_m"] == pytest.approx(twin.truth["rack_loss_m"], abs=1e-3)
    assert twin.truth["rack_loss_m"] > 0.01


def test_a_hydraulic_pump_cycles_as_its_accumulator_says():
    twin = Twin(mill(WHOLE))
    trace = twin.record()
    twin.run(255)
    # 40 bar leak away in 80 s at 0.5 bar/s, and come back in 10 s at 4.5 - 0.5.
    pump = twin.logic.status()["equipment"]["hydraulic_pump"]
    assert (pump["starts"], 3600 * pump["running_h"]) == (3, pytest.approx(30, abs=1.5))
    assert 99 < min(trace.column("accumulator_bar")) < max(trace.column("accumulator_bar")) < 141


def test_the_nightly_flush_stops_the_unit_first_and_brings_it_back():
    twin = running(mill(WHOLE))
    twin.epoch_s = 3 * 3600 - 2 - twin.time_s  # two seconds before 03:00
    assert twin.run_until(lambda: twin.outputs["flush_command"], 200)
    began_s = twin.time_s
    assert (twin.truth["g1.breaker_closed"], twin.truth["g1.gate_pct"] < 2) == (False, True)
    assert "Flushing keeps the units stopped" in twin.command("start", "g1")
    assert twin.run_until(lambda: not twin.outputs["flush_command"], 100)
    assert twin.time_s - began_s == pytest.approx(40, abs=0.3)
    twin.run(19)
    assert twin.truth["g1.gate_pct"] < 2
    assert twin.run_until(lambda: twin.state("g1") == "running", 1500)
    assert (raised(twin), twin.judge.hazards) == ([], [])


def test_the_flush_of_one_units_intake_leaves_the_other_running():
    flush = 'output = "flush_command", stops_units = true, unit = "g1", run_s = 9'
    text = f'signals.flush_command.kind = "contact"\nequipment.flush = {{ {flush} }}'
    start_units(twin := Twin(with_rules(text, invented("power", units=2))), ["g1", "g2"])
    twin.command("equipment", None, name="flush", mode="once")
    twin.run(2)
    assert (twin.state("g1"), twin.state("g2")) == ("stopping", "running")


def test_no_output_test_takes_the_oil_from_another_unit():
    pump = 'output = "g1.oil_command", needed_by = ["g1", "g2"]'
    text = f'signals."g1.oil_command".kind = "contact"\nequipment.oil = {{ {pump} }}'
    twin = Twin(with_rules(text, invented("power", units=2), also=["g1.local_mode"]))
    twin.set("g1.local_mode", 1)
    twin.run(1)
    drive = {"output": "oil_command", "value": 0, "duration_s": 2, "isolated": 1}
    assert "Another unit" in twin.command("drive", "g1", **drive)


SLUICE = """
[equipment.sluice]
output = "{}"
sluice = {{ level_m = {}, capacity_m3s = 0.6, stroke_s = 40 }}
[signals]
"""
MOTOR = 'sluice_raise_command.kind = "contact"\nsluice_lower_command.kind = "contact"\n'
SLUICES = {
    "servo": ("sluice_command_pct", "sluice_command_pct = {}"),
    "motor": ("sluice_raise_command", MOTOR + "sluice_pct = {}"),
    "blind motor": ("sluice_raise_command", MOTOR),
}


def with_sluice(kind):
    forebay, (output, own) = mill("").forebay, SLUICES[kind]
    level_m = (forebay.setpoint_level_m + forebay.spill_level_m) / 2
    plant = mill(SLUICE.format(output, level_m) + own)
    (twin := Twin(plant)).set("inflow_m3s", plant.river.reserved_in(1) + 0.3)
    return twin, level_m


@pytest.mark.parametrize("kind", SLUICES)
def test_a_sluice_passes_what_the_stopped_unit_does_not_and_shuts_after_it(kind):
    twin, level_m = with_sluice(kind)
    twin.run(400)
    assert twin.truth["headwater_level_m"] == pytest.approx(level_m, abs=0.01)
    assert twin.logic.status()["equipment"]["sluice"]["opening_pct"] == pytest.approx(50, abs=4)
    twin.set("inflow_m3s", 0)
    twin.run(120)
    last_m = twin.truth["headwater_level_m"]
    twin.run(20)
    assert (twin.truth["headwater_level_m"], raised(twin)) == (pytest.approx(last_m, abs=1e-3), [])


@pytest.mark.parametrize("kind", ["servo", "motor"])
def test_a_sluice_stands_still_under_a_lock_and_without_a_level(kind):
    twin, _ = with_sluice(kind)
    twin.command("equipment", None, name="sluice", mode="on", opening_pct=80)
    twin.run(10)
    twin.command("lock", "g1")
    twin.run(1)
    for _ in range(2):
        opening_pct = twin.logic.status()["equipment"]["sluice"]["opening_pct"]
        twin.run(15)
        assert twin.logic.status()["equipment"]["sluice"]["opening_pct"] == opening_pct < 40
        twin.set("headwater_level_m.broken", 1)
        twin.command("unlock", "g1")
    assert "rule_blind:sluice" in raised(twin)


def test_a_controller_that_starts_in_a_flood_leaves_the_sluice_open():
    twin, level_m = with_sluice("motor")
    bench = Bench(twin.plant)
    bench.logic, bench.values = Controller(twin.plant), {}
    bench.scan()
    bench.values = {"headwater_level_m": level_m, "sluice_pct": 50.0}
    assert bench.time_until(lambda: bench.outputs["sluice_lower_command"], 5) is None


def test_a_sluice_that_is_slow_or_is_held_open_on_a_falling_pond_says_so():
    twin, _ = with_sluice("motor")
    bench = Bench(twin.plant)
    bench.command("equipment", None, name="sluice", mode="on")
    for _ in range(200):  # at 40 % of its rate
        bench.values["sluice_pct"] += 0.1 * bench.outputs["sluice_raise_command"]
        bench.scan()
    assert "sluice_slow:sluice" in [event.code for event in bench.events]
    bench.command("lock")
    bench.values["headwater_level_m"] = twin.plant.forebay.setpoint_level_m - 0.1
    bench.run(11)
    assert "held_off:sluice" in [event.code for event in bench.events]
    assert "lock" in bench.logic.status()["equipment"]["sluice"]["note"]


def test_a_locked_sluice_says_so_as_soon_as_the_level_is_above_its_own():
    twin, level_m = with_sluice("motor")
    (bench := Bench(twin.plant)).command("lock")
    bench.values["headwater_level_m"] = level_m + 0.03
    bench.run(20)
    assert "held_off:sluice" in [event.code for event in bench.events]


def test_a_jammed_sluice_is_no_longer_driven():
    twin, _ = with_sluice("motor")
    twin.set("sluice_raise_command.stuck", 1)
    twin.command("equipment", None, name="sluice", mode="on")
    twin.run(15)
    assert ("sluice_failed:sluice" in raised(twin), twin.outputs["sluice_raise_command"]) == (1, 0)


def test_a_trial_sets_and_expects_the_owners_names_and_refuses_a_misspelt_alarm():
    steps = [{"at_s": 2, "set": {"curtail_60": True}}, {"at_s": 40, "set": {"sump_high": True}}]
    steps += [{"at_s": 41, "command": "equipment", "arguments": {"name": "horn", "mode": "on"}}]
    expect = [{"signal": "g1.power_kw", "from_s": 35, "min": 55, "max": 61}, {"trips": []}]
    expect += [{"signal": "horn_command", "from_s": 42, "min": 1}, {"alarms": ["sump_full"]}]
    scenario = {"start": "rated", "duration_s": 45, "steps": steps, "expect": expect}
    outcome = run_trial(plant := mill(WHOLE), Scenario.model_validate(scenario))
    assert [check.words for check in outcome.checks if not check.passed] == []
    with pytest.raises(PlantFileError, match="unknown alarm `sump_ful`; did you mean `sump_full`"):
        run_trial(plant, Scenario.model_validate({"expect": [{"alarms": ["sump_ful"]}]}))


def test_the_owners_trip_is_recorded_with_computed_signals_and_replays_exactly(tmp_path):
    class Recorded(Controller):
        recorder = None

        def step(self, snapshot):
            self.recorder = self.recorder or TripRecorder(self._plant, tmp_path, self)
            self.recorder.add(snapshot, report := super().step(snapshot))
            return report

    twin = running(mill(WHOLE), logic=Recorded)
    twin.run(40)
    twin.set("g1.vibration_mm_s", 12)
    twin.run(10)
    twin.logic.recorder.close()
    record = reader.load(next(tmp_path.iterdir()))
    assert (record.code, record.layout.symbols["rack_loss_m"]) == ("vibration_high", "m")
    found = replay(record)
    assert (found.differing_scans, found.approximate, trips_alike(record, found)) == (0, [], True)


def test_the_judge_sees_a_unit_turn_without_its_oil(monkeypatch):
    twin = running(mill(WHOLE))
    monkeypatch.setattr(Switched, "is_needed", lambda self: False)
    twin.run(4)
    assert [hazard.code for hazard in twin.judge.hazards] == ["rule_broken"]


def test_a_stand_in_follows_an_expression_until_a_scenario_pins_it():
    text = '[signals.warm_c]\n[simulation.signals.warm_c]\nvalue = "river_flow_m3s * 10"'
    (simulator := Simulator(mill(text))).set("inflow_m3s", 2)
    assert simulator.read()["warm_c"] == 20
    simulator.set("warm_c", 5)
    assert simulator.read()["warm_c"] == 5


@pytest.mark.slow
def test_commission_rehearses_each_rule_and_fails_one_that_cannot_act():
    plant = mill(WHOLE + '[alarms.never]\nwhen = "g1.vibration_mm_s > 30"')
    findings = {each.title: each for job in site_rules.jobs(plant) for each in job()}
    assert len(findings) == len(plant.alarms) + len(plant.limits) + len(plant.equipment)
    assert [title for title, each in findings.items() if not each.passed] == ["alarms.never"]
    assert findings["alarms.vibration_high"].measured.startswith("quick stop after 3.")
