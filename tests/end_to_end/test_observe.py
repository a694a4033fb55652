"""`run --observe` on a file of nameplates, against a PLC that trips."""

import asyncio
import json
from pathlib import Path

import rigs
from rigs.field import Rogue
from rigs.processes import headrace, wait_for

FILE = Path(rigs.__file__).with_name("observed.toml")
REMINDER = '[[service]]\nname = "Grease"\nevery_starts = 1\n'


async def test_a_trip_is_seen_recorded_and_counted_and_service_falls_due(tmp_path, serve):
    def watch(plc):
        path = tmp_path / "plant.toml"
        path.write_text(FILE.read_text().replace("modbus-tcp://127.0.0.1:5020", plc.url) + REMINDER)
        checked = headrace("check", path, "--observe")
        assert (checked.returncode, "Warning" in checked.stdout) == (0, False), checked
        probed = json.loads(headrace("probe", path, "--observe", "--json").stdout)["signals"]
        assert probed["g1.trip_command"]["value"] is False
        assert {request[1] for request in plc.requests} <= {3, 4}  # its hints try the other table
        plc.requests.clear()
        process, api = serve("run", path, "--observe")

        def status():
            return api.get("/api/v1/status").json()

        wait_for(lambda: False in api.get("/api/v1/history?signal=g1.is_running").json()["max"])
        plc.put("input", 0, 900, 250, 75, 41230, 0b01)
        wait_for(lambda: status()["counters"]["g1"]["energy_kwh"] > 0.3)
        wait_for(lambda: "g1.service:Grease" in [alarm["code"] for alarm in status()["alarms"]])
        plc.put("input", 0, 0, 0, 0, 41230, 0b10)
        wait_for(lambda: status()["counters"]["g1"]["trips"] == 1)
        assert api.value("g1.trip_command") == 1
        [trip] = wait_for(lambda: api.get("/api/v1/trips").json()["trips"])
        assert trip["code"] == "observed_trip"
        assert api.get("/api/v1/plant").json()["spill_level_m"] is None
        for route in "today", "reports/today/html", "wear":
            assert api.get(f"/api/v1/{route}").status_code == 200
        wait_for(lambda: any('"trips": 1' in p.read_text() for p in tmp_path.glob("*/log*/*.json")))
        process.kill()
        _, api = serve("run", path, "--observe")
        api.wait_for_state("tripped")
        counters = status()["counters"]["g1"]
        assert (counters["starts"], counters["trips"]) == (1, 1)

    async with Rogue() as plc:
        plc.put("input", 0, 0, 0, 0, 41230, 0)
        await asyncio.to_thread(watch, plc)
    assert {request[1] for request in plc.requests} == {4}
