"""A pairwise part of the fault matrix. `benchmarks/fault_matrix.py` runs all of it."""

import pytest

from tests.support.faults import EXPECTED, faults_of, pairwise_cases, run_case
from tests.support.running import PLANTS, in_state, watch


def test_every_fault_of_the_simulator_has_its_expected_end():
    assert {fault for name in PLANTS for fault in faults_of(name)} == set(EXPECTED)


@pytest.mark.parametrize(("name", "state", "fault"), pairwise_cases())
def test_it_ends_safe_with_the_right_first_cause(name, state, fault):
    outcome = run_case(name, state, fault)
    assert not outcome.wrong, outcome


NOISE = {"speed_rpm": 0.0002, "power_kw": 0.002, "voltage_v": 0.002, "gate_pct": 0.002}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANTS)
def test_a_start_load_steps_and_a_stop_with_noisy_sensors_trip_nothing(name):
    twin = in_state(name, "stopped")
    unit = twin.plant.units["g1"]
    rated = {
        "speed_rpm": unit.turbine.rated_speed_rpm,
        "power_kw": unit.turbine.rated_power_kw,
        "voltage_v": unit.generator.rated_voltage_v,
        "gate_pct": 100,
    }
    for signal, share in NOISE.items():
        twin.set(f"g1.{signal}.noise", share * rated[signal])
    for signal, size in {"g1.phase_angle_deg": 0.3, "bus_frequency_hz": 0.005}.items():
        if signal in twin.plant.wired:
            twin.set(f"{signal}.noise", size)
    assert twin.command("start", "g1") is None
    assert twin.run_until(lambda: twin.state("g1") == "running", 300)
    load_kw = twin.simulator.conditions["consumer_load_kw"]
    for step in 0, 0.1, 0:
        twin.set("consumer_load_kw", load_kw + step * rated["power_kw"])
        assert all(row["g1.breaker_closed"] for row in watch(twin, 25))
    twin.command("stop", "g1")
    assert twin.run_until(lambda: twin.state("g1") == "stopped", 400)
    assert twin.simulator.incidents == []
