"""Simulated devices as pymodbus servers."""

from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Final

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hydro.plant import codec, signals
from hydro.plant.schema.devices import Point, TableName
from plc_sim.devices.image import DeviceImage

# In the order that SimDevice takes them, with the function codes that reach each.
_TABLES: Final[dict[TableName, tuple[int, ...]]] = {
    "coil": (1, 5, 15),
    "discrete": (2,),
    "holding": (3, 6, 16, 22, 23),
    "input": (4,),
}
_TABLE_OF: Final = {code: table for table, codes in _TABLES.items() for code in codes}


class _Memory:
    """The tables behind one unit id, filled from the plant when a request comes."""

    def __init__(self, images: Sequence[DeviceImage]) -> None:
        self._points: dict[TableName, list[tuple[DeviceImage, str, Point, range]]] = {
            table: [] for table in _TABLES
        }
        self._written: dict[TableName, dict[int, int]] = {table: {} for table in _TABLES}
        for image in images:
            for name, point in image.device.points.items():
                assert point.table is not None
                assert point.address is not None
                span = range(point.address, point.address + codec.width(point))
                self._points[point.table].append((image, name, point, span))
        for table in _TABLES:
            self._written[table] = self._words(table, outputs=True)

    def _words(self, table: TableName, *, outputs: bool) -> dict[int, int]:
        words = dict(self._written[table])
        for image, name, point, span in self._points[table]:
            if signals.is_output(name) == outputs:
                for address, word in zip(span, codec.pack(point, image.raw(name)), strict=True):
                    words[address] = word if point.bit is None else words.get(address, 0) | word
        return words

    def device(self, unit_id: int) -> SimDevice:
        def block(table: TableName) -> list[SimData]:
            addresses = [address for *_, span in self._points[table] for address in span] or [0]
            first, count = min(addresses), max(addresses) - min(addresses) + 1
            if table in ("coil", "discrete"):
                return [SimData(first, values=[False] * count, datatype=DataType.BITS)]
            return [SimData(first, count=count, values=0, datatype=DataType.REGISTERS)]

        blocks = block("coil"), block("discrete"), block("holding"), block("input")
        return SimDevice(id=unit_id, simdata=blocks, action=self._access)

    async def _access(
        self,
        function: int,
        start: int,
        address: int,
        _count: int,
        registers: list[int],
        values: list[int] | list[bool] | None,
    ) -> None:
        table = _TABLE_OF[function]
        if values:
            self._write(table, address, values)
            return
        for at, word in self._words(table, outputs=False).items():
            if table in ("coil", "discrete"):
                # pymodbus keeps sixteen bits to a register, and counts `start` in registers.
                index, mask = at // 16 - start, 1 << at % 16
                registers[index] = registers[index] | mask if word else registers[index] & ~mask
            else:
                registers[at - start] = word

    def _write(self, table: TableName, address: int, values: Sequence[int]) -> None:
        written = self._written[table]
        written.update(enumerate(map(int, values), address))
        for image, name, point, span in self._points[table]:
            if (
                signals.is_output(name)
                and address < span.stop
                and span.start < address + len(values)
            ):
                image.accept(name, codec.unpack(point, [written[at] for at in span]))


@asynccontextmanager
async def serve(images: Sequence[DeviceImage], host: str, port: int) -> AsyncIterator[None]:
    """Serve the devices that share one port."""
    by_unit = defaultdict(list)
    for image in images:
        by_unit[image.device.unit_id].append(image)
    devices = [_Memory(group).device(unit_id) for unit_id, group in by_unit.items()]
    server = ModbusTcpServer(devices, address=(host, port))
    await server.serve_forever(background=True)
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]
