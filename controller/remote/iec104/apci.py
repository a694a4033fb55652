"""One connection's transport (IEC 60870-5-104, clause 5), with the standard's default values.

An I frame carries a data unit and both sides' counts; an S frame only acknowledges; a U frame
starts, stops or tests the link. Nothing is sent before the control centre says STARTDT, and at
most k frames go unacknowledged. Every I frame is acknowledged as soon as it has been dealt with,
so w and t2 never come into play.
"""

import struct
import time
from collections import deque
from collections.abc import Iterable
from typing import Final, Literal, NamedTuple

from controller.remote.listener import Connection, ProtocolError

K: Final = 12
T1_S: Final = 15.0  # for an acknowledgement
T3_S: Final = 20.0  # of silence, before a test frame
_MAX_WAITING: Final = 2000
_MODULUS: Final = 2**15
_START: Final = 0x68
_CONTROL: Final = struct.Struct("<HH")
_S_FRAME: Final = 0x01
_STARTDT, _STARTDT_CON = 0x07, 0x0B
_STOPDT, _STOPDT_CON = 0x13, 0x23
_TESTFR, _TESTFR_CON = 0x43, 0x83


class _Outgoing(NamedTuple):
    asdu: bytes
    precious: bool
    sent_s: float = 0.0


def _rest_size(head: bytes) -> int:
    if head[0] != _START or not _CONTROL.size <= head[1] <= 253:
        raise ProtocolError("It does not speak IEC 60870-5-104.")
    return head[1]


class Session:
    def __init__(self, connection: Connection) -> None:
        self._connection, self.peer = connection, connection.peer
        self._state: Literal["stopped", "started", "stopping"] = "stopped"
        self._sent = self._received = self._acknowledged = 0  # the last, of what was received
        self._waiting: deque[_Outgoing] = deque()
        self._unacknowledged: deque[_Outgoing] = deque()
        self._heard_s = time.monotonic()
        self._tested_s: float | None = None

    @property
    def is_started(self) -> bool:
        return self._state == "started"

    async def receive(self) -> bytes | None:
        """Take the next frame, and return its data unit if it has one."""
        if self._acknowledged != self._received:
            self._write(_S_FRAME, self._acknowledge())
        frame = await self._connection.frame(2, _rest_size)
        self._heard_s = time.monotonic()
        (first, second), asdu = _CONTROL.unpack_from(frame, 2), frame[2 + _CONTROL.size :]
        if is_i_frame := not first & 1:
            if not self.is_started:
                raise ProtocolError("It sent data before STARTDT.")
            if first >> 1 != self._received:
                raise ProtocolError("Its frames are out of sequence.")
            self._received = (self._received + 1) % _MODULUS
        elif asdu:
            raise ProtocolError("A control frame carries data.")
        if is_i_frame or first == _S_FRAME:
            self._take_acknowledgement(second >> 1)
        else:
            self._control(first)
        self._flush()
        return asdu if is_i_frame else None

    def send(self, asdus: Iterable[bytes], *, precious: bool = False) -> None:
        """Never waits. What is `precious` can be had back from `undelivered`."""
        self._waiting.extend(_Outgoing(asdu, precious) for asdu in asdus)
        if len(self._waiting) > _MAX_WAITING:
            self._connection.close("It takes its data too slowly.")
        self._flush()

    def undelivered(self) -> list[bytes]:
        return [each.asdu for each in (*self._unacknowledged, *self._waiting) if each.precious]

    def watch(self, now_s: float) -> None:
        """Run the timers."""
        oldest_s = self._unacknowledged[0].sent_s if self._unacknowledged else now_s
        if now_s - min(oldest_s, self._tested_s or now_s) > T1_S:
            self._connection.close(f"It acknowledged nothing for {T1_S:g} s.")
        elif self._tested_s is None and now_s - self._heard_s > T3_S:
            self._tested_s = now_s
            self._write(_TESTFR)

    def _control(self, function: int) -> None:
        if function == _STARTDT:
            self._state = "started"
            self._write(_STARTDT_CON)
        elif function == _STOPDT:
            self._state = "stopping"
        elif function == _TESTFR:
            self._write(_TESTFR_CON)
        elif function == _TESTFR_CON:
            self._tested_s = None
        else:
            raise ProtocolError("It sent a control frame that a station does not take.")

    def _take_acknowledgement(self, count: int) -> None:
        outstanding = (self._sent - count) % _MODULUS
        if outstanding > len(self._unacknowledged):
            raise ProtocolError("It acknowledged a frame that was not sent.")
        while len(self._unacknowledged) > outstanding:
            self._unacknowledged.popleft()

    def _flush(self) -> None:
        while self.is_started and self._waiting and len(self._unacknowledged) < K:
            outgoing = self._waiting.popleft()._replace(sent_s=time.monotonic())
            self._unacknowledged.append(outgoing)
            self._write(self._sent << 1, self._acknowledge(), outgoing.asdu)
            self._sent = (self._sent + 1) % _MODULUS
        if self._state == "stopping" and not self._unacknowledged:
            self._state = "stopped"
            # After the next STARTDT, an old measurement would pass for a new one.
            self._waiting = deque(each for each in self._waiting if each.precious)
            self._write(_STOPDT_CON)

    def _acknowledge(self) -> int:
        self._acknowledged = self._received
        return self._received << 1

    def _write(self, first: int, second: int = 0, asdu: bytes = b"") -> None:
        head = bytes([_START, _CONTROL.size + len(asdu)])
        self._connection.send(head + _CONTROL.pack(first, second) + asdu)
