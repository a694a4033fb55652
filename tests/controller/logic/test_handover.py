"""Logic from a changed file takes over from the running one, judged by what the machine does."""

import copy
from random import Random

import pytest

from controller.logic import handover
from controller.logic.controller import Controller
from controller.logic.core.messages import Command
from controller.twin.hunt.plants import draw_plant
from controller.twin.twin import Twin
from hydro.plant.load import parse_plant
from rigs.bench_logic import Bench, bench_plant
from rigs.plants import plant
from tests.support.running import in_state


def reload(twin, new_plant):
    new = Controller(new_plant)
    handover.hand_over(twin.logic, twin.plant, new, new_plant)
    twin.logic = new


@pytest.mark.twin
@pytest.mark.parametrize(
    "seed", [7, *(pytest.param(n, marks=pytest.mark.slow) for n in range(20, 30))]
)
def test_a_change_that_the_loops_do_not_feel_moves_no_output_at_any_moment(seed):
    tables, chance = draw_plant(seed), Random(seed)
    twin = Twin(parse_plant(tables))
    twin.run(1)
    for name in twin.plant.units:
        twin.command("start", name)
    reloaded = copy.deepcopy(twin)
    for count in range(4):
        for unit in tables["units"].values():
            unit["sequence"]["restart_after_s"] = 100 + count
            unit["protection"]["overspeed"]["pickup_pct"] += 0.1
        reload(reloaded, parse_plant(tables))
        for _ in range(round(chance.uniform(3, 25) / twin.plant.scan_s)):
            assert reloaded.scan().outputs == twin.scan().outputs


@pytest.mark.twin
def test_new_gains_make_no_bump_while_the_speed_is_off():
    twin = in_state("josefuv-dul")
    twin.set("g1.speed_rpm.frozen_at", 1.003 * twin.truth["g1.speed_rpm"])
    twin.run(0.3)
    ballast, bare = "g1.ballast_command_pct", copy.deepcopy(twin)
    before_pct, retuned = (
        twin.outputs[ballast],
        plant({"units/g1/governor/ballast_kp": 1}, "josefuv-dul"),
    )
    reload(twin, retuned)
    list((logic := Controller(retuned)).recall(bare.logic.capture()))
    bare.logic = logic
    bump_pct, bare_pct = (abs(each.scan().outputs[ballast] - before_pct) for each in (twin, bare))
    assert bump_pct < 0.01 < 1 < bare_pct


def test_the_limit_of_a_server_that_is_gone_ends():
    point = {"power_limit_kw": {"table": "holding", "address": 0, "type": "float32"}}
    server = {"url": "modbus-tcp://127.0.0.1:1502", "allow": ["127.0.0.1"], "points": point}
    bench = Bench(bench_plant({}, {"serve": {"trader": server}}))
    for name in "trader", "user:ann":
        bench.scan(Command("limit", None, name, {"name": name, "power_kw": 40}))
    reload(bench, bench_plant({}))
    bench.scan()
    assert [limit["name"] for limit in bench.logic.status()["limits"]] == ["user:ann"]


def test_a_lock_out_is_not_lifted_by_taking_its_key_out():
    bench = Bench(bench_plant({"external": {"lock_out": True}}))
    milder = Controller(bench_plant({"external": {}}))
    assert handover.lost_trip(bench.logic, milder) is None
    assert bench.time_to_trip({"g1.external_contact": 1.0}, 1) is not None
    assert "locked out" in handover.lost_trip(bench.logic, milder)


def test_an_operators_value_that_the_file_no_longer_allows_is_told_of():
    bench = Bench(bench_plant({}))
    level = bench.logic.settings.all["setpoint_level_m"]
    low_m = level.low + 0.1 * (level.value - level.low)
    assert bench.command("set", None, name="setpoint_level_m", value=low_m) is None
    raised = bench_plant({}, {"forebay/minimum_level_m": low_m + 0.01})
    [note] = handover.overruled(bench.logic, Controller(raised), [])
    assert "no longer allows" in note
    reload(bench, raised)
    assert "setting_dropped" in [event.code for event in bench.scan().events]
    assert bench.logic.saved_state()["settings"] == {}
