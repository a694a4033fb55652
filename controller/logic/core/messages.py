"""What goes into the logic and what comes out of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

EventKind = Literal["state", "trip", "alarm", "command", "system"]
Outputs = dict[str, float]

STATE_NOT_SAVED: Final = "state_not_saved"  # the outside alarm that blocks a start
CLEARED: Final = "Cleared: "  # begins the message of an alarm's end


@dataclass(frozen=True, slots=True)
class Command:
    """A person's request. `unit` is None for one to the whole plant."""

    name: str
    unit: str | None = None
    user: str | None = None
    arguments: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(slots=True)
class Snapshot:
    """Everything that one scan may know.

    `values` holds good values only, so the logic cannot act on any other.
    """

    time_s: float  # monotonic
    values: Mapping[str, float]
    ages_s: Mapping[str, float] = field(default_factory=dict)  # a value not listed is new
    commands: Sequence[Command] = ()
    month: int = 1  # in the plant's time zone
    state_saved: bool = True  # the last `Controller.saved_state()` is on disk
    # Found by the scan or the service, such as a dead device or a full disk: code and message.
    outside_alarms: Mapping[str, str] = field(default_factory=dict)
    shutting_down: bool = False  # stop every unit in order, and let none start
    undelivered: Collection[str] = ()  # outputs whose device is silent, or refuses them
    epoch_s: float = 0.0  # the Unix time at which `time_s` was nil

    @property
    def wall_s(self) -> float:
        """Unix time. It may be wrong after a power cut, and jumps either way when it is set."""
        return self.epoch_s + self.time_s


@dataclass(slots=True)
class Scan(Snapshot):
    """A snapshot as the blocks get it."""

    dt_s: float = 0.0
    unpowered: Collection[str] = ()  # inputs of a meter that lives on a voltage which is not there


@dataclass(frozen=True, slots=True)
class Event:
    kind: EventKind
    unit: str | None
    code: str
    message: str
    user: str | None = None


def outcome(command: Command, refusal: str | None) -> Event:
    given = ", ".join(f"{key} {value}" for key, value in command.arguments.items())
    subject = f" ({given:.300})" if given else ""
    result = "accepted." if refusal is None else f"refused. {refusal}"
    message = f"Command {command.name}{subject} {result}"
    return Event("command", command.unit, command.name, message, command.user)
