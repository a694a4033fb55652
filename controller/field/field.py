"""All of a plant's devices, as the scan sees them."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from controller.field.latch import Latch
from controller.field.links import READ_BACK, Links, inputs_only
from controller.field.modbus.device import ModbusDriver
from controller.field.modbus.watchdog import Watchdog
from controller.field.poller import Poller
from controller.field.supply import Supply
from hydro.plant import Plant, observing, watchdogs
from hydro.plant.rules.links import OLDEST_VITAL_S, is_metered, supply_of, vital_inputs
from hydro.plant.schema.devices import Device
from hydro.plant.schema.schedule import PLAN_SETPOINT
from hydro.plant.signals import Quality

_T = TypeVar("_T")


class Inputs(NamedTuple):
    values: dict[str, float]  # good ones only
    ages_s: dict[str, float]


class Field:
    def __init__(self, plant: Plant, *, observe: bool = False, advise: bool = False) -> None:
        """With `observe` the drivers are never told of any output, so they cannot write."""
        self._observe, self._advise, self._wait_s = observe, advise, plant.scan_s / 2
        devices = self._devices(plant)
        self._links = Links(devices)
        self._pollers = [self._poller(plant, name, device) for name, device in devices.items()]
        self._find_supplies(plant)
        self._tasks: asyncio.TaskGroup | None = None
        self._polling: dict[Poller, asyncio.Task[None]] = {}
        self._known = plant.wired - plant.computed
        self._tried: frozenset[str] = frozenset()  # inputs that the logic does not know yet
        self._unseen: set[str] = set()  # those of them that have had no good value
        self._awaited: list[Poller] = []
        self._all_read, self._all_seen = asyncio.Event(), asyncio.Event()
        self._inputs = Inputs({}, {})

    def _devices(self, plant: Plant) -> dict[str, Device]:
        self._read_back = observing.read_back(plant) if self._observe else frozenset()
        self._read_back -= {PLAN_SETPOINT} if self._advise else set()
        observed = inputs_only(plant.devices, self._read_back, advise=self._advise)
        return observed if self._observe else plant.devices

    def _find_supplies(self, plant: Plant) -> None:
        self._supplies = [
            (poller, Supply(plant, voltage))
            for poller in self._pollers
            if (voltage := supply_of(poller.device)) and all(map(is_metered, poller.device.points))
        ]

    def _poller(self, plant: Plant, name: str, device: Device) -> Poller:
        oldest_s = {} if self._observe else dict.fromkeys(vital_inputs(plant), OLDEST_VITAL_S)
        driver, watchdog = self._links.driver(name, device), None
        if device.watchdog and watchdogs.outputs_of(device) and isinstance(driver, ModbusDriver):
            watchdog = Watchdog(device, driver, Latch(plant, device))
        return Poller(
            name,
            device,
            driver,
            scan_s=plant.scan_s,
            slack_s=self._links.slack_s(device),
            oldest_s=oldest_s,
            on_read=self._on_read,
            watchdog=watchdog,
        )

    async def run(self) -> None:
        """Keep every device connected until cancelled."""
        try:
            async with asyncio.TaskGroup() as self._tasks:
                for poller in self._pollers:
                    self._polling[poller] = self._tasks.create_task(poller.run())
        finally:
            self._links.close()

    def try_inputs(self, plant: Plant) -> None:
        """Read what this plant adds, but show it to nobody yet. Raises DeviceError.

        The plant that runs takes such a try back. No output and no connection is disturbed.
        """
        devices, pollers = self._devices(plant), {poller.name: poller for poller in self._pollers}
        self._tried = plant.wired - plant.computed - self._known
        self._unseen = set(self._tried)
        for poller in [each for each in self._pollers if each.name not in devices]:
            self._pollers.remove(poller)
            self._polling.pop(poller).cancel()
        self._links.keep_only(devices.values())
        for name, device in devices.items():
            if name not in pollers:
                assert self._tasks
                self._links.add(device)
                self._pollers.append(poller := self._poller(plant, name, device))
                self._polling[poller] = self._tasks.create_task(poller.run())
            elif device != pollers[name].device:
                pollers[name].take_inputs(device)
        self._find_supplies(plant)

    async def await_tried(self, within_s: float) -> None:
        """Return once each has had a good value, or when the time is up."""
        self._all_seen.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(within_s if self._unseen else 0):
                await self._all_seen.wait()

    def keep_tried(self, plant: Plant) -> None:
        self._known, self._tried = self._known | self._tried, frozenset()
        for watchdog in filter(None, (poller.watchdog for poller in self._pollers)):
            watchdog.latch.follow(plant)

    async def read(self, *, with_tried: bool = False) -> Inputs:
        """Ask the devices that are due, and wait half a scan at most for the quick ones."""
        now_s = time.monotonic()
        slow = [poller for poller in self._pollers if not poller.is_quicker_than(self._wait_s)]
        self._awaited = [p for p in self._pollers if p not in slow and p.request_read(now_s)]
        if self._awaited:
            self._all_read.clear()
            deadline = asyncio.get_running_loop().call_later(self._wait_s, self._all_read.set)
            await self._all_read.wait()
            deadline.cancel()
        # These start only when the scan next yields, so its writes go ahead of them.
        for poller in slow:
            poller.request_read(now_s)
        now_s = time.monotonic()
        self._inputs = Inputs({}, {})
        for poller in self._pollers:
            poller.collect(now_s, *self._inputs)
        if self._read_back:
            self._inputs = Inputs(*map(self._named, self._inputs))
        for name in () if with_tried else self._tried & self._inputs.values.keys():
            del self._inputs.values[name], self._inputs.ages_s[name]
            self._unseen.discard(name)
            if not self._unseen:
                self._all_seen.set()
        for poller, supply in self._supplies:
            poller.is_powered = supply.is_on(self._inputs.values, now_s)
        return self._inputs

    def write(self, outputs: Mapping[str, float]) -> None:
        """Hand over a scan's outputs. Only this advances the heartbeats."""
        now_s = time.monotonic()
        for poller in self._pollers:
            poller.request_write(outputs, self._inputs.values, now_s)

    def reset_watchdogs(self, unit: str | None) -> list[str]:
        """Pass on a person's reset of a unit, and name the devices whose watchdogs it concerns."""
        concerned = []
        for poller in self._pollers:
            watchdog = poller.watchdog
            if watchdog and unit in watchdog.latch.units and not watchdog.is_armed:
                watchdog.latch.ask_reset(time.monotonic())
                watchdog.try_afresh()
                concerned.append(poller.name)
        return concerned

    def undelivered(self) -> list[str]:
        """Name the outputs that are not getting through; `alarms` says why."""
        now_s = time.monotonic()
        return [name for poller in self._pollers for name in poller.undelivered(now_s)]

    def signals(self) -> dict[str, tuple[float | None, Quality]]:
        """Return each signal's last value and quality. An output is good if its device takes it."""
        now_s = time.monotonic()
        every = {name: found for poller in self._pollers for name, found in poller.signals(now_s)}
        return {n: found for n, found in self._named(every).items() if n not in self._tried}

    def devices(self) -> dict[str, dict[str, Any]]:
        return {
            poller.name: {
                "error": poller.error,
                "points": self._named(poller.flaws()),
                "round_trip_ms": round(poller.round_trip_s * 1e3, 1),
                "failures": poller.failures,
            }
            for poller in self._pollers
        }

    def alarms(self) -> dict[str, str]:
        """Return an alarm for each device that is lost, unguarded, or refuses an output."""
        return {
            f"device_{poller.name}": f"Device {poller.name}: {trouble}."
            for poller in self._pollers
            if (trouble := poller.trouble())
        }

    def _named(self, found: dict[str, _T]) -> dict[str, _T]:
        """Give what was read back the output's own name."""
        for name in self._read_back:
            if name + READ_BACK in found:
                found[name] = found.pop(name + READ_BACK)
        return found

    def _on_read(self) -> None:
        if not any(poller.reading for poller in self._awaited):
            self._all_read.set()
