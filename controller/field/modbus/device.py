"""One Modbus device's points, as reads and writes on its link."""

import math
import time
from collections.abc import AsyncGenerator, Awaitable, Mapping, Sequence
from typing import Final

from controller.field.driver import TOO_LATE, UNCONFIRMED, DeviceError, NoAnswerError, Raws
from controller.field.modbus import requests
from controller.field.modbus.link import LateError, Link, MissedError
from controller.field.modbus.wires import Wire
from hydro.plant import blocks, codec
from hydro.plant.blocks import Block
from hydro.plant.schema.devices import Device, TableName

_ASK_AGAIN_S: Final = 0.5  # for a point that was refused
_NOT_NOW: Final = (5, 6)
_NOT_THERE: Final = (10, 11)


class RefusedError(Exception):
    """The device answered with a Modbus exception."""


class ModbusDriver:
    def __init__(self, device: Device, link: Link) -> None:
        self._device, self._link = device, link
        self._unit = link.unit(device)
        self._wire: Wire | None = None
        self._writes: dict[tuple[str, ...], dict[str, _Write]] = {}
        self.take_inputs(device)

    def take_inputs(self, device: Device) -> None:
        self._planned = [_Read(block) for block in blocks.for_reading(device)]
        self._unit.openings.update(requests.opening(read.request) for read in self._planned)
        self._reads = list(self._planned)

    @property
    def retries(self) -> int:
        return self._unit.retries

    async def connect(self) -> None:
        self._wire = await self._link.open(self._unit)
        self._reads = list(self._planned)

    async def close(self) -> None:
        self._wire = None  # the link stays, for the other units on it

    async def read(self) -> AsyncGenerator[Raws, None]:
        index, reads = 0, self._reads
        recovered = False
        while index < len(reads):
            read = reads[index]
            block = read.block
            if read.refusal and time.monotonic() < read.again_s:
                index += 1
                continue
            try:
                reply = await self._ask(read.request)
            except RefusedError as refusal:
                if halves := block.halves():
                    # Keep what can be read, and find the point that cannot.
                    reads[index : index + 1] = map(_Read, halves)
                    yield {}
                    continue
                read.refusal = f"{block.table} {block.address} was refused: {refusal}"
                read.again_s = time.monotonic() + _ASK_AGAIN_S
                yield dict.fromkeys(read.names, read.refusal)
            else:
                recovered, read.refusal = recovered or bool(read.refusal), None
                yield dict(zip(read.names, read.unpack(reply[2:]), strict=True))
            index += 1
        if recovered:
            self._reads = list(self._planned)

    async def fetch(self, table: TableName, address: int, count: int) -> Sequence[int]:
        """Return registers or bits as they are. Raises RefusedError or DeviceError."""
        return requests.words(await self._ask(requests.read(table, address, count)))[:count]

    async def put(self, address: int, word: int) -> None:
        """Write one holding register. Raises RefusedError or DeviceError."""
        await self._ask(requests.write_registers(address, word.to_bytes(2), single=True))

    async def write(
        self, raws: Mapping[str, float], due: Sequence[str], closes: Mapping[str, float]
    ) -> dict[str, str]:
        if (writes := self._writes.get(names := tuple(raws))) is None:
            planned = [
                _Write(block, self._device) for block in blocks.for_writing(self._device, names)
            ]
            writes = self._writes[names] = {name: each for each in planned for name in each.names}
        refused: dict[str, str] = {}
        for write in dict.fromkeys(map(writes.__getitem__, due)):
            block = write.block
            by_s = min((s for name, s in closes.items() if name in write.names), default=math.inf)
            try:
                if write.is_of_bits:
                    await self._write_bits(block, raws, by_s)
                else:
                    await self._ask(write.request(raws), by_s)
            except RefusedError as refusal:
                reason = f"a write to {block.table} {block.address} was refused: {refusal}"
                if str(refusal) == requests.EXCEPTIONS[1]:
                    reason += "; try another `write_function` or `mask_write`"
                refused |= dict.fromkeys(write.names, reason)
            except MissedError:
                refused |= dict.fromkeys(write.names, UNCONFIRMED)
            except LateError:  # what travelled with the close is sent again without it
                refused |= {n: TOO_LATE if n in closes else UNCONFIRMED for n in write.names}
        return refused

    async def _write_bits(self, block: Block, raws: Mapping[str, float], by_s: float) -> None:
        words, masks = [0] * block.count, [0] * block.count
        for name, point, span in block.points:
            own = codec.pack(point, 1 << (point.bit or 0))
            packed = zip(codec.pack(point, raws[name]), own, strict=True)
            for at, (word, mask) in enumerate(packed, span.start):
                words[at] |= word
                masks[at] |= mask
        single = self._device.write_function == "single"
        for address, (word, mask) in enumerate(zip(words, masks, strict=True), block.address):
            if mask and self._device.mask_write:
                await self._ask(requests.write_bits(address, mask, word), by_s)
            elif mask:
                # The other bits belong to someone else: put back what they are this instant.
                async with self._unit.lock:
                    reply = _accepted(await self._send(requests.read("holding", address, 1)))
                    data = (word | requests.words(reply)[0] & ~mask).to_bytes(2)
                    request = requests.write_registers(address, data, single=single)
                    _accepted(await self._send(request, by_s))

    async def _ask(self, request: bytes, by_s: float = math.inf) -> bytes:
        async with self._unit.lock:
            return _accepted(await self._send(request, by_s))

    def _send(self, request: bytes, by_s: float = math.inf) -> Awaitable[bytes]:
        if self._wire is None:
            raise DeviceError("not connected")
        self._unit.write_by_s = by_s
        return self._link.ask(self._wire, self._unit, request, self._device.timeout_s)


def _accepted(reply: bytes) -> bytes:
    if not reply[0] & requests.REFUSED:
        return reply
    reason = requests.EXCEPTIONS.get(reply[1], f"exception {reply[1]}")
    if reply[1] in _NOT_THERE:
        raise NoAnswerError(reason)
    raise (DeviceError if reply[1] in _NOT_NOW else RefusedError)(reason)


class _Read:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.request = requests.read(block.table, block.address, block.count)
        self.names = [name for name, _, _ in block.points]
        self.unpack = codec.unpacker([(point, span.start) for _, point, span in block.points])
        self.refusal: str | None = None
        self.again_s = 0.0


class _Write:
    """A block of outputs, which has neither gaps nor overlaps."""

    def __init__(self, block: Block, device: Device) -> None:
        self.block, self.names = block, [name for name, _, _ in block.points]
        self.is_of_bits = block.points[0][1].bit is not None
        self._packers = [(name, codec.packer(point)) for name, point, _ in block.points]
        self._single = device.write_function == "single"

    def request(self, raws: Mapping[str, float]) -> bytes:
        address = self.block.address
        if self.block.table == "coil":
            return requests.write_coils(address, [raws[n] for n in self.names], single=self._single)
        data = b"".join([pack(raws[name]) for name, pack in self._packers])
        return requests.write_registers(address, data, single=self._single)
