"""Inverse-time curves: t = time_multiplier * (A / (M**p - 1) + B), M the current over pickup."""

from typing import Final, NamedTuple

from hydro.plant.schema.protection import CurveName


class Curve(NamedTuple):
    a: float
    p: float
    b: float


CURVES: Final[dict[CurveName, Curve]] = {
    "iec-standard-inverse": Curve(0.14, 0.02, 0.0),
    "iec-very-inverse": Curve(13.5, 1.0, 0.0),
    "iec-extremely-inverse": Curve(80.0, 2.0, 0.0),
    "iec-long-time-inverse": Curve(120.0, 1.0, 0.0),
    "ieee-moderately-inverse": Curve(0.0515, 0.02, 0.114),
    "ieee-very-inverse": Curve(19.61, 2.0, 0.491),
    "ieee-extremely-inverse": Curve(28.2, 2.0, 0.1217),
}


class InverseTime:
    """Integrates dt / t(M), so that a changing current is timed rightly."""

    def __init__(self, curve: CurveName, time_multiplier: float) -> None:
        self._curve = curve
        self._multiplier = time_multiplier
        self._travel = 0.0
        self._last_s: float | None = None

    def __call__(self, time_s: float, multiple: float) -> bool:
        if multiple <= 1:
            self._travel, self._last_s = 0.0, None
            return False
        if self._last_s is not None:
            a, p, b = CURVES[self._curve]
            excess = min(multiple, 1e6) ** p - 1
            self._travel += (time_s - self._last_s) * excess / (self._multiplier * (a + b * excess))
        self._last_s = time_s
        return self._travel >= 1
