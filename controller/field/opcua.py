"""OPC UA through asyncua. It polls, so a dead link cannot pass for a steady value."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from asyncua import Client, ua

from controller.field.driver import DeviceError
from hydro.plant import signals
from hydro.plant.schema.devices import Device


@contextmanager
def _as_device_error() -> Iterator[None]:
    try:
        yield
    except (OSError, ua.UaError) as error:
        raise DeviceError(str(error) or "no answer") from error


class OpcUaDriver:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._inputs = [name for name in device.points if not signals.is_output(name)]
        self._client: Any = None
        self._nodes: dict[str, Any] = {}
        self._types: dict[str, Any] = {}

    async def connect(self) -> None:
        device = self._device
        if device.security != "none":
            raise DeviceError('this version connects only with security = "none"')
        self._client = Client(device.url, timeout=device.timeout_s)
        with _as_device_error():
            await self._client.connect()
            self._nodes = {n: self._client.get_node(p.node) for n, p in device.points.items()}
            for name in filter(signals.is_output, device.points):
                self._types[name] = await self._nodes[name].read_data_type_as_variant_type()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        try:
            await asyncio.wait_for(client.disconnect(), self._device.timeout_s)
        except (OSError, ua.UaError):
            client.disconnect_socket()  # the peer is gone, so there is nobody to tell

    async def read(self) -> dict[str, float | None]:
        if not self._inputs:
            return {}
        with _as_device_error():
            # `read_values` would hide an Uncertain status.
            results = await self._client.read_attributes([self._nodes[n] for n in self._inputs])
        return dict(zip(self._inputs, map(_number, results), strict=True))

    async def write(self, raws: Mapping[str, float]) -> None:
        values = [ua.DataValue(_variant(raw, self._types[name])) for name, raw in raws.items()]
        with _as_device_error():
            await self._client.write_values([self._nodes[name] for name in raws], values)


def _number(result: Any) -> float | None:
    value = result.Value.Value if result.Value is not None else None
    good = result.StatusCode is None or result.StatusCode.is_good()
    return value if good and isinstance(value, int | float) else None


def _variant(raw: float, kind: Any) -> Any:
    if kind == ua.VariantType.Boolean:
        return ua.Variant(bool(raw), kind)
    is_real = kind in (ua.VariantType.Float, ua.VariantType.Double)
    return ua.Variant(float(raw) if is_real else round(raw), kind)
