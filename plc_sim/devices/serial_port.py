"""The simulator's end of a serial line."""

import asyncio
import os
import tty
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

import serial

from hydro.plant.schema.devices import DEFAULT_BAUD, Device


@asynccontextmanager
async def open_serial(
    device: Device, *, real_ports: bool
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    """Open the device's port. Where its path is free, put a pseudo-terminal there."""
    loop = asyncio.get_running_loop()
    with ExitStack() as stack:
        descriptor = _open(device, real_ports, stack)
        reader = asyncio.StreamReader()
        protocol = asyncio.StreamReaderProtocol(reader)
        incoming, _ = await loop.connect_read_pipe(
            lambda: protocol, os.fdopen(os.dup(descriptor), "rb", 0)
        )
        stack.callback(incoming.close)
        outgoing, _ = await loop.connect_write_pipe(
            asyncio.Protocol, os.fdopen(os.dup(descriptor), "wb", 0)
        )
        stack.callback(outgoing.close)
        yield reader, asyncio.StreamWriter(outgoing, protocol, reader, loop)


def _open(device: Device, real_ports: bool, stack: ExitStack) -> int:
    path = Path(device.endpoint[0])
    is_virtual = path.resolve().is_relative_to("/dev/pts")
    if path.exists() and (is_virtual or real_ports):
        port = serial.Serial(
            str(path),
            device.baud or DEFAULT_BAUD,
            parity=device.parity[0].upper(),
            stopbits=device.stop_bits,
            exclusive=True,
        )
        return int(stack.enter_context(port).fileno())
    if path.exists() or path.is_relative_to("/dev"):
        raise OSError(
            f"cannot serve a device on {path}: name a free path outside /dev, which becomes a "
            "virtual port; a real port must exist, and is served only with --bind"
        )
    if is_virtual:
        path.unlink()  # a dangling link, left by a simulator that was killed
    ours, theirs = os.openpty()
    stack.callback(os.close, ours)
    stack.callback(os.close, theirs)  # held, so that the line outlives each client
    tty.setraw(theirs)
    path.symlink_to(os.ttyname(theirs))
    stack.callback(path.unlink, missing_ok=True)
    return ours
