"""A plant's devices as Markdown tables, for someone who must program the other end."""

from collections.abc import Iterator

from hydro.plant import Plant, codec, signals
from hydro.plant.schema.devices import Point


def register_map(plant: Plant) -> Iterator[str]:
    for name, device in plant.devices.items():
        unit_id = "" if device.is_opcua else f", unit id {device.unit_id}"
        yield f"**{name}** at `{device.url}`{unit_id}\n"
        yield "| Signal | The controller | Where | Held as |\n|---|---|---|---|"
        for signal, point in device.points.items():
            access = "writes" if signals.is_output(signal) else "reads"
            where = f"`{point.node}`" if point.node else f"{point.table} {point.address}"
            yield f"| `{signal}` | {access} | {where} | {', '.join(_coding(point))} |"
        yield ""


def _coding(point: Point) -> Iterator[str]:
    if codec.in_bit_table(point):
        yield "bit"
    elif point.bit is not None:
        yield f"bit {point.bit}"
    elif point.node is None:
        yield point.type + (f" {point.order}" if codec.width(point) > 1 else "")
    if (point.scale, point.offset) != (1, 0):
        yield f"value = raw * {point.scale:g}" + (f" + {point.offset:g}" if point.offset else "")
    if point.invert:
        yield "inverted"
