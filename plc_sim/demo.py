"""The demo's simulator process.

It reads its plant as one line of JSON on standard input, and ends when that input closes, so it
cannot outlive the demo. A datagram socket carries the demo panel's requests.
"""

import asyncio
import json
import logging
import socket
import sys
from dataclasses import asdict

from hydro.plant import Plant
from plc_sim.bench import run_bench
from plc_sim.conditions import conditions_of
from plc_sim.instruments import Instruments
from plc_sim.simulator import Simulator


def _answer(panel: socket.socket, instruments: Instruments, catalogue: object) -> None:
    request = json.loads(panel.recv(65536))
    reply = {"id": request["id"]}
    try:
        for name, value in request["set"].items():
            instruments.set(name, value)
    except ValueError as error:
        reply["error"] = str(error)
    reply["conditions"] = instruments.simulator.conditions
    reply["catalogue"] = catalogue
    panel.send(json.dumps(reply).encode())


async def _serve(plant: Plant, panel: socket.socket) -> None:
    loop = asyncio.get_running_loop()
    instruments = Instruments(plant, Simulator(plant))
    bench = asyncio.create_task(
        run_bench(plant, instruments, host="127.0.0.1", on_ready=lambda: print("ready", flush=True))
    )

    def end() -> None:
        loop.remove_reader(sys.stdin)
        bench.cancel()

    catalogue = {name: asdict(condition) for name, condition in conditions_of(plant).items()}
    loop.add_reader(panel, _answer, panel, instruments, catalogue)
    loop.add_reader(sys.stdin, end)
    await asyncio.wait([bench])
    if not bench.cancelled():
        bench.result()


if __name__ == "__main__":
    logging.basicConfig(level=logging.ERROR)
    asyncio.run(
        _serve(
            Plant.model_validate_json(sys.stdin.readline()),
            socket.socket(fileno=int(sys.argv[1])),
        )
    )
