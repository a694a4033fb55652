"""The owner's signals and equipment through the real processes, over Modbus."""

import json

import pytest

from hydro.plant.text import read_toml
from hydro.plant.writing import plant_toml
from rigs.owners import WHOLE, with_rules
from rigs.plants import write_on_free_ports
from rigs.processes import HEADRACE, headrace, wait_for
from rigs.time_series import InfluxDB

pytestmark = pytest.mark.slow

MORE = """
[simulation.signals."g1.vibration_mm_s"]
start = 4
[signals."g1.vibration_in_s"]
value = "g1.vibration_mm_s / 25.4"
[alarms.shaking]
when = "g1.vibration_in_s > 0.15"
"""


def test_they_appear_wherever_the_built_in_ones_do(spawn, serve, tmp_path):
    influxdb = InfluxDB(spawn, tmp_path / "influxdb")
    tables = with_rules(WHOLE + MORE).model_dump(exclude_unset=True)
    tables["influxdb"] = {"url": influxdb.url, "version": 1}
    path = write_on_free_ports(tmp_path / "plant.toml", tables)
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    inches = pytest.approx(4 / 25.4, abs=1e-4)  # the history keeps four decimals

    probed = json.loads(headrace("probe", path, "--json").stdout)["signals"]
    assert (probed["g1.vibration_in_s"]["value"], probed["sump_high"]["value"]) == (inches, False)

    observer, api = serve("run", path, "--observe")
    wait_for(lambda: "shaking" in [alarm["code"] for alarm in api.status()["alarms"]])
    observer.interrupt()

    _, api = serve("run", path)
    wait_for(lambda: api.value("g1.vibration_in_s") == inches)
    hand = {"command": "equipment", "name": "oil_pump", "mode": "on"}
    assert api.post("/api/v1/commands", json=hand).status_code == 202
    wait_for(lambda: api.value("oil_flow_l_min") > 8)
    assert 'headrace_signal{signal="g1.vibration_mm_s"} 4.0' in api.get("/metrics").text
    query = "SELECT vibration_in_s FROM headrace WHERE unit = 'g1'"
    assert wait_for(lambda: influxdb.query(query))[0]["values"][0][1] == inches
    trend = api.get("/api/v1/history", params={"signal": "g1.vibration_in_s"}).json()
    assert max(filter(None, trend["mean"])) == inches
    assert ",0.1575" in headrace("export", "g1.vibration_in_s", "--data", tmp_path / "data").stdout


def test_a_reload_neither_clears_nor_repeats_a_service_alarm(spawn, serve, tmp_path):
    tables = with_rules("").model_dump(exclude_unset=True)
    tables["service"] = [{"name": name, "every_days": 1, "elapsed_pct": 100} for name in "ab"]
    path = write_on_free_ports(tmp_path / "plant.toml", tables)
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    _, api = serve("run", path)

    def codes():
        return [event["code"] for event in api.events() if "service:" in event["code"]]

    wait_for(lambda: len(codes()) == 2)
    tables = read_toml(path)
    path.write_text(plant_toml(tables | {"service": tables["service"][:1]}, heading="Edited"))
    assert headrace("reload", "--data", tmp_path / "data").returncode == 0
    wait_for(lambda: len(codes()) > 2)
    assert sorted(code[-1] for code in codes()) == ["a", "b", "b"]
