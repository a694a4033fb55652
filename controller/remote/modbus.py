"""A Modbus TCP server with the listed points, and no other address.

Modbus has no quality. A value that is not good, or that its type cannot hold, is served as the
point's sentinel, or else as NaN in a float; failing both, the request gets exception 4.
"""

import struct
from collections import defaultdict
from enum import IntEnum
from typing import Final

from controller.gateway.gateway import RefusedError, ScanSilentError
from controller.remote.link import Alarm
from controller.remote.listener import Connection, Listener, ProtocolError
from controller.remote.party import Party
from hydro.plant import codec
from hydro.plant.schema.devices import TableName

_HEAD: Final = struct.Struct(">HHHB")  # transaction, protocol, length and unit id
_SPAN: Final = struct.Struct(">HH")  # address and count
_READS: Final[dict[int, TableName]] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITE_ONE, _WRITE_MANY = 6, 16
_OTHER_WRITES: Final = (5, 15, 21, 22, 23)
_MAX_BITS, _MAX_REGISTERS = 2000, 125


class _Code(IntEnum):
    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    BUSY = 6


class _ModbusError(Exception):
    def __init__(self, code: _Code) -> None:
        self.code = code


def _rest_size(head: bytes) -> int:
    _, protocol, length, _ = _HEAD.unpack(head)
    if protocol != 0 or not 2 <= length <= 254:
        raise ProtocolError("It does not speak Modbus TCP.")
    return int(length) - 1


class ModbusServer:
    """It answers to every unit id: the port alone says which server is meant."""

    def __init__(self, party: Party) -> None:
        self._party, self.status = party, party.status
        self._spans: dict[str, range] = {}
        self._names: dict[tuple[TableName | None, int], list[str]] = defaultdict(list)
        for name, point in party.settings.points.items():
            span = range(point.address, point.address + codec.width(party.codings[name]))
            self._spans[name] = span
            for address in span:
                self._names[point.table, address].append(name)

    async def run(self, alarm: Alarm) -> None:
        await Listener(self._party, self._talk).run(alarm)

    async def _talk(self, connection: Connection) -> None:
        while True:
            frame = await connection.frame(_HEAD.size, _rest_size)
            transaction, _, _, unit_id = _HEAD.unpack_from(frame)
            function, data = frame[_HEAD.size], frame[_HEAD.size + 1 :]
            try:
                reply = bytes([function]) + await self._answer(connection.peer, function, data)
            except _ModbusError as error:
                reply = bytes([function | 0x80, error.code])
            connection.send(_HEAD.pack(transaction, 0, len(reply) + 1, unit_id) + reply)

    async def _answer(self, peer: str, function: int, data: bytes) -> bytes:
        if function not in (*_READS, _WRITE_ONE, _WRITE_MANY):
            reason = f"Function {function} is not served."
            if function in _OTHER_WRITES:
                self._party.note(peer, "none", reason)
            else:
                self.status.refuse(peer, reason)
            raise _ModbusError(_Code.ILLEGAL_FUNCTION)
        address, count = _SPAN.unpack_from(data.ljust(_SPAN.size, b"\0"))
        if function in _READS:
            most = _MAX_BITS if function <= 2 else _MAX_REGISTERS
            if len(data) == _SPAN.size and 0 < count <= most:
                return self._read(peer, _READS[function], range(address, address + count))
        elif function == _WRITE_ONE:
            if len(data) == _SPAN.size:
                await self._write(peer, {address: count})  # its value stands where a count would
                return data
        elif count and len(data) == 5 + 2 * count and data[4] == 2 * count:
            words = struct.unpack_from(f">{count}H", data, 5)
            await self._write(peer, dict(enumerate(words, address)))
            return data[: _SPAN.size]
        self.status.refuse(peer, f"Function {function} came with a wrong length or count.")
        raise _ModbusError(_Code.ILLEGAL_VALUE)

    def _read(self, peer: str, table: TableName, addresses: range) -> bytes:
        for address in addresses:
            if (table, address) not in self._names:
                self.status.refuse(peer, f"No point is listed at {table} {address}.")
                raise _ModbusError(_Code.ILLEGAL_ADDRESS)
        words: dict[int, int] = defaultdict(int)
        for name in {name for address in addresses for name in self._names[table, address]}:
            for address, word in zip(self._spans[name], self._words(peer, name), strict=True):
                words[address] |= word  # contacts may share a register
        if table in ("coil", "discrete"):
            bits = sum(words[address] << at for at, address in enumerate(addresses))
            data = bits.to_bytes((len(addresses) + 7) // 8, "little")
        else:
            data = b"".join(words[address].to_bytes(2) for address in addresses)
        return bytes([len(data)]) + data

    def _words(self, peer: str, name: str) -> list[int]:
        point, raw = self._party.codings[name], self._party.raws()[name].good
        if raw is not None and (
            codec.is_bit(point) or codec.fits(point, raw * point.scale + point.offset)
        ):
            return codec.pack(point, raw)
        if (raw := codec.no_data(point)) is None:
            self.status.refuse(peer, f"{name} has no good value that its type can hold.")
            raise _ModbusError(_Code.DEVICE_FAILURE)
        return codec.pack(point, raw)

    async def _write(self, peer: str, words: dict[int, int]) -> None:
        """Nothing is passed on unless every register is part of a set-point that is given whole."""
        party, raws = self._party, {}
        for address in words:
            name = self._names.get(("holding", address), [f"holding {address}"])[0]
            if name not in party.setpoints:
                party.note(peer, name, f"No set-point is listed at holding {address}.")
                raise _ModbusError(_Code.ILLEGAL_ADDRESS)
            if not all(each in words for each in self._spans[name]):
                party.note(peer, name, "All of its registers must be written in one request.")
                raise _ModbusError(_Code.ILLEGAL_ADDRESS)
            raws[name] = codec.unpack(party.codings[name], [words[a] for a in self._spans[name]])
        try:
            values = {name: party.check(peer, name, raw) for name, raw in raws.items()}
            for name, value in values.items():
                await party.write(peer, name, value)
        except RefusedError as error:
            raise _ModbusError(
                _Code.BUSY if error.cause == "rate" else _Code.ILLEGAL_VALUE
            ) from None
        except ScanSilentError:
            raise _ModbusError(_Code.DEVICE_FAILURE) from None
