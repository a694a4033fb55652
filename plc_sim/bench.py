"""The simulator in real time, behind the devices of its plant file."""

import asyncio
import importlib
import logging
import socket
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Final

from hydro.plant import Plant
from plc_sim.devices.image import DeviceImage
from plc_sim.simulator import MAX_STEP_S, Simulator

log = logging.getLogger(__name__)

# Imported on demand: asyncua alone costs a second and 90 MB.
_SERVERS: Final = {"modbus-tcp": "plc_sim.devices.modbus", "opc.tcp": "plc_sim.devices.opcua"}
_MAX_CATCH_UP_S: Final = 0.1


async def run_bench(
    plant: Plant, simulator: Simulator, *, host: str, on_ready: Callable[[], None]
) -> None:
    """Serve the plant until cancelled. Raises OSError if a port cannot be had."""
    images = [DeviceImage(device, simulator) for device in plant.devices.values()]
    ports = defaultdict(list)
    for image in images:
        ports[image.device.scheme, image.device.endpoint[1]].append(image)
    async with AsyncExitStack() as stack:
        for (scheme, port), group in ports.items():
            _require_free(host, port)
            serve = importlib.import_module(_SERVERS[scheme]).serve
            await stack.enter_async_context(serve(group, host, port))
        on_ready()
        await _keep_time(simulator, images)


def _require_free(host: str, port: int) -> None:
    # The libraries log a traceback for a port in use, and hide the reason.
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        raise OSError(f"cannot serve a device on {host}:{port}: {error.strerror}") from None


async def _keep_time(simulator: Simulator, images: list[DeviceImage]) -> None:
    origin_s = time.monotonic() - simulator.time_s
    while True:
        await asyncio.sleep(MAX_STEP_S)
        behind_s = time.monotonic() - origin_s - simulator.time_s
        if behind_s > _MAX_CATCH_UP_S:
            log.warning("The simulator fell %.2f s behind real time", behind_s)
            origin_s += behind_s - _MAX_CATCH_UP_S
            behind_s = _MAX_CATCH_UP_S
        simulator.step(behind_s)
        values = simulator.read()
        for image in images:
            image.refresh(values)
