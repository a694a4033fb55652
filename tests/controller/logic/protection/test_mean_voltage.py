import pytest

from controller.logic.core.block import Report
from controller.logic.core.messages import Scan
from rigs.bench_logic import online


def seconds_to_trip(voltages_pct):
    """Step the relay alone, once a second."""
    unit = online({"mean_overvoltage": {"pickup_pct": 110}}).logic.units["g1"]
    for second, pct in enumerate(voltages_pct):
        values = {"g1.voltage_v": 4 * pct, "g1.breaker_closed": True}
        unit.readings.step(Scan(1000 + second, values, dt_s=1), Report())
        if stages := unit.protection.relay.step(
            1000 + second, Report(), active=True, dipping=False
        ):
            assert [stage.element.trip.code for stage in stages] == ["mean_overvoltage"]
            return second
    return None


@pytest.mark.parametrize("pct", [111, 114, 130])
def test_a_step_trips_when_the_mean_square_of_ten_minutes_passes_the_pickup(pct):
    due_s = 600 * (110**2 - 100**2) / (pct**2 - 100**2)
    assert seconds_to_trip([pct] * 700) == pytest.approx(due_s, abs=3.01)


def test_neither_a_voltage_just_inside_nor_short_swells_trip():
    assert seconds_to_trip([109.9] * 1500) is None
    assert seconds_to_trip(([114] * 120 + [104] * 180) * 5) is None
