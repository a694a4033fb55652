import json
import math

import numpy as np
import pytest

from hydro.plant import load_plant
from hydro.plant.load import shipped_plants
from hydro.study.report import report_html
from hydro.study.site import study_plant
from hydro.study.summary import summary_text
from tests.support.sites import PIPE_S2_M5, by_hand_kw, record, river_m3s, site, unit

PRICED = {"tariff/price_per_kwh": 0.1}
COSTED = {**PRICED, "study/investment": 1e6, "study/yearly_cost": 2e4}
STEADY = record([0.9] * 365)
STEADY_KWH = by_hand_kw(0.8) * 8760
ANNUITY = 0.06 / (1 - 1.06**-30)


def energy_kwh(changes, flows):
    return study_plant(site(changes), flows)["annual_energy_kwh"]


@pytest.mark.parametrize("seed", range(6))
def test_annual_energy_is_the_mean_output_of_the_valid_values(seed):
    random = np.random.default_rng(seed)
    flows = river_m3s(seed, int(random.integers(2, 5000)))
    flows[1:][random.random(len(flows) - 1) < 0.1] = math.nan
    river = record(flows, step_s=int(random.choice([900, 3600, 86_400])))
    reserved = random.uniform(0, 0.4, 12).tolist()
    powers_kw = [
        by_hand_kw(flow - reserved[time.month - 1], 50 - 0.4 * flow**0.6)
        for time, flow in zip(river.times.tolist(), flows, strict=True)
        if not math.isnan(flow)
    ]
    found = energy_kwh({"river/reserved_flow_m3s": reserved, "tailwater/rise_m": 0.4}, river)
    assert found == pytest.approx(np.mean(powers_kw) * 8760, rel=1e-12)


@pytest.mark.parametrize(
    ("zone", "offset", "runs"),
    [
        ("Asia/Tokyo", "", True),
        ("Asia/Tokyo", "+00:00", False),
        ("UTC", "+09:00", False),
        ("UTC", "+00:00", True),
    ],
)
def test_the_month_is_the_plants_if_the_record_has_offsets(zone, offset, runs):
    changes = {"plant/timezone": zone, "river/reserved_flow_m3s": [0.1, 5] + [0] * 10}
    found = energy_kwh(changes, record([0.9], start="2001-01-31T20:00", offset=offset))
    assert found == pytest.approx(STEADY_KWH * runs)


@pytest.mark.parametrize(
    ("curve", "efficiency"),
    [([[0, 80], [100, 80]], 0.8), ([[100, 80]], 0.8), ([[0, 0], [100, 80]], 0.32)],
)
def test_a_curve_holds_down_to_the_minimum_flow(curve, efficiency):
    found = energy_kwh({"units/g1/turbine/efficiency_pct": curve}, record([0.5]))
    assert found == pytest.approx(9.81 * 0.4 * (50 - PIPE_S2_M5 * 0.4**2) * efficiency * 8760)


def test_two_units_take_turns():
    both_kw = 2 * by_hand_kw(0.8, other_s2_m5=3 * PIPE_S2_M5)
    found = energy_kwh({"units/g2": unit()}, record([0.9, 1.7]))
    assert found == pytest.approx((by_hand_kw(0.8) + both_kw) * 4380)


@pytest.mark.parametrize(
    ("study", "flow_m3s", "expected_kwh"),
    [
        ({"availability_pct": 90}, 0.9, 0.9 * STEADY_KWH),
        ({"catchment_ratio": 0.1}, 9, STEADY_KWH),
        ({"mean_flow_m3s": 0.9}, 70, STEADY_KWH),
        ({"pondage": True}, 0.2, by_hand_kw(0.3) * 8760 / 3),
        ({"pondage": False}, 0.2, 0),
    ],
)
def test_the_file_may_say_more(study, flow_m3s, expected_kwh):
    assert energy_kwh({"study": study}, record([flow_m3s] * 3)) == pytest.approx(expected_kwh)


def test_a_duration_curve_stands_in_for_a_record_and_yields_to_one():
    curve = {"river/duration_curve": [[100, 2], [300, 0.5]]}
    days = np.linspace(0, 365, 20_000)
    powers_kw = [by_hand_kw(flow - 0.1) for flow in np.interp(days, [100, 300, 365], [2, 0.5, 0])]
    assert energy_kwh(curve, None) == pytest.approx(np.mean(powers_kw) * 8760, rel=2e-4)
    assert energy_kwh(curve, STEADY) == pytest.approx(STEADY_KWH)


def test_josefuv_dul_is_near_the_corrected_thesis():
    """1,529,255 kWh holds the net head at 90 m; ours gains head at part load."""
    assert 1 < study_plant(load_plant("josefuv-dul"))["annual_energy_kwh"] / 1_529_255 < 1.03


def test_dry_and_wet_years_are_whole_years():
    flows = [0.9] * 365 + [0.5] * 365 + [5] * 365 + [0] * 100
    energy = study_plant(site(), record(flows))["energy"]
    assert [row["year"] for row in energy["years"]] == [2001, 2002, 2003]
    assert (energy["dry_year"]["year"], energy["wet_year"]["year"]) == (2002, 2003)
    assert energy["dry_year"]["monthly_kwh"][1] == pytest.approx(by_hand_kw(0.4) * 28 * 24)
    assert energy["wet_year"]["energy_kwh"] == pytest.approx(380 * 8760)
    june_kw = np.mean([by_hand_kw(0.8), by_hand_kw(0.4), 380])
    assert energy["monthly_kwh"][5] == pytest.approx(june_kw * 30 * 24)


def test_level_years_are_appraised_by_the_annuity():
    study = study_plant(site(COSTED), STEADY)
    money, income = study["economics"], 0.1 * STEADY_KWH
    assert money["npv"] == pytest.approx((income - 2e4) / ANNUITY - 1e6)
    assert money["discounted_balance"][-1] == pytest.approx(money["npv"])
    assert money["cost_per_kwh"] == pytest.approx((1e6 * ANNUITY + 2e4) / STEADY_KWH)
    assert money["benefit_cost"] == pytest.approx(income / (1e6 * ANNUITY + 2e4))
    assert money["payback_years"] == pytest.approx(1e6 / (income - 2e4))
    rate = money["irr_pct"] / 100
    assert rate / (1 - (1 + rate) ** -30) == pytest.approx((income - 2e4) / 1e6)
    assert study["sensitivity"]["investment"][-1] == pytest.approx(money["npv"] - 3e5)
    assert study["sensitivity"]["income"][0] == pytest.approx(money["npv"] - 0.3 * income / ANNUITY)


def test_grant_growth_tax_overhaul_and_salvage_reach_the_cash_flows():
    terms = {
        "life_years": 2,
        "grant_pct": 90,
        "price_growth_pct": 10,
        "inflation_pct": 50,
        "tax_rate_pct": 20,
        "overhauls": [[1, 7000]],
        "salvage_pct": 1,
    }
    plant = site({"study": terms, **COSTED})
    income = 0.1 * STEADY_KWH
    first, second = (gain - 0.2 * (gain - 5e4) for gain in (income - 2e4, 1.1 * income - 1.5 * 2e4))
    found = study_plant(plant, STEADY)["economics"]["cash_flows"]
    assert found == pytest.approx([-1e5, first - 7000, second + 1e4])


def test_firm_power_earns_its_own_price():
    study = study_plant(site({**PRICED, "study/firm_price_per_kwh": 0.3}), record([0.5, 0.9] * 50))
    firm_kw, rest_kw = by_hand_kw(0.4), (by_hand_kw(0.8) - by_hand_kw(0.4)) / 2
    assert study["economics"]["yearly_income"] == pytest.approx(
        (0.3 * firm_kw + 0.1 * rest_kw) * 8760
    )


def test_costs_are_munros_and_vrekos_unless_given():
    money = study_plant(site({**PRICED, "study/civil_cost": 5}), STEADY)["economics"]
    assert money["equipment_cost"] == pytest.approx(5.5e6 * 0.38**0.7 * 48**-0.35)
    assert money["penstock_cost"] == pytest.approx(math.pi * 0.70575 * 0.00575 * 7850 * 1.9 * 200)
    assert money["civil_cost"] == pytest.approx(5)
    crowns = {**PRICED, "tariff/currency": "CZK", "study/currency_per_eur": 25}
    found = study_plant(site(crowns), STEADY)["economics"]
    assert found["equipment_cost"] == pytest.approx(25 * money["equipment_cost"])


def test_a_steady_river_is_best_taken_whole():
    level = {**PRICED, "units/g1/turbine/efficiency_pct": [[30, 80], [100, 80]]}  # and uncapped
    flows = study_plant(site(level), record([1.6] * 9))["design_flow"]
    assert flows["best"]["flow_m3s"] == pytest.approx(1.5)
    assert flows["best"]["energy_kwh"] == pytest.approx(9.81 * 1.5 * (50 - PIPE_S2_M5) * 0.8 * 8760)


def test_a_bore_costs_its_annuity_and_the_income_of_its_loss():
    plant = site({**COSTED, "study/penstock_cost": 1e5})
    study = study_plant(plant, STEADY)
    present = study["diameter"]["present"]
    assert present["pipe_per_year"] == pytest.approx(1e5 * ANNUITY)
    assert present["lost_per_year"] == pytest.approx(9.81 * 0.8**3 * PIPE_S2_M5 * 0.85 * 876)
    per_m_of_head = 0.1 * STEADY_KWH / 48
    slope = 500 * ANNUITY / per_m_of_head + PIPE_S2_M5 / 200
    assert study["penstock"]["critical_slope_pct"] == pytest.approx(100 * slope)


def test_the_canals_economic_depth_is_tuna_and_aydins():
    """Their 1.4 m for 10 m3/s, at 2500 hours and an annuity of 0.08."""
    terms = {"discount_rate_pct": 7.8, "life_years": 50, "availability_pct": 100 * 2500 / 8760}
    prices = {"excavation_price_per_m3": 25.5, "concrete_price_per_m3": 66.6}
    changes = {
        "study": terms | prices,
        "tariff/price_per_kwh": 0.04,
        "canal": {"length_m": 5000, "width_m": 5, "depth_m": 1.25},
        "penstock/diameter_m": 2,
        "units/g1/turbine/rated_flow_m3s": 10,
    }
    found = study_plant(site(changes), record([20] * 9))["headworks"]["economic_canal_depth_m"]
    assert found == pytest.approx(1.4, abs=0.051)


def test_alternatives_on_a_long_record_agree_with_the_plant_itself():
    study = study_plant(site(PRICED), record(river_m3s(3, 40_000)))
    present = study["design_flow"]["present"]
    assert present["energy_kwh"] == pytest.approx(study["annual_energy_kwh"], rel=5e-4)


@pytest.mark.parametrize(
    ("changes", "river", "absent", "remedy"),
    [
        ({}, None, "energy", "--flows"),
        ({}, STEADY, "economics", "tariff.price_per_kwh"),
        ({**PRICED, "tariff/currency": "NPR"}, STEADY, "economics", "study.currency_per_eur"),
    ],
)
def test_what_has_no_data_is_left_out_with_its_remedy(changes, river, absent, remedy):
    study = study_plant(site(changes), river)
    assert absent not in study
    assert remedy in " ".join(study["left_out"])
    assert remedy in report_html(study)


@pytest.mark.parametrize("flows", [[0], [0.9], [0, 0, 1e5], [1e4] * 800])
@pytest.mark.parametrize("price", [0, 0.1])
def test_odd_rivers_and_prices_give_finite_figures(flows, price):
    study = study_plant(site({"tariff/price_per_kwh": price}), record(flows))
    assert json.loads(json.dumps(study, allow_nan=False)) == study
    assert "Net present value" in summary_text(study)


@pytest.mark.parametrize("name", shipped_plants())
def test_a_shipped_plant_is_studied_from_its_own_file(name):
    study = study_plant(load_plant(name))
    assert 0 < study["annual_energy_kwh"] < study["rated_power_kw"] * 8760
    assert "economics" in study
