"""The owner's rules, the drives and the plan, as the pages tell of them."""

import re

import pytest
from playwright.sync_api import expect

from controller.logic.core.messages import Command
from hydro.plant.load import parse_plant
from hydro.plant.standard_wiring import with_wiring
from rigs import ponds
from rigs.owners import WHOLE, with_rules
from rigs.site import Site
from tests.support.browser import PHONE, go

pytestmark = pytest.mark.slow


def pond_plant(units=1, **turbine):
    tables = ponds.pond_tables("unequal Peltons")
    unit = tables["units"]["g1"]
    unit["turbine"] |= turbine
    tables["units"] = {f"g{number + 1}": unit for number in range(units)}
    return with_wiring(parse_plant(tables))


def test_a_lost_sensor_is_one_alarm_with_its_formulas_and_rules(page, errors, tmp_path):
    with Site(with_rules(WHOLE), tmp_path) as site:
        site.run(2)
        site.set("screen_level_m.broken", 1)
        site.run(15)
        assert len(site.do(site.twin.logic.status)["alarms"]) == 3
        page.goto(site.link())
        go(page, "alarms")
        expect(page.locator(".alarm .message")).to_have_text(
            ["There is no good value of screen level."]
        )
        page.get_by_text("2 consequences").click()
        expect(page.locator("details")).to_contain_text("The rule Screen cleaner cannot be judged")

        site.outside_alarms["device_station-plc"] = "Device station-plc: it does not answer."
        expect(page.locator(".alarm .message")).to_contain_text(["does not answer"])
        expect(page.locator(".alarm")).to_have_count(1)
        expect(page.locator("details li")).to_have_count(3)
        assert errors == []


def test_eight_units_fit_a_phone_and_a_reckoned_opening_is_marked(page, errors, tmp_path):
    tables = pond_plant(8, gates_pct=[50, 50], shortest_pulse_ms=200).model_dump(exclude_unset=True)
    points = tables["devices"]["g8-plc"]["points"]
    points["g8.gate_2_shut"] = {"table": "input", "address": points.pop("g8.gate_2_pct")["address"]}
    with Site(parse_plant(tables), tmp_path) as site:
        site.run(2)
        page.set_viewport_size(PHONE)
        page.goto(site.link())
        jets = page.locator(".drawing .label", has_text="Jets")
        expect(jets).to_have_count(8)
        expect(jets.filter(has_text="≈")).to_have_count(1)
        expect(page.locator(".drawing .reckoned")).to_have_attribute("data-gate", "g8.gate_2")
        expect(page.locator(".scene")).to_contain_text("≈ marks an opening that no sensor shows")
        go(page, "unit/g8")
        expect(page.locator(".meter", has_text="reckoned")).to_have_count(2)
        assert page.get_by_role("button", name="g8", exact=True).bounding_box()["width"] > 36
        for name in "upkeep", "reports":
            go(page, name)
            expect(page.locator("h1")).to_have_text(name.title())
            expect(page.get_by_role("rowheader")).to_have_count(8)
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert errors == []


def test_a_plan_that_saves_water_is_no_fault_and_a_loss_is_explained(page, errors, tmp_path):
    with Site(pond_plant(), tmp_path) as site:
        site.run_to("running")
        page.goto(site.link())
        expect(page.locator(".reasons")).to_contain_text("The plan is not followed. No valid plan")
        order = Command("plan", arguments={"flow_m3s": 0, "for_s": 3600})
        assert site.do(lambda: site.twin.scan(order).refusals) == [None]
        site.run_to("stopped")
        expect(page.locator(".verdict")).to_have_text("Following the plan")
        expect(page.locator(".reasons")).to_contain_text("It saves water while prices are low")
        expect(page.locator(".answers")).not_to_contain_text("Needs you")

        plan = {"steps": [], "level_m": None, "currency": "EUR", "prices_end": None, "revenue": 90}
        page.route(re.compile(r"/api/v1/plan\b"), lambda route: route.fulfill(json=plan))
        plan["level_control_revenue"] = 95
        page.get_by_role("link", name="See the plan").click()
        expect(page.locator(".figures")).to_contain_text("\N{MINUS SIGN}5.00 EUR")
        expect(page.get_by_text("Why the gain is negative")).to_be_visible()
        plan["level_control_revenue"] = 85
        page.reload()
        expect(page.locator(".figures")).to_contain_text("control5.00 EUR")
        expect(page.get_by_text("Why the gain is negative")).to_have_count(0)

        site.do(lambda: site.twin.scan(Command("emergency-stop", "g1")))
        go(page, "overview")
        expect(page.locator(".verdict")).to_have_text("Making nothing")
        assert errors == []
