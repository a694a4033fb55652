"""When a breaker may close between two live sides, and how to steer them there."""

from typing import Final, NamedTuple

MAX_ANGLE_DEG: Final = 10.0
MAX_SLIP_HZ: Final = 0.067
MAX_VOLTAGE_ABOVE: Final = 0.05
# Two meters on one voltage differ by about this much.
_VOLTAGE_RESOLUTION: Final = 0.001
_FINAL_SLIP_HZ: Final = 0.04
_APPROACH_SLIP_HZ: Final = 0.2
_AIM_DEG: Final = 5.0
# The angle must be seen to turn this far, so that a frozen sensor cannot close a breaker.
_PROOF_DEG: Final = 2.0


class Gap(NamedTuple):
    """The incoming side less the running one."""

    slip_hz: float
    voltage: float  # per unit
    angle_deg: float | None
    lead_s: float  # the angle's age and the breaker's closing time


def wrap_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


def matched(gap: Gap) -> bool:
    """Whether frequency and voltage allow closing, slightly fast and slightly high."""
    return (
        0 < gap.slip_hz <= MAX_SLIP_HZ and -_VOLTAGE_RESOLUTION <= gap.voltage <= MAX_VOLTAGE_ABOVE
    )


def wanted_slip_hz(angle_deg: float | None) -> float:
    """Run faster while the angle has far to go, and creep into step."""
    to_go_deg = 0.0 if angle_deg is None else (-angle_deg + MAX_ANGLE_DEG) % 360
    return _FINAL_SLIP_HZ + _APPROACH_SLIP_HZ * min(1.0, max(0.0, to_go_deg - 60) / 200)


class SyncCheck:
    def __init__(self) -> None:
        self._matched_at_deg: float | None = None

    def reset(self) -> None:
        self._matched_at_deg = None

    def permits(self, gap: Gap | None) -> bool:
        if gap is None or gap.angle_deg is None or not matched(gap):
            self.reset()
            return False
        if self._matched_at_deg is None:
            self._matched_at_deg = gap.angle_deg
        turning = wrap_deg(gap.angle_deg - self._matched_at_deg) >= _PROOF_DEG
        at_contact_deg = wrap_deg(gap.angle_deg + 360 * gap.slip_hz * gap.lead_s)
        return turning and abs(at_contact_deg) <= _AIM_DEG
