"""Wear in generated histories: is a fault told within three days, and is a healthy year silent?

python -m benchmarks.wear [PLANTS] [FIRST_SEED]
"""

import sys
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from rigs.histories import opened
from rigs.worn import Life

CODES = {"yield": "g1.wear:yield", "bearing": "g1.wear:bearing_1_temperature_c"}
FAULTS_EACH = 3
# Each look judges every day before it. The fit changes most while there is little to fit.
LOOKS = [*range(9, 30), *range(35, 366, 30)]


def ever_warned(drift):
    worse = -1 if drift.symbol == "%" else 1
    days = zip(drift.measured, drift.limit, strict=True)
    beyond = [worse * (measured - limit) > 0 for measured, limit in days if limit is not None]
    return any(map(all, pairwise(beyond)))


def try_plant(seed, history, counts):
    life = Life(seed)
    life.write(history)
    wired = life.plant.wired
    kind = {
        "yield": "head measured"
        if wired & {"g1.pressure_head_m", "tailwater_level_m"}
        else "headwater alone",
        "bearing": "one temperature alone"
        if sum(name.endswith("_c") for name in wired) == 1
        else "several temperatures",
    }
    false = {d.code for day in LOOKS for d in life.drifts(history, day) if ever_warned(d)}
    counts["healthy years", "all", "silent"] += not false
    counts["healthy years", "all", "of"] += 1
    if false:
        print(f"seed {seed}: false warning of {', '.join(sorted(false))}")
    began_s = time.process_time()
    life.drifts(history, 365)
    counts["cpu_s"] += time.process_time() - began_s
    days = [day for day in range(30, 360) if all(life.runs_on(day + n) for n in range(3))]
    for fault, code in CODES.items():
        for day in life.random.choice(days, FAULTS_EACH) + life.random.random(FAULTS_EACH):
            life.write(history, changed := life.worn(fault, day))
            told = code in life.warnings(history, day + 3)
            counts[fault, kind[fault], "told"] += told
            counts[fault, kind[fault], "of"] += 1
            if not told:
                print(f"seed {seed}: {fault} from day {day:.1f} not told ({kind[fault]})")
        life.write(history, {name: life.columns[name] for name in changed})


def main(plants=40, first_seed=1000):
    counts = Counter()
    for seed in range(first_seed, first_seed + plants):
        with TemporaryDirectory() as folder:
            history, _ = opened(Path(folder))
            try_plant(seed, history, counts)
            history.database.close()
    print(f"Judging a year of one unit takes {counts.pop('cpu_s') / plants:.2f} s of CPU.")
    for what, kind, outcome in sorted(key for key in counts if key[2] != "of"):
        print(
            f"{what}, {kind}: {counts[what, kind, outcome]} of {counts[what, kind, 'of']} {outcome}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
