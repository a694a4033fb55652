"""Moving the gate at no load without setting a long penstock ringing.

With little water moving, the gate is nearly a closed end and takes next to nothing from a pressure
wave. The wave from the run-up then swings the speed for minutes, by more than a breaker may close
on. So half of every move is held back for one round trip of the wave, 2L/a. The first half's wave
returns with its sign reversed just as the second half makes its own, and the two cancel.
"""

import cmath
from collections import deque
from typing import Final

from controller.logic.core.machine import Machine
from controller.logic.core.state import Stateful
from hydro.plant import Plant, derived

_LONGEST_RING_S: Final = 12.0  # one that fades sooner is gone before the angle comes round


def echo_s(plant: Plant, machine: Machine) -> float:
    """Return the wave's round trip if the pipe rings for long at no load, and otherwise 0."""
    travel_s = plant.penstock.length_m / derived.wave_speed_m_s(plant)
    # In each round trip a wave loses Z q of its height, with the pipe's impedance Z = Tw / (L/a).
    ring_s = 2 * travel_s**2 * len(plant.units) / (machine.water_s * machine.no_load_flow)
    return 2 * travel_s if ring_s > _LONGEST_RING_S else 0.0


def halved_response(s: complex, after_s: float) -> complex:
    return (1 + cmath.exp(-s * after_s)) / 2


class InHalves(Stateful):
    _past: deque[float]

    def __init__(self, after_s: float, scan_s: float) -> None:
        self._past = deque(maxlen=1 + round(after_s / scan_s))

    def begin(self) -> None:
        self._past.clear()

    def __call__(self, flow: float, present: float) -> float:
        """`present` is the flow now, which stands for the time before it began."""
        if not self._past:
            self._past.append(present)
        self._past.append(flow)
        return (flow + self._past[0]) / 2
