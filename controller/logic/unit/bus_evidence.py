"""What the bus meter says, around the opening of a unit's breaker, of where a fault lay."""

import math
from typing import Final, Literal

from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import HEALTHY_VOLTAGE, Bus
from hydro.plant import Plant
from hydro.plant.rules.links import silent_when_dead
from hydro.plant.rules.safety import refresh_s

_METER: Final = "bus_voltage_v"
_FALLS_BY: Final = 0.05  # of rated voltage
_RAN_OFF: Final = 0.02  # of rated speed, beyond the rated slip
_METER_BOOTS_S: Final = 3.0


class Dip(Stateful):
    """Whether a low voltage fell further as the breaker opened: then the unit was holding it up.

    Opening on a fault of its own could only raise it. This tells even if the dip ends a moment
    later, which alone would look like such a fault.
    """

    _low: OnDelay
    _fallen: OnDelay  # for so long that the meter must have looked again
    _held_at: float = 0.0  # the voltage while the breaker was closed, once the meter had settled

    def __init__(self, plant: Plant) -> None:
        late_s = refresh_s(plant, _METER)
        self._low, self._fallen = OnDelay(0.2 + 2 * late_s), OnDelay(plant.scan_s + late_s)

    def __call__(self, time_s: float, closed: bool, voltage: float | None, *, alone: bool) -> bool:
        """`alone`: no other breaker's opening can explain the fall."""
        low = voltage is not None and voltage < HEALTHY_VOLTAGE[0]
        settled = self._low(time_s, closed and low and alone)
        if closed or not low:
            self._held_at = (voltage or 0.0) * settled
        return self._fallen(time_s, not closed and (voltage or 0.0) < self._held_at - _FALLS_BY)


class DarkMeter(Stateful):
    """A bus meter that lives on its voltage falls silent in an outage and a short circuit alike.

    If it stays silent with the breaker open, the grid is away. If it is back as soon as it can
    have started, and the grid had let go of the rotor, the fault lay behind the breaker.
    """

    collapsed: bool = False  # the speed ran off on the bus, and the meter showed no live island
    _opened_s: float = -math.inf
    is_open: bool = False  # the question is, as the meter is silent

    def __init__(self, plant: Plant, bus: Bus, slip: float) -> None:
        self._ran_off = _RAN_OFF + slip
        self._applies = _METER in silent_when_dead(plant) and plant.plant.connection == "grid"
        self._bus, self._back_within_s = bus, _METER_BOOTS_S + refresh_s(plant, _METER)

    def __call__(
        self, time_s: float, closed: bool, speed: float | None
    ) -> Literal["grid", "own", "own or link"] | None:
        if not self._applies:
            return None
        bus, was_open = self._bus, self.is_open
        if closed:
            is_island = bus.health is False and (bus.voltage or 0.0) > HEALTHY_VOLTAGE[0]
            self._opened_s = time_s
            self.collapsed = abs((speed or 1.0) - 1) > self._ran_off and not is_island
        is_soon = time_s - self._opened_s < self._back_within_s
        self.is_open = bus.voltage is None and is_soon
        if closed or not was_open or self.is_open:
            return None
        if not is_soon:
            return "grid"
        return "own" if self.collapsed and bus.healthy else "own or link"
