"""Each element against its formula: within one scan, never early, and holding at 97 %."""

import math

import pytest

from controller.logic.catalogue import TRIPS
from controller.logic.unit.permissives import causes_present
from hydro.plant.schema.protection import ELEMENT_SIGNALS, Protection
from rigs.bench_logic import RATED_A, Bench, bench_plant, online

SCAN_S = 0.02
PHASES = ["g1.current_l1_a", "g1.current_l2_a", "g1.current_l3_a"]


def pct(pickup_pct, delay_s, **more):
    return {"pickup_pct": pickup_pct, "delay_s": delay_s, **more}


def over(signal, limit):
    return lambda share: {signal: limit * share}


def under(signal, limit):
    return lambda share: {signal: limit / share}


# The code, its setting, the values at a share of its pickup, and its delay.
DEFINITE = [
    ("overspeed", pct(160, 0.1), over("g1.speed_rpm", 1600), 0.1),
    ("speed_mismatch", pct(5, 1), lambda x: {"g1.speed_2_rpm": 1000 + 50 * x}, 1),
    ("short_circuit", pct(250, 0), over("g1.current_a", 2.5 * RATED_A), 0),
    ("post_acceleration", pct(150, 0), over("g1.current_a", 1.5 * RATED_A), 0),
    ("overcurrent", pct(120, 0.73), over("g1.current_a", 1.2 * RATED_A), 0.73),
    ("reverse_power", pct(5, 2), over("g1.power_kw", -5), 2),
    ("overvoltage", pct(115, 2), over("g1.voltage_v", 460), 2),
    ("overvoltage", pct(115, 60, second=pct(130, 0.2)), over("g1.voltage_v", 520), 0.2),
    ("undervoltage", pct(85, 3), under("g1.voltage_v", 340), 3),
    ("undervoltage", pct(85, 60, second=pct(50, 0.3)), under("g1.voltage_v", 200), 0.3),
    ("overfrequency", pct(104, 0.5, island=pct(101, 0)), over("g1.speed_rpm", 1040), 0.5),
    ("underfrequency", pct(95, 1.5), under("g1.speed_rpm", 950), 1.5),
    ("overfrequency", pct(102, 60, second=pct(106, 0.2)), over("g1.speed_rpm", 1060), 0.2),
    ("underfrequency", pct(97, 60, second=pct(94, 0.2)), under("g1.speed_rpm", 940), 0.2),
    ("volts_per_hertz", pct(110, 2), over("g1.voltage_v", 440), 2),
    ("unbalance", pct(15, 3), lambda x: {PHASES[2]: 1.5 * 0.15 * RATED_A * x}, 3),
    ("earth_fault", pct(10, 0.1), over("g1.earth_current_a", 0.1 * RATED_A), 0.1),
    ("differential", pct(20, 0.04), over("g1.differential_current_a", 0.2 * RATED_A), 0.04),
    ("loss_of_excitation", pct(40, 1), over("g1.reactive_power_kvar", -50), 1),
    ("temperature", {"bearing_trip_c": 85}, over("g1.bearing_1_temperature_c", 85), 2),
    ("temperature", {"delay_s": 1}, over("g1.winding_3_temperature_c", 140), 1),
    ("gas", {}, lambda x: {"g1.gas_contact": x > 1}, 0),
    ("external", {"delay_s": 0.5}, lambda x: {"flood_contact": x > 1}, 0.5),
    ("mains_relay", {"delay_s": 0.5}, lambda x: {"g1.mains_relay_contact": x > 1}, 0.5),
    ("low_headwater", {"stop_m": 126.5}, lambda x: {"headwater_level_m": 127.5 - x}, 10),
    ("high_tailwater", {"stop_m": 88, "delay_s": 1}, lambda x: {"tailwater_level_m": 87 + x}, 1),
    ("rack_loss", {"stop_m": 1, "delay_s": 1}, over("rack_loss_m", 1), 1),
    ("overpressure", pct(150, 0.1), over("g1.pressure_head_m", 60), 0.1),
    ("low_dc_voltage", pct(85, 2), under("dc_voltage_v", 20.4), 2),
    ("low_oil_pressure", pct(70, 2), under("g1.oil_pressure_bar", 70), 2),
]
CURVES = {
    "iec-standard-inverse": (0.14, 0.02, 0),
    "iec-very-inverse": (13.5, 1, 0),
    "iec-extremely-inverse": (80, 2, 0),
    "iec-long-time-inverse": (120, 1, 0),
    "ieee-moderately-inverse": (0.0515, 0.02, 0.114),
    "ieee-very-inverse": (19.61, 2, 0.491),
    "ieee-extremely-inverse": (28.2, 2, 0.1217),
}


def on_time(took_s, formula_s):
    return took_s is not None and formula_s - 1e-6 <= took_s <= formula_s + SCAN_S + 1e-6


def amps(per_unit):
    return {"g1.current_a": per_unit * RATED_A}


def curve_s(curve, multiple, multiplier):
    a, p, b = CURVES[curve]
    return multiplier * (a / (multiple**p - 1) + b)


def with_curve(curve, multiplier):
    return online(
        {"overcurrent": {"pickup_pct": 120, "curve": curve, "time_multiplier": multiplier}}
    )


def test_schema_wiring_catalogue_and_these_tests_know_the_same_elements():
    tested = {case[0] for case in DEFINITE} | {
        "overload",
        "loss_of_mains",
        "penstock_burst",
        "creep",
        "mean_overvoltage",
    }
    assert set(Protection.model_fields) == set(ELEMENT_SIGNALS) == tested <= set(TRIPS)


@pytest.mark.parametrize(("code", "setting", "values", "delay_s"), DEFINITE)
def test_a_definite_time(code, setting, values, delay_s):
    bench = online({code: setting}, also=PHASES if code == "unbalance" else values(1))
    assert bench.time_to_trip(values(0.97), delay_s + 1) is None
    assert on_time(bench.time_to_trip(values(1.03), delay_s + 1), delay_s)
    assert bench.trips == [code]
    assert bench.outputs["g1.trip_command"]
    # Off the bus a unit is always below its voltage and frequency.
    assert code.startswith("under") or "is present" in bench.command("reset")


@pytest.mark.parametrize("multiple", [1.5, 2, 5, 20])
@pytest.mark.parametrize("curve", CURVES)
def test_an_inverse_curve(curve, multiple):
    bench = with_curve(curve, 0.05)
    assert bench.time_to_trip(amps(0.97 * 1.2), 2) is None
    assert on_time(bench.time_to_trip(amps(multiple * 1.2), 20), curve_s(curve, multiple, 0.05))


def test_creep_trips_a_unit_that_had_stood_still_but_not_one_that_coasts():
    bench = Bench(bench_plant({"creep": pct(3, 2)}))
    assert bench.time_to_trip({"g1.speed_rpm": 500}, 5) is None
    assert bench.time_to_trip({"g1.speed_rpm": 0}, 1) is None
    assert bench.time_to_trip({"g1.speed_rpm": 29}, 5) is None
    assert on_time(bench.time_to_trip({"g1.speed_rpm": 31}, 5), 2)


def test_a_changing_current_is_integrated():
    bench = with_curve("iec-very-inverse", 0.2)
    bench.values |= amps(2 * 1.2)
    bench.run(1)
    left = 1 - 1 / curve_s("iec-very-inverse", 2, 0.2)
    assert on_time(bench.time_to_trip(amps(4 * 1.2), 5), left * curve_s("iec-very-inverse", 4, 0.2))


@pytest.mark.parametrize(
    ("curve", "wound_back"),
    [("iec-very-inverse", 1), ("ieee-very-inverse", 0.5 * (1 - 0.5**2) / (0.2 * 21.6))],
)
def test_a_curve_resets_as_it_prescribes(curve, wound_back):
    bench, whole_s = with_curve(curve, 0.2), curve_s(curve, 2, 0.2)
    for multiple, seconds in (2, 1), (0.5, 0.5):
        bench.values |= amps(multiple * 1.2)
        bench.run(seconds)
    travel = max(0, 1 / whole_s - wound_back)
    assert on_time(bench.time_to_trip(amps(2 * 1.2), 5), (1 - travel) * whole_s)


def test_the_thermal_image_unloads_trips_and_cools():
    bench = online({"overload": {"pickup_pct": 105, "heating_s": 2, "cooling_s": 12}})
    assert bench.time_to_trip(amps(0.97 * 1.05), 40) is None
    formula_s = 2 * math.log((1.2**2 - (0.97 * 1.05) ** 2) / (1.2**2 - 1.05**2))
    assert on_time(bench.time_to_trip(amps(1.2), 10), formula_s)
    told = [event.code for event in bench.events if "overload" in event.code]
    assert told == ["g1.overload_unload", "overload"]
    assert bench.logic.status()["limits"] == [{"name": "overload", "power_kw": 80}]
    bench.values |= amps(0)
    cooled_s = bench.time_until(lambda: not causes_present(bench.logic.units["g1"]), 5)
    assert cooled_s == pytest.approx(12 * math.log(1 / 0.95**2), abs=0.1)


@pytest.mark.parametrize("way", [1, -1])
def test_loss_of_mains(way):
    bench = online({"loss_of_mains": {"pickup_hz_s": 1, "window_s": 0.5}})

    def ramp(rate_hz_s, seconds):
        bench.run(1)
        for count in range(1, round(seconds / SCAN_S)):
            bench.values["bus_frequency_hz"] += way * rate_hz_s * SCAN_S
            bench.scan()
            if bench.trips:
                return count * SCAN_S
        return None

    assert ramp(0.97, 1) is None
    assert on_time(ramp(1.6, 1), 0.5 * 1 / 1.6)


def test_a_burst_is_flow_that_the_gate_cannot_explain():
    bench = online({"penstock_burst": pct(25, 2)})
    bench.run(1)
    bench.command("set", name="control", value="manual")
    bench.run(1)
    passed = bench.values["g1.gate_pct"] / 100 * math.sqrt((127.2 - 86) / 40)
    assert bench.time_to_trip({"g1.flow_m3s": 0.31 * (passed + 0.97 * 0.25)}, 3) is None
    assert on_time(bench.time_to_trip({"g1.flow_m3s": 0.31 * (passed + 1.03 * 0.25)}, 3), 2)


def test_post_acceleration_ends_with_its_window():
    bench = online({"post_acceleration": pct(150, 0, window_s=3)})
    bench.run(3)
    assert bench.time_to_trip(amps(2), 1) is None


def test_a_flickering_signal_cannot_hide_a_fault():
    bench = online({"reverse_power": pct(5, 2)})
    for count in range(101):
        assert not bench.trips
        bench.values["g1.power_kw"] = None if count % 4 == 1 else -10
        bench.scan()
    assert bench.trips == ["reverse_power"]


@pytest.mark.parametrize(
    "signal", ["g1.speed_rpm", "g1.gate_pct", "g1.breaker_closed", "g1.power_kw"]
)
def test_a_needed_signal_trips_after_a_second(signal):
    bench = online({"reverse_power": pct(5, 2)})
    assert on_time(bench.time_to_trip({signal: None}, 2), 1)
    assert bench.trips == ["signal_loss"]
    assert signal in bench.command("reset")


def test_a_signal_that_nothing_needs_only_raises_an_alarm():
    bench = online({})
    assert bench.time_to_trip({"g1.current_a": None, "tailwater_level_m": None}, 10) is None
    assert len(bench.logic.status()["alarms"]) == 2


def test_the_status_gives_the_margin_to_each_limit():
    bench = online({"undervoltage": pct(80, 3)})
    margins = {each["code"]: each["margin"] for each in bench.unit["protections"]}
    assert margins == pytest.approx({"overspeed": 60, "undervoltage": 21}, abs=0.1)
