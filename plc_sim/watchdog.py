"""A field device's watchdog, and what its outputs do once it has expired.

There are two kinds. A PLC's watches the heartbeat, and its program brings the unit to the safe
state. That of remote I/O counts traffic, and merely switches every output off.
"""

from collections.abc import Mapping
from typing import Final

from hydro.plant import Plant, signals, watchdogs

# The ballast's own regulator goes from nothing to all over this rise in speed.
_BALLAST_BAND: Final = 0.04


class Watchdog:
    """Its time runs from the first feed.

    One that the plant file does not describe latches until a living controller asks for the safe
    state. A described one latches until it is stopped; without a `state`, it does not latch at all.
    """

    def __init__(self, plant: Plant, name: str) -> None:
        device = plant.devices[name]
        self._described, self._counts_traffic = device.watchdog, watchdogs.counts_traffic(device)
        self._latches = device.watchdog is None or device.watchdog.state is not None
        fall_back = watchdogs.dropped_outputs if self._counts_traffic else watchdogs.safe_outputs
        self._safe, self._shut = fall_back(device), watchdogs.shut_before_reset(device)
        self._ballast = {
            output: (f"{unit}.speed_rpm", plant.units[unit].turbine.rated_speed_rpm)
            for output in watchdogs.outputs_of(device)
            if (unit := signals.split(output)[0]) and f"{unit}.ballast" in output
            if signals.built_in(output) and not self._counts_traffic
        }
        self._beat: float | None = None
        self._fed_s: float | None = None
        self._asked: dict[str, float] = {}
        self._time_s = 0.0
        self.limit_s: float | None = device.watchdog_s  # None while it is not armed
        self.latched = False

    @property
    def refuses_requests(self) -> bool:
        """An expired coupler gives no inputs either."""
        return self.latched and self._latches and self._counts_traffic

    def hear(self, time_s: float, outputs: Mapping[str, float]) -> None:
        self._time_s, beat = time_s, outputs.get(signals.HEARTBEAT, self._beat)
        if beat != self._beat or self._counts_traffic:
            self._beat = beat
            self.feed()
        if self.latched:
            self._asked.update(outputs)

    def feed(self) -> None:
        self._fed_s = self._time_s
        self.latched &= self._latches

    def stop(self) -> None:
        self.latched, self._fed_s = False, None

    def check(self, time_s: float) -> bool:
        """Return whether the outputs are the watchdog's rather than the controller's."""
        self._time_s = time_s
        if self.limit_s and self._fed_s is not None and time_s - self._fed_s > self.limit_s:
            self.latched = True
            self._asked.clear()
        elif self.latched and self._asked and not self._described:
            self.latched = any(self._asked.get(name, 1.0) for name in self._shut)
        return self.latched

    def safe_outputs(self, truth: Mapping[str, float]) -> dict[str, float]:
        outputs = dict(self._safe)
        for name, (speed, rated_rpm) in self._ballast.items():
            share = min(max((truth[speed] / rated_rpm - 1) / _BALLAST_BAND, 0.0), 1.0)
            by_unit = {"pct": 100 * share, "deg": 180 * (1 - share), "command": share > 0.5}
            outputs[name] = by_unit[name.rpartition("_")[2]]
        return outputs
