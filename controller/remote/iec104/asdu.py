"""The application's data units that the station sends and takes (IEC 60870-5-101, clause 7).

With the field sizes of part 104: two bytes of cause, two of common address and three of object
address, each with its lowest byte first.
"""

import struct
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from enum import IntEnum
from typing import Final, NamedTuple, Self

from controller.remote.listener import ProtocolError
from controller.remote.values import Value


class Type(IntEnum):
    SINGLE_POINT = 1  # M_SP_NA_1
    SHORT_FLOAT = 13  # M_ME_NC_1
    TIMED_SINGLE_POINT = 30  # M_SP_TB_1
    TIMED_SHORT_FLOAT = 36  # M_ME_TF_1
    SETPOINT = 50  # C_SE_NC_1
    TIMED_SETPOINT = 63  # C_SE_TC_1
    INTERROGATION = 100  # C_IC_NA_1
    READ = 102  # C_RD_NA_1
    CLOCK = 103  # C_CS_NA_1
    TEST = 107  # C_TS_TA_1


class Cause(IntEnum):
    SPONTANEOUS = 3
    REQUEST = 5
    ACTIVATION = 6
    CONFIRMATION = 7
    DEACTIVATION = 8
    DEACTIVATION_CONFIRMATION = 9
    TERMINATION = 10
    INTERROGATED = 20
    UNKNOWN_TYPE = 44
    UNKNOWN_CAUSE = 45
    UNKNOWN_COMMON_ADDRESS = 46
    UNKNOWN_OBJECT = 47


BROADCAST: Final = 0xFFFF
COMMAND_TYPES: Final = range(45, 65)
SELECT: Final = 0x80  # in a set-point's qualifier
WHOLE_STATION: Final = 20  # an interrogation's qualifier

_HEAD: Final = struct.Struct("<BBBBH")  # type, count, cause, originator, common address
_TIME: Final = struct.Struct("<HBBBBB")  # CP56Time2a
_MAX_SIZE: Final = 249
_ADDRESS_SIZE: Final = 3
_TEST, _NEGATIVE = 0x80, 0x40  # beside the cause
_INVALID, _NOT_TOPICAL, _OVERFLOW = 0x80, 0x40, 0x01
# A stale value is invalid too, since many control centres look at that bit alone.
_QUALITY: Final = {"good": 0, "stale": _NOT_TOPICAL | _INVALID, "bad": _INVALID}
_LARGEST_FLOAT: Final = 3.4e38


class Asdu(NamedTuple):
    """One that was received."""

    type: int
    count_byte: int
    cause_byte: int
    originator: int
    common_address: int
    objects: bytes

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) < _HEAD.size + _ADDRESS_SIZE:
            raise ProtocolError("A message is too short to hold an object.")
        return cls._make((*_HEAD.unpack_from(data), data[_HEAD.size :]))

    @property
    def cause(self) -> int:
        """With its bit for a negative answer, which no request may have."""
        return self.cause_byte & ~_TEST

    @property
    def is_test(self) -> bool:
        return bool(self.cause_byte & _TEST)

    @property
    def address(self) -> int:
        return int.from_bytes(self.objects[:_ADDRESS_SIZE], "little")

    @property
    def element(self) -> bytes:
        return self.objects[_ADDRESS_SIZE:]

    def mirror(self, cause: Cause, *, negative: bool = False) -> bytes:
        """Return the answer, which repeats the request with another cause."""
        cause_byte = cause | self.cause_byte & _TEST | negative * _NEGATIVE
        head = _HEAD.pack(
            self.type, self.count_byte, cause_byte, self.originator, self.common_address
        )
        return head + self.objects


def pack(
    kind: Type, cause: Cause, originator: int, common_address: int, objects: Sequence[bytes]
) -> Iterator[bytes]:
    """Yield as few units as will hold the objects, which are all of one kind."""
    most = (_MAX_SIZE - _HEAD.size) // len(objects[0]) if objects else 1
    for first in range(0, len(objects), most):
        part = objects[first : first + most]
        yield _HEAD.pack(kind, len(part), cause, originator, common_address) + b"".join(part)


def single_point(address: int, raw: Value) -> bytes:
    return address.to_bytes(_ADDRESS_SIZE, "little") + bytes(
        [_QUALITY[raw.quality] | bool(raw.last)]
    )


def short_float(address: int, raw: Value) -> bytes:
    number, quality = raw.last or 0.0, _QUALITY[raw.quality]
    if abs(number) > _LARGEST_FLOAT:
        number, quality = 0.0, quality | _OVERFLOW | _INVALID
    return address.to_bytes(_ADDRESS_SIZE, "little") + struct.pack("<fB", number, quality)


def time_tag(time_s: float) -> bytes:
    """In UTC."""
    at = datetime.fromtimestamp(time_s, UTC)
    milliseconds = 1000 * at.second + at.microsecond // 1000
    day = at.isoweekday() << 5 | at.day
    return _TIME.pack(milliseconds, at.minute, at.hour, day, at.month, at.year % 100)


def time_of(tag: bytes) -> float | None:
    """Return Unix seconds, or None if the tag is marked invalid or is no date."""
    milliseconds, minute, hour, day, month, year = _TIME.unpack(tag)
    try:
        at = datetime(
            2000 + (year & 0x7F), month & 0x0F, day & 0x1F, hour & 0x1F, minute & 0x3F, tzinfo=UTC
        )
    except ValueError:
        return None
    return None if minute & _INVALID else at.timestamp() + float(milliseconds) / 1000
