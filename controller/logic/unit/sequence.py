"""Every step of a unit, and every way from one to another. The manual's diagram is drawn from it.

A start walks down `START`, and a stop down `STOP`. A step ends when its proof is given or its time
is up. A stop enters where `ENTRY` says, and only ever moves down.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, Literal

from controller.logic.core.conditions import Condition, trip
from controller.logic.core.exchange import Duty
from controller.logic.core.messages import Scan
from controller.logic.unit.proofs import Proofs
from controller.status import State
from hydro.plant.schema.protection import Action

Switch = Literal["off", "on", "keep"]
# What a step's limit allows for, on top of `limit_s`.
Allowance = Literal["none", "stroke", "run_up", "fill", "inlet", "breaker", "equipment"]

# fmt: off
STEP_TIMEOUT: Final = trip("step_timeout", "Step overran", "48", "emergency",
    "A step of the sequence took too long.",
    "Check the equipment that the step was waiting for.")
CLOSE_FAILURE: Final = trip("close_failure", "Breaker did not close", "48", "emergency",
    "The breaker did not close in time.",
    "Check its spring, its closing coil and its interlocks.",
    follows=("grid", "link"))
GRID_UNHEALTHY: Final = trip("grid_unhealthy", "Grid unhealthy", "", "normal_stop",
    "The grid failed while the unit was starting.",
    "Wait until the grid is back.", "grid",
    follows=("grid", "link"))
# fmt: on


@dataclass(frozen=True)
class Step:
    state: State
    words: str
    duty: Duty
    until: Callable[[Proofs, Scan, float], bool] | None = None
    limit_s: float = 0.0
    allowance: Allowance = "none"
    overrun: Condition | None = STEP_TIMEOUT  # without one the sequence just goes on
    withdraws_to: str | None = None  # when its closing rule no longer holds
    holds: Literal["grid", "ballast"] | None = None  # it stays, if that alone holds the speed
    only_with: str | None = None  # an output that must be wired, or "equipment" that a start needs
    field: Switch = "off"
    breaker: Switch = "off"
    inlet: Switch = "keep"
    bypass: bool = False
    brake: bool = False


# fmt: off
START: Final[dict[str, Step]] = {
    "prepare": Step(
        "starting", "Preparing to start", "close", Proofs.state_saved, 10, brake=True),
    "equipment": Step(
        "starting", "Starting the auxiliaries", "close", Proofs.equipment_ready, 5, "equipment",
        only_with="equipment", brake=True),
    "fill": Step(
        "starting", "Filling the casing through the bypass", "close", Proofs.filled, 10, "fill",
        only_with="bypass_command", bypass=True, brake=True),
    "open_inlet": Step(
        "starting", "Opening the inlet valve", "close", Proofs.inlet_open, 10, "inlet",
        only_with="inlet_valve_command", inlet="on", bypass=True, brake=True),
    "release_brake": Step(
        "starting", "Releasing the brake", "close", Proofs.brake_released, 10,
        only_with="brake_command"),
    "run_up": Step(
        "starting", "Running up to speed", "no_load", Proofs.near_speed, 60, "run_up"),
    "excite": Step(
        "starting", "Building up voltage", "no_load", Proofs.excited, 30, field="on"),
    "synchronise": Step(
        "synchronising", "Synchronising", "synchronise", Proofs.may_close, 300, "run_up",
        field="on"),
    "close": Step(
        "synchronising", "Closing the breaker", "synchronise", Proofs.breaker_closed, 2,
        "breaker", overrun=CLOSE_FAILURE, withdraws_to="synchronise", field="on", breaker="on"),
    "online": Step(
        "running", "Generating", "generate", field="on", breaker="keep"),
}

STOP: Final[dict[str, Step]] = {
    "unload": Step(
        "stopping", "Unloading", "unload", Proofs.unloaded, 10, "run_up",
        overrun=None, field="keep", breaker="keep"),
    "quick_unload": Step(
        "stopping", "Closing the water before the breaker opens", "close", Proofs.drained, 4,
        "stroke", overrun=None, holds="grid", field="keep", breaker="keep"),
    "brake": Step(
        "stopping", "Closing the water, off load", "slow", Proofs.slowed, 20, "run_up",
        overrun=None, holds="ballast", field="keep"),
    "shut": Step(
        "stopping", "Closing the water", "close", Proofs.water_shut, 10, "stroke", overrun=None),
    "coast": Step(
        "stopping", "Coasting down", "close", Proofs.may_brake, 1800, inlet="off"),
    "apply_brake": Step(
        "stopping", "Braking", "close", Proofs.at_rest, 600,
        only_with="brake_command", inlet="off", brake=True),
    "close_inlet": Step(
        "stopping", "Closing the inlet valve", "close", Proofs.inlet_closed, 10, "inlet",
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
FIRST: Final = "prepare"
UNKNOWN: Final = "shut"  # where a unit is taken up whose state is not known


def transitions() -> Iterator[tuple[str, str, str]]:
    """Yield from, to and why. A stop can come from any step of the start."""
    yield "stopped", FIRST, "start"
    for table in START, STOP:
        yield from ((before, after, "") for before, after in pairwise(table))
    yield from ((key, s.withdraws_to, "withdrawn") for key, s in STEPS.items() if s.withdraws_to)
    for action, (on_grid, otherwise) in ENTRY.items():
        yield "start", on_grid, action + " on a healthy grid" * (on_grid != otherwise)
        yield from [("start", otherwise, f"{action} otherwise")] * (on_grid != otherwise)
