"""When the plant may connect to the grid, and how fast its power may then rise."""

from collections.abc import Iterator, Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, blocker, stop
from controller.logic.core.exchange import Offer
from controller.logic.core.limits import RAMP
from controller.logic.core.messages import Scan
from controller.logic.core.readings import per_unit
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import Bus
from hydro.plant import Plant, grid

_OUTSIDE: Final = blocker(
    "reconnect_window",
    "The grid is outside the window in which the plant may connect.",
    "Wait for it. The window is `reconnect`, under `[grid]`.",
)
_WAITING: Final = blocker(
    "reconnect_wait",
    "The grid must stay inside its window for {:.0f} s more.",
    "Wait. The time is `reconnect.wait_s`, under `[grid]`.",
)
NOT_NOW: Final = stop("reconnect", "Stopping: the grid has left the window for connecting.")


class Reconnection(Block):
    """Without `[grid] reconnect` it is not stepped, and allows everything."""

    grid_has_waited: bool = True  # it has been inside the window for long enough
    _was_outside: bool = False  # and has not waited since
    _wait: OnDelay
    _ceilings: dict[str, float]  # of the units that generate on the grid

    def __init__(self, plant: Plant, bus: Bus, offers: Mapping[str, Offer]) -> None:
        given = plant.grid.reconnect
        self._bus, self._offers, self._window = bus, offers, grid.reconnect_window(plant)
        self._wait, self._ceilings = OnDelay(given.wait_s if given else 0.0), {}
        self._ramp_per_s = (given.ramp_pct_min or 0.0) / 6000 if given else 0.0
        self._inside: bool | None = True
        self._time_s = 0.0

    @property
    def has_waited(self) -> bool:
        """Whether a unit may start by itself. The wait counts from the controller's start too."""
        return self.grid_has_waited or self._bus.islanded

    @property
    def left_s(self) -> float:
        """Of the wait, while the grid is inside its window."""
        return 0.0 if self.has_waited else self._wait.remaining_s(self._time_s) or 0.0

    @property
    def forbids(self) -> bool:
        """Whether not even a person may connect a unit."""
        return (self._was_outside or self._inside is False) and not self._bus.islanded

    def step(self, scan: Scan, report: Report) -> None:
        bus, time_s = self._bus, scan.time_s
        voltage, frequency = bus.voltage, bus.frequency
        if bus.islanded:
            voltage = per_unit(scan.values, "grid_voltage_v", bus.rated_v)
            frequency = per_unit(scan.values, "grid_frequency_hz", bus.rated_hz)
        self._time_s, self._inside = time_s, self._window.holds(voltage, frequency)
        self.grid_has_waited = self._wait(time_s, bool(self._inside))
        self._was_outside = (
            self._was_outside or self._inside is False
        ) and not self.grid_has_waited
        if self._ramp_per_s:
            self._ramp(scan.dt_s, report)

    def _ramp(self, dt_s: float, report: Report) -> None:
        """It begins at what a unit makes as it meets the grid: nothing, or its island's load."""
        for name, offer in self._offers.items():
            closed = offer.readings.breaker_closed
            if closed is False or self._bus.islanded:
                self._ceilings.pop(name, None)
            elif closed:
                if (ceiling := self._ceilings.get(name)) is None:
                    # The meter alone would show the swing of closing.
                    ceiling = max(
                        0.0, min(offer.power - offer.dump, offer.machine.power(offer.flow))
                    )
                ceiling += self._ramp_per_s * dt_s
                self._ceilings[name] = min(ceiling, 1.0)
            if self._ceilings.get(name, 1.0) < 1:
                report.limit(RAMP, name, self._ceilings[name])

    def skip(self) -> None:
        """For a trial that begins as if the units had been running for long."""
        self._ceilings = dict.fromkeys(self._offers, 1.0)

    def blockers(self) -> Iterator[Finding]:
        if self._inside is False and not self._bus.islanded:
            yield _OUTSIDE, _OUTSIDE.message

    def waiting(self) -> Iterator[Finding]:
        """Apart from `blockers`, so that this wait runs beside a restart's, not before it."""
        if self.forbids and (left_s := self._wait.remaining_s(self._time_s)) is not None:
            yield _WAITING, _WAITING.words(left_s + 0.5)
