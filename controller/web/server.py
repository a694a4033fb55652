"""The HTTP server under the application."""

import asyncio
import logging
import socket
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from controller.web import limits


class _Impatient(H11Protocol):
    """Drops a connection that never finishes asking; uvicorn would keep it for ever."""

    @property
    def answering(self) -> bool:
        cycle = self.cycle
        return cycle is not None and not cycle.more_body and not cycle.response_complete

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.fileno: int = transport.get_extra_info("socket").fileno()
        self._deadline = self.loop.call_later(limits.REQUEST_WITHIN_S, self._drop_if_idle)

    def on_response_complete(self) -> None:
        self._deadline.cancel()
        self._deadline = self.loop.call_later(limits.REQUEST_WITHIN_S, self._drop_if_idle)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        super().connection_lost(exc)

    def _drop_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()


class _Listener(socket.socket):
    """At the limit, a new connection takes the place of the oldest that is not being answered.

    Refusing the new one would let idle connections keep the owner out. They are counted here
    because the protocol first hears of one after its TLS handshake.
    """

    def __init__(self, listener: socket.socket, answering: Callable[[], Set[int]]) -> None:
        super().__init__(fileno=listener.detach())
        self._answering = answering
        self._open: list[socket.socket] = []
        self._just_dropped = False

    def accept(self) -> tuple[socket.socket, Any]:
        if self._just_dropped:
            self._just_dropped = False
            raise BlockingIOError  # gives the loop a turn, in which it closes that connection
        new, address = super().accept()
        self._open = [each for each in self._open if each.fileno() >= 0]
        if len(self._open) >= limits.MAX_CONNECTIONS:
            answering = self._answering()
            oldest = min(self._open, key=lambda each: each.fileno() in answering)
            self._open.remove(oldest)
            with suppress(OSError):  # the caller has hung up already
                oldest.shutdown(socket.SHUT_RDWR)
            self._just_dropped = True
        self._open.append(new)
        return new, address


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([_Listener(each, self._answering) for each in sockets or ()])

    def _answering(self) -> set[int]:
        return {
            each.fileno
            for each in self.server_state.connections
            if isinstance(each, _Impatient) and each.answering
        }

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service ends with the scan's link, not with a signal."""
        yield


def create_server(app: ASGIApp, web: Mapping[str, Any]) -> uvicorn.Server:
    """`web` holds `certificate`, `key` and `behind_proxy`, each optional."""
    config = uvicorn.Config(
        app,
        http=_Impatient,
        ws="none",
        lifespan="off",
        log_level=logging.ERROR,  # a stranger's bad requests must not fill the disk
        access_log=False,  # the sign-in link is a secret
        server_header=False,
        proxy_headers=web.get("behind_proxy", False),
        forwarded_allow_ips=["127.0.0.1", "::1"],
        ssl_certfile=web.get("certificate"),
        ssl_keyfile=web.get("key"),
        ssl_ciphers="ECDHE+AESGCM:ECDHE+CHACHA20",
        h11_max_incomplete_event_size=limits.MAX_HEADER_BYTES,
        timeout_keep_alive=int(limits.REQUEST_WITHIN_S),
        timeout_graceful_shutdown=1,
    )
    return _Server(config)
