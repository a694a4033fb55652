"""Starting and stopping as tables. Adding a step adds a row."""

from dataclasses import dataclass
from typing import Final, Literal

from controller.logic.regulation.duty import Duty
from hydro.plant.schema.protection import Action

State = Literal["stopped", "starting", "synchronising", "running", "stopping", "tripped"]
Switch = Literal["off", "on", "keep"]
# What a step's limit allows for, on top of `limit_s`.
Allowance = Literal["none", "stroke", "run_up", "fill", "inlet", "breaker"]


@dataclass(frozen=True)
class Step:
    state: State
    words: str
    duty: Duty
    until: str | None = None  # a method of `Conditions`
    limit_s: float = 0.0
    allowance: Allowance = "none"
    overrun: str | None = "step_timeout"  # a trip; without one the sequence just goes on
    only_with: str | None = None  # an output that must be wired
    field: Switch = "off"
    breaker: Switch = "off"
    inlet: Switch = "keep"
    bypass: bool = False
    brake: bool = False


# fmt: off
START: Final[dict[str, Step]] = {
    "prepare": Step(
        "starting", "Saving the start", "close", "state_saved", 10, brake=True),
    "fill": Step(
        "starting", "Filling the casing through the bypass", "close", "filled", 10, "fill",
        only_with="bypass_command", bypass=True, brake=True),
    "open_inlet": Step(
        "starting", "Opening the inlet valve", "close", "inlet_open", 10, "inlet",
        only_with="inlet_valve_command", inlet="on", bypass=True, brake=True),
    "release_brake": Step(
        "starting", "Releasing the brake", "close", "brake_released", 10,
        only_with="brake_command"),
    "run_up": Step(
        "starting", "Running up to speed", "no_load", "near_speed", 60, "run_up"),
    "excite": Step(
        "starting", "Building up voltage", "no_load", "excited", 30, field="on"),
    "synchronise": Step(
        "synchronising", "Synchronising", "synchronise", "may_close", 300, "run_up", field="on"),
    "close": Step(
        "synchronising", "Closing the breaker", "synchronise", "breaker_closed", 2, "breaker",
        overrun="close_failure", field="on", breaker="on"),
    "online": Step(
        "running", "Generating", "generate", field="on", breaker="keep"),
}

# A stop only ever moves down this table.
STOP: Final[dict[str, Step]] = {
    "unload": Step(
        "stopping", "Unloading", "unload", "unloaded", 10, "run_up",
        overrun=None, field="keep", breaker="keep"),
    "quick_unload": Step(
        "stopping", "Closing the water before the breaker opens", "close", "drained", 4, "stroke",
        overrun=None, field="keep", breaker="keep"),
    "brake": Step(
        "stopping", "Closing the water with the breaker open", "brake", "slowed", 20, "run_up",
        overrun=None, field="keep"),
    "shut": Step(
        "stopping", "Closing the water", "close", "water_shut", 10, "stroke", overrun=None),
    "coast": Step(
        "stopping", "Coasting down", "close", "may_brake", 1800, inlet="off"),
    "apply_brake": Step(
        "stopping", "Braking", "close", "at_rest", 600,
        only_with="brake_command", inlet="off", brake=True),
    "close_inlet": Step(
        "stopping", "Closing the inlet valve", "close", "inlet_closed", 10, "inlet",
        only_with="inlet_valve_command", inlet="off", brake=True),
    "stopped": Step(
        "stopped", "Stopped", "close", inlet="off", brake=True),
}
# fmt: on
STEPS: Final = START | STOP

# Where each action enters the stop: on a healthy grid, and otherwise.
ENTRY: Final[dict[Action, tuple[str, str]]] = {
    "normal_stop": ("unload", "unload"),
    "quick_stop": ("quick_unload", "quick_unload"),
    "emergency": ("quick_unload", "brake"),
    "separate": ("brake", "brake"),
    "electrical": ("shut", "shut"),
}
