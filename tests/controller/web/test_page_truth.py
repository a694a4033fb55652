"""The page shows only what is known, in words and numbers that a person reads."""

import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from controller.logic.controller import Observer
from controller.logic.core.messages import Snapshot
from controller.web.accounts import Identity
from rigs.plants import plant
from rigs.site import Site
from tests.support.browser import PHONE, another, confirm, go, press

pytestmark = pytest.mark.slow

INNER = re.compile(r"\w_\w|\d\.\d{4}")  # such as `g1.flow_m3s` or 96.91219138
PASSWORD = "a long enough password"


def command(site, unit, name, /, **more):
    route = f"/api/v1/units/{unit}/commands" if unit else "/api/v1/commands"
    with site.client("operator") as operator:
        operator.post(route, json={"command": name, **more}).raise_for_status()


def test_the_overview_says_why_the_plant_makes_less_and_what_to_do(page, errors, tmp_path):
    with Site(plant(base="chanthaburi"), tmp_path) as site:
        site.start()
        site.run(120)
        page.goto(site.link())
        answers, reasons = page.locator(".answers"), page.locator(".reasons")
        expect(answers).to_contain_text("Making what the water allows")
        expect(answers).to_contain_text("All is well")
        site.set("grid_on", 0)
        site.run(90)
        for unit in site.plant.units:
            command(site, unit, "reset")
        command(site, None, "acknowledge")
        expect(reasons).to_contain_text("The grid is not healthy. The same goes for g2.")
        expect(answers).to_contain_text("Needs you")
        site.set("grid_on", 1)
        expect(reasons).to_contain_text("g1 is stopped, and will not start by itself.")
        expect(answers).to_contain_text("Making nothing")
        expect(answers).not_to_contain_text("All is well")
        assert errors == []


def test_an_observer_without_signals_knows_neither_state_nor_ballast(page, errors, own_site):
    own_site.start()
    observer = Observer(own_site.plant)
    for time_s in 0.0, 1.0:
        observer.step(Snapshot(time_s, own_site.twin.instruments.values))
    own_site.extra = observer.status()
    own_site.plant.devices["governor"].points.pop("g1.ballast_command_pct")  # nothing to read back
    page.goto(own_site.link())
    expect(page.get_by_text("Generating", exact=True)).to_be_visible()
    expect(page.locator(".drawing .label", has_text="Ballast")).to_contain_text("unknown")
    for time_s in 2.0, 3.0:
        observer.step(Snapshot(time_s, {}))
    own_site.extra = observer.status()
    expect(page.locator(".reasons")).to_contain_text("state is not known")
    expect(page.get_by_text("Generating", exact=True)).to_have_count(0)


def test_each_trip_has_its_entry_and_a_missing_one_has_none(page, errors, tmp_path, monkeypatch):
    with Site(plant(base="chanthaburi"), tmp_path) as site:
        clock = SimpleNamespace(time=lambda: site.now_s)
        monkeypatch.setattr("controller.records.recorder.time", clock)
        site.start()
        site.set("g1.speed_rpm.broken", 1)
        site.run(15)
        command(site, "g2", "emergency-stop")
        site.run(10)
        command(site, "g2", "reset")
        command(site, "g2", "emergency-stop")
        site.run(5)
        page.goto(site.link())
        go(page, "trips")
        expect(page.locator(".records b")).to_have_text(["Emergency stop"] * 2 + ["Signal loss"])
        expect(page.locator(".trips .stack")).to_contain_text("It was operator.")
        expect(page.locator(".offset", has_text=re.compile(r"^\+?0\.0\d s")).first).to_be_visible()
        assert errors == []
        for address in "trips/gone", "reports/2026-02-30", "unit/g9":
            go(page, address)
            expect(page.locator(".empty")).to_contain_text("There is no such")


def test_a_lost_device_is_one_alarm_and_nothing_is_called_by_its_inner_name(page, errors, own_site):
    [device] = [n for n, d in own_site.plant.devices.items() if "g1.speed_rpm" in d.points]
    own_site.start()
    own_site.outside_alarms[f"device_{device}"] = f"Device {device}: it does not answer."
    command(own_site, "g1", "set", name="power_pct", value=96.91219138)
    own_site.set(f"devices.{device}.mute", 1)
    own_site.run(15)
    command(own_site, None, "shelve", code="signal:g1.gate_pct", duration_s=86400)
    german = another(page, own_site.link(), locale="de-DE")
    go(german, "alarms")
    expect(german.locator(".alarm")).to_have_count(2)  # the device, and the trip that it caused
    german.locator(".alarm", has_text="does not answer").locator("summary").click()
    expect(german.locator("details[open]")).to_contain_text("There is no good value of g1's speed.")
    expect(german.locator(".events")).to_contain_text(
        "Shelve (no value of g1's gate opening, for 24"
    )
    assert not INNER.search(german.locator("main").inner_text())

    german.get_by_label("Kind").select_option("command")
    expect(german.locator(".events")).to_contain_text("to 96,9 %")
    german.get_by_label("Kind").select_option("")
    german.get_by_label("Search").fill("signal loss")
    go(german, "system")
    german.go_back()
    expect(german.locator(".events li")).to_have_text([re.compile("g1 Signal loss")])
    german.get_by_label("To", exact=True).fill("2020-01-01")
    expect(german.get_by_text("No events.")).to_be_visible()


def test_the_simulator_offers_what_can_act_and_lists_what_is_broken(page, errors, tmp_path):
    with Site(plant(base="chanthaburi"), tmp_path) as site:
        page.goto(site.link())
        go(page, "simulator")
        expect(page.get_by_text("no sensor for it")).to_contain_text("Gas in the transformer")
        expect(page.get_by_label("Gas in the transformer")).to_have_count(0)
        page.get_by_label("Fault", exact=True).select_option("g1.gate_pct.frozen")
        press(page, "Cause")
        page.reload()
        expect(page.locator(".facts")).to_contain_text("g1 · Gate opening: frozen")
        press(page, "Repair")
        expect(page.locator(".facts > div")).to_have_count(0)
        page.route("**/demo", lambda route: route.abort())
        page.get_by_label("Burst penstock").click()
        expect(page.get_by_role("alert")).to_contain_text("did not answer")
        expect(page.get_by_label("Burst penstock")).not_to_be_checked()


def test_a_finger_reads_and_zooms_a_trend(page, errors, own_site):
    own_site.start()
    own_site.run(120)
    phone = another(page, own_site.link(), viewport=PHONE, has_touch=True, is_mobile=True)
    go(phone, "trends?signals=g1.breaker_closed,headwater_level_m,tailwater_level_m&span=600")
    expect(phone.locator(".chart canvas")).to_have_count(3)
    heights = phone.locator("main :is(button, .button):visible").evaluate_all(
        "all => all.map(each => each.offsetHeight)"
    )
    assert min(heights) >= 44
    chart = phone.locator(".u-over").first
    chart.tap()
    expect(phone.locator("figcaption time").first).to_contain_text(re.compile("Mean of .* to "))
    box, tools = chart.bounding_box(), phone.context.new_cdp_session(phone)
    for kind, *shares in ("Start", 0.25), ("Move", 0.5), ("Move", 0.75), ("End",):
        points = [{"x": box["x"] + box["width"] * share, "y": box["y"] + 20} for share in shares]
        tools.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(phone).to_have_url(re.compile(r"span=(29\d|30\d)&end="))


def test_a_new_password_is_no_lost_connection_and_docs_ask_for_one(page, errors, own_site):
    for name in "ann", "..":
        own_site.accounts.add_user(Identity(name, "engineer"), PASSWORD, "test")
    page.goto(f"{own_site.url}/docs")
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
    expect(page.get_by_role("link", name="Back to the dashboard")).to_be_visible()
    page.goto(own_site.url)
    go(page, "system")
    press(page, "Change password")
    page.get_by_label("Present password").fill(PASSWORD)
    page.get_by_label("New password").fill(PASSWORD + "!")
    page.evaluate(
        "new MutationObserver(() => window.warned = true)"
        ".observe(document.querySelector('.banners'), {childList: true})"
    )
    with page.expect_response("**/stream"):
        confirm(page, "Change password")
    assert page.evaluate("window.warned") is None

    token = own_site.token("operator")
    press(page, "Remove: ..")
    page.get_by_label("operator, operator").check()
    confirm(page, "Remove")
    expect(page.get_by_role("button", name="Remove: ..")).to_have_count(0)
    assert own_site.accounts.identify("token", token) is None
