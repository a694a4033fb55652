"""The dashboard in Chromium."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from controller.web.accounts import Identity
from rigs.plants import plant
from rigs.processes import wait_for
from rigs.site import Site
from tests.support.browser import DESK, MARKUP, PHONE, confirm, go, press
from tests.support.regulated import invented

AXE = Path(__file__).parents[3] / "controller/web/dashboard/node_modules/axe-core/axe.min.js"
# Each page, and something that it shows only once it has loaded.
PAGES = {
    "overview": ".chart canvas",
    "unit": ".margins li",
    "trends": ".chart canvas",
    "alarms": ".alarm",
    "trips": ".chart canvas",
    "reports": ".bars",
    "upkeep": "text=Running hours",
    "system": "text=Sign-ins",
    "simulator": "text=Sensors and devices",
    "more": ".menu",
}


def serious_findings(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    violations = page.evaluate("axe.run({resultTypes: ['violations']}).then(r => r.violations)")
    return [
        (found["id"], node["html"][:150], node["failureSummary"])
        for found in violations
        if found["impact"] in ("serious", "critical")
        for node in found["nodes"]
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "desk_theme", "phone_theme"),
    [("josefuv-dul", "light", "dark"), ("chanthaburi", "dark", "light")],
)
def test_every_page_is_clean_on_a_desk_and_a_phone(
    page, errors, tmp_path, base, desk_theme, phone_theme
):
    with Site(plant(base=base), tmp_path) as site:
        site.start()
        site.run(30)
        with site.client("operator") as operator:
            operator.post("/api/v1/units/g1/commands", json={"command": "emergency-stop"})
        site.set("tailwater_level_m.broken", 1)
        site.run(10)
        page.goto(site.link())
        findings = {}
        for size, theme in (DESK, desk_theme), (PHONE, phone_theme):
            page.set_viewport_size(size)
            page.emulate_media(color_scheme=theme)
            for name, loaded in PAGES.items():
                go(page, name)
                title = site.plant.plant.name if name == "overview" else name.capitalize()
                expect(page.get_by_role("heading", level=1)).to_contain_text(title)
                expect(page.locator(loaded).first).to_be_visible()
                assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
                findings[name, theme] = serious_findings(page)
        assert {view: found for view, found in findings.items() if found} == {}
        assert errors == []


def test_a_unit_is_started_by_keyboard_and_a_refusal_gives_its_reason(page, errors, own_site):
    page.set_viewport_size(PHONE)
    page.goto(own_site.link("operator"))
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)

    def key_to(label):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent.trim()") == label:
                return page.keyboard.press("Enter")
        raise AssertionError(f"the keyboard never reached {label}")

    key_to("Units")
    state = page.get_by_test_id("g1-state")
    expect(state).to_have_text("stopped")
    key_to("Start")
    expect(page.get_by_role("dialog")).to_be_visible()
    assert own_site.twin.state("g1") == "stopped"
    key_to("Start")
    expect(page.get_by_role("dialog")).to_have_count(0)
    own_site.run_to("running")
    expect(state).to_have_text("running")
    assert errors == []

    press(page, "Emergency stop")
    confirm(page, "Emergency stop")
    expect(state).to_have_text("tripped")
    press(page, "Start")
    confirm(page, "Start")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Reset it first")
    assert serious_findings(page) == []
    press(page, "Cancel")

    go(page, "alarms")
    press(page, "Acknowledge all")
    expect(page.locator(".alarm").first).to_contain_text("acknowledged")
    own_site.set("tailwater_level_m.broken", 1)
    own_site.run(5)
    press(page, "Shelve")
    confirm(page, "Shelve")
    expect(page.locator(".alarm", has_text="tailwater")).to_contain_text("shelved for 30")
    press(page, "Unshelve")
    expect(page.get_by_role("button", name="Shelve", exact=True)).to_be_visible()
    page.get_by_label("Kind").select_option("trip")
    expect(page.locator(".events li").first).to_contain_text("g1")
    expect(page.locator(".events")).not_to_contain_text("accepted")


@pytest.mark.slow
def test_the_page_never_shows_a_value_as_better_than_it_is(page, errors, own_site, monkeypatch):
    page.goto(own_site.link())
    go(page, "system")
    level = page.locator('[data-signal="tailwater_level_m"]')
    expect(level).to_have_text(re.compile(r"100\.00 m\s*$"))
    own_site.set("tailwater_level_m.broken", 1)
    expect(level).to_contain_text("no signal")
    own_site.set("tailwater_level_m.broken", 0)
    expect(level).to_contain_text("100.00")

    own_site.speed = 0
    expect(page.get_by_role("alert")).to_contain_text("scan is not answering")
    expect(level).to_contain_text("old")
    own_site.speed = 1
    expect(level).not_to_contain_text("old")

    # A weak signal: the stream stays open, and nothing comes through it.
    with monkeypatch.context() as silence:
        silence.setattr(own_site.context.streams, "_advance", lambda: None)
        expect(page.get_by_role("alert")).to_contain_text("No connection")
        expect(level).to_contain_text("old")
        go(page, "overview")
        expect(page.locator(".answers .big")).to_have_text(["Unknown"] * 3)
    expect(page.get_by_role("alert")).to_have_count(0)

    own_site.extra = {"observing": True}
    expect(page.get_by_text("Observing only.")).to_be_visible()
    assert errors == []


@pytest.mark.slow
def test_an_engineer_manages_access_and_a_revoked_page_signs_out(page, errors, own_site):
    page.goto(own_site.link())
    go(page, "system")
    press(page, "Make my account")
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill("a long enough password")
    confirm(page, "Make my account")
    press(page, "Add a user")
    page.get_by_label("Name").fill(MARKUP)
    page.get_by_label("Password").fill("a long enough password")
    confirm(page, "Add")
    expect(page.get_by_role("button", name=f"Remove: {MARKUP}")).to_be_visible()
    press(page, "Add a token")
    page.get_by_label("Name").fill("logger")
    confirm(page, "Add")
    secret = page.locator(".secret").inner_text()
    page.context.grant_permissions(["clipboard-read"])
    press(page, "Copy")
    assert page.evaluate("navigator.clipboard.readText()") == secret
    assert own_site.accounts.identify("token", secret) == Identity("logger", "viewer")
    press(page, "Revoke: logger's token")
    confirm(page, "Revoke")
    wait_for(lambda: own_site.accounts.identify("token", secret) is None)

    page.goto(f"{own_site.url}/docs")
    page.get_by_text("/api/v1/status", exact=True).click()
    expect(page.get_by_text("Every signal, unit and alarm")).to_be_visible()
    assert errors == []

    page.goto(own_site.url)
    expect(page.get_by_text("Stopped", exact=True).first).to_be_visible()
    [session] = own_site.accounts.issued("session")
    own_site.accounts.revoke("session", session["id"], "test")
    expect(page.get_by_text("You are signed out.")).to_be_visible()
    assert serious_findings(page) == []
    page.get_by_label("Name").fill(MARKUP)
    page.get_by_label("Password").fill("a long enough password")
    press(page, "Sign in")
    page.get_by_role("link", name="Units").click()
    expect(page.get_by_text("a viewer, who cannot give commands")).to_be_visible()


@pytest.mark.slow
def test_manual_synchronising_a_set_point_and_a_trend(page, errors, own_site):
    page.goto(own_site.link("operator"))
    go(page, "unit")
    press(page, "Start")
    page.get_by_label("I will synchronise by hand").check()
    confirm(page, "Start")
    expect(page.get_by_role("dialog")).to_have_count(0)
    own_site.run_to("synchronising")
    expect(page.locator(".needle")).to_be_visible()
    for label in "Faster", "Slower", "Close when in step":
        with page.expect_response("**/commands") as answered:
            press(page, label)
        assert answered.value.status == 202

    press(page, "Change: Power")
    expect(page.get_by_role("dialog", name="g1 · Power")).to_contain_text("Now 100 %")
    page.get_by_role("spinbutton").fill("87")
    confirm(page, "Change")
    expect(page.locator(".facts.in-columns")).to_contain_text("87 %")

    go(page, "trends?signals=g1.speed_rpm&span=60")
    page.get_by_label("Add a signal").select_option("g1.gate_pct")
    expect(page.locator(".chart canvas")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    header = download.value.path().read_text().splitlines()[0].split(",")
    assert {"g1.speed_rpm", "g1.gate_pct"} < set(header)
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 20, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"span=30&end=\d+"))
    assert errors == []


@pytest.mark.slow
def test_an_engineer_drives_an_output_of_a_unit_at_local(page, errors, tmp_path):
    with Site(plant(base="bestanca"), tmp_path) as site:
        page.goto(site.link())
        go(page, "simulator")
        page.get_by_label("Plant's switch at local").click()
        wait_for(lambda: site.do(lambda: site.twin.logic.status()["units"]["g1"]["local"]))
        go(page, "unit")
        press(page, "Test an output")
        page.get_by_role("combobox").select_option("gate_command_pct")
        page.get_by_label("Value").fill("10")
        page.get_by_label("seconds").fill("120")
        confirm(page, "Drive it")
        expect(page.locator('[data-signal="g1.gate_pct"]')).to_contain_text("10 %")
        press(page, "Release")
        expect(page.get_by_text("Driven by hand")).to_have_count(0)
        assert errors == []


@pytest.mark.slow
def test_useful_loads_are_drawn_under_their_names(page, errors, tmp_path):
    heaters = [{"name": "Tank", "rated_kw": 20}, {"name": MARKUP * 3, "rated_kw": 20}]
    with Site(invented(useful_loads=heaters), tmp_path) as site:
        site.start()
        site.run(35)  # 100 kW made, less 60 consumed and 15 in reserve, fill the first
        page.goto(site.link())
        for size in DESK, PHONE:
            page.set_viewport_size(size)
            drawn = page.locator(".useful-load .label")
            expect(drawn).to_have_text(["Tank100%", re.compile(r"<img src=.*…\d+%")])
        go(page, "system")
        expect(page.locator(".meter", has_text="Tank")).to_contain_text("100 %")
        assert errors == []


@pytest.mark.slow
def test_a_visitor_signs_in_and_sees_the_grid_go_without_scrolling(page, errors, own_site):
    own_site.accounts.add_user(Identity("ann", "operator"), "a long enough password", "test")
    own_site.start()
    own_site.run(20)
    page.set_viewport_size(DESK)
    page.goto(f"{own_site.url}/login")
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill("a long enough password")
    press(page, "Sign in")
    expect(page.get_by_role("button", name="Lose the grid")).to_be_in_viewport(ratio=1)
    press(page, "Lose the grid")
    expect(page.locator(".answers")).to_contain_text("Off the grid")
    assert errors == []


@pytest.mark.slow
def test_a_lost_signal_is_plotted_and_marks_its_device(page, errors, tmp_path):
    with Site(plant(base="chanthaburi"), tmp_path) as site:
        site.start()
        site.set("tailwater_level_m.broken", 1)
        site.run(35)
        flawed = {"points": {"tailwater_level_m": "not a number"}}
        site.extra = {"devices": {"plc": {"error": None, "failures": 0, **flawed}}}
        page.goto(site.link())
        expect(page.get_by_role("slider")).to_have_count(1)  # it has no consumers to change
        go(page, "trips")
        expect(page.locator(".chart figcaption").first).to_contain_text("Tailwater level")
        go(page, "system")
        expect(page.locator(".list li.medium")).to_contain_text("not a number")
        go(page, "trends")
        expect(page.locator(".chart figcaption").first).to_contain_text("g2 · Power")
        assert errors == []
