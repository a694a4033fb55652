"""One OPC UA device's points, as reads and writes in its session.

A secure channel must be renewed, and requests on it wait meanwhile. Where the server is slow over
that, a second session is opened before the renewal is due, and takes over from the first.
"""

import asyncio
import time
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Final

from asyncua import ua

from controller.field.driver import TOO_LATE, DeviceError, Raws
from controller.field.opcua.session import HANDSHAKE_S, Opener, Session, as_device_error
from hydro.plant import signals
from hydro.plant.schema.devices import Device, split_node

_SLOW_RENEWAL_S: Final = 0.25
_RELIEVED_AT: Final = 0.4  # of the channel's lifetime; asyncua renews it at 0.75
_WHOLE: Final = {
    ua.VariantType[name]: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)
    for bits, names in ((8, "SByte Byte"), *((n, f"Int{n} UInt{n}") for n in (16, 32, 64)))
    for name, signed in zip(names.split(), (True, False), strict=True)
}
_WRITABLE: Final = {*_WHOLE, ua.VariantType.Boolean, ua.VariantType.Float, ua.VariantType.Double}


class OpcUaDriver:
    retries: Final = 0  # TCP sees to those

    def __init__(self, name: str, device: Device) -> None:
        self._device, self._terminals, self._opener = device, device.terminals, Opener(name, device)
        self._inputs = [name for name in device.points if not signals.is_output(name)]
        self._client: Any = None
        self._relief: asyncio.Task[Session] | None = None
        self._ending: asyncio.Task[None] | None = None
        self._is_sound = self._is_shaking_hands = False
        self._ids: dict[str, Any] = {}
        self._types: dict[str, Any] = {}
        self._spaces: list[str] | None = None

    def take_inputs(self, device: Device) -> None:
        if (spaces := self._spaces) is not None:
            self._ids |= {n: _node_id(p.node or "", spaces) for n, p in device.points.items()}
        self._terminals = device.terminals
        self._inputs = [name for name in device.points if not signals.is_output(name)]

    async def connect(self) -> None:
        await self._take_up(await self._opener.open())

    async def _take_up(self, client: Session) -> None:
        self._client, self._relief = client, None
        if client.opening_s > _SLOW_RENEWAL_S:
            self._relief = asyncio.create_task(self._open_relief())
        spaces = await self._ask(client.get_namespace_array())  # a restart may change the indices
        self._ids = {n: _node_id(p.node or "", spaces) for n, p in self._terminals.items()}
        self._types, self._spaces = {}, spaces
        await self._learn_types([n for n in self._terminals if n not in self._inputs])
        self._is_sound = True

    async def _open_relief(self) -> Session:
        while True:
            await asyncio.sleep(_RELIEVED_AT * self._client.secure_channel_timeout / 1000)
            self._is_shaking_hands = True
            try:
                with suppress(DeviceError):  # it has no second session, so the first is renewed
                    return await self._opener.open()
            finally:
                self._is_shaking_hands = False

    async def _hand_over(self) -> None:
        if self._relief and self._relief.done():
            relieved, relief, self._relief = self._client, self._relief, None
            client = relief.result()
            self._ending = asyncio.create_task(relieved.end(self._device.timeout_s))
            await self._take_up(client)

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        if not self._is_sound:
            client.disconnect_socket()  # first, so that no command still on its way is delivered
        self._is_sound, clients = False, [client]
        relief, self._relief = self._relief, None
        if relief and not relief.cancel():
            clients.append(relief.result())
        for each in clients:
            await each.end(self._device.timeout_s)

    async def read(self) -> AsyncGenerator[Raws, None]:
        await self._hand_over()
        if inputs := self._inputs:
            results = await self._read(inputs)
            yield dict(zip(inputs, map(_number, results), strict=True))

    async def write(
        self, raws: Mapping[str, float], due: Sequence[str], closes: Mapping[str, float]
    ) -> dict[str, str]:
        await self._hand_over()
        refused = await self._learn_types([name for name in due if name not in self._types])
        bits = [name for name in due if self._terminals[name].bit is not None]
        now = dict(zip(bits, map(_number, await self._read(bits)), strict=True))
        # Those reads may have waited for a handshake, and a write waits behind a renewal.
        arrives_s = time.monotonic() + self._client.is_renewing * self._client.opening_s
        refused |= {name: TOO_LATE for name, by_s in closes.items() if arrives_s > by_s}
        values: dict[Any, Any] = {}
        for name in due:
            raw, bit, node = raws[name], self._terminals[name].bit, self._ids[name]
            word = values[node].Value if node in values else now.get(name, 0)
            if isinstance(word, str):
                refused[name] = word
            if name in refused:
                continue
            if bit is not None:  # the other bits belong to someone else
                raw = _signed(int(word) & ~(1 << bit) | int(raw), self._types[name])
            elif name == signals.HEARTBEAT and self._types[name] == ua.VariantType.Boolean:
                raw %= 2
            values[node] = _variant(raw, self._types[name])
        request = ua.WriteParameters()
        for node, value in values.items():
            # Many PLCs refuse a write that carries a status or a time.
            data = ua.DataValue(value, StatusCode=None)
            request.NodesToWrite.append(ua.WriteValue(node, ua.AttributeIds.Value, Value=data))
        may_wait = closes.keys() <= refused.keys()
        results = await self._ask(self._client.uaclient.write(request), may_wait) if values else []
        failed = {node: s.name for node, s in zip(values, results, strict=True) if not s.is_good()}
        for name in due:
            if self._ids[name] in failed:
                refused[name] = f"a write was refused: {failed[self._ids[name]]}"
        return refused

    async def _learn_types(self, names: Sequence[str]) -> dict[str, str]:
        """Find each output's own type, and return why not for the rest."""
        unknown = {}
        declared = await self._read(names, ua.AttributeIds.DataType)
        for name, kind, now in zip(names, declared, await self._read(names), strict=True):
            number = getattr(kind.Value and kind.Value.Value, "Identifier", None)
            standard = [
                t for t in _WRITABLE if t.value == number and not kind.Value.Value.NamespaceIndex
            ]
            # A derived or abstract type shows in the value.
            found = standard[0] if standard else now.Value and now.Value.VariantType
            if found in _WRITABLE:
                self._types[name] = found
            else:
                unknown[name] = f"cannot be written: {_number(now)}"
        return unknown

    async def _read(self, names: Sequence[str], attribute: Any = ua.AttributeIds.Value) -> Any:
        if not names:
            return []
        request = ua.ReadParameters()
        request.TimestampsToReturn = ua.TimestampsToReturn.Neither
        request.NodesToRead = [ua.ReadValueId(self._ids[name], attribute) for name in names]
        return await self._ask(self._client.uaclient.read(request))

    async def _ask(self, request: Any, may_wait: bool = True) -> Any:
        self._is_sound = False
        # The values go stale all the same, but giving up would cost another handshake.
        waits = may_wait and (self._is_shaking_hands or self._client.is_renewing)
        with as_device_error():
            async with asyncio.timeout(HANDSHAKE_S if waits else self._device.timeout_s):
                result = await request
        self._is_sound = True
        return result


def _node_id(node: str, spaces: list[str]) -> Any:
    space, rest = split_node(node)
    if isinstance(space, str) and space not in spaces:
        raise DeviceError(f"the server has no namespace {space}, only {', '.join(spaces)}")
    return ua.NodeId.from_string(
        f"ns={spaces.index(space) if isinstance(space, str) else space};{rest}"
    )


def _number(result: Any) -> float | str:
    """An Uncertain status is no good either."""
    if result.StatusCode is not None and not result.StatusCode.is_good():
        return str(result.StatusCode.name)
    value = result.Value.Value if result.Value is not None else None
    return value if isinstance(value, int | float) else "the node holds no number"


def _signed(word: int, kind: Any) -> int:
    """Read a bit pattern as the type does, so that the top bit of a signed word can be set."""
    low, high = _WHOLE.get(kind, _WHOLE[ua.VariantType.UInt64])
    return int((word - low) % (high - low + 1) + low)


def _variant(raw: float, kind: Any) -> Any:
    if kind in _WHOLE:
        low, high = _WHOLE[kind]
        return ua.Variant(round(min(max(raw, low), high)), kind)
    return ua.Variant(bool(raw) if kind == ua.VariantType.Boolean else float(raw), kind)
