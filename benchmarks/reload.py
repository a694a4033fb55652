"""The heartbeat and the API with reloads and without: python -m benchmarks.reload

The device is a process of its own, with real-time priority if it may have that, so that a pause
which it sees is the controller's.
"""

import argparse
import asyncio
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median

import httpx

from hydro.plant.writing import plant_toml
from rigs.bench_logic import bench_plant
from rigs.field import at
from rigs.mock_plant import MockPlant
from rigs.processes import HEADRACE, Api, Process, headrace, wait_for

FIRST_PROBE = 300


class Watched(MockPlant):
    def __init__(self, plant, longest_s):
        super().__init__(plant)
        self._longest_s = longest_s

    def _note(self, name, value):
        before_s = self.changed_s.get(name)
        super()._note(name, value)
        if name == "heartbeat" and before_s:
            self._longest_s.value = max(self._longest_s.value, self.changed_s[name] - before_s)


async def serve_device(pipe, longest_s, probes):
    async with Watched(bench_plant({}), longest_s) as mock:
        mock.put("input", FIRST_PROBE, *range(probes))
        pipe.send(mock.tables())
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(30))
        await asyncio.Event().wait()


def reload_often(tables, folder, count):
    """Each reload adds an input and an alarm on it. Return how long each took."""
    took_s = []
    for number in range(count):
        name = f"probe_{number}"
        tables["devices"]["mock"]["points"][name] = at("input", FIRST_PROBE + number)
        tables.setdefault("signals", {})[name] = {"unit": "mm"}
        tables.setdefault("alarms", {})[f"{name}_high"] = {"when": f"{name} > 1000"}
        (folder / "plant.toml").write_text(plant_toml(tables, heading="A mock plant"))
        began_s = time.monotonic()
        headrace("reload", "--data", folder / "data", check=True)
        took_s.append(time.monotonic() - began_s)
    return took_s


def watch(title, api, longest_s, *work):
    missed, longest_s.value = api.status()["scan"]["overruns"], 0.0
    with ThreadPoolExecutor(1) as thread:
        working, answers_s = thread.submit(*work), [time.monotonic()]
        while not working.done():
            with suppress(httpx.TransportError):  # the former service closed this connection
                assert api.unit()["state"] == "running"
                answers_s.append(time.monotonic())
            time.sleep(0.2)
    api_s = max(later - earlier for earlier, later in pairwise(answers_s))
    missed = api.status()["scan"]["overruns"] - missed
    print(f"{title:16}{1e3 * longest_s.value:14.0f}{api_s:8.1f}{missed:14}")
    return working.result()


def main(folder, count):
    (ours, theirs), longest_s = multiprocessing.Pipe(), multiprocessing.RawValue("d")
    multiprocessing.Process(
        target=lambda: asyncio.run(serve_device(theirs, longest_s, count)), daemon=True
    ).start()
    tables, path, data = ours.recv(), folder / "plant.toml", folder / "data"
    path.write_text(plant_toml(tables, heading="A mock plant"))
    token = headrace("token", "add", "bench", "--role", "engineer", "--data", data).stdout.strip()
    command = [HEADRACE, "run", path, "--data", data, "--listen", "127.0.0.1:0"]
    process = Process(command, folder / "log")
    try:
        api = Api(process.wait_for_output(r"http://127.0.0.1:\d+")[0], token)
        wait_for(lambda: api.command("start").status_code == 202)
        api.wait_for_state("running")
        print(f"{'Longest pause':16}{'heartbeat, ms':>14}{'API, s':>8}{'scans missed':>14}")
        took_s = watch(f"{count} reloads", api, longest_s, reload_often, tables, folder, count)
        watch("as long without", api, longest_s, time.sleep, sum(took_s))
        real_time = api.status()["scan"]["real_time"]
        print(f"A reload took {median(took_s):.1f} s in the median. Real time: {real_time}")
    finally:
        process.kill()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reloads", type=int, default=10)
    with tempfile.TemporaryDirectory() as work:
        main(Path(work), parser.parse_args().reloads)
