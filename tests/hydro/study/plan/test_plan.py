import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from controller.cli.main import create_app
from controller.cli.shared import BadInputError
from hydro.plant.load import parse_plant
from hydro.study.plan import level_control, make_plan, plan_through, steady_outlook
from hydro.study.plan.worth import pond_worth
from hydro.study.prices import Prices
from hydro.study.river import River
from rigs import ponds
from rigs.plants import write_on_free_ports

MIDNIGHT_S = 1_767_222_000.0  # of 1 January 2026 in Vienna


def outlook(plant, prices, share, step_s=900):
    starts_s = MIDNIGHT_S + step_s * np.arange(len(prices))
    river_m3s = share * ponds.rated_m3s(plant) + plant.river.reserved_flow_m3s
    lengths_s = np.full(len(prices), float(step_s))
    return steady_outlook(plant, starts_s, lengths_s, np.array(prices, float), river_m3s)


def day_ahead(seed, count=192):
    hours, chance = np.arange(count) / 4, np.random.default_rng(seed)
    return (
        70
        - 30 * np.cos(np.pi * hours / 12)
        - 45 * np.cos(np.pi * hours / 6)
        + chance.normal(0, 9, count)
    )


def test_the_whole_pond_goes_into_the_one_dear_spell():
    tables = ponds.pond_tables("Francis", hours=1.5, start_cost=1)
    tables["units"]["g1"]["turbine"]["rated_power_kw"] *= 1.01  # so that it never limits the flow
    plant = parse_plant(tables)
    plan = make_plan(plant, outlook(plant, [200, 200] + [-10] * 6, 0.25, 3600))
    # 1.5 h of rated flow and 2 h of a quarter of it are just 2 h of rated flow; 6 h refill it.
    assert plan.flow_m3s == pytest.approx([0.31, 0.31] + [0] * 6, abs=1e-6)
    head_m = 41 - 0.4 - 41 / 30
    assert plan.revenue == pytest.approx(2 * 0.2 * 9.81 * 0.31 * head_m * 0.822 - 1, rel=1e-4)


@pytest.mark.parametrize(
    ("site", "cost"), [("Kaplan pair", 15), ("Francis", 1), ("unequal Peltons", 3)]
)
@pytest.mark.parametrize("share", [0.1, 0.45, 0.8])
def test_it_earns_99_percent_of_the_optimum(site, cost, share):
    plant = ponds.pond_plant(site, start_cost=cost)
    plan = make_plan(plant, found := outlook(plant, day_ahead(cost), share))
    best = ponds.optimum(
        plant, found.price_per_mwh, found.inflow_m3s, running=plan.outlook.running, parts=60
    )
    assert 0.99 * best <= plan.revenue <= 1.003 * best
    assert plan.revenue == pytest.approx(ponds.earned(plant, plan), rel=0.001)


TERMS = {
    "maximum_abstraction_m3s": st.floats(3, 40),
    "take_above_reserved_pct": st.floats(20, 100),
    "maximum_hourly_m3": st.floats(1e4, 1.3e5),
    "maximum_daily_m3": st.floats(1e3, 2e6),
    "maximum_yearly_m3": st.floats(1e3, 4e6),
    "minimum_level_m": st.floats(107, 108.2),
    "maximum_level_m": st.floats(108.31, 108.6),
    "maximum_level_fall_m_h": st.floats(0.01, 0.4),
    "maximum_level_rise_m_h": st.floats(0.01, 0.4),
    "maximum_flow_change_m3s_min": st.floats(0.05, 2),
}


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.fixed_dictionaries({}, optional=TERMS),
    st.floats(0, 1.5),
    st.sampled_from([2, 24]),
    st.integers(0, 99),
)
def test_any_plan_keeps_the_balance_and_every_limit(terms, share, starts_per_day, seed):
    tables = {"licence": {"enforce": True, **terms}, "dispatch": {"starts_per_day": starts_per_day}}
    plant = ponds.pond_plant("Kaplan pair", **tables)
    found = outlook(
        plant, day_ahead(seed)[::2].tolist() + day_ahead(seed)[:96:2].tolist(), share, 1800
    )
    plans = list(plan_through(plant, found))
    flow, spill, level = (
        np.concatenate([getattr(p, key) for p in plans])
        for key in ("flow_m3s", "spill_m3s", "level_m")
    )
    units = [each for plan in plans for each in plan.units]
    counts, risen_m = np.array([len(each) for each in units]), np.diff(level, prepend=108.3)

    def within(values, key, otherwise=np.inf):
        return np.all(values <= terms.get(key, otherwise) * (1 + 1e-6) + 1e-6)

    assert risen_m * plant.forebay.area_m2 / 1800 == pytest.approx(
        35 * share - flow - spill, abs=1e-6
    )
    assert level[-1] == pytest.approx(108.3, abs=1e-6)
    assert (
        max(107.3, terms.get("minimum_level_m", 0)) - 1e-6
        <= level.min()
        <= level.max()
        <= 108.3 + 1e-6
    )
    assert np.all((flow >= 0.25 * 17.5 * counts - 1e-6) & (flow <= 17.5 * counts + 1e-6))
    assert within(flow, "maximum_abstraction_m3s")
    assert within(100 * flow / max(35 * share, 1e-9), "take_above_reserved_pct")
    assert within(3600 * flow, "maximum_hourly_m3")
    assert within(1800 * flow.reshape(3, 48).sum(axis=1), "maximum_daily_m3")
    assert within(1800 * flow.sum(), "maximum_yearly_m3")
    assert within(-2 * risen_m, "maximum_level_fall_m_h")
    if not terms.keys() & {"maximum_level_m", "maximum_level_rise_m_h"}:
        assert not flow[found.price_per_mwh < 0].any()
    for name in plant.units:
        started = np.flatnonzero(
            np.diff([name in each for each in units], prepend=True, n=1)
            & [name in each for each in units]
        )
        assert np.all(np.diff(started) >= 48 / starts_per_day)


def test_a_negative_price_does_not_stop_what_the_licences_highest_level_needs():
    plant = ponds.pond_plant("Kaplan pair", licence={"enforce": True, "maximum_level_m": 108.32})
    plan = make_plan(plant, outlook(plant, [-20] * 24, 0.5))
    assert plan.spill_m3s.max() < 1e-6


def test_level_control_earns_the_steady_power_at_every_price():
    plant = ponds.pond_plant("Kaplan pair")
    power_kw = ponds.power_kw(plant, ["g1"], 14.0, 108.3)
    assert level_control(plant, outlook(plant, [100, -40], 0.4, 3600)) == pytest.approx(
        0.06 * power_kw
    )


def test_eight_different_units_are_planned():
    tables = ponds.pond_tables("Francis")
    turbine, one = tables["units"]["g1"]["turbine"], tables["units"].pop("g1")
    for n in range(1, 9):
        sized = {key: turbine[key] * n / 36 for key in ("rated_flow_m3s", "rated_power_kw")}
        tables["units"][f"g{n}"] = one | {"turbine": turbine | sized}
    plant = parse_plant(tables)
    found = outlook(plant, day_ahead(1, 48), 0.4)
    assert make_plan(plant, found).revenue > 0.5 * level_control(plant, found)


def command(tmp_path, rows, *flags):
    path = write_on_free_ports(
        tmp_path / "p.toml", ponds.pond_tables("Francis", start_cost=0, devices={})
    )
    (tmp_path / "p.csv").write_text(
        "time,EUR/MWh\n" + "".join(f"2026-01-01 {t},{p}\n" for t, p in rows)
    )
    arguments = ["plan", str(path), "--prices", str(tmp_path / "p.csv"), "--json", *flags]
    return json.loads(CliRunner().invoke(create_app(), arguments, catch_exceptions=False).stdout)


def test_the_command_fills_the_pond_before_a_gap_and_reads_times_in_the_plants_zone(tmp_path):
    rows = [("00:00", 300), ("01:00", 20), ("02:00", 10), ("05:00", 200), ("06:00", -5)]
    found = command(tmp_path, rows, "--inflow-m3s", "0.17")
    steps = found["steps"]
    assert steps[0]["time"] == "2025-12-31T23:00:00+00:00"
    assert steps[0]["level_m"] < 140.9
    assert steps[2]["level_m"] == steps[4]["level_m"] == pytest.approx(141)
    assert found["revenue"] == pytest.approx(
        sum(s["power_kw"] * s["price_per_mwh"] for s in steps) / 1000
    )
    assert found["revenue"] > 1.5 * found["level_control_revenue"]


@pytest.mark.parametrize("flow", ["nan", "-1", "inf"])
def test_the_command_refuses_a_flow_that_cannot_be(tmp_path, flow):
    with pytest.raises(BadInputError, match="--inflow-m3s"):
        command(tmp_path, [("00:00", 1), ("01:00", 2)], "--inflow-m3s", flow)


def test_the_study_values_a_pond_by_the_optimum_of_a_steady_river():
    plant, prices = ponds.pond_plant("Francis", start_cost=1), day_ahead(3)
    starts = (MIDNIGHT_S + 900 * np.arange(192)).astype(np.int64).astype("datetime64[s]")
    river = River(np.full(9, 0.55 * 0.31), np.full(9, 0.5 * 0.31))
    found = pond_worth(plant, river, Prices(starts[::4], np.full(48, 3600), prices[::4], "EUR", {}))
    best = ponds.optimum(plant, prices[::4], np.full(48, 0.155), running=["g1"], step_s=3600)
    assert found["planned_revenue"] == pytest.approx(best * 365 / 2, rel=0.01)
    gains = [each["pond_gain"] for each in found["other_ponds"]]
    assert 0 < gains[0] < gains[1] < gains[2]
    assert (found["pond_h"], found["pond_gain"]) == pytest.approx((3, gains[1]))
