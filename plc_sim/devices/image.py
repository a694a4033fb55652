"""What one simulated device shows of the plant, whatever its protocol."""

import math
from collections.abc import Mapping
from typing import Final, Literal, Protocol

from hydro.plant import codec, signals
from hydro.plant.schema.devices import OFF, Device
from plc_sim.devices.watchdog_registers import WatchdogRegisters
from plc_sim.watchdog import Watchdog

Fault = Literal["slow", "mute", "reboot"]

SLOW_S: Final = 0.15  # the wait for each answer of a slow device


class Source(Protocol):
    """The plant behind the devices."""

    @property
    def values(self) -> Mapping[str, float]:
        """What the instruments show; NaN for a broken sensor."""

    def write(self, device_name: str, outputs: Mapping[str, float], /) -> None:
        """Take what a client wrote to a device, the heartbeat included."""

    def device_fault(self, device_name: str, /) -> Fault | None:
        """A device is switched off for as long as this says `reboot`."""

    def watchdog(self, device_name: str, /) -> Watchdog:
        """Asked only of a device whose watchdog the plant file describes."""


class DeviceImage:
    def __init__(self, name: str, device: Device, source: Source) -> None:
        self.name, self.device, self._source = name, device, source
        self.terminals = device.terminals
        self.contacts = {
            n for n in self.terminals if device.describe(n.removesuffix(OFF)).is_contact
        }
        self.registers = device.watchdog and WatchdogRegisters(device, source.watchdog(name))
        # The raw number that each output holds.
        self.held: dict[str, float] = {}
        for terminal, point in self.terminals.items():
            if signals.is_output(terminal.removesuffix(OFF)):
                value = 0.0 if point.pulse_ms else source.values.get(terminal, 0.0)
                value = value if math.isfinite(value) else 0.0
                self.held[terminal] = codec.to_raw(point, value, contact=terminal in self.contacts)

    @property
    def fault(self) -> Fault | None:
        return self._source.device_fault(self.name)

    def raw(self, name: str) -> float | None:
        """Return a point's raw number, or None if its sensor is broken."""
        if name in self.held:
            return self.held[name]
        value = self._source.values.get(name, math.nan)
        if not math.isfinite(value):
            return None
        return codec.to_raw(self.terminals[name], value, contact=name in self.contacts)

    def accept(self, raws: Mapping[str, float]) -> None:
        """Take the numbers that a client wrote to outputs."""
        outputs: dict[str, float] = {}
        for name, raw in raws.items():
            point, contact = self.terminals[name], name in self.contacts
            before = codec.to_value(point, self.held[name], contact=contact)
            value = codec.to_value(point, raw, contact=contact or point.bit is not None)
            self.held[name] = raw
            if value is None:
                continue
            if not point.pulse_ms or (not point.off and not name.endswith(OFF)):
                outputs[name] = float(value)
            elif value and not before:  # a latching relay, with a coil for each way
                outputs[name.removesuffix(OFF)] = float(not name.endswith(OFF))
        if outputs or self.registers:  # a watchdog may count any write
            self._source.write(self.name, outputs)

    def power_off(self) -> None:
        """Clear the registers. What that does to the plant is the source's business."""
        self.held = dict.fromkeys(self.held, 0)
        if self.registers:
            self.registers.power_off()
