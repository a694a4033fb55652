from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.logic.actuators.staging import Stager, hand_over
from hydro.design.basics import GRAVITY_M_S2
from hydro.design.turbine import interpolate
from hydro.plant import derived
from rigs.plants import plant
from rigs.regulation.staging import shares_of_best, turbine

CURVE = [[20, 50], [50, 75], [100, 85]]


def settled(stager, flow, able=(0, 1)):
    for _ in range(40):
        stager.review(flow, able, 1.0)
    return stager.stage


def test_two_cells_make_three_stages():
    stager = Stager(turbine("crossflow", [33, 67]))
    assert [settled(stager, q) for q in (0.2, 0.45, 0.9, 0.45, 0.2)] == [
        (0,), (1,), (0, 1), (1,), (0,),
    ]  # fmt: skip


def test_a_flow_that_wavers_about_a_cells_capacity_changes_the_stage_once():
    stager = Stager(turbine("crossflow", [33, 67]))
    stages = [settled(stager, 0.33 + 0.004 * (-1) ** turn) for turn in range(1, 9)]
    assert stages[1:] == [(1,)] * 7


def test_equal_jets_take_turns_and_one_that_has_failed_is_not_chosen():
    stager = Stager(turbine("pelton", [50, 50]).model_copy(update={"turn_after_h": 0.1}))
    stages = [settled(stager, 0.25) for _ in range(100)]
    assert 0.4 < stages.count((0,)) / 100 < 0.6
    assert sum(a != b for a, b in pairwise(stages)) <= 4000 / 360
    assert {settled(stager, 0.25, able=[1]) for _ in range(30)} == {(1,)}


@pytest.mark.parametrize(("kind", "shares"), [("crossflow", [33, 67]), ("pelton", [25] * 4)])
def test_the_stages_are_near_the_best_that_any_openings_give(kind, shares):
    flows = np.concatenate([np.linspace(0.1, 1, 150), np.linspace(1, 0.1, 150)])
    staged, together = shares_of_best(turbine(kind, shares), flows)
    assert together < 0.99 < staged <= 1.001


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 0.2), st.floats(0, 0.2)), min_size=2), st.floats(0, 1))
def test_a_hand_over_keeps_each_gate_within_reach_and_the_sum_as_near_as_it_can_be(pairs, wanted):
    now, next_ = map(list, zip(*pairs, strict=True))
    flows = hand_over(now, next_, wanted, 0.6)
    assert all(min(p) - 1e-9 <= f <= max(p) + 1e-9 for f, p in zip(flows, pairs, strict=True))
    nearest = min(max(wanted, sum(map(min, pairs))), sum(map(max, pairs)))
    assert sum(flows) == pytest.approx(nearest, abs=1e-9)


def test_the_study_runs_one_jet_at_that_jets_own_point_of_the_curve():
    changes = {"units/g1/turbine/efficiency_pct": CURVE}
    whole, jets = (
        plant(changes | {"devices": {}} | more, "mesovouni")
        for more in ({}, {"units/g1/turbine/gates_pct": [50, 50]})
    )
    flow_m3s = 0.25 * 0.78
    water_kw = GRAVITY_M_S2 * flow_m3s * derived.net_head_m(jets, flow_m3s)
    assert derived.expected_power_kw(jets, flow_m3s) == pytest.approx(0.75 * water_kw)
    together = interpolate([tuple(point) for point in CURVE], 25) / 100
    assert derived.expected_power_kw(whole, flow_m3s) == pytest.approx(together * water_kw)
