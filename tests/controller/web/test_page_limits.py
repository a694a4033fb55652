import pytest
from playwright.sync_api import expect

from hydro.plant import derived
from rigs.plants import plant
from rigs.site import Site
from tests.support.browser import go


@pytest.mark.slow
def test_the_pages_say_which_limit_holds_the_plant_back_and_what_it_cost(page, errors, tmp_path):
    with Site(plant(base="chanthaburi"), tmp_path) as site:
        site.start()
        site.run(180)
        for role, share in ("operator", 0.4), ("engineer", 0.9):
            body = {"command": "limit", "power_kw": share * derived.total_power_kw(site.plant)}
            with site.client(role) as client:
                client.post("/api/v1/commands", json=body).raise_for_status()
        site.run(120)
        page.goto(site.link())
        expect(page.locator(".answers")).to_contain_text("Held back by a limit")
        first, second = page.locator(".reasons li").first, page.locator(".reasons li").last
        expect(first).to_contain_text("operator: the plant is held to")
        expect(second).to_contain_text("costing nothing: Limit set by")
        go(page, "reports")
        card = page.locator(".card", has_text="What limits cost")
        expect(card).to_contain_text("kWh")
        expect(card).not_to_contain_text("engineer")
        assert errors == []
