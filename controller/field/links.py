"""A driver for each device, and one link for those that share it."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Final

from controller.field.driver import Driver
from controller.field.modbus.device import ModbusDriver
from controller.field.modbus.link import Link
from hydro.plant import signals
from hydro.plant.schema.devices import Device
from hydro.plant.schema.schedule import PLAN_SETPOINT

READ_BACK: Final = " (read back)"  # with this after it, no name is an output's


def inputs_only(
    devices: Mapping[str, Device], read_back: Collection[str] = (), *, advise: bool = False
) -> dict[str, Device]:
    """Return the devices without their outputs: a driver made from one has nowhere to write.

    With `advise`, the plan's set-point and the heartbeat beside it stay.
    """
    found = {}
    for name, device in devices.items():
        kept = (PLAN_SETPOINT, signals.HEARTBEAT) * (advise and PLAN_SETPOINT in device.points)
        points = {n: p for n, p in device.points.items() if n in kept or not signals.is_output(n)}
        points |= {n + READ_BACK: point for n, point in device.points.items() if n in read_back}
        if points:
            channels = {n: device.describe(n.removesuffix(READ_BACK)) for n in points}
            found[name] = device.model_copy(update={"points": points, "watchdog": None}).carrying(
                channels
            )
    return found


class Links:
    def __init__(self, devices: Mapping[str, Device]) -> None:
        # Both log every failed request. We report each failure once, with its cause.
        for library in "pymodbus", "asyncua":
            logging.getLogger(library).setLevel(logging.CRITICAL)
        groups = defaultdict(list)
        for device in devices.values():
            if not device.is_opcua:
                groups[device.endpoint].append(device)
        self._links = {endpoint: Link(group) for endpoint, group in groups.items()}

    def add(self, device: Device) -> None:
        if not device.is_opcua and device.endpoint not in self._links:
            self._links[device.endpoint] = Link([device])

    def keep_only(self, devices: Iterable[Device]) -> None:
        for endpoint in self._links.keys() - {device.endpoint for device in devices}:
            self._links.pop(endpoint).close()

    def slack_s(self, device: Device) -> float:
        return 0.0 if device.is_opcua else self._links[device.endpoint].slack_s

    def driver(self, name: str, device: Device) -> Driver:
        if not device.is_opcua:
            return self.modbus(device)
        from controller.field.opcua.device import OpcUaDriver  # 90 MB, so only where needed

        return OpcUaDriver(name, device)

    def modbus(self, device: Device) -> ModbusDriver:
        return ModbusDriver(device, self._links[device.endpoint])

    def close(self) -> None:
        for link in self._links.values():
            link.close()
