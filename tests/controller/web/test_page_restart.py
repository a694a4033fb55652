"""A tripped unit's page counts down to its restart, or says why there will be none."""

import pytest
from playwright.sync_api import expect

from rigs.plants import plant
from rigs.site import Site
from tests.support.browser import PHONE, go

pytestmark = pytest.mark.slow


def test_the_page_waits_counts_down_and_then_says_why_not(page, errors, tmp_path):
    sequence = {"units/g1/sequence/restart_attempts": 1, "units/g1/sequence/restart_after_s": 240}
    with Site(plant(sequence, base="mesovouni"), tmp_path) as site:
        site.start()
        site.run(15)
        site.set("grid_on", 0)
        site.run(10)
        page.set_viewport_size(PHONE)
        page.goto(site.link())
        expect(page.locator(".reasons")).to_contain_text("restarts by itself once nothing blocks")
        go(page, "unit/g1")
        site.set("grid_on", 1)
        site.run(5)
        expect(page.locator("main")).to_contain_text("It may start by itself in")
        expect(page.locator(".notice", has_text="reset")).to_have_count(0)
        with site.client("operator") as operator:
            operator.post("/api/v1/units/g1/commands", json={"command": "stop"}).raise_for_status()
        site.run(1)
        expect(page.locator("main")).to_contain_text("It will not restart by itself. A person had")
        expect(page.locator("main")).to_contain_text("It cannot start until it is reset.")
    assert errors == []
