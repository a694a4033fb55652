"""What differs between two plant files, and the versions that are kept of them."""

import json

import pytest

from hydro.plant import versions
from hydro.plant.changes import CHANGEABLE, changes
from hydro.plant.schema.plant import Plant, Unit
from rigs.field import at
from rigs.plants import DELETE, plant

PROBE = {"url": "modbus-tcp://127.0.0.1:1", "points": {"dc_voltage_v": at("input", 0)}}
POINTS = "devices/switchgear/points"


@pytest.mark.parametrize(
    ("changed", "words", "needs_restart"),
    [
        ({"tie/rejoin_after_s": 77.5}, "tie.rejoin_after_s: 10 -> 77.5", False),
        ({"units/g1/protection/creep": {"pickup_pct": 5}}, 'creep: added, {"pickup_pct": 5', False),
        ({"units/g1/protection/overload": DELETE}, "overload: removed, was", False),
        ({f"{POINTS}/dc_voltage_v": at("input", 200)}, "dc_voltage_v: added", False),
        ({"devices/probe": PROBE}, "devices.probe: added", False),
        (
            {"devices/probe": PROBE | {"url": plant().devices["governor"].url, "unit_id": 9}},
            "probe",
            True,
        ),
        ({f"{POINTS}/g1.brake_command": at("coil", 200)}, "g1.brake_command: added", True),
        (
            {"devices/governor/points/tailwater_level_m/address": 200},
            "tailwater_level_m.address: ",
            True,
        ),
        ({"devices/governor/watchdog_s": 7}, "devices.governor.watchdog_s: ", True),
        ({"units/g1/turbine/gate_open_s": 33}, "gate_open_s: ", True),
        ({"plant/scan_ms": 25}, "plant.scan_ms: 20 -> 25", True),
    ],
)
def test_a_change_is_named(changed, words, needs_restart):
    [found] = changes(plant(), plant(changed))
    assert words in found.words
    assert found.needs_restart == needs_restart


def test_a_default_that_is_spelt_out_is_no_change():
    assert changes(plant(), plant({"dispatch/starts_per_day": 24})) == []


def test_the_list_names_only_tables_that_there_are():
    paths = [each.split(".") for each in CHANGEABLE]
    assert {path[0] for path in paths} <= Plant.model_fields.keys()
    assert {path[2] for path in paths if path[0] == "units"} <= Unit.model_fields.keys()


def test_a_private_value_is_neither_listed_nor_kept(tmp_path):
    old, new = (
        plant({"influxdb": {"url": f"http://{h}:8086", "version": 1}}) for h in ("a", "s3cret")
    )
    words = [change.words for before in (plant(), old) for change in changes(before, new)]
    assert words == ["influxdb: added", "influxdb.url: changed"]
    versions.keep(tmp_path, new, 0, "ann", words)
    assert "s3cret" not in next((tmp_path / versions.FOLDER).iterdir()).read_text()


def test_a_start_keeps_a_version_only_if_the_file_has_changed(tmp_path):
    for time_s, after_s in (100, 60), (200, 60), (300, 70), (400, 80):
        versions.keep_if_changed(tmp_path, plant({"tie/rejoin_after_s": after_s}), time_s, "ann")

    def times_s(*span):
        return [version.time_s for version in versions.between(tmp_path, *span)]

    assert times_s(0, 1000) == [100, 300, 400]
    assert (times_s(0, 50), times_s(310, 390), times_s(250, 350)) == ([100], [300], [100, 300])
    assert versions.between(tmp_path, 500, 600)[0].changes == ["tie.rejoin_after_s: 70 -> 80"]


@pytest.mark.parametrize(("content", "words"), [("{", "damaged"), ({"format": 2}, "newer")])
def test_a_version_that_cannot_be_read_is_named_and_stops_no_start(tmp_path, content, words):
    versions.keep(tmp_path, plant(), 100, "ann", [])
    [path] = (tmp_path / versions.FOLDER).iterdir()
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    versions.keep_if_changed(tmp_path, plant(), 200, "ann")
    with pytest.raises(versions.VersionError, match=f"{path.name}.*{words}"):
        versions.between(tmp_path, 0, 300)
    assert versions.between(tmp_path, 250, 300)[0].time_s == 200


def test_a_clock_that_is_behind_does_not_rewrite_the_past(tmp_path):
    for time_s, user in (1000, "ann"), (2000, "bo"), (5, "cy"):
        versions.keep(tmp_path, plant(), time_s, user, [])
    assert [version.user for version in versions.between(tmp_path, 1100, 1900)] == ["ann"]
    assert [version.user for version in versions.between(tmp_path, 2100, 2900)] == ["cy"]


def test_what_a_watchdog_does_with_an_output_needs_a_restart():
    def with_pump(safe):
        own = {"signals": {"pump_command": {"kind": "contact", "safe": safe}}}
        rule = {"equipment": {"pump": {"output": "pump_command", "on_when": "g1.power_kw > 1"}}}
        return plant(own | rule | {f"{POINTS}/pump_command": at("coil", 200)})

    assert [each.needs_restart for each in changes(with_pump(False), with_pump(True))] == [True]
