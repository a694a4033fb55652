"""The simulator in real time, behind the devices of its plant file."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Final

from hydro.plant import Plant
from plc_sim.devices import serve_all
from plc_sim.instruments import Instruments
from plc_sim.simulator import MAX_STEP_S, Simulator

log = logging.getLogger(__name__)

_MAX_CATCH_UP_S: Final = 0.1


async def run_bench(
    plant: Plant, simulator: Simulator, *, host: str, on_ready: Callable[[], None]
) -> None:
    """Serve the plant until cancelled. Raises OSError if a port cannot be had."""
    instruments = Instruments(plant, simulator)
    async with serve_all(plant, instruments, host):
        on_ready()
        await _keep_time(simulator, instruments)


async def _keep_time(simulator: Simulator, instruments: Instruments) -> None:
    origin_s = time.monotonic() - simulator.time_s
    while True:
        await asyncio.sleep(MAX_STEP_S)
        behind_s = time.monotonic() - origin_s - simulator.time_s
        if behind_s > _MAX_CATCH_UP_S:
            log.warning("The simulator fell %.2f s behind real time", behind_s)
            origin_s += behind_s - _MAX_CATCH_UP_S
            behind_s = _MAX_CATCH_UP_S
        instruments.step(behind_s)
