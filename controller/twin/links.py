"""The field links of a twin: what the scan's pollers would deliver, without sockets."""

import math
from collections.abc import Mapping, Sequence
from typing import Final

from controller.field.latch import Latch
from hydro.plant import Plant, signals, watchdogs
from plc_sim.instruments import Instruments

SLOW_DEVICE_S: Final = 0.2
_STALE_AFTER_S: Final = 0.5


class DeviceLink:
    def __init__(self, plant: Plant, name: str, instruments: Instruments) -> None:
        device = plant.devices[name]
        self._name, self._instruments = name, instruments
        self._inputs = [signal for signal in device.points if not signals.is_output(signal)]
        self._outputs = watchdogs.outputs_of(device)
        self._period_s = (device.poll_ms or 0) / 1000
        self._max_ages_s = {n: s for n, point in device.points.items() if (s := point.max_age_s)}
        self._read_s = self._reached_s = -math.inf
        self._values: dict[str, float] = {}
        self._beat = 0
        self._takes_writes = False
        self._latch = Latch(plant, device) if device.watchdog and self._outputs else None
        self._watchdog = instruments.watchdog(name) if self._latch else None

    def read(self, time_s: float, values: dict[str, float], ages_s: dict[str, float]) -> None:
        """Add this device's good values, and the ages of those that are not new."""
        fault, age_s = self._instruments.device_fault(self._name), time_s - self._read_s
        is_slow_but_due = fault == "slow" and time_s - self._reached_s >= SLOW_DEVICE_S - 1e-9
        self._takes_writes = fault is None or is_slow_but_due
        if self._takes_writes:
            self._reached_s = time_s
        if self._watchdog and self._watchdog.refuses_requests:
            self._keep_slow(age_s, ages_s)
        elif self._takes_writes and age_s >= self._period_s - 1e-9:
            shown = self._instruments.values
            self._values = good = {}
            for name in self._inputs:
                value = shown[name]
                if value == value:  # not NaN
                    good[name] = value
            self._read_s = time_s
        elif fault == "reboot" or age_s > max(_STALE_AFTER_S, 2.5 * self._period_s):
            self._keep_slow(age_s, ages_s)
        else:
            ages_s.update(dict.fromkeys(self._values, age_s))
        values.update(self._values)

    def _keep_slow(self, age_s: float, ages_s: dict[str, float]) -> None:
        kept = self._values.items()
        self._values = {n: value for n, value in kept if age_s <= self._max_ages_s.get(n, -1.0)}
        ages_s.update(dict.fromkeys(self._values, age_s))

    def undelivered(self) -> Sequence[str]:
        """Name the outputs that the scan would know are not getting through."""
        instruments = self._instruments
        is_lost = instruments.simulator.time_s - self._reached_s > _STALE_AFTER_S
        if is_lost or (self._latch and self._latch.is_expired):
            return self._outputs
        faults = instruments.output_faults
        return [name for name in self._outputs if faults.get(name) == "refused"] if faults else ()

    def reset(self, unit: str | None) -> None:
        """Pass on a person's reset of a unit."""
        if self._latch and unit in self._latch.units:
            self._latch.ask_reset(self._instruments.simulator.time_s)

    def write(self, outputs: Mapping[str, float]) -> None:
        if self._latch:
            outputs = self._guard(self._latch, outputs)
        if self._takes_writes and self._outputs:
            mine = {name: outputs[name] for name in self._outputs if name in outputs}
            mine[signals.HEARTBEAT] = self._beat = 1 - self._beat
            self._instruments.write(self._name, mine)

    def _guard(self, latch: Latch, outputs: Mapping[str, float]) -> Mapping[str, float]:
        time_s = self._instruments.simulator.time_s
        outputs = latch.filter(outputs, time_s)
        if self._takes_writes and self._watchdog:
            latch.fed(time_s)
            latch.is_expired |= self._watchdog.latched
            if latch.may_reset:
                self._watchdog.stop()
                latch.release(time_s)
        return outputs
