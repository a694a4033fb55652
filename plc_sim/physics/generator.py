"""A synchronous generator and its exciter, per unit of its kVA rating."""

import cmath
from typing import Final

_TRANSIENT_REACTANCE: Final = 0.25
_SYNCHRONOUS_REACTANCE: Final = 1.5
_FIELD_S: Final = 3.0
_EXCITER_S: Final = 0.05
_EXCITER_GAIN: Final = 100.0
_CEILING: Final = 5.0
_SOFT_START_S: Final = 1.5
# The regulator is proportional, so this gives 1.02 at no load and about 1.01 at full load.
_REFERENCE: Final = 1.03
# Below this speed the regulator holds volts per hertz.
_KNEE_SPEED: Final = 0.94


class SynchronousGenerator:
    def __init__(self) -> None:
        self.angle_rad = 0.0
        self._flux = 0.0
        self._field = 0.0
        self._soft_start = 0.0

    def source(self, speed: float) -> tuple[complex, complex]:
        """Return the voltage behind the transient reactance, and that reactance's admittance."""
        emf = cmath.rect(speed * self._flux, self.angle_rad)
        return emf, -1j / (_TRANSIENT_REACTANCE * max(speed, 0.01))

    def step(
        self, dt_s: float, *, excited: bool, speed: float, voltage: float, current: complex
    ) -> None:
        self._soft_start = min(1.0, self._soft_start + dt_s / _SOFT_START_S) if excited else 0.0
        reference = _REFERENCE * self._soft_start * min(1.0, speed / _KNEE_SPEED)
        demand = min(max(_EXCITER_GAIN * (reference - voltage), 0.0), _CEILING)
        self._field += dt_s * (demand - self._field) / _EXCITER_S
        direct_current = -(current * cmath.rect(1.0, -self.angle_rad)).imag
        reaction = (_SYNCHRONOUS_REACTANCE - _TRANSIENT_REACTANCE) * direct_current
        # The field breaker's discharge resistor makes the flux fall faster than it rises.
        field_s = _FIELD_S if excited else _FIELD_S / 4
        self._flux = max(0.0, self._flux + dt_s * (self._field - self._flux - reaction) / field_s)
