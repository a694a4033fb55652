"""The real service, with prices in a file and a PLC that keeps all control."""

import json
import re
import socket
import struct
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from hydro.plant import Plant
from hydro.plant.standard_wiring import standard_devices
from rigs import ponds
from rigs.plants import write_on_free_ports
from rigs.processes import HEADRACE, wait_for
from tests.support.browser import DESK, PHONE, go

pytestmark = pytest.mark.slow


def write_prices(path, now, later=50):
    first_s = time.time() // 3600 * 3600
    times = (datetime.fromtimestamp(first_s + 3600 * hour, UTC).isoformat() for hour in range(20))
    rows = (f"{at},{now if hour < 2 else later}\n" for hour, at in enumerate(times))
    path.write_text("time,EUR/MWh\n" + "".join(rows))


def holding(port, address, count):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
        link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, address, count))
        return link.makefile("rb").read(9 + 2 * count)[9:]


def test_a_plc_gets_one_setpoint_and_nothing_without_a_plan(spawn, serve, tmp_path):
    terms = {"enforce": True, "maximum_yearly_m3": 1e7}
    tables = ponds.pond_tables("Francis", simulation={"inflow_m3s": 0.17}, licence=terms)
    tables["schedule"]["prices_file"] = "prices.csv"
    tables["devices"] = standard_devices(Plant.model_validate(tables), ["plan_power_command_kw"])
    path = write_on_free_ports(tmp_path / "plant.toml", tables)
    station, unit = (int(each["url"].rpartition(":")[2]) for each in tables["devices"].values())
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    untouched = holding(unit, 0, 6)
    _, api = serve("run", path, "--advise")

    def alarms():
        return {alarm["code"] for alarm in api.status()["alarms"]}

    def setpoint_kw():
        return struct.unpack(">f", holding(station, 0, 2))[0]

    wait_for(lambda: alarms() >= {"prices", "no_plan"})
    assert holding(station, 0, 3) == bytes(6)
    write_prices(tmp_path / "prices.csv", 400)
    wait_for(lambda: setpoint_kw() > 90)
    assert api.get("/api/v1/plan").json()["steps"][0]["price_per_mwh"] == 400
    beat = holding(station, 2, 1)
    wait_for(lambda: holding(station, 2, 1) != beat)
    write_prices(tmp_path / "prices.csv", -5)
    wait_for(lambda: setpoint_kw() == 0)
    wait_for(lambda: alarms().isdisjoint({"prices", "no_plan"}))
    history = {"signal": "price_per_mwh", "points": 1}
    wait_for(lambda: api.get("/api/v1/history", params=history).json()["min"][-1] == -5)
    assert holding(unit, 0, 6) == untouched
    assert api.command("start").status_code == 409
    (saved,) = tmp_path.rglob("advisor-state.json")
    assert json.loads(saved.read_text())["licence"]["year"][1] > time.time()
    (tmp_path / "prices.csv").write_text("time,EUR/MWh\n2020-01-01T00:00Z,1\n2020-01-01T01:00Z,2\n")
    wait_for(lambda: not api.status()["schedule"]["following"], 60)


def test_the_demo_follows_a_plan_shows_it_and_stops_at_a_negative_price(serve, page, tmp_path):
    terms = {"enforce": True, "maximum_daily_m3": 20_000}
    tables = ponds.pond_tables(
        "Francis", simulation={"inflow_m3s": 0.17}, licence=terms, devices={}
    )
    tables["schedule"] |= {"prices_file": "prices.csv", "start_cost": 0.5}
    write_prices(tmp_path / "prices.csv", 400)
    process, api = serve("demo", write_on_free_ports(tmp_path / "plant.toml", tables))
    wait_for(lambda: api.status()["schedule"]["following"] and api.value("g1.power_kw") > 90)
    errors = []
    page.on("pageerror", errors.append)
    page.goto(process.wait_for_output(r"http\S+login\S+")[0])
    go(page, "plan")
    expect(page.get_by_role("img", name=re.compile("Price: from 50.* to 400"))).to_be_visible()
    for name, size in ("desk", DESK), ("phone", PHONE):
        page.set_viewport_size(size)
        wait_for(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"), 30)
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True)
    assert errors == []
    write_prices(tmp_path / "prices.csv", -5)
    wait_for(lambda: not api.value("g1.breaker_closed"))
    assert api.unit()["trips"] == []
