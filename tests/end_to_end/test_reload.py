import json
import os
import shutil
from pathlib import Path

import pytest

from controller.web.gate import STATIC
from hydro.plant import versions
from hydro.plant.text import read_toml
from hydro.plant.writing import plant_toml
from rigs.plants import tables, write_on_free_ports
from rigs.processes import HEADRACE, headrace, wait_for


def edit(path, change):
    data = read_toml(path)
    change(data)
    path.write_text(plant_toml(data, heading="Edited"))


@pytest.mark.slow
def test_a_reload_is_taken_refused_or_wrong_and_the_unit_runs_on(spawn, serve, tmp_path):
    added = {"dc_voltage_v": {"node": "ns=2;s=Battery"}}  # on an OPC UA device
    whole = tables({"devices/exciter/points/dc_voltage_v": added["dc_voltage_v"]})
    path, data = write_on_free_ports(tmp_path / "plant.toml", whole), tmp_path / "data"
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    edit(path, lambda t: t["devices"]["exciter"]["points"].pop("dc_voltage_v"))
    controller, api = serve("run", path)
    wait_for(lambda: api.command("start").status_code == 202)
    api.wait_for_state("running")
    assert "has not changed" in headrace("reload", "--data", data).stdout

    unknown = {"dc_voltage_v": {"node": "nsu=urn:none;s=Battery"}}
    edit(path, lambda t: t["devices"]["exciter"]["points"].update(unknown))
    done = headrace("reload", "--data", data)
    assert (done.returncode, "no namespace urn:none" in done.stderr) == (1, True)

    edit(path, lambda t: t["devices"]["exciter"]["points"].update(added))
    edit(path, lambda t: t.update(alarms={"charged": {"when": "dc_voltage_v > 20"}}))
    edit(path, lambda t: t["units"]["g1"].setdefault("setpoints", {}).update(power_pct=55))
    done = headrace("reload", "--data", data)
    assert (done.returncode, done.stderr) == (0, "")
    assert "units.g1.setpoints.power_pct: 100 -> 55" in done.stdout
    assert api.unit()["settings"]["power_pct"]["value"] == 55
    assert api.value("dc_voltage_v") == pytest.approx(24)
    assert "charged" in [alarm["code"] for alarm in api.status()["alarms"]]

    edit(path, lambda t: t["plant"].update(scan_ms=25))
    done = headrace("reload", "--data", data, "--json")
    assert (done.returncode, json.loads(done.stdout)["applied"]) == (1, False)
    assert "plant.scan_ms" in done.stderr

    edit(path, lambda t: t["plant"].update(scan_mss=25))
    done = headrace("reload", "--data", data)
    assert (done.returncode, "scan_mss" in done.stderr) == (2, True)

    codes = wait_for(
        lambda: (c := [e["code"] for e in api.events()]).count("reload_refused") == 2 and c
    )
    assert (codes.count("reload"), codes.count("online"), "service_restart" in codes) == (
        1,
        1,
        False,
    )
    assert api.unit()["state"] == "running"
    assert len(controller.children()) == 1

    assert headrace("backup", tmp_path / "backup.zip", "--data", data).returncode == 0
    assert headrace("restore", tmp_path / "backup.zip", "--data", tmp_path / "new").returncode == 0
    kept = versions.between(tmp_path / "new", 0, 1e10)
    assert [version.plant.units["g1"].setpoints.power_pct for version in kept] == [100, 55]


def test_a_reload_without_a_controller_says_so(tmp_path):
    done = headrace("reload", "--data", tmp_path)
    assert (done.returncode, "no controller is running" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_tree_whose_dashboard_is_not_built_serves_its_api_and_says_so(spawn, serve, tmp_path):
    unbuilt = shutil.ignore_patterns(STATIC.name, "dashboard", "__pycache__")
    shutil.copytree(Path(STATIC).parents[1], tmp_path / "tree/controller", ignore=unbuilt)
    paths = os.pathsep.join([str(tmp_path / "tree"), os.environ.get("PYTHONPATH", "")])
    path = write_on_free_ports(tmp_path / "plant.toml", tables())
    controller, api = serve("run", path, env=os.environ | {"PYTHONPATH": paths})
    page = api.get("/")
    assert (page.status_code, "not built" in page.text) == (503, True)
    assert "starting it again" not in controller.output
