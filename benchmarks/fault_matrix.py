"""Every simulator fault in every state of the six shipped plants.

Run from the repository: python -m benchmarks.fault_matrix [PLANT ...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from tests.support.faults import Outcome, all_cases, run_case
from tests.support.running import PLANTS


def run_plant(name: str) -> dict[tuple[str, str, str], Outcome]:
    return {case: run_case(*case) for case in all_cases() if case[0] == name}


def main() -> int:
    names, failures = sys.argv[1:] or PLANTS, []
    print("| Plant | Cases | Not armed | Tripped | Wrong | Peak speed, % | Peak head, % of limit |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, found in zip(names, pool.map(run_plant, names), strict=True):
            wrong = [(case, outcome) for case, outcome in found.items() if outcome.wrong]
            speed_pct = max(o.peak_speed_pct for c, o in found.items() if c[2] != "g1.stuck_gate")
            head_pct = max(outcome.peak_head_pct for outcome in found.values())
            tripped = sum(bool(outcome.trips) for outcome in found.values())
            unwatched = sum(outcome.unwatched for outcome in found.values())
            counts = len(found), unwatched, tripped, len(wrong)
            cells = name, *counts, round(speed_pct), round(head_pct)
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            failures += wrong
    for case, outcome in failures:
        print(*case, outcome)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
