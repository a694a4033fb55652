"""Commands from the broker: the HTTP API's, with the time at which they were sent.

A broker may hand over a message long after it was sent, and more than once. So a retained one is
always refused, and any but a stop needs a `time` that is fresh, and later than the last one's.
"""

import time
from typing import Any, Final

from pydantic import ValidationError
from pydantic_core import from_json

from controller.gateway.gateway import STOPS, Gateway, RefusedError, ScanSilentError
from controller.gateway.requests import LIFE_S
from controller.gateway.roles import Role
from controller.logic.core.messages import Command
from controller.remote.link import LinkStatus, Turns

MAX_BYTES: Final = 512
_AHEAD_S: Final = 2.0  # that the sender's clock may be
_BETWEEN_COMMANDS_S: Final = 0.1
_PARTY: Final = "mqtt"
_USER: Final = "mqtt (broker)"


class Commands:
    def __init__(self, units: list[str], role: Role, gateway: Gateway, status: LinkStatus) -> None:
        self._role, self._gateway, self._status = role, gateway, status
        self._turns = Turns(_BETWEEN_COMMANDS_S)
        # The service that went before may have obeyed a command with a time up to this.
        self._last_s = dict.fromkeys([None, *units], time.time() + _AHEAD_S)

    async def obey(self, unit: str | None, payload: bytes, *, retained: bool) -> dict[str, Any]:
        """Return the answer."""
        request = _parsed(payload)
        sent_s = request.pop("time", None) if request else None
        name = request.get("command") if request else None
        is_known = unit in self._last_s
        reason = self._untimely(unit, sent_s) if is_known and name not in STOPS else None
        if not is_known:
            units = ", ".join(filter(None, self._last_s))
            unit, reason = None, f"There is no unit {unit!r:.40}; expected {units}."
        elif request is None:
            reason = f"Expected a JSON object of at most {MAX_BYTES} bytes."
        elif retained:
            reason = "A retained message is never obeyed."
        if reason is None:
            await self._turns.wait()
            try:
                accepted = await self._gateway.submit(
                    _USER, self._role, unit, request, party=_PARTY
                )
                return {"unit": unit, "accepted": accepted}
            except RefusedError as error:  # already in the record
                self._status.refuse("A command", str(error))
                return {"unit": unit, "refused": str(error)}
            except ValidationError as error:
                problem = error.errors()[0]
                reason = f"{'.'.join(map(str, problem['loc'])) or 'command'}: {problem['msg']}"
            except ScanSilentError:
                reason = "The scan is not answering."
        self._status.refuse("A command", reason)
        asked = Command("message", unit, _USER, {"command": f"{name!r:.40}"})
        self._gateway.note_refusal(asked, "form", reason)
        return {"unit": unit, "refused": reason}

    def _untimely(self, unit: str | None, sent_s: object) -> str | None:
        """Return why the time will not do. One that will is used up."""
        if isinstance(sent_s, bool) or not isinstance(sent_s, int | float):
            return "It needs `time`: when it was sent, in Unix seconds."
        now_s = time.time()
        if not now_s - LIFE_S <= sent_s <= now_s + _AHEAD_S:
            return f"Its `time` is not within the last {LIFE_S:g} s. Check both clocks."
        if sent_s <= self._last_s[unit]:
            return "Its `time` is not after that of the last command, or of the service's start."
        self._last_s[unit] = sent_s
        return None


def _parsed(payload: bytes) -> dict[str, Any] | None:
    try:
        request = from_json(payload) if len(payload) <= MAX_BYTES else None
    except ValueError:
        return None
    return request if isinstance(request, dict) else None
