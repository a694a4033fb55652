"""Every command that an interface can give, with its arguments and the role that it needs."""

from typing import Annotated, Final, Literal

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypeAliasType

from controller.gateway.roles import Role
from controller.logic.unit.output_test import MAX_DRIVE_S

LIFE_S: Final = 5.0

Words = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class Request(BaseModel):
    """A misspelt key is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    seen_s: float | None = Field(
        None,
        description=f"The `clock_s` of the status that the sender acted on. {LIFE_S:g} s after it, "
        "any command but a stop is refused.",
    )

    @property
    def needs(self) -> Role:
        return "operator"


class PlainCommand(Request):
    command: Literal[
        "stop", "emergency-stop", "unlock", "faster", "slower", "close-breaker", "release"
    ]


class Start(Request):
    command: Literal["start"]
    synchronise: Literal["manual"] | None = None


class Reset(Request):
    command: Literal["reset"]
    at_plant: bool = Field(False, description="Also clear a lock-out. Engineer.")

    @property
    def needs(self) -> Role:
        return "engineer" if self.at_plant else "operator"


class Lock(Request):
    command: Literal["lock"]
    reason: Words | None = None


class Set(Request):
    """Change one of the status's `settings`. No protection is among them."""

    command: Literal["set"]
    name: Words
    value: float | Words


class Drive(Request):
    """Work one output of a unit at rest, with its switch at local. Engineer."""

    command: Literal["drive"]
    output: Words
    value: float
    duration_s: Annotated[float, Field(gt=0, le=MAX_DRIVE_S)]
    isolated: bool = Field(False, description="The water to the unit has been shut off.")

    @property
    def needs(self) -> Role:
        return "engineer"


class StopAll(Request):
    command: Literal["stop", "emergency-stop"]


class WorkTie(Request):
    """`open-tie` also holds it open. `close-tie` lifts a hold; the usual check then closes it."""

    command: Literal["open-tie", "close-tie"]


class SetLimit(Request):
    """Set the caller's own limit on the plant's power. The lowest of all limits wins."""

    command: Literal["limit"]
    power_kw: Annotated[float, Field(ge=0)] | None = Field(None, description="None lifts it.")
    expires_s: Annotated[float, Field(ge=0, le=31 * 86_400)] = Field(
        0, description="It ends unless it is set again within this time; 0 keeps it."
    )


class LiftLimit(Request):
    """Lift the limit that another user or token has left behind. Engineer."""

    command: Literal["lift-limit"]
    name: Words = Field(description="As in the status's `limits`.")

    @property
    def needs(self) -> Role:
        return "engineer"


class WorkEquipment(Request):
    """Hand (`on`), Off or Auto, for one of the status's `equipment`. `once` is one timed run."""

    command: Literal["equipment"]
    name: Words
    mode: Literal["on", "off", "auto", "once"]
    opening_pct: float | None = Field(None, ge=0, le=100, description="For a sluice in Hand.")


class Acknowledge(Request):
    command: Literal["acknowledge"]
    code: Words | None = Field(None, description="Every alarm unless given.")


class Shelve(Request):
    command: Literal["shelve"]
    code: Words
    duration_s: Annotated[float, Field(gt=0, le=86400)]


class Unshelve(Request):
    command: Literal["unshelve"]
    code: Words


class SignOff(Request):
    """A job of the status's `service` has been done, so its interval begins anew."""

    command: Literal["sign-off"]
    code: Words
    note: Words | None = None


class Relearn(Request):
    """Forget what was usual for one of the drifts of `/wear`, as after an overhaul. Engineer."""

    command: Literal["relearn"]
    code: Words
    note: Words | None = None

    @property
    def needs(self) -> Role:
        return "engineer"


class Offset(Request):
    """Set what is added to a sensor's reading, within the status's `offsets`. Engineer."""

    command: Literal["offset"]
    name: Words
    value: float

    @property
    def needs(self) -> Role:
        return "engineer"


UnitCommand = TypeAliasType(
    "UnitCommand",
    Annotated[PlainCommand | Start | Reset | Lock | Set | Drive, Field(discriminator="command")],
)
PlantCommand = TypeAliasType(
    "PlantCommand",
    Annotated[
        StopAll
        | WorkTie
        | WorkEquipment
        | Set
        | SetLimit
        | LiftLimit
        | Acknowledge
        | Shelve
        | Unshelve
        | SignOff
        | Relearn
        | Offset,
        Field(discriminator="command"),
    ],
)
