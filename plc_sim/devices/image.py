"""What one simulated device shows of the plant, whatever its protocol."""

from collections.abc import Mapping

from hydro.plant import codec, signals
from hydro.plant.schema.devices import Device
from plc_sim.simulator import Simulator


class DeviceImage:
    def __init__(self, device: Device, simulator: Simulator) -> None:
        self.device = device
        self._simulator = simulator
        self._values: Mapping[str, float] = simulator.read()
        self._heartbeat = 0.0

    def refresh(self, values: Mapping[str, float]) -> None:
        self._values = values

    def raw(self, name: str) -> float:
        if name == signals.HEARTBEAT:
            return self._heartbeat
        contact = signals.describe(name).is_contact
        return codec.to_raw(self.device.points[name], self._values[name], contact=contact)

    def accept(self, name: str, raw: float) -> None:
        """Take a number that a client wrote to one of the outputs."""
        if name == signals.HEARTBEAT:
            self._heartbeat = raw
            return
        contact = signals.describe(name).is_contact
        value = codec.to_value(self.device.points[name], raw, contact=contact)
        if value is not None:
            self._simulator.write({name: value})
