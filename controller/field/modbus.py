"""Modbus TCP through pymodbus."""

from collections.abc import Awaitable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Final

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from controller.field.driver import DeviceError
from hydro.plant import codec, signals
from hydro.plant.schema.devices import Device, Point, TableName

_MAX_BLOCK: Final = 120


@dataclass
class Block:
    """Neighbouring points that go in one request."""

    table: TableName
    address: int
    count: int = 0
    points: list[tuple[str, Point, slice]] = field(default_factory=list)


def plan_blocks(points: Iterable[tuple[str, Point]]) -> list[Block]:
    """Never across a gap: a device may refuse a whole block for one register that it lacks."""
    blocks: list[Block] = []
    for name, point in sorted(points, key=lambda item: (item[1].table, item[1].address)):
        assert point.table is not None
        assert point.address is not None
        end = point.address + codec.width(point)
        last = blocks[-1] if blocks else None
        if (
            last is None
            or last.table != point.table
            or point.address > last.address + last.count
            or end - last.address > _MAX_BLOCK
        ):
            blocks.append(last := Block(point.table, point.address))
        last.count = max(last.count, end - last.address)
        last.points.append((name, point, slice(point.address - last.address, end - last.address)))
    return blocks


class ModbusDriver:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._reads = plan_blocks(p for p in device.points.items() if not signals.is_output(p[0]))
        self._writes: dict[frozenset[str], list[Block]] = {}
        host, port = device.endpoint
        # The defaults would block for 12 s on a mute peer, and send one write four times.
        self._client = AsyncModbusTcpClient(
            host, port=port, timeout=device.timeout_s, retries=0, reconnect_delay=0
        )

    async def connect(self) -> None:
        if not await self._client.connect():
            raise DeviceError("no connection")

    async def close(self) -> None:
        self._client.close()

    async def read(self) -> dict[str, float | None]:
        client = self._client
        functions = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
        }
        raws: dict[str, float | None] = {}
        for block in self._reads:
            self._require_connection()
            read = functions[block.table]
            reply = await _ask(
                read(block.address, count=block.count, device_id=self._device.unit_id)
            )
            words = reply.registers or reply.bits
            refused = reply.isError() or len(words) < block.count
            for name, point, span in block.points:
                raws[name] = None if refused else codec.unpack(point, words[span])
        return raws

    async def write(self, raws: Mapping[str, float]) -> None:
        names = frozenset(raws)
        if names not in self._writes:
            self._writes[names] = plan_blocks((name, self._device.points[name]) for name in names)
        unit_id = self._device.unit_id
        for block in self._writes[names]:
            words = [0] * block.count
            for name, point, span in block.points:
                packed = codec.pack(point, raws[name])
                words[span] = [a | b for a, b in zip(words[span], packed, strict=True)]
            self._require_connection()
            if block.table == "coil":
                bits = [bool(word) for word in words]
                request = self._client.write_coils(block.address, bits, device_id=unit_id)
            else:
                request = self._client.write_registers(block.address, words, device_id=unit_id)
            if (await _ask(request)).isError():
                raise DeviceError(f"refused a write to {block.table} {block.address}")

    def _require_connection(self) -> None:
        if not self._client.connected:
            raise DeviceError("the connection was closed")


async def _ask(request: Awaitable[ModbusPDU]) -> ModbusPDU:
    try:
        return await request
    except ModbusException as error:
        raise DeviceError("no answer") from error
