"""What the plans earn, against an optimum that shares no code with the planner.

Give it a file of quarter-hour prices without gaps, and a daily river record.
`python -m benchmarks.market PRICES RIVER [DAYS]`
"""

import sys
import time
from dataclasses import replace

import numpy as np

from controller.twin import year
from controller.twin.market import Market
from hydro.study.flows import read_flows
from hydro.study.plan import level_control, make_plan, steady_outlook
from hydro.study.prices import read_prices
from plc_sim.player import River
from rigs import ponds

STEPS_A_DAY = 96
START_COSTS = {"Kaplan pair": 15, "Francis": 1, "unequal Peltons": 3}
CASES = 20  # for each site
PARTS = 100
COLUMNS = "start", "length_s", "price_per_mwh"
MEAN_SHARE = 0.6  # the river's mean, of the rated flow


def known_inflow(prices):
    chance = np.random.default_rng(1)
    print("Two days with the inflow known: share of the optimum, and CPU time")
    for site, start_cost in START_COSTS.items():
        rows = []
        for _ in range(CASES):
            cost, hours = start_cost * chance.choice([0, 1, 4]), chance.choice([1, 3, 8])
            # Starts that cost nothing come as often as the optimum's, which knows no limit on them.
            starts = {"starts_per_day": 24 if cost else 96}
            plant = ponds.pond_plant(
                site, hours=float(hours), start_cost=float(cost), dispatch=starts
            )
            first = STEPS_A_DAY * chance.integers(len(prices.start) // STEPS_A_DAY - 2)
            days = slice(first, first + 2 * STEPS_A_DAY)
            river_m3s = chance.integers(8, 95) / PARTS * ponds.rated_m3s(plant)
            times = prices.start[days].astype(float), prices.length_s[days].astype(float)
            outlook = steady_outlook(
                plant, *times, prices.price_per_mwh[days], river_m3s + plant.river.reserved_flow_m3s
            )
            began_s = time.process_time()
            plan = make_plan(plant, outlook)
            planned_s = time.process_time()
            best = ponds.optimum(
                plant, outlook.price_per_mwh, outlook.inflow_m3s, running=plan.outlook.running
            )
            held = level_control(plant, outlook)
            seconds = planned_s - began_s, time.process_time() - planned_s
            rows.append((ponds.earned(plant, plan) / best, held / best, *seconds))
        earned, held, plan_s, best_s = np.transpose(rows)
        print(
            f"  {site:<16} worst {earned.min():.2%}, mean {earned.mean():.2%} (level control "
            f"{held.mean():.1%}); slowest {plan_s.max():.2f} s (the optimum {best_s.max():.2f} s)"
        )


def closed_loop(prices, flows_m3s, days):
    """The river is scaled to the plant, and runs straight from one day's mean to the next."""
    site = "Kaplan pair"
    bare = ponds.pond_plant(site)
    rated_m3s, top_m, due_m3s = (
        ponds.rated_m3s(bare),
        bare.forebay.setpoint_level_m,
        bare.river.reserved_flow_m3s,
    )
    licence = {
        "enforce": True,
        "maximum_abstraction_m3s": 0.95 * rated_m3s,
        "minimum_level_m": top_m - 1.05,
        "maximum_level_fall_m_h": 0.25,
    }
    plant = ponds.pond_plant(site, start_cost=START_COSTS[site], licence=licence)
    hours = np.arange(24 * days)
    hourly_m3s = np.interp(hours / 24, np.arange(days), flows_m3s[:days])
    hourly_m3s *= MEAN_SHARE * rated_m3s / hourly_m3s.mean()
    river = River((3600.0 * hours).tolist(), hourly_m3s.tolist(), [1] * len(hours), days * 86_400.0)
    print(f"\n{site}, {days} days in closed loop, knowing tomorrow's prices from 13:00")
    earned, whole = {}, slice(STEPS_A_DAY * days)  # so that the last plan ends with a full pond
    prices = replace(prices, **{key: getattr(prices, key)[whole] for key in COLUMNS})
    for name, planning in ("level control", False), ("schedule", True):
        market, began_s = Market(plant, prices, planning=planning), time.process_time()
        run = year.QuasiSteady(plant, river, market)
        figures = year.summarise(moments := list(run.run(river.duration_s)))
        if not planning:
            paid = -year.summarise(m for m in moments if m.price_per_mwh < 0).get("revenue", 0.0)
        earned[name] = figures["revenue"] - START_COSTS[site] * figures["starts"]
        print(
            f"  {name:<18}{earned[name]:12,.0f}  {figures['starts']:.0f} starts, "
            f"{market.plans} plans, "
            f"lowest level {figures['lowest_level_m'] - top_m:+.3f} m, "
            f"breaches: {' '.join(run.judge.breaches.values()) or 'none'}, "
            f"{time.process_time() - began_s:.0f} s of CPU"
        )
    inflows_m3s = np.repeat(np.maximum(0, hourly_m3s - due_m3s), 4)
    best = ponds.optimum(plant, prices.price_per_mwh, inflows_m3s, parts=60)
    steady = ponds.steady_kw(plant, inflows_m3s) @ prices.price_per_mwh / 4000
    print(f"  {'perfect foresight':<18}{best:12,.0f}  and {steady:,.0f} at a steady level")
    shares = [
        (earned["schedule"] - held) / (best - held) for held in (earned["level control"], steady)
    ]
    shares.append((earned["schedule"] - earned["level control"]) / (best - steady))
    print(f"  The schedule earns {min(shares):.1%} to {max(shares):.1%} of that gain")
    held = earned["level control"] + paid
    print(
        f"  Level control pays {paid:,.0f} at negative prices. Of the gain beyond that, "
        f"it earns {(earned['schedule'] - held) / (best - held):.1%}"
    )


if __name__ == "__main__":
    given, record = read_prices(sys.argv[1]), read_flows(sys.argv[2]).flow_m3s
    known_inflow(given)
    whole_days = len(given.start) // STEPS_A_DAY
    closed_loop(
        given, record[np.isfinite(record)], int(sys.argv[3]) if sys.argv[3:] else whole_days
    )
