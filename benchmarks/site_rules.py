"""CPU time that the owner's signals and rules add to a scan: `python -m benchmarks.site_rules`.

The plants take turns, each against its own simulator process over Modbus TCP. A scan is the real
one: read, logic, write and the trip recorder's row, with the status and saved state every tenth.
"""

import asyncio
import re
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from controller.field.field import Field
from controller.logic.controller import Controller
from controller.logic.core.messages import Snapshot
from controller.records.recorder import TripRecorder
from hydro.plant import load_plant
from rigs.bench_logic import Bench
from rigs.owners import with_rules
from rigs.plants import write_on_free_ports
from rigs.processes import HEADRACE, Process

SCANS, ROUNDS = 30, 15
PARTS = ("Read and write", "Logic", "Trip record", "Status and saved state")


def many_rules():
    """500 signals, 100 of them computed; 150 alarms, 10 limits and 40 pieces of equipment."""
    lines = ["[signals]"]
    lines += [f"n{n} = {{ range = [0, 100] }}" for n in range(240)]
    lines += [f'c{n}.kind = "contact"' for n in range(120)]
    lines += [f'o{n}_command.kind = "contact"' for n in range(40)]
    lines += [f'd{n}.value = "abs(n{n} - n{n + 100}) / 2"' for n in range(100)]
    lines += ["[alarms]"]
    for n in range(150):
        when = (
            f"d{n} > 7.1 and g1.state == 'running'" if n < 100 else f"n{n + 90} > 80 or c{n - 100}"
        )
        lines += [f'a{n} = {{ when = "{when}", delay_s = 3, action = "quick_stop" }}']
    lines += ["[limits]", *(f'l{n} = {{ when = "c{50 + n}", power_pct = 60 }}' for n in range(10))]
    lines += ["[equipment]"]
    for n in range(40):
        keys = f'on_when = "c{60 + n}", off_when = "n{n} < 5", every_s = {4 + n / 10}, run_s = 1'
        lines += [f'e{n} = {{ output = "o{n}_command", {keys}, longest_run_s = 60 }}']
    # Every number differs from each reading to the next.
    lines += ["[simulation.signals]", *(f"n{n}.drift_per_s = 0.01" for n in range(240))]
    return "\n".join(lines)


def tables_of(text):
    return with_rules(text).model_dump(exclude_unset=True)


def polled_slowly():
    """The same, with the owner's inputs on a device that is read five times a second."""
    tables = tables_of(many_rules())
    points = tables["devices"]["station-plc"]["points"]
    own = [name for name in tables["signals"] if name in points and "_command" not in name]
    moved = {name: points.pop(name) for name in own}
    tables["devices"]["own"] = {"url": "modbus-tcp://127.0.0.1", "poll_ms": 200, "points": moved}
    return tables


class Scanner:
    def __init__(self, plant, folder):
        self.field, self.logic = Field(plant), Controller(plant)
        self.recorder, self.rounds_s = TripRecorder(plant, folder, self.logic), []

    async def round(self):
        spent_s, began_s = dict.fromkeys(PARTS, 0.0), time.thread_time()

        def timed(part, work, *arguments):
            started_s, result = time.thread_time(), work(*arguments)
            spent_s[part] += time.thread_time() - started_s
            return result

        for count in range(SCANS):
            snapshot = Snapshot(time.monotonic(), *await self.field.read())
            report = timed("Logic", self.logic.step, snapshot)
            self.field.write(report.outputs)
            timed("Trip record", self.recorder.add, snapshot, report)
            if count % 10 == 0:
                for work in (
                    self.field.signals,
                    self.logic.computed,
                    self.logic.status,
                    self.logic.saved_state,
                ):
                    timed("Status and saved state", work)
            await asyncio.sleep(0.02)
        spent_s["Read and write"] = time.thread_time() - began_s - sum(spent_s.values())
        self.rounds_s.append(spent_s)

    def median_ms(self, part):
        return 1e3 * statistics.median(each[part] for each in self.rounds_s) / SCANS


def warm_ms(plant):
    """The logic alone, scan after scan with no pause in which the caches go cold."""
    bench, rounds_s = Bench(plant), []
    numbers = [name for name in bench.values if re.fullmatch(r"n\d+", name)]
    for scan in range(SCANS * ROUNDS):
        values = bench.values | dict.fromkeys(numbers, 50 + scan / 1000)
        started_s = time.thread_time()
        bench.logic.step(Snapshot(plant.scan_s * (1 + scan), values))
        rounds_s.append(time.thread_time() - started_s)
    return 1e3 * statistics.median(rounds_s)


async def measure(plants, folder):
    scanners = [Scanner(plant, folder) for plant in plants]
    tasks = [asyncio.create_task(each.field.run()) for each in scanners]
    for _ in range(ROUNDS):
        for each in scanners:
            await each.round()
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    return scanners


def main():
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, plants = Path(name), []
        for count, tables in enumerate((tables_of(""), tables_of(many_rules()), polled_slowly())):
            path = write_on_free_ports(folder / f"{count}.toml", tables)
            simulator = Process([HEADRACE, "sim", path], folder / f"{count}.log")
            stack.callback(simulator.kill)
            simulator.wait_for_output("Serving")
            plants.append(load_plant(path))
        scanners = asyncio.run(measure(plants, folder))
    print(f"{'ms of CPU a scan':<26}{'Without':>9}{'Added':>9}{'Added, poll_ms = 200':>22}")
    rows = {part: [each.median_ms(part) for each in scanners] for part in PARTS}
    rows["All"] = list(map(sum, zip(*rows.values(), strict=True)))
    rows["Logic, with warm caches"] = list(map(warm_ms, plants))
    for part, (plain, whole, slow) in rows.items():
        print(f"{part:<26}{plain:>9.2f}{whole - plain:>9.2f}{slow - plain:>22.2f}")


if __name__ == "__main__":
    main()
