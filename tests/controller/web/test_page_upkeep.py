"""The Upkeep page in a browser."""

import pytest
from playwright.sync_api import expect

from rigs.histories import opened
from rigs.plants import plant
from rigs.site import Site
from rigs.worn import Life
from tests.support.browser import MARKUP, PHONE, confirm, go

pytestmark = pytest.mark.slow

CHANGES = {
    "units/g1/counters": {"running_h": 41_200, "starts": 310, "energy_kwh": 912_000},
    "service": [
        {"name": "Grease the bearings", "every_running_h": 2000, "elapsed_pct": 40},
        {"name": MARKUP, "every_days": 365, "elapsed_pct": 100},
    ],
}


def test_counters_service_wear_and_offsets_on_a_phone(page, errors, tmp_path):
    life = Life(501, 120, sensors=["tailwater_level_m", "g1.winding_1_temperature_c"])
    history, _ = opened(tmp_path / "worn")
    life.write(history, life.columns | life.worn("bearing", 108.5))
    with Site(plant(CHANGES), tmp_path) as site:
        site.run(2)
        site.context.keeper.upkeep.drifts = life.drifts(history, 120)
        page.set_viewport_size(PHONE)
        page.goto(site.link())
        go(page, "upkeep")
        expect(page.get_by_text("912 MWh")).to_be_visible()
        expect(page.get_by_text("K warmer than usual at this load")).to_have_count(1)
        expect(page.locator(".chart canvas")).to_have_count(3)
        expect(page.get_by_text("Due", exact=True)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

        page.get_by_role("button", name=f"Sign off: {MARKUP}").click()
        page.get_by_label("Note").fill(MARKUP)
        confirm(page, "Sign off")
        expect(page.get_by_text("Signed off by owner")).to_contain_text(MARKUP)
        expect(page.get_by_text("Due", exact=True)).to_have_count(0)

        page.get_by_role("button", name="Correct: Headwater level").click()
        page.get_by_label("New offset").fill("0.04")
        confirm(page, "Correct")
        expect(page.get_by_text("0.04 m", exact=True)).to_be_visible()
        assert site.twin.logic.status()["offsets"] == {"headwater_level_m": 0.04}
        assert errors == []
