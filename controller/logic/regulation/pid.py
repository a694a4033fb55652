"""simple-pid with what it lacks: a derivative filter, bumpless transfer and anti-windup."""

import math
from typing import NamedTuple

from simple_pid import PID


class Gains(NamedTuple):
    kp: float
    ki_per_s: float
    kd_s: float = 0.0


class Pid:
    def __init__(self, gains: Gains, *, derivative_filter_s: float = 0.1) -> None:
        self.gains = gains
        self._filter_s = derivative_filter_s
        # The library gives each step's terms; the sum is kept here, where the limits are known.
        self._terms = PID(sample_time=None, time_fn=lambda: 0.0)
        self._integral = self._derivative = 0.0
        self._resume_at: float | None = None

    def resume(self, output: float) -> None:
        """Make the next output continue from this one."""
        self._resume_at = output

    def restart(self, integral: float) -> None:
        """Begin anew with this integral, letting the other terms act at once."""
        self._terms.reset()
        self._integral, self._derivative, self._resume_at = integral, 0.0, None

    def __call__(
        self, error: float, dt_s: float, *, low: float, high: float, feed_forward: float = 0.0
    ) -> float:
        """Return the output before limits. The integral stops where it would push past one."""
        if not math.isfinite(error + feed_forward):
            raise ValueError(f"a loop was given an error of {error} and {feed_forward} to add")
        if self._resume_at is not None:
            self.restart(self._resume_at - self.gains.kp * error - feed_forward)
        self._terms.tunings = (self.gains.kp, 0.0, self.gains.kd_s)
        self._terms(-error, dt=dt_s)
        proportional, _, derivative = self._terms.components
        self._derivative += (derivative - self._derivative) * dt_s / (self._filter_s + dt_s)
        output: float = proportional + self._integral + self._derivative + feed_forward
        if (output < high or error < 0) and (output > low or error > 0):
            self._integral += self.gains.ki_per_s * error * dt_s
        return output
