import asyncio
import time

import numpy as np

from controller.market import trader
from hydro.study.prices import Prices
from rigs import ponds


class Scan:
    scanning = True

    def __init__(self):
        self.orders = []

    def status(self):
        pond = {"level_m": 141, "lowest_m": 140.2, "top_m": 141, "inflow_m3s": 0.2}
        units = {"most_m3s": None, "running": ["g1"], "ready_in_s": {"g1": 0}}
        return {"schedule": pond | units, "licence": None}

    async def deliver(self, command, expires_s):
        self.orders.append(command.arguments)


def flat_prices(per_mwh):
    starts = (int(time.time()) - 60 + 3600 * np.arange(6)).astype("datetime64[s]")
    return Prices(starts, np.full(6, 3600), np.full(6, float(per_mwh)), "EUR", {})


def test_a_planner_that_crashes_on_new_prices_takes_the_old_plan_with_it(monkeypatch):
    monkeypatch.setattr(trader, "_LOOK_S", 0.01)
    alarms, scan = {}, Scan()
    service = trader.Trader(ponds.pond_plant("Francis"), scan, alarms.__setitem__)

    async def until(condition):
        while not condition():  # noqa: ASYNC110 - the trader has no event to wait for
            await asyncio.sleep(0.01)

    async def story():
        service.source.prices = flat_prices(80)
        running = asyncio.create_task(service.run())
        await until(lambda: scan.orders)
        monkeypatch.setattr(trader, "make_plan", lambda *_: [][0])
        service.source.prices = flat_prices(-80)
        await until(lambda: alarms.get("no_plan"))
        running.cancel()

    asyncio.run(asyncio.wait_for(story(), 120))
    assert scan.orders[0]["units"] == "g1"
    assert "IndexError" in alarms["no_plan"]
    assert service.plan is None
    assert scan.orders[-1]["for_s"] < 0.01
