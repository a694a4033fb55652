"""Starting and stopping as a table. Adding a step adds a row."""

from dataclasses import dataclass
from typing import Final, Literal

from controller.logic.catalogue import Action
from controller.logic.regulation.duty import Duty

State = Literal["stopped", "starting", "synchronising", "running", "stopping", "tripped"]
Switch = Literal["off", "on", "keep"]


@dataclass(frozen=True, kw_only=True)
class Step:
    state: State
    words: str
    duty: Duty
    field: Switch = "off"
    breaker: Switch = "off"
    until: str | None = None  # a method of `Conditions`
    then: str | None = None
    limit_s: float | None = None  # on top of the unit's own strokes and time constants
    overrun_trips: bool = True  # otherwise the sequence just goes on


STEPS: Final[dict[str, Step]] = {
    "stopped": Step(state="stopped", words="Stopped", duty="close"),
    "prepare": Step(
        state="starting",
        words="Saving the start",
        duty="close",
        until="state_saved",
        then="run_up",
        limit_s=10,
    ),
    "run_up": Step(
        state="starting",
        words="Running up to speed",
        duty="no_load",
        until="near_speed",
        then="excite",
        limit_s=60,
    ),
    "excite": Step(
        state="starting",
        words="Building up voltage",
        duty="no_load",
        field="on",
        until="excited",
        then="synchronise",
        limit_s=30,
    ),
    "synchronise": Step(
        state="synchronising",
        words="Synchronising",
        duty="synchronise",
        field="on",
        until="may_close",
        then="close",
        limit_s=300,
    ),
    "close": Step(
        state="synchronising",
        words="Closing the breaker",
        duty="synchronise",
        field="on",
        breaker="on",
        until="breaker_closed",
        then="online",
        limit_s=0,
    ),
    "online": Step(
        state="running", words="Generating", duty="generate", field="on", breaker="keep"
    ),
    "unload": Step(
        state="stopping",
        words="Unloading",
        duty="unload",
        field="keep",
        breaker="keep",
        until="unloaded",
        then="brake",
        limit_s=10,
        overrun_trips=False,
    ),
    "quick_unload": Step(
        state="stopping",
        words="Closing the water before the breaker opens",
        duty="close",
        field="keep",
        breaker="keep",
        until="unloaded",
        then="brake",
        limit_s=2,
        overrun_trips=False,
    ),
    "brake": Step(
        state="stopping",
        words="Closing the water and braking on the ballast",
        duty="brake",
        field="keep",
        until="slowed",
        then="coast",
        limit_s=20,
        overrun_trips=False,
    ),
    "coast": Step(
        state="stopping",
        words="Coasting down",
        duty="close",
        until="at_rest",
        then="stopped",
        limit_s=1800,
    ),
}

# The steps of a stop, in order. A stop only ever moves down this list.
STOP_ORDER: Final = ("unload", "quick_unload", "brake", "coast", "stopped")

# Where each action enters that list: on a healthy grid, and otherwise.
ENTRY: Final[dict[Action, tuple[str, str]]] = {
    "normal_stop": ("unload", "unload"),
    "quick_stop": ("quick_unload", "brake"),
    "emergency": ("quick_unload", "brake"),
    "separate": ("brake", "brake"),
    "electrical": ("coast", "coast"),
}
