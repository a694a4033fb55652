"""What an observer makes of a unit that another controller runs."""

from pathlib import Path

import pytest

import rigs
from controller.logic.controller import Observer
from controller.logic.core.messages import Snapshot
from controller.records import reader
from controller.records.recorder import TripRecorder
from controller.twin.replay import replay, trips_alike
from hydro.plant import PlantFileError, load_plant
from hydro.plant.load import parse_plant
from rigs.plants import DELETE, tables

FILE = Path(rigs.__file__).with_name("observed.toml")
POWER, SPEED, GATE = "g1.power_kw", "g1.speed_rpm", "g1.gate_pct"
CLOSED, BIT = "g1.breaker_closed", "g1.trip_command"
ON_LOAD = {POWER: 900, SPEED: 250, GATE: 75, CLOSED: 1, BIT: 0, "headwater_level_m": 412.3}
AT_REST = {POWER: 0, SPEED: 0, GATE: 0, CLOSED: 0}


class Watch:
    def __init__(self, changes=None, records=None):
        self.plant = parse_plant(tables(changes, FILE), observe=True)
        self.logic, self.values, self.time_s, self.events = Observer(self.plant), {}, 0.0, []
        self.recorder = records and TripRecorder(self.plant, records, self.logic)

    def see(self, seconds, changes):
        self.values |= changes
        good = {n: v for n, v in self.values.items() if v is not None and n in self.plant.wired}
        for _ in range(round(seconds / 0.05)):
            self.time_s += 0.05
            report = self.logic.step(snapshot := Snapshot(self.time_s, good))
            self.events += report.events
            if self.recorder:
                self.recorder.add(snapshot, report)
        return self.logic.units["g1"].state

    @property
    def trips(self):
        return [event.code for event in self.events if event.kind == "trip"]


def test_nameplates_are_enough_to_observe_but_not_to_control():
    watch = Watch()
    assert watch.see(5, ON_LOAD | {SPEED: 300}) == "running"
    status = watch.logic.status()
    assert (status["alarms"], status["units"]["g1"]["protections"]) == ([], [])
    assert watch.logic.disbelieved == []  # no invented datum makes the level a bad one
    with pytest.raises(PlantFileError, match="penstock: is required"):
        load_plant(FILE)


def test_it_says_unknown_until_it_knows_and_when_it_no_longer_does():
    watch = Watch()
    seen = [watch.see(1, each) for each in ({}, ON_LOAD, dict.fromkeys(ON_LOAD), AT_REST)]
    assert seen == ["unknown", "running", "unknown", "stopped"]
    assert watch.trips == []  # the breaker was not seen to open


def test_the_bit_is_a_trip_with_a_record_and_what_was_seen(tmp_path):
    watch = Watch({"units/g1/protection/overspeed": {"pickup_pct": 130}}, tmp_path)
    watch.see(3, ON_LOAD)
    watch.see(0.2, {SPEED: 340})
    assert watch.see(0.1, {BIT: 1}) == watch.see(5, AT_REST) == "tripped"
    assert watch.trips == ["observed_trip", "opened_under_load"]
    [first, _] = watch.logic.status()["units"]["g1"]["trip_details"]
    assert "Seen at the time: Overspeed" in first["message"]
    assert watch.see(0.1, {BIT: 0}) == "stopped"
    watch.recorder.close()
    record = reader.load(*tmp_path.iterdir())
    assert set(reader.series(record)[BIT]) == {0, 1}
    assert trips_alike(record, replay(record))


def test_a_trip_from_before_is_shown_but_is_no_news():
    watch = Watch()
    assert (watch.see(1, ON_LOAD | AT_REST | {BIT: 1}), watch.trips) == ("tripped", [])


def test_an_inverted_bit_counts_only_once_something_has_energised_it():
    watch = Watch({f"devices/plc/points/{BIT}/invert": True})
    assert [watch.see(1, ON_LOAD | {BIT: b}) for b in (1, 0, 1)] == ["running"] * 2 + ["tripped"]


def test_a_stop_that_runs_the_load_down_is_a_trip_if_a_limit_was_passed():
    watch = Watch({"units/g1/protection/low_headwater": {"stop_m": 411, "delay_s": 1}})
    assert watch.see(3, ON_LOAD | {"headwater_level_m": 410}) == "running"
    watch.see(3, {POWER: 20})
    assert (watch.see(1, AT_REST), watch.trips) == ("tripped", ["opened_on_fault"])


def test_an_owners_rule_on_one_of_the_plcs_bits_names_the_cause():
    watch = Watch(
        {
            "signals/oil_low": {"kind": "contact"},
            "devices/plc/points/oil_low": {"table": "input", "address": 4, "bit": 2},
            "alarms/no_oil": {"when": "oil_low", "message": "No oil.", "action": "quick_stop"},
        }
    )
    watch.see(1, ON_LOAD | {"oil_low": 0})
    assert (watch.see(1, {"oil_low": 1}), watch.trips) == ("running", [])
    assert "no_oil" in [alarm["code"] for alarm in watch.logic.status()["alarms"]]
    watch.see(1, {BIT: 1})
    assert "Seen at the time: No oil" in watch.logic.status()["alarms"][0]["message"]


@pytest.mark.parametrize("unwired", [[BIT], [BIT, CLOSED], [BIT, CLOSED, SPEED]])
def test_a_breaker_that_opens_under_load_is_a_trip_until_the_next_start(unwired):
    watch = Watch({f"devices/plc/points/{name}": DELETE for name in unwired})
    watch.see(12, ON_LOAD | {POWER: 300})
    watch.see(0.3, {POWER: 0})  # the meter is quicker than the contact
    assert watch.see(1, {CLOSED: 0, SPEED: 330}) == watch.see(20, AT_REST) == "tripped"
    assert (watch.see(1, ON_LOAD), watch.trips) == ("running", ["opened_under_load"])


@pytest.mark.parametrize("ramp_s", [4, 10, 60])
def test_a_normal_stop_behind_a_slow_link_is_none(ramp_s):
    watch = Watch({"devices/plc/poll_ms": 1000})
    watch.see(12, ON_LOAD | {POWER: 1200})
    for second in range(1, ramp_s):
        watch.see(1, {POWER: 1200 * (1 - second / ramp_s)})
    assert (watch.see(1, AT_REST), watch.trips) == ("stopped", [])


@pytest.mark.parametrize("wrong", ["text", -1, [], {"a": 1}])
@pytest.mark.parametrize(
    "key",
    ["units", "units/g1", "units/g1/protection", "units/g1/turbine/rated_head_m", "tailwater"],
)
def test_a_mistake_in_a_file_of_nameplates_is_named(key, wrong):
    with pytest.raises(PlantFileError, match=key.replace("/", ".")):
        parse_plant(tables({key: wrong}, FILE), observe=True)
