"""The HTTP server under the application."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from controller.web import limits


class _Impatient(H11Protocol):
    """Drops a connection that never finishes asking; uvicorn would keep it for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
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


class _Server(uvicorn.Server):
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
