"""Simulated devices as an asyncua server."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from asyncua import Server, ua

from hydro.plant import signals
from plc_sim.devices.image import DeviceImage


def _variant(image: DeviceImage, name: str) -> Any:
    if name == signals.HEARTBEAT:
        return ua.Variant(int(image.raw(name)), ua.VariantType.UInt16)
    if image.device.points[name].bit is not None:
        return ua.Variant(int(image.raw(name)), ua.VariantType.UInt64)
    if signals.describe(name).is_contact:
        return ua.Variant(bool(image.raw(name)), ua.VariantType.Boolean)
    return ua.Variant(float(image.raw(name)), ua.VariantType.Double)


def _read(image: DeviceImage, name: str, *_: Any) -> Any:
    return ua.DataValue(_variant(image, name))


def _write(image: DeviceImage, name: str, node: Any, attribute: Any, value: Any) -> None:
    node.attributes[attribute].value = value
    image.accept(name, value.Value.Value)


@asynccontextmanager
async def serve(images: Sequence[DeviceImage], host: str, port: int) -> AsyncIterator[None]:
    """Serve the devices that share one port."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{host}:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    # The library's default would take the user `admin` with any password.
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    for image in images:
        for name, point in image.device.points.items():
            node_id = ua.NodeId.from_string(point.node)
            while (count := len(await server.get_namespace_array())) <= node_id.NamespaceIndex:
                await server.register_namespace(f"urn:headrace:simulator:{count}")
            label = ua.QualifiedName(name, node_id.NamespaceIndex)
            node = await server.nodes.objects.add_variable(node_id, label, _variant(image, name))
            if signals.is_output(name):
                await node.set_writable()
                server.set_attribute_value_setter(node_id, partial(_write, image, name))
            else:
                server.set_attribute_value_callback(node_id, partial(_read, image, name))
    async with server:
        yield
