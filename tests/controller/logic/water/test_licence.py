"""The licence and the plan's orders on the simulator, judged by the water that really ran."""

import json
from datetime import UTC, datetime
from itertools import count

import numpy as np
import pytest

from controller.logic import handover
from controller.logic.controller import Advisor, Controller
from controller.logic.core.messages import Command, Snapshot
from controller.twin.twin import Twin
from hydro.plant import PlantFileError
from hydro.plant.rules.licence import RISKS
from hydro.plant.standard_wiring import with_wiring
from tests.support.regulated import invented

pytestmark = pytest.mark.twin

LEVELS = {"spill_level_m": 141.1, "setpoint_level_m": 141, "minimum_level_m": 140}
POND = {"area_m2": 100, "spillway_width_m": 4, **LEVELS}
GENERAL = {"name": "Licensed", "connection": "grid", "scan_ms": 100}
MIDNIGHT_S = datetime(2026, 4, 1, tzinfo=UTC).timestamp()


def plant(mode="level", **changes):
    unit = {"sequence": {"auto_start": True}, "grid_control": mode}
    tables = {"forebay": POND, "plant": GENERAL, "dispatch": {"starts_per_day": 288}}
    return invented("level", **{"unit": unit, **tables, **changes})


def twin_of(inflow_m3s, mode="level", wall_s=MIDNIGHT_S + 3600, **changes):
    twin = Twin(plant(mode, **changes))
    twin.epoch_s = wall_s
    twin.set("inflow_m3s", inflow_m3s)
    return twin


def licensed(inflow_m3s, mode="level", wall_s=MIDNIGHT_S + 3600, **terms):
    return twin_of(inflow_m3s, mode, wall_s, licence={"enforce": True, **terms})


def watch(twin, seconds):
    """Return the true flow and level of each second."""
    rows = []
    for _ in range(seconds):
        twin.run(1)
        flow_m3s = sum(twin.truth[f"{name}.flow_m3s"] for name in twin.plant.units)
        rows.append((flow_m3s, twin.truth["headwater_level_m"]))
    assert twin.judge.hazards == []
    return np.transpose(rows)


@pytest.mark.parametrize("mode", ["level", "power"])
def test_the_flow_stays_under_the_licence_and_the_limit_is_named(mode):
    twin = licensed(0.5, mode, maximum_abstraction_m3s=0.2)
    flows, _ = watch(twin, 150)
    assert flows.max() <= 0.2
    assert flows[-30:].min() > 0.193
    assert [limit["name"] for limit in twin.logic.status()["limits"]] == ["licence"]


def test_without_enforce_nothing_is_held_back():
    flows, _ = watch(twin_of(0.5, licence={"maximum_abstraction_m3s": 0.2}), 120)
    assert flows[-1] > 0.29


def test_half_of_the_river_above_the_reserved_flow_is_taken_without_a_gauge():
    terms = {"enforce": True, "take_above_reserved_pct": 50}
    twin = twin_of(0.5, licence=terms, river={"reserved_flow_m3s": 0.1})
    flows, _ = watch(twin, 250)
    assert flows.max() <= 0.2
    assert flows[-1] > 0.19
    twin.set("inflow_m3s", 0.2)  # half of 0.1 is less than the unit can run on
    flows, _ = watch(twin, 200)
    assert flows[-60:].max() < 0.003
    assert "share of the river" in twin.command("start", "g1")


def test_a_volume_survives_a_kill_and_returns_with_the_licence_year():
    twin = licensed(0.5, wall_s=MIDNIGHT_S - 420, maximum_yearly_m3=60, year_starts="04-01")
    taken_m3 = watch(twin, 110)[0].sum()
    assert taken_m3 > 15
    twin.restart_controller()
    taken_m3 += watch(twin, 40)[0].sum()
    assert twin.command("reset", "g1") is None
    assert twin.command("start", "g1") is None
    taken_m3 += watch(twin, 260)[0].sum()
    assert 55 < taken_m3 <= 60
    assert "licence_used_up" in [alarm["code"] for alarm in twin.logic.status()["alarms"]]
    assert watch(twin, 130)[0][-1] > 0.25


def test_the_saved_count_is_never_short_and_seldom_changes():
    twin, saved = licensed(0.5, maximum_daily_m3=10_000), set()
    for _ in range(20):
        watch(twin, 10)
        state = twin.logic.saved_state()["licence"]
        assert state["day"][2] >= 10_000 - twin.logic.status()["licence"]["volumes"][0]["left_m3"]
        saved.add(json.dumps(state))
    assert len(saved) <= 5


def test_a_clock_that_is_set_back_gives_no_water():
    twin = licensed(0.5, maximum_daily_m3=30)
    watch(twin, 170)
    twin.epoch_s -= 400 * 86_400
    twin.run(1)
    assert "day's volume" in twin.command("start", "g1")


def left_m3(logic):
    return logic.status()["licence"]["volumes"][0]["left_m3"]


def test_a_clock_that_jumps_ahead_and_back_keeps_the_years_count_even_over_a_restart():
    twin = licensed(0.5, maximum_yearly_m3=1000)
    taken_m3 = watch(twin, 80)[0].sum()
    twin.epoch_s += 4e8
    taken_m3 += watch(twin, 10)[0].sum()
    twin.restart_controller()
    twin.epoch_s -= 4e8
    twin.run(2)
    assert 15 < taken_m3 < 1000 - left_m3(twin.logic) < taken_m3 + 25
    assert [event.code for _, event in twin.events].count("licence_count_new") == 2


def test_a_rate_that_a_reload_removes_no_longer_binds():
    twin = licensed(0.15, "power", maximum_level_fall_m_h=1.8, maximum_level_rise_m_h=1.8)
    twin.run(20)
    changed = with_wiring(plant("power", licence={"enforce": True}))
    handover.hand_over(twin.logic, twin.plant, logic := Controller(changed), changed)
    twin.logic = logic
    twin.run(3)
    assert logic.status()["licence"]["ceiling_m3s"] is None
    assert logic.station.licence.floor_m3s == 0


def advisor(**changes):
    """Return it, and a function that runs it beside a PLC whose unit is at full gate."""
    wiring = {"also": ["plan_power_command_kw", "g1.pressure_head_m"], "without": ["g1.flow_m3s"]}
    logic, clock = Advisor(plant("schedule", schedule={}, **wiring, **changes)), count()

    def run(seconds, *commands, **values):
        values = {"headwater_level_m": 141, "g1.gate_pct": 100, "g1.breaker_closed": 1, **values}
        for _ in range(10 * seconds):
            snapshot = Snapshot(next(clock) / 10, values, commands=commands, epoch_s=MIDNIGHT_S)
            outputs = logic.step(snapshot).outputs
        return outputs.get("plan_power_command_kw")

    return logic, run


@pytest.mark.parametrize(("limit_pct", "advised_kw"), [(100, 100), (60, 60), (5, 0)])
def test_the_advised_power_keeps_to_the_rating_and_the_owners_limit(limit_pct, advised_kw):
    _, run = advisor(
        limits={"curtailed": {"when": "headwater_level_m > 0", "power_pct": limit_pct}}
    )
    order = Command("plan", arguments={"flow_m3s": 0.29, "power_kw": 120, "for_s": 60})
    assert run(3, order) == pytest.approx(advised_kw)


def test_a_pressure_gauge_at_zero_does_not_hide_the_water():
    logic, run = advisor(licence={"enforce": True, "maximum_daily_m3": 1000})
    run(10, **{"g1.pressure_head_m": 0})
    assert 1000 - left_m3(logic) > 0.8 * 10 * 0.3


def test_an_advisor_keeps_its_count_over_a_restart():
    (first, run), (second, go_on) = (
        advisor(licence={"enforce": True, "maximum_daily_m3": 1000}) for _ in range(2)
    )
    run(20)
    second.restore(json.loads(json.dumps(first.saved_state())))
    go_on(1)
    assert left_m3(second) <= left_m3(first) < 995


def test_a_unit_that_the_plan_leaves_out_says_so():
    twin = twin_of(0.2, "schedule", schedule={})
    twin.command("plan", None, flow_m3s=0, for_s=600)
    twin.run(40)
    assert "when the plan wants it" in twin.logic.status()["units"]["g1"]["step"]


@pytest.mark.slow
def test_a_setpoint_at_the_lowest_level_is_held_without_stopping():
    twin = twin_of(0.25, "schedule", schedule={"lowest_level_m": 140.98})
    twin.command("plan", None, flow_m3s=0.25, for_s=3000)
    assert twin.command("set", None, name="setpoint_level_m", value=140.95) is None
    watch(twin, 250)
    twin.set("inflow_m3s", 0.15)
    assert watch(twin, 100)[0].min() > 0.08


@pytest.mark.slow
def test_units_that_wait_for_the_pond_stay_in_the_plan():
    twin = twin_of(0.002, "schedule", schedule={"lowest_level_m": 140.4})
    twin.command("plan", None, flow_m3s=0.3, for_s=3000)
    watch(twin, 1000)
    assert "lowest level" in twin.command("start", "g1")
    assert list(twin.logic.status()["schedule"]["ready_in_s"]) == ["g1"]


@pytest.mark.slow
def test_a_plan_for_one_unit_yields_when_the_highest_level_needs_two():
    terms, pond = {"enforce": True, "maximum_level_m": 141.09}, POND | {"area_m2": 2500}
    twin = twin_of(0.5, "schedule", units=2, schedule={}, licence=terms, forebay=pond)
    twin.command("plan", None, flow_m3s=0.2, units="g1", for_s=3000)
    flows, levels = watch(twin, 1100)
    assert flows[-1] > 0.45
    assert levels.max() <= 141.09


@pytest.mark.slow
def test_the_licensed_level_outranks_a_power_setpoint_and_refuses_a_level_below_it():
    twin = licensed(0.03, "power", minimum_level_m=140.7)
    assert "must be from 140.85" in twin.command("set", None, name="setpoint_level_m", value=140.6)
    flows, levels = watch(twin, 400)
    assert 140.7 <= levels.min() < 140.75
    assert flows[-1] < 0.003


@pytest.mark.slow
def test_the_level_falls_no_faster_than_licensed():
    twin = licensed(0.15, "power", maximum_level_fall_m_h=1.8)
    _, levels = watch(twin, 400)
    falls_m = (levels[:-120] - levels[120:])[levels[:-120] < 141.1]
    assert 0.045 < falls_m.max() <= 0.06


@pytest.mark.slow
def test_the_flow_changes_no_faster_than_licensed():
    terms = {"enforce": True, "maximum_flow_change_m3s_min": 0.06}
    twin = twin_of(0.5, "schedule", licence=terms, schedule={})
    watch(twin, 60)
    assert twin.command("plan", None, flow_m3s=0.3, for_s=600) is None
    rising, _ = watch(twin, 330)
    twin.command("plan", None, flow_m3s=0, for_s=600)
    flows = np.concatenate([rising, watch(twin, 300)[0]])
    loaded = np.minimum(flows[:-60], flows[60:]) > 0.1
    assert 0.045 < np.abs(flows[60:] - flows[:-60])[loaded].max() <= 0.06
    assert (flows.max(), flows[-1]) == pytest.approx((0.3, 0), abs=0.012)


def test_an_order_is_followed_down_to_the_lowest_level_and_its_end_brings_level_control_back():
    twin = twin_of(0.12, "schedule", schedule={"lowest_level_m": 140.7})
    twin.command("plan", None, flow_m3s=0.28, for_s=400)
    flows, levels = watch(twin, 400)
    assert np.median(flows[80:160]) == pytest.approx(0.28, rel=0.01)
    assert 140.7 <= levels.min() < 140.72
    assert flows[-1] == pytest.approx(0.12, abs=0.01)
    _, levels = watch(twin, 200)
    assert levels[-1] > 140.73
    assert [e.code for _, e in twin.events if "plan" in e.code] == ["plan_followed", "plan_left"]


@pytest.mark.slow
def test_a_plan_to_stand_still_yields_to_the_highest_level():
    terms = {"enforce": True, "maximum_level_m": 141.09}
    twin = twin_of(0.12, "schedule", schedule={}, licence=terms, forebay=POND | {"area_m2": 900})
    twin.command("plan", None, flow_m3s=0, for_s=3000)
    flows, levels = watch(twin, 650)
    assert flows[:200].max() < 0.003 < flows[-1]
    assert levels.max() <= 141.09


@pytest.mark.parametrize(
    "order",
    [{"flow_m3s": float("nan")}, {"flow_m3s": -1}, {"for_s": 1e6}, {"units": "g9"}, {"x": 1}],
)
def test_an_unsound_order_is_refused(order):
    twin = twin_of(0.2, "schedule", schedule={})
    assert "plan" in twin.command("plan", None, **{"flow_m3s": 0.2, "for_s": 60, **order})
    twin.run(2)
    assert not twin.logic.status()["schedule"]["following"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"licence": {"enforce": True, "minimum_level_m": 141.05}}, "above licence.minimum_level"),
        ({"licence": {"year_starts": "02-29"}}, "that every year has"),
        ({"mode": "schedule"}, r"needs a \[schedule\] table"),
        ({"schedule": {"lowest_level_m": 139}}, "at least forebay.minimum_level_m"),
        ({"schedule": {"prices_file": "a", "prices_url": "http://b"}}, "not both"),
        ({"reserved_outlet": {"rating": [[140, 0.1], [141, 0.2]]}}, "flow is 0"),
        ({"reserved_outlet": {"sill_level_m": 139}}, "or a rating"),
    ],
)
def test_a_wrong_file_is_refused(changes, words):
    with pytest.raises((PlantFileError, ValueError), match=words):
        plant(**changes)


def test_a_tiny_volume_a_level_below_the_notch_and_a_slow_river_are_warned_of():
    notch = {"rating": [[140.4, 0], [140.6, 0.02], [140.8, 0.06]]}
    found = plant(
        "schedule", reserved_outlet=notch, river={"reserved_flow_m3s": 0.04},
        licence={"enforce": True, "maximum_daily_m3": 15, "take_above_reserved_pct": 50},
        schedule={"lowest_level_m": 140.3}, forebay=POND | {"area_m2": 9000},
    )  # fmt: skip
    words = " ".join(str(problem) for risk in RISKS for problem in risk(found))
    assert "less than an hour" in words
    assert "stays above 140.7" in words
    assert "about 60 min" in words


@pytest.mark.slow
def test_a_notch_keeps_the_pond_high_enough_to_pass_the_reserved_flow():
    notch = {"rating": [[140.4, 0], [140.6, 0.02], [140.8, 0.06], [141.2, 0.2]]}
    twin = twin_of(0.06, "power", reserved_outlet=notch, river={"reserved_flow_m3s": 0.04})
    _, levels = watch(twin, 300)
    assert 140.7 <= levels.min() < 140.75
