import socket
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from rigs.processes import headrace, wait_for
from tests.support.openapi import undocumented


def test_start_grid_loss_trip_reset_and_stop(serve):
    demo, api = serve("demo")
    api.wait_for_state("running")
    wait_for(lambda: api.value("g1.power_kw") > 22)

    api.post("/api/v1/demo", json={"grid_on": 0}).raise_for_status()
    wait_for(
        lambda: not api.value("grid_breaker_closed") and api.value("g1.ballast_command_pct") > 5
    )
    wait_for(lambda: api.value("bus_frequency_hz") == pytest.approx(50, abs=0.1))
    assert api.value("consumer_power_kw") == pytest.approx(18, rel=0.1)

    api.post("/api/v1/demo", json={"short_circuit": 1}).raise_for_status()
    api.wait_for_state("tripped")
    assert api.unit()["trips"][0] == "short_circuit"
    assert api.command("start").status_code == 409
    api.post("/api/v1/demo", json={"short_circuit": 0}).raise_for_status()
    wait_for(lambda: api.command("reset").status_code == 202)
    wait_for(lambda: api.command("start").status_code == 202)
    assert api.command("stop").status_code == 202
    api.wait_for_state("stopped")
    assert {"short_circuit", "reset", "tie_open"} <= {event["code"] for event in api.events()}

    assert undocumented(api.status()) == []

    wait_for(lambda: len(demo.children()) == 2)  # a third works out the simulated week, and ends
    children = demo.children()
    assert demo.interrupt() == 0
    assert [pid for pid in children if Path(f"/proc/{pid}").exists()] == []
    assert "Traceback" not in demo.output


@pytest.mark.slow
def test_the_same_in_a_browser(serve, page):
    demo, api = serve("demo")
    page.goto(demo.wait_for_output(r"http://\S+code=\w+")[0])
    state = page.get_by_test_id("g1-state")

    def go(name):
        page.get_by_role("navigation").get_by_role("link", name=name).click()

    def press(label):
        page.get_by_role("button", name=label, exact=True).click()

    def confirm(label):
        press(label)
        page.get_by_role("dialog").get_by_role("button", name=label).click()

    expect(page.get_by_text("Generating", exact=True)).to_be_visible(timeout=180_000)
    wait_for(lambda: api.value("g1.power_kw") > 22)
    press("Lose the grid")
    expect(page.get_by_text("Feeding the island")).to_be_visible(timeout=60_000)
    press("Short circuit")
    expect(page.get_by_text("Needs you", exact=True)).to_be_visible(timeout=60_000)
    api.wait_for_state("tripped")
    press("Clear the fault")
    go("Units")
    expect(state).to_have_text("tripped", timeout=60_000)
    wait_for(lambda: len(api.unit()["blocked_by"]) == 1)
    confirm("Reset")
    expect(state).not_to_have_text("tripped", timeout=60_000)
    wait_for(lambda: not api.unit()["blocked_by"])
    confirm("Start")
    expect(state).to_have_text("running", timeout=180_000)
    confirm("Stop")
    expect(state).to_have_text("stopping", timeout=60_000)


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = headrace("demo", "--listen", address)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert address in result.stderr


def test_nobody_gets_in_without_a_token_and_a_viewer_cannot_command(serve, tmp_path):
    _, api = serve("demo")
    for route in "/", "/api/v1/status", "/api/v1/events", "/metrics":
        assert httpx.get(api.base_url.join(route)).status_code == 401
    token = headrace("token", "add", "v", "--role", "viewer", "--data", tmp_path / "data").stdout
    api.headers["Authorization"] = f"Bearer {token.strip()}"
    assert "headrace_scans_total" in api.get("/metrics").text
    assert api.command("stop").status_code == 403


def test_a_lock_and_a_setting_outlast_the_demo(serve):
    demo, api = serve("demo")
    api.wait_for_state("running")
    for body in {"command": "set", "name": "power_pct", "value": 87}, {"command": "lock"}:
        api.post("/api/v1/units/g1/commands", json=body).raise_for_status()
    demo.interrupt()
    unit = serve("demo")[1].unit()
    assert (unit["locked_by"], unit["settings"]["power_pct"]["value"]) == ("test", 87)
    assert unit["trips"] == []


def test_a_set_point_is_trended_like_a_signal(serve, page):
    demo, api = serve("demo")
    body = {"command": "set", "name": "power_pct", "value": 87}
    api.post("/api/v1/units/g1/commands", json=body).raise_for_status()
    asked = {"signal": "g1.setpoint_power_pct"}
    wait_for(lambda: "Z,87.0,good" in api.get("/api/v1/history.csv", params=asked).text)
    page.goto(demo.wait_for_output(r"http://\S+code=\w+")[0])
    page.get_by_role("navigation").get_by_role("link", name="Trends").click()
    for name in "g1.setpoint_power_pct", "setpoint_level_m", "power_limit_kw":
        page.get_by_label("Add a signal").select_option(name)
    page.get_by_role("button", name="Remove g1 · Set-point: power").wait_for()
