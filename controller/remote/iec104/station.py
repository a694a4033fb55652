"""What the station answers, and what it reports by itself."""

import asyncio
import math
import struct
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from typing import Final, NamedTuple

from controller.gateway.gateway import RefusedError, ScanSilentError
from controller.remote.iec104 import asdu
from controller.remote.iec104.apci import Session
from controller.remote.iec104.asdu import Asdu, Cause, Type
from controller.remote.link import Alarm
from controller.remote.listener import Connection, Listener, ProtocolError
from controller.remote.party import Party
from controller.remote.values import Value

SELECTED_FOR_S: Final = 30.0
_COMMAND_LIFE_S: Final = 10.0  # either way, by its time tag
_LOOK_EVERY_S: Final = 0.05
_NUMBER_EVERY_S: Final = 1.0
_KEPT_CHANGES: Final = 1000


class _Selection(NamedTuple):
    session: Session
    value: float
    until_s: float


class _Request(NamedTuple):
    size: int  # of its one element
    causes: tuple[Cause, ...]
    answer: Callable[[Session, Asdu], Awaitable[None]]
    may_broadcast: bool = False


class Station:
    def __init__(self, party: Party) -> None:
        self._party, self.status = party, party.status
        self._points, self._common_address = party.settings.points, party.settings.common_address
        self._names = {point.address: name for name, point in self._points.items()}
        self._shown = [name for name in self._points if name not in party.setpoints]
        self._sessions: list[Session] = []
        self._selections: dict[str, _Selection] = {}
        self._reported: dict[str, tuple[Value, float]] = {}  # and when
        self._missed: deque[bytes] = deque(maxlen=_KEPT_CHANGES)  # of contacts, with nobody there
        activate, either = (Cause.ACTIVATION,), (Cause.ACTIVATION, Cause.DEACTIVATION)
        self._requests: dict[int, _Request] = {
            Type.SETPOINT: _Request(5, either, self._set),
            Type.TIMED_SETPOINT: _Request(12, either, self._set),
            Type.INTERROGATION: _Request(1, activate, self._interrogate, may_broadcast=True),
            Type.READ: _Request(0, (Cause.REQUEST,), self._read),
            Type.CLOCK: _Request(7, activate, self._tell_time, may_broadcast=True),
            Type.TEST: _Request(9, activate, self._confirm),
        }

    async def run(self, alarm: Alarm) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(Listener(self._party, self._talk).run(alarm))
            seen = None
            while True:
                now_s = time.monotonic()
                if (raws := self._party.raws()) is not seen:
                    self._report_changes(seen := raws, now_s)
                for session in self._sessions:
                    session.watch(now_s)
                await asyncio.sleep(_LOOK_EVERY_S)

    def _report_changes(self, raws: dict[str, Value], now_s: float) -> None:
        changed = []
        for name in self._shown:
            new, point = raws[name], self._points[name]
            old, at_s = self._reported.setdefault(name, (new, -math.inf))
            moved = abs(((new.good or 0) - (old.good or 0)) * point.scale) > point.deadband
            is_due = name in self._party.contacts or now_s - at_s >= _NUMBER_EVERY_S
            if new.quality != old.quality or (moved and is_due):
                self._reported[name] = new, now_s
                changed.append(name)
        contacts, numbers = self._objects(changed, asdu.time_tag(self._party.feed.time_s))
        events = list(self._pack(Type.TIMED_SINGLE_POINT, Cause.SPONTANEOUS, contacts))
        started = [session for session in self._sessions if session.is_started]
        for session in started:
            session.send(events, precious=True)
            session.send(self._pack(Type.TIMED_SHORT_FLOAT, Cause.SPONTANEOUS, numbers))
        if not started:
            self._missed.extend(events)

    async def _talk(self, connection: Connection) -> None:
        self._sessions.append(session := Session(connection))
        try:
            while True:
                data = await session.receive()
                if session.is_started and self._missed:
                    session.send(self._missed, precious=True)
                    self._missed.clear()
                if data is not None:
                    await self._answer(session, Asdu.parse(data))
        finally:
            self._sessions.remove(session)
            # A link dies some time before anyone knows. Another that is up has had the news.
            if not any(other.is_started for other in self._sessions):
                self._missed = deque([*session.undelivered(), *self._missed], _KEPT_CHANGES)

    async def _answer(self, session: Session, asked: Asdu) -> None:
        request = self._requests.get(asked.type)
        if request and request.may_broadcast and asked.common_address == asdu.BROADCAST:
            asked = asked._replace(common_address=self._common_address)
        if asked.common_address != self._common_address:
            reason = f"The common address is {self._common_address}, not {asked.common_address}."
            self._refuse(session, asked, Cause.UNKNOWN_COMMON_ADDRESS, reason)
        elif request is None:
            self._refuse(session, asked, Cause.UNKNOWN_TYPE, f"Type {asked.type} is not served.")
        elif asked.count_byte & 0x7F != 1 or len(asked.element) != request.size:
            raise ProtocolError(f"A message of type {asked.type} has a wrong length.")
        elif asked.cause not in request.causes:
            self._refuse(session, asked, Cause.UNKNOWN_CAUSE, f"Cause {asked.cause} is not served.")
        else:
            await request.answer(session, asked)

    async def _interrogate(self, session: Session, asked: Asdu) -> None:
        if asked.element[0] != asdu.WHOLE_STATION:
            self._refuse(session, asked, Cause.CONFIRMATION, "The station has no groups.")
            return
        points = self._untimed(self._shown, Cause.INTERROGATED, asked.originator)
        session.send([asked.mirror(Cause.CONFIRMATION), *points, asked.mirror(Cause.TERMINATION)])

    async def _read(self, session: Session, asked: Asdu) -> None:
        if (name := self._names.get(asked.address)) in self._shown:
            session.send(self._untimed([name], Cause.REQUEST, asked.originator))
        else:
            reason = f"No value is listed at address {asked.address}."
            self._refuse(session, asked, Cause.UNKNOWN_OBJECT, reason)

    async def _tell_time(self, session: Session, asked: Asdu) -> None:
        """Nobody sets the plant's clock from outside. The answer holds the station's own time."""
        await self._confirm(session, asked._replace(objects=bytes(3) + asdu.time_tag(time.time())))

    async def _confirm(self, session: Session, asked: Asdu) -> None:
        session.send([asked.mirror(Cause.CONFIRMATION)])

    async def _set(self, session: Session, asked: Asdu) -> None:
        name = self._names.get(asked.address)
        if name is None or name not in self._party.setpoints:
            reason = f"No set-point is listed at address {asked.address}."
            self._refuse(session, asked, Cause.UNKNOWN_OBJECT, reason)
        elif asked.cause == Cause.DEACTIVATION:
            was_selected = self._take_selection(session, name) is not None
            session.send([asked.mirror(Cause.DEACTIVATION_CONFIRMATION, negative=not was_selected)])
        else:
            try:
                causes = await self._select_or_execute(session, name, asked)
            except (RefusedError, ScanSilentError):  # the party has recorded why
                session.send([asked.mirror(Cause.CONFIRMATION, negative=True)])
            else:
                session.send(map(asked.mirror, causes))

    async def _select_or_execute(self, session: Session, name: str, asked: Asdu) -> list[Cause]:
        party, peer, now_s = self._party, session.peer, time.monotonic()
        selection = self._take_selection(session, name)
        raw, qualifier = struct.unpack_from("<fB", asked.element)
        value = party.check(peer, name, raw)
        if asked.is_test:
            party.refuse(peer, name, "It is marked as a test.")
        if asked.type == Type.TIMED_SETPOINT:
            sent_s = asdu.time_of(asked.element[5:])
            if sent_s is None or abs(time.time() - sent_s) > _COMMAND_LIFE_S:
                party.refuse(peer, name, f"Its time is not within {_COMMAND_LIFE_S:g} s of UTC.")
        other = self._selections.get(name)
        if other and other.session in self._sessions and now_s <= other.until_s:
            party.refuse(peer, name, "Another connection has selected it.")
        if qualifier & asdu.SELECT:
            self._selections[name] = _Selection(session, value, now_s + SELECTED_FOR_S)
            return [Cause.CONFIRMATION]
        if selection and now_s > selection.until_s:
            party.refuse(peer, name, f"It was selected more than {SELECTED_FOR_S:g} s ago.")
        if selection and selection.value != value:
            party.refuse(peer, name, "It was selected with another value.")
        if selection is None and self._points[name].select:
            party.refuse(peer, name, "It must be selected first.")
        await party.write(peer, name, value)
        return [Cause.CONFIRMATION, Cause.TERMINATION]

    def _take_selection(self, session: Session, name: str) -> _Selection | None:
        selection = self._selections.get(name)
        return self._selections.pop(name) if selection and selection.session is session else None

    def _refuse(self, session: Session, asked: Asdu, cause: Cause, reason: str) -> None:
        if asked.type in asdu.COMMAND_TYPES:
            self._party.note(session.peer, f"address {asked.address}", reason)
        else:
            self.status.refuse(session.peer, reason)
        session.send([asked.mirror(cause, negative=True)])

    def _untimed(self, names: Iterable[str], cause: Cause, originator: int) -> Iterator[bytes]:
        contacts, numbers = self._objects(names)
        yield from self._pack(Type.SINGLE_POINT, cause, contacts, originator)
        yield from self._pack(Type.SHORT_FLOAT, cause, numbers, originator)

    def _objects(self, names: Iterable[str], tag: bytes = b"") -> tuple[list[bytes], list[bytes]]:
        """Return the contacts' objects, and the numbers'."""
        raws, contacts, numbers = self._party.raws(), [], []
        for name in names:
            if name in self._party.contacts:
                contacts.append(asdu.single_point(self._points[name].address, raws[name]) + tag)
            else:
                numbers.append(asdu.short_float(self._points[name].address, raws[name]) + tag)
        return contacts, numbers

    def _pack(
        self, kind: Type, cause: Cause, objects: list[bytes], originator: int = 0
    ) -> Iterator[bytes]:
        return asdu.pack(kind, cause, originator, self._common_address, objects)
