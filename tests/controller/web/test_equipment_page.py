"""Hand, Off and Auto: by the API and on the page."""

import pytest
from playwright.sync_api import expect

from rigs.owners import WHOLE, with_rules
from rigs.site import Site
from tests.support.browser import PHONE, confirm, go, press

HAND = {"command": "equipment", "name": "drain_pump", "mode": "on"}


@pytest.fixture
def site(tmp_path):
    with Site(with_rules(WHOLE), tmp_path) as started:
        started.run(2)
        yield started


def test_only_an_operator_works_equipment_and_is_named_in_the_log(site):
    with site.client("viewer") as viewer, site.client("operator") as operator:
        assert viewer.post("/api/v1/commands", json=HAND).status_code == 403
        for body, code in (HAND | {"mode": "up"}, 422), (HAND | {"name": "x"}, 409), (HAND, 202):
            assert operator.post("/api/v1/commands", json=body).status_code == code
        site.run(3)
        status = viewer.get("/api/v1/status").json()
        events = viewer.get("/api/v1/events").json()["events"]
    assert status["signals"]["drain_pump_command"] == {"value": True, "quality": "good"}
    assert status["equipment"]["drain_pump"]["starts"] == 1
    accepted = [
        e["user"] for e in events if e["code"] == "equipment" and "accepted" in e["message"]
    ]
    assert accepted == ["operator"]


@pytest.mark.slow
def test_the_page_works_it_on_a_phone_and_shows_labels_as_text(page, errors, site):
    page.set_viewport_size(PHONE)
    page.goto(site.link("operator"))
    go(page, "equipment")
    pump = page.locator("[data-equipment=drain_pump]")
    expect(pump).to_contain_text("is off")
    expect(page.get_by_text("Вибрация <b>")).to_be_visible()
    press(page, "Hand: Drain pump")
    confirm(page, "Hand")
    expect(pump).to_contain_text("is on")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    go(page, "simulator")
    press(page, "Change Sump high")
    go(page, "alarms")
    expect(page.locator(".alarm").first).to_contain_text("Sump full")
    assert errors == []
