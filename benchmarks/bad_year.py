"""A bad year's passing faults, and the visits that they need: python -m benchmarks.bad_year --help

Each fault strikes a fork of a drawn plant at a random moment, one in five during a start. The first
release's logic meets the same fault on the same plant, less the keys that it did not know.
"""

import argparse
import copy
import math
import sys
import time
from collections import Counter, defaultdict
from random import Random
from statistics import median

from benchmarks.release import released_logic
from controller.logic.controller import Controller
from controller.twin.hunt.plants import draw_plant
from controller.twin.hunt.unattended import equip, power_cut, relay_trip
from controller.twin.playback import Playback
from controller.twin.settle import NotSettledError, settle
from controller.twin.twin import Twin
from hydro.plant import PlantFileError, derived
from hydro.plant.load import parse_plant
from plc_sim.scenario import Scenario, Step

WAIT_S = 20
GIVES_UP_S = 900
EXPLAINS_WITHIN_S = 45  # the release says only by a missing countdown that it will not restart


def between(chance, low, high):
    return round(math.exp(chance.uniform(math.log(low), math.log(high))), 1)


def passing(changes, back, for_s):
    return [Step(set=changes), Step(at_s=for_s, set=back)]


def grid_fault(plant, chance):
    outage_s, short_s = between(chance, 2, 60), between(chance, 0.5, 6)
    rated_hz, lost = (
        plant.plant.frequency_hz,
        passing({"grid_on": False}, {"grid_on": True}, outage_s),
    )
    load_kw = chance.uniform(1.2, 3) * derived.total_power_kw(plant)
    off_hz, off_pct = rated_hz * chance.choice((0.94, 1.04)), chance.choice((50, 70, 120))
    kinds = {
        "outage": lost,
        "outage with the relay": relay_trip(plant, outage_s, between(chance, 5, 30)),
        "outage while importing": [
            Step(set={"consumer_load_kw": load_kw}),
            *(step.model_copy(update={"at_s": step.at_s + 3}) for step in lost),
        ],
        "voltage": passing({"grid_voltage_pct": off_pct}, {"grid_voltage_pct": 100}, short_s),
        "frequency": passing(
            {"grid_frequency_hz": off_hz}, {"grid_frequency_hz": rated_hz}, short_s
        ),
    }
    return chance.choice(list(kinds.items()))


def cut(plant, chance):
    holds_up_s = between(chance, 0.1, 20)
    return f"the supply holds {holds_up_s} s", power_cut(plant, between(chance, 5, 60), holds_up_s)


def gap(plant, chance):
    device, for_s = chance.choice(list(plant.devices)), between(chance, 0.5, 120)
    key = f"devices.{device}.mute"
    return f"{device} for {for_s} s", passing({key: True}, {key: False}, for_s)


KINDS = {"grid faults": grid_fault, "power cuts": cut, "link gaps": gap}


def unattended_tables(seed, plain):
    """Return None for an island, which has no grid to fail."""
    tables = draw_plant(seed, plain=plain)
    if plain:
        equip(tables, seed)
    tables["plant"]["scan_ms"] = max(tables["plant"]["scan_ms"], 40)
    for unit in tables["units"].values():
        restarts = {"restart_attempts": 3, "restart_after_s": WAIT_S}
        unit["sequence"] |= restarts | {"restart_after_power_cut": True}
    return None if tables["plant"]["connection"] == "island" else tables


def as_released(tables):
    tables = copy.deepcopy(tables)
    for name, unit in tables["units"].items():
        del unit["sequence"]["restart_after_power_cut"]
        for code in "creep", "volts_per_hertz", "mains_relay":
            unit["protection"].pop(code, None)
        tables["devices"][f"{name}-plc"]["points"].pop(f"{name}.mains_relay_contact", None)
    return tables


class Site:
    """One plant under one logic: at rest, settled, and how long its start takes."""

    def __init__(self, tables, logic):
        twin = Twin(parse_plant(tables), logic=logic)
        self.plant = twin.plant
        twin.run(1)
        self.at_rest = self.fork(twin)
        settle(twin, "running")
        self.start_s = max(at_s for at_s, event in twin.events if event.code == "online") - 1
        twin.run(15)
        self.settled = twin

    def fork(self, twin):
        return copy.deepcopy(twin, {id(self.plant): self.plant})

    def play(self, kind, seed):
        """Return the fault's name, how long after its end all ran again, why not, and hazards."""
        chance = Random(seed)
        starting, share = chance.random() < 0.2, chance.random()
        twin, (name, steps) = (
            self.fork(self.at_rest if starting else self.settled),
            KINDS[kind](self.plant, chance),
        )
        for unit in self.plant.units if starting else ():
            twin.command("start", unit)
        twin.run(share * (self.start_s if starting else 5))
        run, end_s = Playback(twin, Scenario(duration_s=3600, steps=steps)), steps[-1].at_s
        name += " during a start" * starting
        run.run_to(end_s + 0.1)
        since_s = None
        while (after_s := run.time_s - end_s) < GIVES_UP_S:
            running = all(twin.state(unit) == "running" for unit in self.plant.units)
            since_s = (after_s if since_s is None else since_s) if running else None
            if running and after_s - since_s >= 5:
                return name, since_s, None, twin.judge.hazards
            if not running and (why := self.stays_off(twin, after_s)):
                return name, None, why, twin.judge.hazards
            run.run_to(run.time_s + 1)
        return name, None, f"still off after {GIVES_UP_S} s", twin.judge.hazards

    @staticmethod
    def stays_off(twin, after_s):
        for unit in twin.logic.status()["units"].values() if after_s > 4 else ():
            silent = "no_restart" not in unit and unit["restart_in_s"] is None
            if unit["trips"] and (
                unit.get("no_restart") or (silent and after_s > EXPLAINS_WITHIN_S)
            ):
                return f"{', '.join(unit['trips'])}. {unit.get('no_restart', '')}"
        return None


def draw_sites(options):
    seed, logics = (
        options.first,
        {"today": Controller} | ({} if options.alone else {"release": released_logic}),
    )
    for _ in range(options.plants):
        sites = None
        while not sites:
            try:
                if tables := unattended_tables(seed, plain=not options.alone):
                    files = {"today": tables, "release": as_released(tables)}
                    sites = {name: Site(files[name], logic) for name, logic in logics.items()}
            except (NotSettledError, PlantFileError, ValueError) as error:
                print(f"plant {seed} is left out, as one logic cannot run it: {error!s:.100}")
            seed += 1
        yield seed - 1, sites


def show(counts, spare_s, options):
    columns = ["played", "stopped", "visits, today", "visits, release", "late", "hazards"]
    columns = [each for each in columns if not (options.alone and "release" in each)]
    print(f"{'':12}", *(f"{each:>15}" for each in columns))
    for kind in KINDS:
        print(f"{kind:12}", *(f"{counts[kind, each]:15}" for each in columns))
    if late_s := [each for kind in KINDS for each in spare_s[kind]]:
        print(f"Late by {median(late_s):.0f} s in the median, and {max(late_s):.0f} s at most")
    print(f"{time.process_time():.0f} s of CPU", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=3000, help="the first plant's seed")
    parser.add_argument("--plants", type=int, default=10)
    parser.add_argument("--size", type=int, nargs=3, default=[50, 10, 200], help=", ".join(KINDS))
    parser.add_argument(
        "--alone", action="store_true", help="no release, so newer drives and rules too"
    )
    options = parser.parse_args()
    faults = [
        (kind, n) for kind, count in zip(KINDS, options.size, strict=True) for n in range(count)
    ]
    counts, spare_s = Counter(), defaultdict(list)
    for place, (seed, sites) in enumerate(draw_sites(options)):
        for kind, n in faults[place :: options.plants]:
            for logic, site in sites.items():
                name, back_s, why, hazards = site.play(kind, f"{seed} {kind} {n}")
                counts[kind, f"visits, {logic}"] += back_s is None
                if logic != "today":
                    continue
                tied = site.plant.plant.connection == "grid-or-island"
                due_s = WAIT_S + tied * site.plant.tie.rejoin_after_s + site.start_s
                late = back_s is not None and back_s > due_s
                outcomes = {"played": 1, "stopped": back_s is None or back_s > 1, "late": late}
                counts.update({(kind, key): n for key, n in outcomes.items()})
                counts[kind, "hazards"] += bool(hazards)
                spare_s[kind] += [back_s - due_s] * late if back_s else []
                if why or late or hazards:
                    words = why or f"back after {back_s:.0f} s, due after {due_s:.0f}"
                    codes = [hazard.code for hazard in hazards] or ""
                    print(f"plant {seed}, {kind} {n}, {name}: {words} {codes}", flush=True)
    show(counts, spare_s, options)
    return any(counts[kind, "visits, today"] for kind in KINDS)


if __name__ == "__main__":
    sys.exit(main())
