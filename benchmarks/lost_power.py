"""Low output on random plants: silent when sound, and right about a rack and a weak machine?

python -m benchmarks.lost_power [PLANTS] [FIRST_SEED]
"""

import copy
import sys
from collections import Counter

from controller.twin.hunt import drives
from controller.twin.settle import NotSettledError, settle
from controller.twin.twin import Twin
from hydro.plant import derived
from hydro.plant.load import parse_plant
from rigs.drawn import untried

WAIT_S = 20  # in place of five minutes, which only makes a false alarm more likely
LOST = 1 / 3


def told(twin, seconds):
    twin.run(seconds)
    found = (e.message for _, e in twin.events if e.kind == "alarm" and e.code == "g1.low_output")
    return next(found, None)


def clog(twin, sound_kw):
    """Close the rack until a third of the power is gone. Return whether that can be done."""
    for open_pct in (100 * 0.9**step for step in range(1, 44)):
        twin.set("rack_blocked_pct", 100 - open_pct)
        twin.run(3)
        if twin.truth["g1.power_kw"] < (1 - LOST) * sound_kw:
            return True
    return False


def try_plant(seed, counts):
    tables = untried(seed, drives.equip) | {"monitoring": {"low_output_s": WAIT_S}}
    twin = Twin(parse_plant(tables))
    if twin.plant.plant.connection == "island" or "g1.power_kw" not in twin.plant.wired:
        return False
    settle(twin, "running", {"inflow_m3s": 2 * derived.total_flow_m3s(twin.plant)}, within_s=20)
    counts["sound", told(twin, 2 * WAIT_S) or "silent"] += 1
    weak, sound_kw = copy.deepcopy(twin), twin.truth["g1.power_kw"]
    weak.set("g1.power_kw.offset", -LOST * sound_kw)  # the simulator has no worn runner
    for fault, each in ("machine", weak), ("rack", twin if clog(twin, sound_kw) else None):
        if each:
            words = told(each, 3 * WAIT_S)
            verdict = words and words.split("kW. ")[-1].split(":")[0].split(", which")[0]
            counts[fault, verdict or f"not told; g1 is {each.state('g1')} {each.trips('g1')}"] += 1
    return True


def main(plants=20, seed=1000):
    counts = Counter()
    while plants:
        try:
            plants -= try_plant(seed, counts)
        except NotSettledError as error:
            print(f"seed {seed}: {error}")
        seed += 1
    for (fault, verdict), count in sorted(counts.items()):
        print(f"{fault:8}{count:3}  {verdict}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
