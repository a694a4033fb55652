"""One `[serve.NAME]` as its protocol sees it: raw numbers to show, and set-points to pass on."""

import asyncio
import math
import sys
from typing import Any, Final, NoReturn

from controller.gateway.gateway import Cause, Gateway, RefusedError, ScanSilentError
from controller.logic.core.messages import Command
from controller.remote.link import Feed, LinkStatus, Turns
from controller.remote.values import UNKNOWN, Value, own_limit_kw, values_of
from controller.status import PlantStatus
from hydro.plant import Plant, codec, derived, served, signals

# Writes wait their turn, so that the last of a burst is not the one that the gateway refuses.
_BETWEEN_WRITES_S: Final = 0.1
_SHOWN_WITHIN_S, _LOOK_EVERY_S = 0.5, 0.02
_FLOAT32_DIGITS: Final = 7
_SMALLEST_FLOAT32: Final = 2.0**-126  # at full precision
_LARGEST: Final = sys.float_info.max


class Party:
    def __init__(self, plant: Plant, name: str, feed: Feed, gateway: Gateway) -> None:
        self.name, self.settings, self.feed = name, plant.serve[name], feed
        self._plant, self._gateway = plant, gateway
        protocol: Final = "Modbus TCP" if self.settings.is_modbus else "IEC 104"
        self.status = LinkStatus(name=name, protocol=protocol, url=self.settings.url)
        self.codings = {key: point.coding() for key, point in self.settings.points.items()}
        self.setpoints = served.written_by(plant, self.settings)
        self.contacts = {key for key, each in served.servable(plant).items() if each.is_contact}
        self._shown: PlantStatus | None = None
        self._raws: dict[str, Value] = {}
        self._writes = Turns(_BETWEEN_WRITES_S)
        self._written: dict[str, float] = {}

    def raws(self) -> dict[str, Value]:
        """Return each point's raw number. It is the same object until the status changes."""
        if (status := self.feed.status()) is not self._shown:
            values = values_of(self._plant, status, self.name)
            self._shown = status
            self._raws = {name: self._raw(name, values.get(name, UNKNOWN)) for name in self.codings}
        return self._raws

    def _raw(self, name: str, value: Value) -> Value:
        if value.last is None:
            return value
        raw = codec.to_raw(self.codings[name], value.last, contact=name in self.contacts)
        return Value(raw, value.quality)

    def check(self, peer: str, name: str, raw: float) -> float:
        """Return the value that a raw number stands for. Raises RefusedError for a bad one."""
        point, coding = self.settings.points[name], self.codings[name]
        if flaw := codec.flaw(coding, raw):
            self.refuse(peer, name, f"{raw:g} is no value: {flaw}.")
        if 0 < abs(raw) < _SMALLEST_FLOAT32:  # a round number with its words swapped
            self.refuse(peer, name, f"{raw:g} is no value. Check the point's `order`.")
        low, high = point.raw_range or (-math.inf, math.inf)
        if point.type == "float32" or not self.settings.is_modbus:
            raw = float(f"{raw:.{_FLOAT32_DIGITS}g}")  # 0.7 arrives as 0.699999988
        if not low <= raw <= high:
            self.refuse(peer, name, f"{raw:g} is outside `raw_range`, {low:g} to {high:g}.")
        value = round(raw * point.scale + point.offset, 9)
        low, high = self._range(name)
        if not low <= value <= high:
            span = "0 kW or more" if name == served.LIMIT else f"from {low:g} to {high:g}"
            self.refuse(peer, name, f"{name} cannot be {value:g}; expected {span}.")
        return value

    def _range(self, name: str) -> tuple[float, float]:
        """The logic checks it too, but would record every refusal of a peer that writes on."""
        status, (unit, key) = self.feed.status(), _setting(name)
        if setting := (status["units"][unit] if unit else status)["settings"].get(key):
            return setting["low"], setting["high"]
        return 0.0 if name == served.LIMIT else -_LARGEST, _LARGEST

    async def write(self, peer: str, name: str, value: float) -> None:
        """Return once the logic has accepted it. Raises RefusedError or ScanSilentError."""
        await self._writes.wait()
        unit, key = _setting(name)
        request: dict[str, Any]
        if name == served.LIMIT:
            expires_s = self.settings.limit_expires_s
            request = {"command": "limit", "power_kw": value, "expires_s": expires_s}
        elif self._is_renewal(name, value):
            return
        else:
            request = {"command": "set", "name": key, "value": value}
        self._written.pop(name, None)
        try:
            if not self.feed.status()["scanning"]:
                raise ScanSilentError
            await self._gateway.submit(self._user(peer), "operator", unit, request, party=self.name)
        except RefusedError as error:
            self.status.refuse(peer, str(error))
            raise
        except ScanSilentError:
            self.note(peer, name, "The scan is not answering.", "late")
            raise
        self._written[name] = value
        if name == served.LIMIT:
            await self._until_shown(value)

    def _is_renewal(self, name: str, value: float) -> bool:
        """A PLC writes its set-points in every cycle, and each would be an event."""
        shown = values_of(self._plant, self.feed.status()).get(name, UNKNOWN).good
        return value == shown == self._written.get(name)

    async def _until_shown(self, limit_kw: float) -> None:
        """A limit is in the status after the one that accepts it, and peers read theirs back."""
        wanted_kw = min(limit_kw, derived.total_power_kw(self._plant))
        for _ in range(round(_SHOWN_WITHIN_S / _LOOK_EVERY_S)):
            if abs(own_limit_kw(self._plant, self.feed.status(), self.name) - wanted_kw) < 0.1:
                return
            await asyncio.sleep(_LOOK_EVERY_S)

    def refuse(self, peer: str, point: str, reason: str) -> NoReturn:
        self.note(peer, point, reason)
        raise RefusedError("form", reason)

    def note(self, peer: str, point: str, reason: str, cause: Cause = "form") -> None:
        """Count and record a write that never reached the logic."""
        self.status.refuse(peer, reason)
        command = Command("write", None, self._user(peer), {"point": point})
        self._gateway.note_refusal(command, cause, reason)

    def note_stranger(self, peer: str) -> None:
        """All strangers share one allowance in the record: there is no end of addresses."""
        self.status.refuse(peer, "The address is not in `allow`.")
        command = Command("connect", None, self.name, {"from": peer})
        self._gateway.note_refusal(command, "role", "The address is not in `allow`.")

    def _user(self, peer: str) -> str:
        return f"{self.name} ({peer})"


def _setting(name: str) -> tuple[str | None, str]:
    """Return a set-point's unit, and its name in the logic."""
    unit, rest = signals.split(name)
    return unit, rest.removeprefix(served.SETPOINT) if unit else rest
