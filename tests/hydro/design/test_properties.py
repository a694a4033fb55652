"""The formulas against other libraries, against each other, and at the edges of their ranges."""

import math

import fluids
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro.design import canal, economics, energy, floods, headworks, hydrology, penstock, pipes
from hydro.design import selection as turbines
from hydro.design.generator import synchronous_speed_rpm

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
flows = st.floats(0.02, 30)
rates = st.floats(0, 0.3)


@seeded
@given(flows, st.floats(0.1, 3), st.sampled_from([*pipes.MATERIALS.values()]))
def test_friction_agrees_with_fluids(flow_m3s, diameter_m, material):
    reynolds = fluids.Reynolds(V=4 * flow_m3s / math.pi / diameter_m**2, D=diameter_m, nu=1.31e-6)
    ours = pipes.friction_factor(
        flow_m3s=flow_m3s, diameter_m=diameter_m, roughness_mm=material.roughness_mm
    )
    assert ours == pytest.approx(
        fluids.Colebrook(reynolds, material.roughness_mm / 1000 / diameter_m)
    )


@seeded
@given(flows, st.floats(0.1, 3), st.floats(0.009, 0.02))
def test_manning_is_darcy_with_the_matching_factor(flow_m3s, diameter_m, n):
    pipe = {"length_m": 100, "diameter_m": diameter_m, "flow_m3s": flow_m3s}
    factor = 8 * 9.81 * n**2 / (diameter_m / 4) ** (1 / 3)
    darcy_m = penstock.darcy_loss_m(**pipe, friction_factor=factor)
    assert penstock.manning_loss_m(**pipe, manning_n=n) == pytest.approx(darcy_m)


@seeded
@given(flows, st.floats(0.5, 20))
def test_sizes_carry_the_flow_that_they_were_found_for(flow_m3s, width_m):
    depth_m = canal.canal_depth_m(flow_m3s=flow_m3s)
    assert canal.canal_flow_m3s(width_m=1.5 * depth_m, depth_m=depth_m) == pytest.approx(flow_m3s)
    head_m = headworks.weir_head_m(flow_m3s=flow_m3s, length_m=width_m, coefficient=0.4)
    assert headworks.weir_length_m(flow_m3s=flow_m3s, head_m=head_m) == pytest.approx(width_m)
    rack = headworks.tyrolean_intake(flow_m3s=flow_m3s, width_m=width_m)
    velocity_m_s = flow_m3s / width_m / rack.depth_m
    assert rack.head_m == pytest.approx(rack.depth_m + velocity_m_s**2 / (2 * 9.81))


@seeded
@given(rates, st.lists(st.floats(1, 1e6), min_size=1, max_size=60))
def test_the_rate_of_return_is_the_rate_that_priced_the_investment(rate, cash_flows):
    investment = sum(cash / (1 + rate) ** (year + 1) for year, cash in enumerate(cash_flows))
    found = economics.internal_rates_of_return(investment=investment, cash_flows=cash_flows)
    assert found == [pytest.approx(rate, abs=1e-6)]


def test_a_project_that_only_loses_has_no_rate_of_return_or_payback():
    project = {"investment": 100, "cash_flows": [-1, -2, -3]}
    assert economics.internal_rates_of_return(**project) == []
    assert economics.payback_years(**project) is None


@seeded
@given(rates, st.integers(1, 60), st.floats(0, 1))
def test_selling_at_the_cost_of_energy_just_pays(rate, years, salvage):
    price = economics.cost_of_energy_per_kwh(
        investment=1e6,
        yearly_cost=2e4,
        energy_kwh=5e5,
        rate=rate,
        years=years,
        salvage_share=salvage,
    )
    cash_flows = [price * 5e5 - 2e4] * years
    cash_flows[-1] += salvage * 1e6
    npv = economics.net_present_value(investment=1e6, cash_flows=cash_flows, rate=rate)
    assert npv == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_duration_curve_yields_the_energy_of_its_record(seed):
    record = np.random.default_rng(seed).lognormal(0, 0.8, 5000)
    found = energy.energy_from_curve_kwh(
        hydrology.duration_curve(record.tolist()),
        reserved_flow_m3s=0.2,
        rated_flow_m3s=1.5,
        efficiency=[(0.25, 0.8), (1, 0.8)],
        reference_power_kw=100,
    )
    share = np.minimum((record - 0.2) / 1.5, 1)
    assert found == pytest.approx(np.mean(80 * share * (share >= 0.25)) * 8760, rel=0.002)


@seeded
@given(flows, st.floats(2, 1000), st.sampled_from([50, 60]))
def test_a_chosen_turbine_is_within_its_types_ranges(flow_m3s, head_m, frequency_hz):
    site = {"flow_m3s": flow_m3s, "head_m": head_m}
    for choice in turbines.suitable_turbines(**site, frequency_hz=frequency_hz):
        low, high = turbines.specific_speed_range(choice.type, jets=choice.jets)
        assert (
            low <= choice.speed_rpm / 60 * flow_m3s**0.5 / (9.81 * head_m) ** 0.75 <= high * 1.001
        )
        low, high = turbines.APPLICATIONS[choice.type].head_m
        assert low <= head_m <= high
        if choice.poles:
            assert choice.speed_rpm * choice.poles == pytest.approx(120 * frequency_hz)


def test_the_papers_machines_are_among_the_choices():
    def speeds(flow_m3s, head_m):
        found = turbines.suitable_turbines(flow_m3s=flow_m3s, head_m=head_m)
        return {choice.type: choice.speed_rpm for choice in found}

    assert speeds(0.382, 90)["turgo"] == 1000  # Josefův Důl
    assert [*speeds(1.4, 3)] == ["kaplan"]  # Chanthaburi


def test_thoma_fits_the_setting_at_bestanca():
    """Munro's setting of -2.3 m implies about 0.104."""
    speed = turbines.specific_speed(speed_rpm=1000, flow_m3s=3.71, head_m=118)
    assert turbines.thoma_coefficient("francis", specific_speed=speed) == pytest.approx(0.104, 0.1)


CURVE = hydrology.DurationCurve([100, 200], [2, 1])
REGRESSION = hydrology.BESTANCA_REGRESSION


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hydrology.runoff(rain_mm=900, area_km2=9, regression=REGRESSION), "1680 to 2090"),
        (lambda: floods.rational_flood_m3s(area_km2=501, rain_mm=9, duration_h=1), "area_km2"),
        (lambda: pipes.friction_factor(flow_m3s=1e-4, diameter_m=1, roughness_mm=0), "reynolds"),
        (lambda: synchronous_speed_rpm(frequency_hz=50, poles=5), "even"),
        (lambda: hydrology.DurationCurve([1, 2], [1, 2]), "must not rise"),
        (lambda: hydrology.DurationCurve([1, 2], [1]), "equally long"),
        (lambda: hydrology.duration_curve([]), "empty"),
        (lambda: hydrology.firm_flow_m3s(CURVE), "100 to 200"),
        (lambda: CURVE.days_reached(3), "1 to 2"),
        (lambda: turbines.thoma_coefficient("pelton", specific_speed=0.01), "francis or kaplan"),
        (lambda: energy.energy_from_hours_kwh(power_kw=1, hours=12_332, load_factor=1), "8760"),
    ],
)
def test_input_outside_a_range_is_refused_by_name(call, words):
    with pytest.raises(ValueError, match=words):
        call()
