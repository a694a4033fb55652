"""Elements of voltage and excitation."""

import math
from collections import deque
from typing import Final

from controller.logic.core.conditions import trip
from controller.logic.core.pid import clip
from controller.logic.protection.element import Element, Measure, Site

_LEAST_FREQUENCY: Final = 0.2  # below it neither reading is worth dividing
_HIGH_GRID: Final = 1.02
_MOST_PUSHED: Final = 0.35  # of rated kVA
_MEAN_OF_S: Final = 600.0
_BLOCK_S: Final = 3.0


class Flux(Measure):
    def measure(self, time_s: float) -> float | None:
        voltage, frequency = self.readings.voltage, self.readings.frequency
        if voltage is None or frequency is None:
            return None
        return voltage / frequency if frequency > _LEAST_FREQUENCY else 0.0


class MeanVoltage(Measure):
    """The root of the mean square, renewed every 3 s. What was not seen counts as rated."""

    _squares: deque[float]  # the mean of each 3 s
    _sum_s: float = 0.0  # of the square over time, since the last of them
    _spent_s: float = 0.0
    _last_s: float | None = None
    _mean: float = 1.0

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        count = round(_MEAN_OF_S / _BLOCK_S)
        self._squares = deque([1.0] * count, count)

    def measure(self, time_s: float) -> float | None:
        voltage = self.readings.voltage
        if not self.readings.breaker_closed:
            voltage = max(1.0, self.site.bus.voltage or 0.0)  # an outage earns no credit
        dt_s = 0.0 if self._last_s is None else min(time_s - self._last_s, _BLOCK_S)
        self._last_s = time_s
        if voltage is None:
            return None
        self._sum_s += voltage * voltage * dt_s
        self._spent_s += dt_s
        if self._spent_s >= _BLOCK_S - 1e-6:
            self._squares.append(self._sum_s / self._spent_s)
            self._sum_s = self._spent_s = 0.0
            self._mean = math.sqrt(math.fsum(self._squares) / len(self._squares))
        return self._mean


class ReactiveDrawn(Measure):
    """A lost field pulls the voltage down. What a high grid pushes in is no sign of one."""

    def measure(self, time_s: float) -> float | None:
        readings, site = self.readings, self.site
        kvar = readings.values.get(readings.names["reactive_power_kvar"])
        high = 0.0 if site.bus.islanded else min(readings.voltage or 0.0, site.bus.voltage or 0.0)
        pushed = clip((high - _HIGH_GRID) / 0.04, 0.0, _MOST_PUSHED)
        return None if kvar is None else -kvar / site.unit.generator.rated_kva - pushed


# fmt: off
ELEMENTS: Final = (
    Element(
        trip("overvoltage", "Overvoltage", "59", "electrical",
             "The voltage was too high.",
             "Check the voltage regulator and its sensing wires.",
             follows=("grid",)),
        "voltage"),
    Element(
        trip("mean_overvoltage", "Ten-minute overvoltage", "59", "separate",
             "The voltage was too high, as a mean of ten minutes.",
             "Draw reactive power, or ask the grid's operator to lower the transformer's tap.",
             "grid", follows=("grid",)),
        MeanVoltage, "on_bus", test=lambda s: 1 + 3 * (s.pickup_pct / 100 - 1)),
    Element(
        trip("undervoltage", "Undervoltage", "27", "separate",
             "The voltage was too low.",
             "Look for an overload or a fault on the feeders, then check the exciter.", "grid",
             follows=("grid", "link")),
        "voltage", "on_bus", dips=True),
    Element(
        trip("volts_per_hertz", "Volts per hertz", "24", "electrical",
             "The voltage was too high for the speed.",
             "Check the voltage regulator's under-frequency limit."),
        Flux),
    Element(
        trip("loss_of_excitation", "Loss of excitation", "40", "electrical",
             "The generator drew too much reactive power.",
             "Check the exciter, its fuses and the brushes.",
             follows=("grid", "link")),
        ReactiveDrawn, "on_bus",
        # The regulator answers a false reading by raising the voltage, as a high grid would.
        test=lambda s: -1.5 * s.pickup_pct / 100 - _MOST_PUSHED),
)
# fmt: on
