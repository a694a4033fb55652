"""Simulated OPC UA devices: an asyncua server, behind a relay that makes its link misbehave."""

import asyncio
import hmac
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, Final

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole

from hydro.plant import certificates, files, signals
from hydro.plant.schema.devices import split_node
from plc_sim.devices.image import SLOW_S, DeviceImage

_URI: Final = "urn:headrace:simulator"


class _Users:
    """The library's default would take the user `admin` with any password."""

    def __init__(self, images: Sequence[DeviceImage]) -> None:
        self.passwords = {
            i.device.user: files.password(i.name, i.device) if i.device.user else "" for i in images
        }

    def get_user(self, _server: Any, username: Any = None, password: Any = None, **_: Any) -> Any:
        expected = self.passwords.get(username)
        if expected is None or not hmac.compare_digest(
            expected.encode(), (password or "").encode()
        ):
            return None
        return User(role=UserRole.User)


def _read(image: DeviceImage, name: str, *_: Any) -> Any:
    raw = image.raw(name)
    if raw is None:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadSensorFailure))
    return ua.DataValue(_variant(image, name, raw))


def _variant(image: DeviceImage, name: str, raw: float) -> Any:
    if image.terminals[name].bit is not None:
        return ua.Variant(int(raw), ua.VariantType.UInt64)
    if name == signals.HEARTBEAT:
        return ua.Variant(int(raw), ua.VariantType.UInt16)
    if name in image.contacts:
        return ua.Variant(bool(raw), ua.VariantType.Boolean)
    return ua.Variant(float(raw), ua.VariantType.Double)


class _Variable:
    """One node. Several contacts may share it, a bit each."""

    def __init__(self) -> None:
        self.points: list[tuple[DeviceImage, str]] = []

    def read(self, *_: Any) -> Any:
        image, name = self.points[0]
        if image.terminals[name].bit is None:
            return _read(image, name)
        word = 0
        for image, name in self.points:
            raw = image.raw(name)
            if raw is None:
                return _read(image, name)
            word |= int(raw) & 1 << (image.terminals[name].bit or 0)
        return ua.DataValue(ua.Variant(word, ua.VariantType.UInt64))

    def write(self, _node: Any, _attribute: Any, value: Any) -> None:
        for image, name in self.points:
            if name in image.held:
                image.accept({name: value.Value.Value})


async def _add_nodes(server: Any, images: Sequence[DeviceImage]) -> None:
    variables: dict[tuple[int | str, str], _Variable] = {}
    for image in images:
        for name, point in image.terminals.items():
            key = split_node(point.node or "")
            variables.setdefault(key, _Variable()).points.append((image, name))
    highest = max((space for space, _ in variables if isinstance(space, int)), default=0)
    for index in range(len(await server.get_namespace_array()), highest + 1):
        await server.register_namespace(f"{_URI}:{index}")
    for (space, rest), variable in variables.items():
        index = space if isinstance(space, int) else await server.register_namespace(space)
        node_id = ua.NodeId.from_string(f"ns={index};{rest}")
        image, name = variable.points[0]
        node = await server.nodes.objects.add_variable(
            node_id, ua.QualifiedName(name, index), _variant(image, name, 0)
        )
        server.set_attribute_value_callback(node_id, variable.read)
        if any(name in image.held for image, name in variable.points):
            await node.set_writable()
            server.set_attribute_value_setter(node_id, variable.write)


def _own_identity(image: DeviceImage) -> certificates.Identity:
    """Return a certificate that the plant file trusts: the simulator pins itself if it may."""
    if not image.device.server_certificate_file:
        raise OSError(f"device {image.name} needs `server_certificate_file`")
    pinned = Path(image.device.server_certificate_file)
    key = pinned.with_suffix(".simulator.key")
    if pinned.exists() and not key.exists():
        raise OSError(
            f"device {image.name} trusts only {pinned}, whose key the simulator does not have; "
            "name another `server_certificate_file`, or use `headrace demo`"
        )
    return certificates.identity(pinned, key, _URI)


def _secure(server: Any, images: Sequence[DeviceImage]) -> None:
    policies = set()
    for image in images:
        device = image.device
        if device.security == "none":
            policies.add(ua.SecurityPolicyType.NoSecurity)
            continue
        policies.add(ua.SecurityPolicyType[f"{device.security_policy}_SignAndEncrypt"])
        if server.iserver.certificate is None:
            own = _own_identity(image)
            server.iserver.certificate, server.iserver.private_key = own.certificate, own.key
        elif not Path(device.server_certificate_file or "").exists():
            certificates.save(
                server.iserver.certificate, Path(device.server_certificate_file or "")
            )
    server.set_security_policy(list(policies))
    tokens = {
        ua.UserNameIdentityToken if i.device.user else ua.AnonymousIdentityToken for i in images
    }
    server.set_identity_tokens(list(tokens))


@asynccontextmanager
async def behind_relay(
    images: Sequence[DeviceImage], host: str, port: int
) -> AsyncIterator[Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]]:
    """Run the server of the devices that share one port, and yield how a client reaches it."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it logs each client's mistakes
    server = Server(user_manager=_Users(images))
    await server.init()
    await server.set_application_uri(_URI)
    server.set_endpoint(f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}")
    server.socket_address = ("127.0.0.1", 0)
    _secure(server, images)
    await _add_nodes(server, images)
    async with server:
        yield partial(_relay, images, server.bserver.port)


async def _relay(
    images: Sequence[DeviceImage],
    port: int,
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", port)

    async def answers() -> None:
        try:
            while data := await inner_reader.read(65536):
                writer.write(data)
        finally:
            writer.close()

    answering = asyncio.create_task(answers())
    try:
        while data := await reader.read(65536):
            faults = {image.fault for image in images}
            if "slow" in faults:
                await asyncio.sleep(SLOW_S)
            if not faults & {"mute", "reboot"}:
                inner_writer.write(data)
    finally:
        answering.cancel()
        inner_writer.close()
