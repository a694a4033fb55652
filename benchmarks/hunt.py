"""The hunt on drawn plants: python -m benchmarks.hunt --help"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.release import checkout, released_logic
from controller.logic.controller import Controller
from controller.twin.hunt.healthy import complaints
from controller.twin.hunt.plants import draw_plant
from controller.twin.hunt.search import Hunt
from controller.twin.hunt.shrink import save, smallest
from hydro.plant.load import parse_plant
from hydro.plant.writing import plant_toml


def on_one_plant(options, seed):
    tables = draw_plant(seed, plain=options.plain or options.release)
    if options.healthy:
        return [(words, "complaint") for words in complaints(tables, seed)] or [("", "silent")]
    if options.release:  # which knew neither
        for unit in tables["units"].values():
            unit["protection"].pop("creep", None)
            unit["protection"].pop("volts_per_hertz", None)
    hunt = Hunt(parse_plant(tables), released_logic if options.release else Controller)
    cases = list(hunt.cases(seed, options.runs, options.faults))
    for case, text in smallest(hunt, cases) if options.out else ():
        save(options.out / str(seed), case.title, text)
        plant = plant_toml(tables, heading="A drawn plant.")
        (options.out / str(seed) / "plant.toml").write_text(plant, encoding="utf-8")
    return [
        (case.title, f"hazard {case.hazards[0].code}")
        if case.failed
        else ("", f"excused by {case.excuse}" if case.excuse else "safe")
        for case in cases
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first plant's seed")
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--runs", type=int, default=30, help="on each plant")
    parser.add_argument("--faults", type=int, default=1, help="in each run")
    parser.add_argument("--release", action="store_true", help="hunt in the first release's logic")
    parser.add_argument("--plain", action="store_true", help="only plants that it could run")
    parser.add_argument("--healthy", action="store_true", help="look for false trips instead")
    parser.add_argument("--out", type=Path, help="a folder for each hazard's plant and scenario")
    options = parser.parse_args()
    if options.release:
        checkout()
    seeds, counts, failed = range(options.first, options.first + options.plants), Counter(), False
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(partial(on_one_plant, options), seeds), strict=True):
            counts.update(outcome for _, outcome in found)
            for words, outcome in found:
                if words:
                    failed = True
                    print(f"plant {seed}: {outcome}: {words}", flush=True)
    print(*(f"{count:6} {outcome}" for outcome, count in sorted(counts.items())), sep="\n")
    return failed


if __name__ == "__main__":
    sys.exit(main())
