"""The live stream: the status once, then only what changes, as server-sent events."""

import asyncio
import json
import time
import zlib
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, Final

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from controller.web import limits
from controller.web.live import Live

PERIOD_S: Final = 0.5
_SYNCHRONISING_PERIOD_S: Final = 0.2  # a synchroscope is no use any slower
_CHECK_CALLER_S: Final = 1.0
_SAME: Final = object()


def difference(old: Any, new: Any) -> Any:
    """Return a patch: `[value]` replaces, and an object patches the keys or indices that it has.

    >>> difference({"a": 1, "b": [1, 2]}, {"a": 1, "b": [1, None]})
    {'b': {1: [None]}}
    """
    patch = _difference(old, new)
    return {} if patch is _SAME else patch


def _difference(old: Any, new: Any) -> Any:
    pairs: Any
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        pairs = new.items()
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = enumerate(new)
    else:
        return _SAME if type(old) is type(new) and old == new else [new]
    patch = {k: p for k, value in pairs if (p := _difference(old[k], value)) is not _SAME}
    return patch or _SAME


def _rounded(value: Any) -> Any:
    """Digits that no page shows would be most of the traffic."""
    if isinstance(value, float):
        return round(value, 3 if abs(value) < 10 else 2)
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return value


def _event(patch: Any) -> bytes:
    return b"data:" + json.dumps(patch, separators=(",", ":")).encode() + b"\n\n"


class Streams:
    """Works out each frame once, however many are watching, and none when nobody is."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self.open: Counter[str] = Counter()
        self._status: Any = None
        self._patch = b""
        self._number = 0
        self._due_s = 0.0

    def _advance(self) -> None:
        if (now_s := time.monotonic()) < self._due_s:
            return
        status = _rounded(self._live.status())
        self._status, self._patch = status, _event(difference(self._status, status))
        self._number += 1
        hurry = any(unit["state"] == "synchronising" for unit in status["units"].values())
        self._due_s = now_s + (_SYNCHRONISING_PERIOD_S if hurry else PERIOD_S)

    async def _frames(self, still_allowed: Callable[[], Awaitable[bool]]) -> AsyncIterator[bytes]:
        sent, checked_s = -1, time.monotonic()
        while not self._live.ended:
            if time.monotonic() - checked_s >= _CHECK_CALLER_S:
                if not await still_allowed():
                    return
                checked_s = time.monotonic()
            self._advance()
            if sent != self._number:
                # A slow reader skips to the present; nothing queues for it.
                frame = self._patch if sent == self._number - 1 else _event([self._status])
                sent = self._number
                yield frame
            await asyncio.sleep(max(0.01, self._due_s - time.monotonic()))

    def respond(
        self, name: str, still_allowed: Callable[[], Awaitable[bool]], *, gzip: bool
    ) -> StreamingResponse:
        self._live.status()  # refuses while there is none
        if self.open.total() >= limits.MAX_STREAMS or self.open[name] >= limits.MAX_STREAMS_EACH:
            raise limits.too_many("live streams are open", 5)
        frames = self._frames(still_allowed)
        headers = {"X-Accel-Buffering": "no"} | ({"Content-Encoding": "gzip"} if gzip else {})
        response = CountedResponse(
            _compressed(frames) if gzip else frames, 200, headers, "text/event-stream"
        )
        return response.counted_in(self.open, name)


class CountedResponse(StreamingResponse):
    """Holds its place in a count until it ends, however it ends."""

    def counted_in(self, counter: Counter[str], name: str) -> "CountedResponse":
        self._counter, self._name = counter, name
        counter[name] += 1
        return self

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._counter[self._name] -= 1


async def _compressed(frames: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    # One small window over the whole stream: each frame repeats the names in the last.
    packer = zlib.compressobj(level=4, wbits=16 + 14, memLevel=5)
    async for frame in frames:
        yield packer.compress(frame) + packer.flush(zlib.Z_SYNC_FLUSH)
    yield packer.flush()
