"""Starting a server for each link of a plant."""

import asyncio
import ipaddress
import os
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Final

from hydro.plant import Plant
from hydro.plant.schema.devices import Device
from plc_sim.devices import modbus
from plc_sim.devices.image import DeviceImage, Source
from plc_sim.devices.serial_port import open_serial

Talk = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]

_WATCH_S: Final = 0.02


@asynccontextmanager
async def serve_all(plant: Plant, source: Source, host: str) -> AsyncIterator[None]:
    """Serve every device of the plant. Raises OSError if a port cannot be had."""
    links: dict[tuple[str, int], list[DeviceImage]] = defaultdict(list)
    for name, device in plant.devices.items():
        links[_address(device, host)].append(DeviceImage(name, device, source))
    for images in links.values():
        _require_distinct(images)
    async with AsyncExitStack() as stack:
        for (where, port), images in links.items():
            device = images[0].device
            clients: set[asyncio.StreamWriter] = set()
            if device.is_opcua:
                from plc_sim.devices import opcua  # a second and 90 MB, so only where needed

                talk: Talk = await stack.enter_async_context(
                    opcua.behind_relay(images, where, port)
                )
            else:
                talk = modbus.Server(images).talk
            if device.is_serial:
                line = open_serial(device, real_ports=not _is_loopback(host))
                reader, writer = await stack.enter_async_context(line)
                await stack.enter_async_context(_running(talk(reader, writer)))
            else:
                await stack.enter_async_context(_listening(talk, images, clients, where, port))
            await stack.enter_async_context(_running(_watch_power(images, clients)))
        yield


def served_url(device: Device, host: str) -> str:
    """Return where `serve_all` puts the device."""
    where, port = _address(device, host)
    where = f"[{where}]" if ":" in where and port else where
    return f"{device.scheme}://{where}" + (f":{port}" if port else "")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _address(device: Device, host: str) -> tuple[str, int]:
    own, port = device.endpoint
    keeps_own = device.is_serial or (
        _is_loopback(own) and own != "localhost" and _is_loopback(host)
    )
    return own if keeps_own else host, port


def _require_distinct(images: Sequence[DeviceImage]) -> None:
    first: dict[int, DeviceImage] = {}
    for image in images:
        device = image.device
        twin = first.setdefault(device.unit_id, image)
        other = images[0] if device.scheme != images[0].device.scheme else twin
        if other.device.endpoint != device.endpoint:
            raise OSError(
                f"devices {other.name} and {image.name} are on different hosts with one port, "
                f"{device.endpoint[1]}; give them different ports, or use `headrace demo`"
            )


@asynccontextmanager
async def _running(work: Awaitable[None]) -> AsyncIterator[None]:
    task = asyncio.ensure_future(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()


@asynccontextmanager
async def _listening(
    talk: Talk,
    images: Sequence[DeviceImage],
    clients: set[asyncio.StreamWriter],
    host: str,
    port: int,
) -> AsyncIterator[None]:
    tasks: set[asyncio.Task[None]] = set()

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer)
        try:
            with suppress(ConnectionError):  # the client left
                if not _is_off(images):
                    await talk(reader, writer)
        finally:
            clients.discard(writer)
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        tasks.add(task := asyncio.create_task(converse(reader, writer)))
        task.add_done_callback(tasks.discard)

    try:
        server = await asyncio.start_server(accept, host, port)
    except OSError as error:
        reason = (
            os.strerror(error.errno) if (error.errno or 0) > 0 and error.errno else "no such host"
        )
        raise OSError(f"cannot serve a device on {host}:{port}: {reason}") from None
    try:
        yield
    finally:
        server.close()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _is_off(images: Sequence[DeviceImage]) -> bool:
    """A gateway keeps its connections while any device behind it has power."""
    return all(image.fault == "reboot" for image in images)


async def _watch_power(images: Sequence[DeviceImage], clients: set[asyncio.StreamWriter]) -> None:
    were_off: list[DeviceImage] = []
    while True:
        off = [image for image in images if image.fault == "reboot"]
        for image in off:
            if image not in were_off:
                image.power_off()
        if len(off) == len(images):
            for client in clients:
                client.transport.abort()
        were_off = off
        await asyncio.sleep(_WATCH_S)
