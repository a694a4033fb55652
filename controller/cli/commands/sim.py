import asyncio
from contextlib import suppress
from typing import Annotated

import typer

from controller.cli.shared import PlantArgument, load_wired_plant


def sim(
    plant: PlantArgument,
    bind: Annotated[
        str, typer.Option(metavar="HOST", help="The address to serve on.")
    ] = "127.0.0.1",
) -> None:
    """Simulate the plant in real time, and serve its devices at the file's ports."""
    from plc_sim import Simulator
    from plc_sim.bench import run_bench

    loaded = load_wired_plant(plant)

    def announce() -> None:
        for name, device in loaded.devices.items():
            print(f"Serving {name} at {device.scheme}://{bind}:{device.endpoint[1]}", flush=True)

    with suppress(KeyboardInterrupt):
        asyncio.run(run_bench(loaded, Simulator(loaded), host=bind, on_ready=announce))
