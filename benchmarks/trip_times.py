"""Trip times over Modbus TCP on loopback: from a register's change to the trip output's write.

The controller is the real `headrace run`. The baseline is a bare pymodbus loop with one timer,
on the same kind of server. Run from the repository: python -m benchmarks.trip_times
"""

import asyncio
import math
import random
import statistics
import struct
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from pymodbus.client import ModbusTcpClient

from controller.logic.protection.curves import CURVES
from rigs.bench_logic import RATED_A, bench_plant
from rigs.field import until
from rigs.mock_plant import MockPlant
from rigs.processes import HEADRACE, Api, Process, headrace, wait_for

SCAN_S, DELAY_S, REPEATS = 0.02, 0.2, 3
TRIP = "g1.trip_command"
PHASES = [f"g1.current_l{n}_a" for n in (1, 2, 3)]
Case = tuple[dict, dict[str, float], float]  # setting, injected values, time by the formula


def definite(pickup_pct: float, signal: str, value: float) -> Case:
    return {"pickup_pct": pickup_pct, "delay_s": DELAY_S}, {signal: value}, DELAY_S


def level(stop_m: float, signal: str, value: float) -> Case:
    return {"stop_m": stop_m, "delay_s": DELAY_S}, {signal: value}, DELAY_S


def curve(name: str) -> Case:
    a, p, b, _ = CURVES[name]
    setting = {"pickup_pct": 120, "curve": name, "time_multiplier": 0.02}
    return setting, {"g1.current_a": 6 * RATED_A}, 0.02 * (a / (5**p - 1) + b)


# Elements that would answer to each other's values are in different groups.
GROUPS: list[dict[str, Case]] = [
    {
        "overspeed": definite(160, "g1.speed_rpm", 1650),
        "short_circuit": definite(250, "g1.current_a", 3 * RATED_A),
        "reverse_power": definite(5, "g1.power_kw", -6),
        "overvoltage": definite(115, "g1.voltage_v", 470),
        "undervoltage": definite(85, "g1.voltage_v", 330),
        "underfrequency": definite(95, "g1.speed_rpm", 940),
        "loss_of_mains": ({"delay_s": DELAY_S}, {"bus_frequency_hz": 49}, DELAY_S),
        "unbalance": definite(15, PHASES[0], RATED_A),
        "earth_fault": definite(10, "g1.earth_current_a", RATED_A),
        "differential": definite(10, "g1.differential_current_a", RATED_A),
        "loss_of_excitation": definite(40, "g1.reactive_power_kvar", -60),
        "temperature": ({"delay_s": DELAY_S}, {"g1.bearing_1_temperature_c": 90}, DELAY_S),
        "gas": ({}, {"g1.gas_contact": 1}, 0),
        "external": ({}, {"g1.external_contact": 1}, 0),
        "mains_relay": ({}, {"g1.mains_relay_contact": 1}, 0),
        "low_headwater": level(126.9, "headwater_level_m", 126.8),
        "high_tailwater": level(88, "tailwater_level_m", 89),
        "rack_loss": level(1, "rack_loss_m", 1.1),
        "overpressure": definite(150, "g1.pressure_head_m", 62),
        "penstock_burst": definite(25, "g1.flow_m3s", 0.6),
        "low_dc_voltage": definite(85, "dc_voltage_v", 20),
        "low_oil_pressure": definite(70, "g1.oil_pressure_bar", 60),
        "signal_loss": ({}, {"g1.speed_rpm": math.nan}, 1.0),
    },
    {
        "overfrequency": definite(104, "g1.speed_rpm", 1045),
        "speed_mismatch": definite(5, "g1.speed_2_rpm", 1100),
        "post_acceleration": definite(150, "g1.current_a", 2 * RATED_A),
    },
    *({"overcurrent": curve(name)} for name in CURVES),
]


@asynccontextmanager
async def controlled(cases: dict[str, Case], folder: Path) -> AsyncIterator[tuple[MockPlant, Api]]:
    armed = {code: case[0] for code, case in cases.items() if code != "signal_loss"}
    plant = bench_plant(armed, {"units/g1/turbine/gate_close_s": 1}, PHASES)
    async with MockPlant(plant) as mock:
        token = headrace("token", "add", "bench", "--role", "engineer", "--data", folder).stdout
        path = mock.write_file(folder / "plant.toml")
        command = HEADRACE, "run", path, "--data", folder, "--listen", "127.0.0.1:0"
        process = Process(command, folder / "log")
        try:
            url = await asyncio.to_thread(process.wait_for_output, r"http://127.0.0.1:\d+")
            yield mock, await asyncio.to_thread(Api, url[0], token.strip())
        finally:
            process.kill()


def bring_online(api: Api) -> None:
    def send(**body: object) -> bool:
        return api.post("/api/v1/units/g1/commands", json=body).is_success

    wait_for(lambda: not any("is present" in why for why in api.unit()["blocked_by"]))
    wait_for(lambda: send(command="reset", at_plant=True))
    wait_for(lambda: not api.unit()["blocked_by"] and send(command="start"))
    api.wait_for_state("running")


async def time_trip(mock: MockPlant, values: dict[str, float]) -> float:
    await until(lambda: mock.outputs.get(TRIP) == 0)
    await asyncio.sleep(random.uniform(0, SCAN_S))
    mock.set(values)
    began_s = time.monotonic()
    await until(lambda: mock.outputs[TRIP])
    mock.heal()
    return mock.changed_s[TRIP] - began_s


def bare_loop(port: int, speed_at: int, trip_at: int) -> None:
    client, since_s = ModbusTcpClient("127.0.0.1", port=port), None
    while True:
        time.sleep(SCAN_S - time.monotonic() % SCAN_S)
        words = client.read_input_registers(speed_at, count=2).registers
        now_s = time.monotonic()
        too_fast = struct.unpack(">f", struct.pack(">HH", *words))[0] > 1600
        since_s = (since_s or now_s) if too_fast else None
        tripped = too_fast and now_s - since_s >= DELAY_S
        client.write_registers(trip_at, list(struct.unpack(">HH", struct.pack(">f", tripped))))


async def baseline() -> list[float]:
    async with MockPlant(bench_plant({})) as mock:
        points = mock.tables()["devices"]["mock"]["points"]
        places = [mock.port, points["g1.speed_rpm"]["address"], points[TRIP]["address"]]
        command = sys.executable, "-m", __spec__.name, *map(str, places)
        bare = await asyncio.create_subprocess_exec(*command)
        try:
            return [await time_trip(mock, {"g1.speed_rpm": 1650}) - DELAY_S for _ in range(30)]
        finally:
            bare.kill()
            await bare.wait()


def show(label: str, late_s: list[float]) -> None:
    figures = (f"{1e3 * pick(late_s):.0f}" for pick in (min, statistics.median, max))
    print(f"| {label} | {len(late_s)} |", " | ".join(figures), "|", flush=True)


async def main() -> int:
    print("| Element | Trips | Later than the formula, ms: least | median | most |")
    print("|---|---|---|---|---|")
    everything: list[float] = []
    for cases in GROUPS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            async with controlled(cases, Path(folder)) as (mock, api):
                for code, (setting, values, formula_s) in cases.items():
                    late_s = []
                    for _ in range(REPEATS):
                        await asyncio.to_thread(bring_online, api)
                        late_s.append(await time_trip(mock, values) - formula_s)
                        trips = await asyncio.to_thread(wait_for, lambda: api.unit()["trips"])
                        assert trips[0] == code, trips
                        if code == "loss_of_mains" or setting.get("curve", "").startswith("ieee"):
                            await asyncio.sleep(1)  # these remember the last fault for a while
                    show(setting.get("curve", code), late_s)
                    everything += late_s
    show("all of these", everything)
    show("bare pymodbus loop", await baseline())
    return min(everything) < 0


if __name__ == "__main__":
    if sys.argv[1:]:
        bare_loop(*map(int, sys.argv[1:]))
    sys.exit(asyncio.run(main()))
