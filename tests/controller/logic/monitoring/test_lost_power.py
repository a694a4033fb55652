"""Standstill, low output and offsets, on readings worked out by hand."""

import math

import pytest

from controller.logic.controller import Controller, Observer
from controller.logic.core.messages import Command, Snapshot
from controller.logic.monitoring import offsets
from rigs.bench_logic import Bench, bench_plant
from rigs.owners import with_rules

QUICK = {"monitoring": {"standstill_s": 20, "low_output_s": 10}}
HEAD, FLOW, RACK = "g1.pressure_head_m", "g1.flow_m3s", "rack_loss_m"
LEVEL = "headwater_level_m"
# The bench's pipe, by Darcy: 60 m of 0.45 m bore, between levels 41 m apart.
PIPE_S2_M5 = 0.0165 * 60 / 0.45 / (2 * 9.81 * (math.pi * 0.45**2 / 4) ** 2)


def message(logic, code):
    return next((a["message"] for a in logic.status()["alarms"] if a["code"] == code), None)


def spilling(**changes):
    bench = Bench(bench_plant({}, QUICK | changes, also=[LEVEL]))
    bench.values |= {LEVEL: 127.25, "g1.speed_rpm": 0.0}
    return bench


def test_a_standstill_is_told_with_its_reason_the_reading_the_limit_and_the_time():
    bench = spilling()
    bench.values["bus_voltage_v"] = 460.0
    bench.run(19)
    assert message(bench.logic, "g1.standstill") is None
    bench.run(7)
    assert message(bench.logic, "g1.standstill") == (
        "g1 has made nothing for 25 s, since 1970-01-01 07:00. The headwater is at 127.25 m, and"
        " spills at 127.20 m. The grid is not healthy. The bus reads 460.0 V, outside 340 to 448 V."
    )
    bench.values["bus_voltage_v"] = 400.0
    bench.run(5)
    assert "waits for a start command" in message(bench.logic, "g1.standstill")
    bench.command("emergency-stop")
    bench.run(5)
    assert "It tripped: Someone pressed" in message(bench.logic, "g1.standstill")


@pytest.mark.parametrize(("level_m", "told"), [(126.8, False), (None, True)])
def test_without_water_it_may_stand_but_not_knowing_is_no_excuse(level_m, told):
    bench = spilling()
    bench.values[LEVEL] = level_m
    bench.logic = Controller(bench.plant)
    bench.run(30)
    assert bool(message(bench.logic, "g1.standstill")) == told


def watching(wired):
    return Observer(bench_plant({}, QUICK, also=["g1.power_kw", LEVEL, *wired]))


def at_full_gate(wired, observer=None, scans=range(260), *, rack_m=0.0, pipe_m=0.0, efficiency=1.0):
    """An observer's alarm after the unit has run so for a while."""
    head = (41 - rack_m - pipe_m) / (40 + PIPE_S2_M5 * 0.31**2)
    values = {"g1.breaker_closed": 1, "g1.gate_pct": 100, "g1.speed_rpm": 1000, LEVEL: 127}
    values |= {"tailwater_level_m": 86, "g1.power_kw": 100 * head**1.5 * efficiency}
    sensors = {HEAD: 40 * head, FLOW: 0.31 * head**0.5, RACK: rack_m}
    observer = observer or watching(wired)
    for scan in scans:
        observer.step(Snapshot(0.06 * scan, values | {name: sensors[name] for name in wired}))
    return message(observer, "g1.low_output")


@pytest.mark.parametrize(
    ("wired", "fault", "words"),
    [
        ([RACK], {"rack_m": 8}, "like the rack, which loses 8.00 m"),
        ([RACK, HEAD], {"pipe_m": 8}, "like the pipe"),
        ([RACK, FLOW], {"pipe_m": 8}, "like the pipe"),
        ([HEAD], {"rack_m": 8}, "like the rack, or else the pipe"),
        ([HEAD], {"efficiency": 0.7}, "like the machine, for"),
        ([RACK, FLOW], {"efficiency": 0.7}, "like the machine, for"),
        ([RACK], {"efficiency": 0.7}, "like the machine or the pipe"),
        ([], {"rack_m": 8}, "No sensor tells"),
    ],
)
def test_low_output_says_where_to_look(wired, fault, words):
    assert words in at_full_gate(wired, **fault)


def test_a_rack_that_is_cleared_does_not_shift_the_blame_to_the_machine():
    at_full_gate([RACK, HEAD], observer := watching([RACK, HEAD]), rack_m=8)
    assert "like the rack" in at_full_gate([RACK, HEAD], observer, range(260, 320))


def test_a_tenth_less_is_no_alarm():
    assert at_full_gate([HEAD], efficiency=0.9) is None


def test_an_offset_is_bounded_audited_used_and_kept():
    bench = spilling()
    assert "from -0.25 to 0.25 m" in bench.command("offset", None, name=LEVEL, value=0.3)
    assert "takes no offset" in bench.command("offset", None, name="g1.speed_rpm", value=1.0)
    [event] = bench.scan(Command("offset", None, "ann", {"name": LEVEL, "value": -0.1})).events
    assert (event.user, event.message) == (
        "ann",
        f"The offset of {LEVEL} changed from 0 to -0.1 m.",
    )
    saved, bench.logic = bench.logic.saved_state(), Controller(bench.plant)
    bench.logic.restore(saved)
    bench.run(2)
    assert bench.logic.station.gauge.level_m == pytest.approx(127.15)
    shown = bench.logic.station.offsets.shown({LEVEL: (127.25, "good")})
    assert shown == {LEVEL: (pytest.approx(127.15), "good")}
    bench.logic.restore(saved | {"offsets": {LEVEL: 5}})  # as after a change of the plant file
    assert bench.logic.status()["offsets"] == {}
    assert "setting_dropped" in [event.code for event in bench.scan().events]


OWN = """
[signals]
vibration = { range = [0, 25] }
"g1.oil_c" = { unit = "°C", range = [-50, 250] }
screen_m = { unit = "m", range = [0, 200] }
rack_loss_m = { value = "headwater_level_m - screen_m" }
tacho_v = { unit = "V", range = [0, 10] }
"g1.speed_2_rpm" = { value = "300 * tacho_v" }
"""


def test_an_owners_sensor_takes_no_more_offset_than_the_built_in_one_that_it_stands_for():
    most = offsets.limits(with_rules(OWN))
    assert [most.get(name) for name in ("g1.oil_c", "screen_m", "tacho_v")] == [5, 0.1, None]


def test_an_offset_does_not_bring_a_broken_sensor_back_into_its_range():
    bench = Bench(with_rules(OWN))
    assert bench.command("offset", None, name="vibration", value=1.2) is None
    bench.values["vibration"] = -1.0
    bench.scan()
    assert "vibration" in bench.logic.disbelieved
