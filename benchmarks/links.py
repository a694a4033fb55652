"""What a flood on the links costs the scan and the page, beside the same plant left in peace."""

import argparse
import asyncio
import itertools
import multiprocessing
import os
import statistics
import struct
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import aiomqtt

from controller.web.accounts import Accounts, Identity
from rigs.peers import Mosquitto
from rigs.plants import free_port, tables, write_on_free_ports
from rigs.processes import HEADRACE, Api, Process, wait_for

SIGNALS = ("g1.power_kw", "g1.speed_rpm", "g1.gate_pct", "headwater_level_m", "bus_voltage_v")
READ = bytes.fromhex("0001 0000 0006 01 04 0000 000a")
WRITE = bytes.fromhex("0001 0000 000b 01 10 0000 0002 04")
STARTDT = bytes.fromhex("68 04 07000000")
TESTFR = bytes.fromhex("68 04 43000000")


def links(modbus: int, iec104: int, broker: str) -> dict:
    floats = {
        name: {"table": "input", "address": 2 * n, "type": "float32"}
        for n, name in enumerate(SIGNALS)
    }
    floats["power_limit_kw"] = {"table": "holding", "address": 0, "type": "float32"}
    objects = {name: {"address": n} for n, name in enumerate(SIGNALS, 1)}
    allow = {"allow": ["127.0.0.1"]}
    return {
        "serve/trader": {"url": f"modbus-tcp://127.0.0.1:{modbus}", "points": floats} | allow,
        "serve/dso": {"url": f"iec104://127.0.0.1:{iec104}", "points": objects} | allow,
        "mqtt": {"url": broker, "home_assistant": True, "role": "operator"},
    }


async def pour(port: int, data: bytes) -> None:
    """Send it over and over without waiting for answers, and call again when hung up on."""
    while True:
        with suppress(OSError):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            try:
                while True:
                    writer.write(data)
                    await writer.drain()
                    if not await reader.read(65_536):
                        break
            finally:
                writer.close()


async def publish(port: int) -> None:
    async with aiomqtt.Client("127.0.0.1", port) as client:
        while True:
            for _ in range(20):
                await client.publish("headrace/command/g1", '{"command": "start", "time": 1}')
            await asyncio.sleep(0.01)


def flood(modbus: int, iec104: int, broker: int) -> None:
    writes = b"".join(WRITE + struct.pack(">f", kw) for kw in (10, 20))
    streams = [(modbus, 50 * READ)] * 5 + [(iec104, STARTDT + 50 * TESTFR)] * 5
    streams += [(modbus, writes), (modbus, bytes(range(256))), (iec104, bytes(range(256)))]

    async def all_at_once() -> None:
        await asyncio.gather(publish(broker), *itertools.starmap(pour, streams))

    asyncio.run(all_at_once())


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(label: str, api: Api, pids: list[int], seconds: float) -> None:
    def counts() -> list[float]:
        scan, found = api.status()["scan"], api.get("/api/v1/links").json()["links"]
        dealt_with = sum(link["messages"] + link["refused"] for link in found)
        return [time.monotonic(), scan["count"], scan["overruns"], dealt_with, *map(cpu_s, pids)]

    before, answers_ms = counts(), []
    while time.monotonic() - before[0] < seconds:
        asked_s = time.perf_counter()
        api.status()
        answers_ms.append(1e3 * (time.perf_counter() - asked_s))
        time.sleep(0.1)
    span_s, scans, missed, messages, *cpus = (b - a for a, b in zip(before, counts(), strict=True))
    print(
        f"| {label} | {messages / span_s:.0f} | {statistics.median(answers_ms):.1f} "
        f"| {max(answers_ms):.0f} | {missed:.0f} of {scans + missed:,.0f} | "
        + " | ".join(f"{100 * each / span_s:.0f}" for each in cpus)
        + " |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds = parser.parse_args().seconds
    with TemporaryDirectory(ignore_cleanup_errors=True) as name, ExitStack() as stack:
        folder, numbers = Path(name), itertools.count()

        def spawn(*command: object) -> Process:
            stack.callback((process := Process(command, folder / f"{next(numbers)}.log")).kill)
            return process

        broker, ports = Mosquitto(spawn, folder), (free_port(), free_port())
        path = write_on_free_ports(folder / "plant.toml", tables(links(*ports, broker.url)))
        (data := folder / "data").mkdir()
        token = Accounts(data).add_token(Identity("bench", "viewer"), "benchmark")
        spawn(HEADRACE, "sim", path).wait_for_output("Serving")
        controller = spawn(HEADRACE, "run", path, "--data", data, "--listen", "127.0.0.1:0")
        api = Api(controller.wait_for_output(r"http://127.0.0.1:\d+")[0], token)
        wait_for(lambda: all(link["up"] for link in api.get("/api/v1/links").json()["links"]))
        pids = [controller.popen.pid, *controller.children()]
        print("| Case | Messages a second | Status, median ms | Worst, ms | Scans missed ", end="")
        print("| Scan, % of a core | Service |")
        measure("In peace", api, pids, seconds)
        crowd = multiprocessing.get_context("spawn").Process(
            target=flood, args=(*ports, broker.port)
        )
        crowd.start()
        stack.callback(crowd.kill)
        wait_for(lambda: api.status()["limits"])
        measure("Flooded", api, pids, seconds)
        assert crowd.is_alive()
        assert "Traceback" not in controller.output, controller.output


if __name__ == "__main__":
    main()
