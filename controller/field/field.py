"""All of a plant's devices, as the scan sees them."""

import asyncio
import logging
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from controller.field.driver import Driver
from controller.field.modbus import ModbusDriver
from controller.field.poller import Poller
from hydro.plant import Plant
from hydro.plant.schema.devices import Device
from hydro.plant.signals import Quality


class Inputs(NamedTuple):
    values: dict[str, float]  # good ones only
    ages_s: dict[str, float]


def _driver(device: Device) -> Driver:
    if not device.is_opcua:
        return ModbusDriver(device)
    from controller.field.opcua import OpcUaDriver  # 90 MB, so only where it is needed

    return OpcUaDriver(device)


class Field:
    def __init__(self, plant: Plant) -> None:
        # Both log every failed request. Pollers report each failure once, with its cause.
        for library in "pymodbus", "asyncua":
            logging.getLogger(library).setLevel(logging.CRITICAL)
        self._wait_s = plant.scan_s / 2
        self._pollers = [
            Poller(name, device, _driver(device), self._on_read)
            for name, device in plant.devices.items()
        ]
        self._awaited: list[Poller] = []
        self._all_read = asyncio.Event()

    async def run(self) -> None:
        """Keep every device connected until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            for poller in self._pollers:
                tasks.create_task(poller.run())

    async def read(self) -> Inputs:
        """Ask the devices that are due, and wait half a scan at most for the quick ones."""
        now_s = time.monotonic()
        asked = [poller for poller in self._pollers if poller.request_read(now_s)]
        self._awaited = [poller for poller in asked if poller.round_trip_s < self._wait_s]
        if self._awaited:
            self._all_read.clear()
            deadline = asyncio.get_running_loop().call_later(self._wait_s, self._all_read.set)
            await self._all_read.wait()
            deadline.cancel()
        now_s = time.monotonic()
        inputs = Inputs({}, {})
        for poller in self._pollers:
            age_s = now_s - poller.read_at_s
            if age_s <= poller.stale_after_s:
                for name, value in poller.values.items():
                    if value is not None:
                        inputs.values[name], inputs.ages_s[name] = value, age_s
        return inputs

    def write(self, outputs: Mapping[str, float]) -> None:
        for poller in self._pollers:
            poller.request_write(outputs)

    def signals(self) -> dict[str, tuple[float | None, Quality]]:
        """Return every input's last value, with its quality."""
        now_s = time.monotonic()
        found: dict[str, tuple[float | None, Quality]] = {}
        for poller in self._pollers:
            quality: Quality = (
                "good" if now_s - poller.read_at_s <= poller.stale_after_s else "stale"
            )
            for name, value in poller.values.items():
                found[name] = value, "bad" if value is None else quality
        return found

    def devices(self) -> dict[str, dict[str, Any]]:
        return {
            poller.name: {
                "error": poller.error,
                "round_trip_ms": round(poller.round_trip_s * 1e3, 1),
            }
            for poller in self._pollers
        }

    def _on_read(self) -> None:
        if not any(poller.reading for poller in self._awaited):
            self._all_read.set()
