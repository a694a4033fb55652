"""Every trip, described once: for the sequence, the dashboard and the manual."""

from dataclasses import dataclass
from typing import Final, Literal

Action = Literal["normal_stop", "quick_stop", "separate", "electrical", "emergency"]


@dataclass(frozen=True, kw_only=True)
class Trip:
    ansi: str
    action: Action
    message: str
    advice: str


TRIPS: Final[dict[str, Trip]] = {
    "overspeed": Trip(
        ansi="12",
        action="emergency",
        message="The unit ran too fast.",
        advice="Check the ballast heaters, and that the gate closes fully.",
    ),
    "overcurrent": Trip(
        ansi="51",
        action="separate",
        message="The generator carried too much current.",
        advice="Look for a fault or an overload on the feeders.",
    ),
    "reverse_power": Trip(
        ansi="32",
        action="separate",
        message="The generator ran as a motor.",
        advice="Check that water reaches the turbine: the rack, the valve and the gate.",
    ),
    "overvoltage": Trip(
        ansi="59",
        action="electrical",
        message="The voltage was too high.",
        advice="Check the voltage regulator and its sensing wires.",
    ),
    "undervoltage": Trip(
        ansi="27",
        action="separate",
        message="The voltage was too low.",
        advice="Look for an overload or a fault on the feeders, then check the exciter.",
    ),
    "overfrequency": Trip(
        ansi="81O",
        action="separate",
        message="The frequency was too high.",
        advice="Load was lost. Check the grid, and that the ballast takes power.",
    ),
    "underfrequency": Trip(
        ansi="81U",
        action="separate",
        message="The frequency was too low.",
        advice="The load was more than the water could carry. Check the river and the rack.",
    ),
    "signal_loss": Trip(
        ansi="",
        action="emergency",
        message="A signal that the unit needs was lost.",
        advice="Check the device's supply and cable, and the sensor.",
    ),
    "step_timeout": Trip(
        ansi="48",
        action="emergency",
        message="A step of the sequence took too long.",
        advice="Check the equipment that the step was waiting for.",
    ),
    "breaker_opened": Trip(
        ansi="52",
        action="separate",
        message="The breaker opened by itself.",
        advice="Read the flags of the breaker and of the relays that can open it.",
    ),
    "emergency_stop": Trip(
        ansi="5",
        action="emergency",
        message="Someone pressed the emergency stop.",
        advice="Ask them why before you reset.",
    ),
    "controller_restart": Trip(
        ansi="",
        action="emergency",
        message="The controller ended without stopping the unit, or lost its saved state.",
        advice="Check the controller's supply and its log.",
    ),
}
