"""Run `python -m benchmarks.regulation`. The exit status is 1 if a target is missed."""

import argparse
import sys

from rigs.regulation import cases, contacts, shipped, staging, synchronising


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="20 seeds and the whole village day")
    parser.add_argument(
        "only",
        nargs="*",
        help="P1, P2, P3, derived, ballast, hybrid, level, contacts, synchronising; "
        "only if named: shipped, staging",
    )
    arguments = parser.parse_args()
    seeds, quiet_s, hours = (20, 3600, (0, 24)) if arguments.full else (3, 600, (18, 19.5))
    runs = {name: cases.governing(name, seeds, quiet_s) for name in cases.PLANTS}
    runs |= {"derived": cases.derived_gains(), "ballast": cases.ballast(seeds)}
    runs |= {"hybrid": cases.hybrid(*hours), "level": cases.level(seeds)}
    runs["contacts"] = contacts.level(3600 if arguments.full else 900)
    runs["synchronising"] = synchronising.promptness(300 if arguments.full else 100)
    usual, runs["shipped"], runs["staging"] = list(runs), shipped.stability(), staging.year()
    if unknown := set(arguments.only) - set(runs):
        parser.error(f"unknown case {', '.join(unknown)}")
    worst: dict[str, cases.Row] = {}
    for name in arguments.only or usual:
        for row in runs[name]:
            pick = min if row.sense == ">=" else max
            worst[row.measure] = pick(row, worst.get(row.measure, row), key=lambda r: r.value)
    for row in sorted(worst.values(), key=lambda row: bool(row.sense)):
        target = f"{row.sense} {row.target:g}" if row.sense else ""
        print(
            f"{row.measure:<60}{row.value:9.3f}  {target:<8}{'' if row.met else 'MISSED'}".rstrip()
        )
    return int(not all(row.met for row in worst.values()))


if __name__ == "__main__":
    sys.exit(main())
