"""One device's conversation, in a task of its own so that it can delay nothing else."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from typing import Final

from controller.field.driver import DeviceError, Driver
from hydro.plant import codec, signals
from hydro.plant.schema.devices import Device

log = logging.getLogger(__name__)

_STALE_AFTER_S: Final = 0.5
_RETRY_S: Final = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)


class Poller:
    def __init__(
        self, name: str, device: Device, driver: Driver, on_read: Callable[[], None]
    ) -> None:
        self.name = name
        self._device, self._driver, self._on_read = device, driver, on_read
        self._contacts = {n: signals.describe(n).is_contact for n in device.points}
        self._outputs = [
            n for n in device.points if signals.is_output(n) and n != signals.HEARTBEAT
        ]
        self._period_s = (device.poll_ms or 0) / 1000
        self._wake = asyncio.Event()
        self._due_s = 0.0
        self._to_write: Mapping[str, float] | None = None
        self._heartbeat = 0
        self._serving = self._asked = False
        self.stale_after_s = max(_STALE_AFTER_S, 2.5 * self._period_s)
        self.values: dict[str, float | None] = dict.fromkeys(
            n for n in device.points if not signals.is_output(n)
        )
        self.read_at_s = 0.0
        self.round_trip_s = 0.0
        self.reading = False
        self.error: str | None = None

    def request_read(self, now_s: float) -> bool:
        """Start a read if one is due and the device is free."""
        if not self._serving or self.reading or now_s < self._due_s:
            return False
        self._due_s = now_s + 0.9 * self._period_s
        self.reading = self._asked = True
        self._wake.set()
        return True

    def request_write(self, outputs: Mapping[str, float]) -> None:
        """Replace whatever waits to be written. Only a scan that asked for a read may write."""
        if self._asked:
            self._to_write = outputs
            self._asked = False
            self._wake.set()

    async def run(self) -> None:
        failures = 0
        while True:
            try:
                await self._driver.connect()
                # Read first: what the logic decided before the outage must not be written.
                await self._read()
                self._serving = True
                while True:
                    await self._serve_once()
                    failures = 0
                    self._report(None)
            except DeviceError as error:
                self._report(str(error))
            finally:
                self._serving = self._asked = self.reading = False
                self._to_write = None
                self.values = dict.fromkeys(self.values)
                self._on_read()
                await self._driver.close()
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def _serve_once(self) -> None:
        await self._wake.wait()
        self._wake.clear()
        if self._to_write is not None:
            outputs, self._to_write = self._to_write, None
            await self._write(outputs)
        if self.reading:
            await self._read()

    async def _read(self) -> None:
        started_s = time.monotonic()
        raws = await self._driver.read()
        points = self._device.points
        self.values = {
            name: None
            if raw is None
            else codec.to_value(points[name], raw, contact=self._contacts[name])
            for name, raw in raws.items()
        }
        self.read_at_s, self.round_trip_s = started_s, time.monotonic() - started_s
        self.reading = False
        self._on_read()

    async def _write(self, outputs: Mapping[str, float]) -> None:
        points = self._device.points
        raws = {
            name: codec.to_raw(points[name], outputs[name], contact=self._contacts[name])
            for name in self._outputs
            if name in outputs
        }
        if beat := points.get(signals.HEARTBEAT):
            # Counted by writes, so that a coil toggles on a device that is polled slowly too.
            self._heartbeat = (self._heartbeat + 1) % (2 if codec.is_bit(beat) else 128)
            raws[signals.HEARTBEAT] = self._heartbeat << (beat.bit or 0)
        if raws:
            await self._driver.write(raws)

    def _report(self, error: str | None) -> None:
        if (error is None) != (self.error is None):
            log.warning("Device %s: %s", self.name, error or "answers again")
        self.error = error
