"""The controller's side of a described watchdog. No I/O and no clock.

It latches here as well as in the device, since some devices let go as soon as they are spoken to
again, and all do when they lose power. While it is latched the safe state is sent, whatever the
logic wants. It lets go only while the logic itself commands the water shut and the breaker open.
"""

import math
from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, signals, watchdogs
from hydro.plant.schema.devices import Device

_RESET_LASTS_S: Final = 5.0


class Latch:
    def __init__(self, plant: Plant, device: Device) -> None:
        self.units = watchdogs.units_of(plant, device)
        self._limit_s, self._safe = device.watchdog_s, watchdogs.safe_outputs(device)
        # A valve or a deflector may be on this device, and its unit's gate on another.
        stopped = {signals.split(name)[0] for name in self._safe}
        self._shut = [
            name
            for each in plant.devices.values()
            for name in watchdogs.shut_before_reset(each)
            if signals.split(name)[0] in stopped
        ]
        self._device = device
        self.follow(plant)
        self._fed_s, self._reset_s = math.inf, -math.inf
        self.is_expired = self.may_reset = False

    def follow(self, plant: Plant) -> None:
        self._is_unattended = watchdogs.resets_unattended(plant, self._device)

    def filter(self, outputs: Mapping[str, float], now_s: float) -> Mapping[str, float]:
        """Return what to send of a scan's outputs."""
        self.is_expired |= now_s - self._fed_s > self._limit_s
        is_wanted = self._is_unattended or now_s - self._reset_s < _RESET_LASTS_S
        self.may_reset = (
            self.is_expired and is_wanted and all(outputs.get(name) == 0 for name in self._shut)
        )
        return {**outputs, **self._safe} if self.is_expired else outputs

    def fed(self, now_s: float) -> None:
        self.is_expired |= now_s - self._fed_s > self._limit_s
        self._fed_s = now_s

    def ask_reset(self, now_s: float) -> None:
        if self.is_expired:  # a reset is not kept for an expiry that is yet to come
            self._reset_s = now_s

    def release(self, now_s: float) -> None:
        """The device's watchdog runs afresh."""
        self.is_expired = self.may_reset = False
        self._fed_s, self._reset_s = now_s, -math.inf
