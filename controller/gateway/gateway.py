"""Checks a command's role, form, rate and age, hands it to the logic, and leaves a record.

The logic records what reaches it. The gateway records what does not.
"""

import math
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Hashable
from dataclasses import asdict
from typing import Final, Literal, NoReturn, Protocol

from pydantic import TypeAdapter, ValidationError

from controller.gateway.requests import LIFE_S, PlantCommand, Request, SetLimit, UnitCommand
from controller.gateway.roles import Role, lacks
from controller.history.status import OwnEvent
from controller.logic.core.messages import Command, outcome

Cause = Literal["role", "unit", "rate", "late", "form", "logic"]

_FOR_UNIT: Final = TypeAdapter[Request](UnitCommand)
_FOR_PLANT: Final = TypeAdapter[Request](PlantCommand)
STOPS: Final = ("stop", "emergency-stop")  # never too many, and never too late
_REACHES_SCAN_WITHIN_S: Final = 2.0
_ROUNDING_S: Final = 0.01  # of `clock_s` in the live stream


class RefusedError(Exception):
    def __init__(self, cause: Cause, reason: str, wait_s: int = 0) -> None:
        super().__init__(reason)
        self.cause, self.wait_s = cause, wait_s


class ScanSilentError(Exception):
    """The scan did not answer."""


class Throttle(Protocol):
    def wait_s(self, key: Hashable) -> float: ...

    def use(self, key: Hashable) -> None: ...


class Gateway:
    """All interfaces share one, so that a caller has one allowance. Use it on the event loop."""

    life_s = LIFE_S

    def __init__(
        self,
        *,
        units: Collection[str],
        deliver: Callable[[Command, float], Awaitable[str | None]],
        record: Callable[[OwnEvent], None],
        commands: Throttle,
        refusals: Throttle,
    ) -> None:
        """`refusals` limits how many are recorded, so that a flood cannot fill the history."""
        self._units, self._deliver, self._record = units, deliver, record
        self._commands, self._refusals = commands, refusals
        self._unrecorded: Counter[tuple[str, Cause]] = Counter()

    async def submit(
        self, user: str, role: Role, unit: str | None, request: object, *, party: str | None = None
    ) -> str:
        """Return the command's name once the logic has accepted it.

        `request` is such as `{"command": "start"}`, and `unit` is None for the whole plant.
        `party` names the limit that this caller holds, if it is not the user's own.
        Raises RefusedError, ScanSilentError, or ValidationError if it is not a command.
        """
        try:
            asked = (_FOR_PLANT if unit is None else _FOR_UNIT).validate_python(request)
        except ValidationError:
            if reason := lacks(role, "operator"):
                raise RefusedError("role", reason) from None
            raise
        arguments = asked.model_dump(exclude_defaults=True, exclude={"seen_s"})
        if isinstance(asked, SetLimit):
            arguments["name"] = party or f"user:{user}"  # nobody can choose another's
        known = unit if unit in self._units else None
        command = Command(arguments.pop("command"), known, user, arguments)
        if reason := lacks(role, asked.needs):
            self._refuse(command, "role", reason)
        if unit != known:
            raise RefusedError("unit", f"No such unit; expected {', '.join(self._units)}.")
        now_s = time.monotonic()
        expires_s = now_s + _REACHES_SCAN_WITHIN_S
        if command.name not in STOPS:
            if wait_s := math.ceil(self._commands.wait_s(user)):
                self._refuse(
                    command, "rate", f"Too many commands. Try again in {wait_s} s.", wait_s
                )
            self._commands.use(user)
            if asked.seen_s is not None:
                expires_s = min(expires_s, asked.seen_s + self.life_s)
                # A time in the future is from before the machine restarted.
                if not asked.seen_s - _ROUNDING_S <= now_s <= expires_s:
                    self._refuse(command, "late", "It arrived too late, so nothing was done.")
        if reason := await self._deliver(command, expires_s):
            raise RefusedError("logic", reason)
        return command.name

    def note_refusal(self, command: Command, cause: Cause, reason: str) -> None:
        """Record a refusal. An interface calls it for what it could not even submit."""
        key = command.user or "", cause
        if self._refusals.wait_s(key):
            self._unrecorded[key] += 1
        else:
            self._refusals.use(key)
            more = self._unrecorded.pop(key, 0)
            note = f" Before it, {more} more like it went unrecorded." if more else ""
            self._record(OwnEvent(**asdict(outcome(command, reason + note))))

    def _refuse(self, command: Command, cause: Cause, reason: str, wait_s: int = 0) -> NoReturn:
        self.note_refusal(command, cause, reason)
        raise RefusedError(cause, reason, wait_s)
