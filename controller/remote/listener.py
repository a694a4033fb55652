"""A server's port. It admits only the allowed addresses, and bounds what they can cost."""

import asyncio
import os
import socket
import time
from collections.abc import Awaitable, Callable
from ipaddress import IPv6Address, ip_address, ip_network
from typing import Final

from controller.remote.link import Alarm, Turns
from controller.remote.party import Party

MAX_CONNECTIONS: Final = 8
_BETWEEN_FRAMES_S: Final = 0.004  # over all of a server's connections
_BETWEEN_CONNECTIONS_S: Final = 0.005
_REST_OF_FRAME_S: Final = 5.0
_MAX_UNSENT_BYTES: Final = 65_536
_RETRY_S: Final = 2.0
_TRIES_BEFORE_ALARM: Final = 3  # the service that went before may still hold the port


class ProtocolError(Exception):
    """The peer has broken the protocol, so its connection ends. The message says how."""


class Connection:
    def __init__(
        self,
        peer: str,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        heard: Callable[[], Awaitable[None]],
    ) -> None:
        self.peer, self._reader, self._writer, self._heard = peer, reader, writer, heard
        self.heard_s = 0.0  # monotonic
        self.fault: str | None = None

    async def frame(self, head_size: int, rest_size: Callable[[bytes], int]) -> bytes:
        """Return the next frame. `rest_size` reads its head, and may raise ProtocolError."""
        head = await self._reader.readexactly(1)
        try:
            async with asyncio.timeout(_REST_OF_FRAME_S):
                head += await self._reader.readexactly(head_size - 1)
                rest = await self._reader.readexactly(rest_size(head))
        except TimeoutError:
            raise ProtocolError("A frame was not finished.") from None
        self.heard_s = time.monotonic()
        await self._heard()
        if self._writer.is_closing():
            raise ConnectionAbortedError  # or what it had sent ahead would still be obeyed
        return head + rest

    def send(self, data: bytes) -> None:
        """Never waits."""
        if self._writer.transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            self.close("It does not read its answers.")
        if not self._writer.is_closing():
            self._writer.write(data)

    def close(self, fault: str | None = None) -> None:
        self.fault = self.fault or fault
        self._writer.transport.abort()


class Listener:
    def __init__(self, party: Party, talk: Callable[[Connection], Awaitable[None]]) -> None:
        self._party, self._status, self._talk = party, party.status, talk
        self._allowed = [ip_network(each) for each in party.settings.allow]
        self._open: list[Connection] = []
        self._frames = Turns(_BETWEEN_FRAMES_S)

    async def run(self, alarm: Alarm) -> None:
        with await self._listen(alarm) as port:
            async with asyncio.TaskGroup() as tasks:
                self._status.up, self._status.error = True, None
                alarm(None)
                try:
                    while True:
                        if connection := await self._admit(port):
                            tasks.create_task(self._serve(connection))
                        await asyncio.sleep(_BETWEEN_CONNECTIONS_S)
                finally:
                    self._status.up = False
                    for connection in self._open:
                        connection.close()

    async def _listen(self, alarm: Alarm) -> socket.socket:
        host, number = self._party.settings.endpoint
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        tries = 0
        while True:
            try:
                port = socket.create_server(
                    (host, number), family=family, dualstack_ipv6=host == "::"
                )
            except OSError as error:
                why = os.strerror(error.errno) if error.errno else str(error)
                self._status.error = (
                    f"{self._party.name} cannot listen on {host}, port {number}: {why}."
                )
                if (tries := tries + 1) >= _TRIES_BEFORE_ALARM:
                    alarm(self._status.error)
                await asyncio.sleep(_RETRY_S)
            else:
                port.setblocking(False)
                return port

    async def _admit(self, port: socket.socket) -> Connection | None:
        try:
            sock, (host, *_) = await asyncio.get_running_loop().sock_accept(port)
        except ConnectionError:
            return None  # it hung up while it waited
        address = ip_address(host)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        if not any(address in network for network in self._allowed):
            sock.close()
            self._party.note_stranger(str(address))
            return None
        if len(self._open) >= MAX_CONNECTIONS:
            # Refusing the new one would let dead connections keep their owner out.
            quietest = min(self._open, key=lambda each: each.heard_s)
            self._open.remove(quietest)
            quietest.close(f"It gave way to a new connection; {MAX_CONNECTIONS} are the most.")
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader, writer = await asyncio.open_connection(sock=sock)
        self._open.append(connection := Connection(str(address), reader, writer, self._heard))
        self._list_peers()
        return connection

    async def _serve(self, connection: Connection) -> None:
        try:
            await self._talk(connection)
        except ProtocolError as error:
            connection.fault = str(error)
        except (OSError, asyncio.IncompleteReadError):
            pass  # it hung up
        finally:
            connection.close()
            if connection.fault:
                self._status.refuse(connection.peer, connection.fault)
            self._open = [each for each in self._open if each is not connection]
            self._list_peers()

    async def _heard(self) -> None:
        self._status.messages += 1
        self._status.last_message = time.time()
        await self._frames.wait()

    def _list_peers(self) -> None:
        self._status.peers = sorted({each.peer for each in self._open})
