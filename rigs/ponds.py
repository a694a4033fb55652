"""Plants with a pond, and the most that each could earn.

The optimum is found by dynamic programming over every state, from the plant file's raw keys. It
shares nothing with the planner. It stops at negative prices, and knows no limit on starts.
"""

import math
from itertools import combinations, product

import numpy as np

from hydro.plant.load import parse_plant

G = 9.81
KAPLAN = [[25, 68], [40, 81], [60, 87], [80, 88], [100, 86]]
FRANCIS = [[30, 55], [60, 77], [85, 83], [100, 82.2]]
PELTON = [[15, 72], [30, 81], [60, 85], [100, 84]]
# Gross head, depth worked, and each unit's type, flow and curve.
SITES = {
    "Kaplan pair": (8.3, 1.0, [("kaplan", 17.5, KAPLAN)] * 2),
    "Francis": (41.0, 0.8, [("francis", 0.31, FRANCIS)]),
    "unequal Peltons": (215.0, 2.0, [("pelton", 0.08, PELTON), ("pelton", 0.16, PELTON)]),
}


def pond_tables(site, *, hours=3.0, start_cost=5.0, **tables):
    """The pond holds `hours` of the rated flow. A thirtieth of the head is lost at that flow."""
    gross_m, depth_m, turbines = SITES[site]
    rated_m3s, head_m = sum(flow for _, flow, _ in turbines), gross_m * 29 / 30
    bore_m = math.sqrt(4 * rated_m3s / 2 / math.pi)  # for 2 m/s
    units = {}
    for number, (kind, flow_m3s, curve) in enumerate(turbines, 1):
        rated_kw, rpm = (
            G * flow_m3s * head_m * curve[-1][1] / 100,
            250 if kind == "kaplan" else 1000,
        )
        units[f"g{number}"] = {
            "grid_control": "schedule",
            "sequence": {"auto_start": True},
            "turbine": {
                "type": kind, "rated_head_m": head_m, "rated_flow_m3s": flow_m3s,
                "rated_power_kw": rated_kw, "rated_speed_rpm": rpm, "gate_open_s": 10,
                "gate_close_s": 10, "minimum_flow_pct": curve[0][0], "efficiency_pct": curve,
            },
            "generator": {
                "type": "synchronous", "rated_kva": 1.25 * rated_kw, "rated_voltage_v": 690,
                "inertia_kgm2": 6000 * rated_kw / (rpm * math.pi / 30) ** 2,
            },
            "protection": {"overspeed": {"pickup_pct": 170}},
        }  # fmt: skip
    top_m = 100 + gross_m
    return {
        "format": 1,
        "plant": {"name": site, "connection": "grid", "timezone": "Europe/Vienna"},
        "river": {"reserved_flow_m3s": 0.05 * rated_m3s},
        "forebay": {
            "area_m2": hours * 3600 * rated_m3s / depth_m, "spill_level_m": top_m + 0.02,
            "setpoint_level_m": top_m, "minimum_level_m": top_m - 1.5 * depth_m,
        },
        "tailwater": {"level_m": 100.0},
        "penstock": {
            "length_m": 2 * gross_m, "diameter_m": bore_m, "wave_speed_m_s": 1000,
            "friction_factor": bore_m * G / 120,
        },
        "units": units,
        "schedule": {"lowest_level_m": top_m - depth_m, "start_cost": start_cost},
        **tables,
    }  # fmt: skip


def pond_plant(site, **changes):
    return parse_plant(pond_tables(site, **changes))


def rated_m3s(plant):
    return sum(unit.turbine.rated_flow_m3s for unit in plant.units.values())


def power_kw(plant, names, flow_m3s, level_m):
    """These units share the flow by their ratings."""
    pipe, turbines = plant.penstock, [plant.units[name].turbine for name in names]
    velocity_m_s = flow_m3s / (math.pi * pipe.diameter_m**2 / 4)
    loss_m = pipe.friction_factor * pipe.length_m / pipe.diameter_m * velocity_m_s**2 / (2 * G)
    head_m, made_kw = level_m - plant.tailwater.level_m - loss_m, 0.0 * level_m
    for each in turbines:
        share = flow_m3s / sum(t.rated_flow_m3s for t in turbines)
        efficiency = np.interp(100 * share, *np.transpose(each.efficiency_pct)) / 100
        water_kw = G * share * each.rated_flow_m3s * head_m
        made_kw = made_kw + np.minimum(water_kw * efficiency, each.rated_power_kw)
    return made_kw


def earned(plant, plan):
    """What a plan's units and flows earn, by this module's own water balance and power."""
    forebay, outlook, total = plant.forebay, plan.outlook, 0.0
    level_m, running = forebay.setpoint_level_m, outlook.running
    columns = outlook.length_s, outlook.price_per_mwh, outlook.inflow_m3s, plan.flow_m3s, plan.units
    for length_s, price, inflow_m3s, flow_m3s, names in zip(*columns, strict=True):
        risen_m = (inflow_m3s - flow_m3s) * length_s / forebay.area_m2
        was_m, level_m = level_m, min(level_m + risen_m, forebay.setpoint_level_m)
        assert level_m > plant.schedule.lowest_level_m - 1e-6
        total += price * length_s / 3.6e6 * power_kw(plant, names, flow_m3s, (was_m + level_m) / 2)
        total -= plant.schedule.start_cost * len({*names} - {*running})
        running = names
    assert level_m > forebay.setpoint_level_m - 1e-6
    return total


def steady_kw(plant, inflows_m3s):
    """What the best set of units makes of each inflow at the set-point."""
    made_kw, level_m = [0 * inflows_m3s], plant.forebay.setpoint_level_m
    for size in range(len(plant.units)):
        for names in combinations(plant.units, size + 1):
            turbines = [plant.units[name].turbine for name in names]
            full_m3s = sum(each.rated_flow_m3s for each in turbines)
            least_m3s = full_m3s * max(each.minimum_flow_pct for each in turbines) / 100
            most_m3s = min(full_m3s, plant.licence.maximum_abstraction_m3s or math.inf)
            flows_m3s = np.clip(inflows_m3s, least_m3s, most_m3s)
            duty = np.minimum(1, inflows_m3s / least_m3s)  # in bursts, below the least flow
            made_kw.append(duty * power_kw(plant, names, flows_m3s, level_m))
    return np.max(made_kw, axis=0)


def optimum(plant, prices_per_mwh, inflows_m3s, *, running=(), step_s=900, parts=100):
    """The best revenue from a full pond to a full pond. The `running` units need no start.

    Flows are whole `parts` of the rated flow; what that leaves of an inflow is carried forward.
    """
    forebay, licence, names = plant.forebay, plant.licence, list(plant.units)
    part_m3s = rated_m3s(plant) / parts
    part_m = part_m3s * step_s / forebay.area_m2
    count = int((forebay.setpoint_level_m - plant.schedule.lowest_level_m) / part_m + 1e-6) + 1
    inflows = np.diff(np.round(np.cumsum(inflows_m3s) / part_m3s), prepend=0).astype(int)
    sets = np.array(list(product((0, 1), repeat=len(names))))
    starting = np.maximum(0, sets[None] - sets[:, None]).sum(axis=2) * plant.schedule.start_cost
    depths, moves = np.arange(count)[:, None], {}

    def moves_of(inflow):
        """For each set of units: by depth and flow, the next depth and the energy in MWh."""
        for chosen in sets:
            on = [name for name, runs in zip(names, chosen, strict=True) if runs]
            turbines = [plant.units[name].turbine for name in on]
            full_m3s = sum(each.rated_flow_m3s for each in turbines)
            least_m3s = full_m3s * max(
                (each.minimum_flow_pct / 100 for each in turbines), default=0
            )
            most_m3s = min(full_m3s, licence.maximum_abstraction_m3s or math.inf)
            flows = np.arange(
                math.ceil(least_m3s / part_m3s - 1e-6), int(most_m3s / part_m3s + 1e-6) + 1
            )
            after = np.maximum(0, depths + flows - inflow)
            levels_m = forebay.setpoint_level_m - part_m * (depths + after) / 2
            fall_m_h = (after - depths) * part_m * 3600 / step_s
            too_fast = fall_m_h > (licence.maximum_level_fall_m_h or math.inf)
            mwh = power_kw(plant, on, flows * part_m3s, levels_m) * step_s / 3.6e6
            yield np.where(too_fast, count, np.minimum(after, count)), mwh

    worth = np.full((len(sets), count + 1), -1e18)  # the last column is for forbidden moves
    worth[:, 0] = 0.0
    for price, inflow in zip(prices_per_mwh[::-1], inflows[::-1].tolist(), strict=True):
        if inflow not in moves:
            moves = {inflow: list(moves_of(inflow))} | dict(list(moves.items())[:3])
        best = np.array(
            [
                (later[after] + price * mwh).max(axis=1, initial=-1e18)
                for later, (after, mwh) in zip(worth, moves[inflow], strict=True)
            ]
        )
        best[1:] -= 1e18 * (price < 0)
        worth[:, :count] = (best[None] - starting[:, :, None]).max(axis=1)
    return float(worth[sets.tolist().index([name in running for name in names]), 0])
