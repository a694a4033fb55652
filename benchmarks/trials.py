"""How fast trials run, and what the water management makes of a year of a real river.

python benchmarks/trials.py speed [PLANT]
python benchmarks/trials.py year RECORD
python benchmarks/trials.py day [PLANT [SCAN_MS]]
"""

import math
import sys
import time
from pathlib import Path
from statistics import mean

from controller.cli.river import load_river
from controller.twin.rejection import with_units
from controller.twin.settle import settle
from controller.twin.trial import run_trial
from controller.twin.twin import Twin
from controller.twin.year import YEAR_S, QuasiSteady, summarise
from hydro.plant import Plant, derived, load_plant
from hydro.plant.estimate import Nameplate, estimate_tables
from hydro.plant.load import shipped_plants
from hydro.study.output import least_flow_m3s
from plc_sim import Simulator
from plc_sim.player import River
from plc_sim.scenario import load_scenario

DAY_S = 86_400
REPEATS = 5


def cpu_s(work):
    started_s = time.process_time()
    result = work()
    return time.process_time() - started_s, result


def least_cpu_s(work):
    """A shared machine only ever adds time, so the quickest run is the truest."""
    return min((cpu_s(work) for _ in range(REPEATS)), key=lambda run: run[0])


def speed(source="inya"):
    plant = load_plant(source)
    print(f"{plant.plant.name}: simulated time over CPU time, settling included; best of {REPEATS}")
    simulator, scans = Simulator(plant), range(5000)
    bare_s, _ = least_cpu_s(lambda: all(simulator.step(0.02) or simulator.read() for _ in scans))
    print(f"  baseline, the simulator alone at rest {100 / bare_s:6.0f}")
    for name in "start-stop", "load-steps", "load-rejection", "flood":
        took_s, outcome = least_cpu_s(lambda name=name: run_trial(plant, load_scenario(name)))
        simulated_s = outcome.trace.origin_s + len(outcome.trace) * plant.scan_s
        print(f"  {name:<38}{simulated_s / took_s:6.0f}")
    print("Equal Francis units at rated power on a grid: CPU time of a scan")
    for units in 1, 2, 4, 8:
        site = {"head_m": 40, "flow_m3s": 0.3, "speed_rpm": 1000, "penstock_length_m": 120}
        plate = Nameplate(name="b", connection="grid", turbine="francis", units=units, **site)
        settle(twin := Twin(Plant.model_validate(estimate_tables(plate)[0])), "rated")
        scan_us = least_cpu_s(lambda twin=twin: twin.run(40))[0] / 2000 * 1e6
        print(f"  {units} units {scan_us:6.0f} µs, {scan_us / units:4.0f} µs each")


def year(record):
    """The record is scaled so that its mean is the reserved flow and 0.8 of the rated flow."""
    gauged = load_river(Path(record))

    def run(plant, pondage=True):
        wanted_m3s = 0.8 * derived.total_flow_m3s(plant) + plant.river.reserved_in(1)
        river = load_river(Path(record), wanted_m3s / mean(gauged.flows_m3s))
        river = river if pondage else unstored(plant, river)
        return cpu_s(lambda: summarise(QuasiSteady(plant, river).run(YEAR_S)))

    print("plant          CPU s   energy MWh   of the study   starts   reserved flow taken m3")
    made_kwh = {}
    for name in shipped_plants():
        took_s, got = run(load_plant(name))
        made_kwh[name] = got["energy_kwh"]
        print(
            f"{name:<14}{took_s:6.1f}{got['energy_kwh'] / 1e3:13.1f}"
            f"{100 * got['energy_kwh'] / got['study_energy_kwh']:13.1f} %{got['starts']:9.0f}"
            f"{got['reserved_flow_taken_m3']:12.3f}"
        )
    tables = load_plant("chanthaburi").model_dump(exclude_unset=True)
    even = Plant.model_validate(tables | {"dispatch": {"sharing": "even"}})
    gain = made_kwh["chanthaburi"] / run(even)[1]["energy_kwh"] - 1
    print(f"Best sharing over an even split at Chanthaburi: {gain:+.1%}")
    gain = made_kwh["bestanca"] / run(load_plant("bestanca"), pondage=False)[1]["energy_kwh"] - 1
    print(f"Pondage over none at Bestança: {gain:+.1%}")


def unstored(plant, river):
    """With no pondage, a flow too small for any turbine is of no use: leave it in the river."""
    least_m3s = least_flow_m3s(plant)
    dues_m3s = map(plant.river.reserved_in, river.months)
    flows_m3s = [
        flow if flow >= due + least_m3s else min(flow, due)
        for flow, due in zip(river.flows_m3s, dues_m3s, strict=True)
    ]
    return River(river.offsets_s, flows_m3s, river.months, river.duration_s)


def day(source="inya", scan_ms=None):
    """One fully dynamic day beside the quasi-steady one. It takes about a quarter of an hour."""
    plant = with_units(load_plant(source), {"sequence.auto_start": True})
    if scan_ms:  # on the grid a longer scan changes little, and saves over half the time
        slower = plant.plant.model_copy(update={"scan_ms": float(scan_ms)})
        plant = plant.model_copy(update={"plant": slower})
    rated_m3s, reserved_m3s = derived.total_flow_m3s(plant), plant.river.reserved_in(1)
    shares = [0.65 + 0.55 * math.sin(math.tau * hour / 24) for hour in range(24)]
    flows_m3s = [reserved_m3s + share * rated_m3s for share in shares]
    river = River([3600.0 * hour for hour in range(24)], flows_m3s, [1] * 24, DAY_S)
    twin, dynamic_kwh = Twin(plant), 0.0
    for second in range(DAY_S):
        if second % 3600 == 0:
            twin.set("inflow_m3s", flows_m3s[second // 3600])
        twin.run(1.0)
        dynamic_kwh += sum(twin.truth[f"{name}.power_kw"] for name in plant.units) / 3600
    starts = sum(event.code == "online" for _, event in twin.events)
    trips = sum(event.kind == "trip" for _, event in twin.events)
    steady = summarise(QuasiSteady(plant, river).run(DAY_S))
    print(f"dynamic       {dynamic_kwh:9.1f} kWh, {starts} starts, {trips} trips")
    print(f"quasi-steady  {steady['energy_kwh']:9.1f} kWh, {steady['starts']:.0f} starts")


if __name__ == "__main__":
    {"speed": speed, "year": year, "day": day}[sys.argv[1]](*sys.argv[2:])
