"""Planner, orders and licence together, on the quasi-steady plant."""

import numpy as np
import pytest

from controller.twin import year
from controller.twin.commission.market import rehearse
from controller.twin.market import Market
from hydro.study.prices import Prices
from plc_sim.licence_judge import LicenceJudge
from plc_sim.player import River
from rigs import ponds

pytestmark = pytest.mark.twin

MIDNIGHT_S = 1_767_222_000
DAY = [40] * 6 + [160] * 3 + [30, -20, -60, -20, 30, 50, 60, 70] + [200] * 3 + [90, 60, 50, 40]


def run(flows_m3s, hours_priced, *, planning=True):
    plant = ponds.pond_plant("Francis", start_cost=0.5)
    starts = (MIDNIGHT_S + 3600 * np.arange(hours_priced)).astype("datetime64[s]")
    per_mwh = np.resize(np.array(DAY, float), hours_priced)
    market = Market(
        plant, Prices(starts, np.full(hours_priced, 3600), per_mwh, "", {}), planning=planning
    )
    offsets_s = (86_400 * np.arange(len(flows_m3s)) / len(flows_m3s)).tolist()
    river = River(offsets_s, flows_m3s, [1] * len(flows_m3s), 86_400.0)
    return list(year.QuasiSteady(plant, river, market).run(86_400)), market


def test_it_plans_again_when_the_river_halves_and_still_beats_level_control():
    moments, market = run([0.2, 0.2, 0.1, 0.1], 24)
    held = year.summarise(run([0.2, 0.2, 0.1, 0.1], 24, planning=False)[0])
    figures = year.summarise(moments)
    assert 2 < market.plans < 20
    assert figures["revenue"] > 1.4 * held["revenue"]
    assert 140.2 <= figures["lowest_level_m"] < 140.3
    assert moments[-1].headwater_level_m == pytest.approx(141, abs=0.05)
    assert not any(each.power_kw for each in moments if each.price_per_mwh < 0)


def test_when_the_prices_end_the_level_is_held():
    moments, _ = run([0.2], 11)
    assert moments[-1].turbine_flow_m3s == pytest.approx(0.2 - 0.0155, rel=0.03)
    assert moments[-1].headwater_level_m == pytest.approx(141, abs=0.01)


@pytest.mark.slow
def test_every_term_at_once_is_kept_for_four_days():
    terms = {
        "maximum_daily_m3": 1.5e6, "maximum_hourly_m3": 1e5, "take_above_reserved_pct": 90,
        "maximum_flow_change_m3s_min": 1.0, "maximum_level_fall_m_h": 0.1, "minimum_level_m": 107.9,
    }  # fmt: skip
    (finding,) = rehearse(ponds.pond_plant("Kaplan pair", licence={"enforce": True, **terms}))
    assert finding.faults == []
    assert max(finding.plots[0].series[1].y) > 25


@pytest.mark.parametrize(("daily_m3", "too_high"), [(20_000, False), (4_000, True)])
def test_a_volume_outranks_the_highest_level_and_the_trial_says_so(daily_m3, too_high):
    terms = {"enforce": True, "maximum_level_m": 141.04, "maximum_daily_m3": daily_m3}
    river = River([0.0], [0.2], [1], 86_400.0)
    run = year.QuasiSteady(ponds.pond_plant("Francis", licence=terms), river)
    assert (max(each.headwater_level_m for each in run.run(86_400)) > 141.04) == too_high
    assert (bool(run.too_high()), run.judge.breaches) == (too_high, {})


def test_a_plan_cannot_spend_the_volume_that_the_highest_level_needs():
    terms = {"enforce": True, "maximum_level_m": 141.12, "maximum_daily_m3": 9000}
    plant = ponds.pond_plant("Francis", hours=1, licence=terms)
    starts = (MIDNIGHT_S + 3600 * np.arange(24)).astype("datetime64[s]")
    market = Market(plant, Prices(starts, np.full(24, 3600), np.linspace(300, 10, 24), "", {}))
    run = year.QuasiSteady(plant, River([0.0], [0.215], [1], 86_400.0), market)
    assert max(each.headwater_level_m for each in run.run(86_400)) <= 141.12
    assert run.judge.breaches == {}


@pytest.mark.parametrize(
    ("key", "kept", "broken"),
    [
        ("maximum_abstraction_m3s", 0.31, 0.29),
        ("take_above_reserved_pct", 76, 70),
        ("maximum_hourly_m3", 1081, 1079),
        ("maximum_daily_m3", 4400, 4100),
        ("maximum_yearly_m3", 4400, 4100),
        ("minimum_level_m", 140.5, 140.7),
        ("maximum_level_fall_m_h", 0.11, 0.09),
        ("maximum_flow_change_m3s_min", 0.21, 0.2),
    ],
)
def test_the_judge_sees_each_term_broken(key, kept, broken):
    for limit, found in (kept, []), (broken, [key]):
        judge = LicenceJudge(ponds.pond_plant("Francis", licence={"enforce": True, key: limit}))
        for minute in range(1, 241):
            judge.watch(MIDNIGHT_S + 60 * minute, 60, [0.3 * (minute > 1)], 141 - minute / 600, 0.4)
        assert list(judge.breaches) == found
