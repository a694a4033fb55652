"""Which Modbus points travel in one request."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from hydro.plant import codec, signals
from hydro.plant.schema.devices import Device, Point, TableName


@dataclass(eq=False)
class Block:
    table: TableName
    address: int
    count: int = 0
    points: list[tuple[str, Point, slice]] = field(default_factory=list)

    def halves(self) -> list["Block"]:
        """Return two smaller blocks with the same points; none if they all lie in one place."""
        places = sorted({(span.start, span.stop) for _, _, span in self.points})
        first = places[: len(places) // 2]
        sides = (
            [(n, p) for n, p, span in self.points if ((span.start, span.stop) in first) == is_first]
            for is_first in (True, False)
        )
        return [b for side in sides for b in plan(side, self.count, self.count)] if first else []


def plan(points: Iterable[tuple[str, Point]], most: int, gap: int) -> list[Block]:
    """Join points into blocks of at `most` addresses that span no more than `gap` unwired ones."""
    blocks: list[Block] = []
    for name, point in sorted(points, key=lambda item: (item[1].table, item[1].address)):
        assert point.table is not None
        assert point.address is not None
        end = point.address + codec.width(point)
        last = blocks[-1] if blocks else None
        if (
            last is None
            or last.table != point.table
            or point.address > last.address + last.count + gap
            or end - last.address > max(most, last.count)
        ):
            blocks.append(last := Block(point.table, point.address))
        last.count = max(last.count, end - last.address)
        last.points.append((name, point, slice(point.address - last.address, end - last.address)))
    return blocks


def for_reading(device: Device) -> list[Block]:
    inputs = [item for item in device.points.items() if not signals.is_output(item[0])]
    return plan(inputs, device.max_registers, device.max_gap)


def for_writing(device: Device, names: Collection[str]) -> list[Block]:
    """Never across a gap. The bits of one register make a block of their own."""
    outputs = [item for item in device.terminals.items() if item[0] in names]
    most = 1 if device.write_function == "single" else min(device.max_registers, 123)
    whole = plan([item for item in outputs if item[1].bit is None], most, 0)
    return whole + plan([item for item in outputs if item[1].bit is not None], 1, 0)
